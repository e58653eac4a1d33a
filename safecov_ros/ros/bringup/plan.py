"""From a scenario to the list of processes. The launch files and `safecov up` both start it."""

from __future__ import annotations

import math
import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...control import Agent, FleetMargins
from ...preflight import preflight
from ...report.record.folder import RUN_FILES, claim_folder
from ...scenario import Scenario, ScenarioError, find_scenario, load_scenario, with_overrides
from ...scenario.fleet import ROS_NAME
from ...scenario.loader import live_overrides
from ...sim.plant import Plant
from ..common import names
from ..common.middleware import discovery_environment
from ..mocap.drivers import message_type
from ..simulation.gazebo.files import BRIDGE, WORLD, omissions, write_files
from ..simulation.gazebo.install import Install, find_gazebo, gazebo_environment
from .capacity import agent_groups, require_capacity
from .installed import NO_TF, has_tf, require_localization_source, require_ros
from .isolation import Isolation, isolate
from .processes import Process, RosArguments
from .viewers import require_recorder, viewers

UNRECORDED = "the fleet drives on, but is no longer recorded or judged"

# With simulation.clock: auto, a scenario runs in lockstep if Python nodes could not be relied on to
# keep its timing in real time. Both limits are chosen.
_MAX_REAL_TIME_RATE = 50  # [Hz]
_MIN_REAL_TIME_LATENCY = 1.5  # [control periods]


@dataclass(frozen=True)
class Graph:
    """Which graph to start.

    world:    "builtin", "gazebo", "external", or "auto" for Gazebo where it is installed.
    station:  start the coordinator and the monitor here.
    robots:   whose agents, watchdog and localization start here; None for all.
    agents:   false starts their watchdog alone.
    duration: [s] or "inf", as the user wrote it; by default a simulation's own, else "inf".
    sim_time: follow /clock; the built-in world then publishes it.
    network:  let a simulated graph be seen from other hosts.
    agent_processes: "auto", "each", or how many processes the agents share, as the user wrote it.
    viewers:  which of viewers.VIEWERS start with the station.
    """

    scenario: str
    overrides: tuple[str, ...] = ()
    world: str = "builtin"
    namespace: str = ""
    station: bool = True
    robots: tuple[str, ...] | None = None
    enable: bool = False
    duration: str | None = None
    out: Path | None = None
    force: bool = False
    sim_time: bool = False
    network: bool = False
    viewers: tuple[str, ...] = ()
    agents: bool = True
    headless: bool = False
    agent_processes: str = "auto"

    @property
    def simulated(self) -> bool:
        """Whether the graph starts a simulator of its own."""
        return self.world != "external"

    @property
    def timed(self) -> bool:
        """Whether the run ends at simulation.duration, and not only at Ctrl-C."""
        if self.duration is None:
            return self.simulated
        return not re.fullmatch(r"\+?\.?inf(inity)?", self.duration.strip(), re.IGNORECASE)


@dataclass(frozen=True)
class Plan:
    """The processes, what to add to their environment, and what to tell the user first.

    outlives_monitor: for how long from the start [s] the fleet drives on if the monitor dies.
    It is zero for a simulation, whose only result is its record.
    """

    scenario: Scenario
    processes: list[Process]
    environment: dict[str, str]
    folder: Path | None
    notes: list[str] = field(default_factory=list)
    outlives_monitor: float = 0.0


def plan(graph: Graph) -> Plan:
    """Validate the request, create the run folder, and list the processes to start."""
    scenario, overrides = _load(graph)
    graph, gazebo, notes = _choose_world(graph, scenario)
    lockstep = graph.world == "builtin" and _in_lockstep(scenario, graph.sim_time)
    if lockstep:
        overrides += (added := _lockstep_overrides(scenario))
    else:  # each node adds these itself
        added = live_overrides(scenario)
    scenario, namespace = with_overrides(scenario, added), absolute_namespace(graph.namespace)
    _check(graph, scenario, lockstep)
    if graph.station:  # other hosts do not read the map
        notes += preflight(scenario, graph.world)
    isolation = isolate(scenario) if graph.simulated and not graph.network else Isolation()
    if isolation.namespace:
        namespace = absolute_namespace(isolation.namespace + namespace)
        scenario = with_overrides(scenario, isolation.overrides)
        overrides += isolation.overrides
    notes += isolation.notes
    environment = _environment(isolation)
    robots = list(scenario.robots if graph.robots is None else graph.robots)
    groups = agent_groups(robots if graph.agents else [], graph.agent_processes)
    count = sum(1 for _ in _nodes(graph, scenario, groups, None, lockstep))
    real_time = not (lockstep or graph.world == "gazebo" or graph.sim_time)
    require_capacity(scenario, groups, count, real_time, {**os.environ, **environment})
    folder = None
    if graph.station:
        files = (*RUN_FILES, *((WORLD, BRIDGE) if gazebo else ()))
        folder = claim_folder(graph.out, Path(graph.scenario).stem, graph.force, files)

    # Unless it is said here, use_sim_time is left to a launch file that includes ours.
    ros = RosArguments(namespace, {} if real_time else {"use_sim_time": True})
    processes = []
    for role, robot, options in _nodes(graph, scenario, groups, folder, lockstep):
        program = [sys.executable, "-m", "safecov_ros.ros", role, scenario.source, *options]
        program += [f"--set={override}" for override in overrides]
        program += ["--lockstep"] * lockstep + [f"--parent={os.getpid()}"]
        own = RosArguments(namespace, {"use_sim_time": False}) if role == "world" else ros
        name = names.node(role, robot)
        if role == "agents":  # several may run, and no name may pass for a robot's agent's
            name = names.node("container", robot)
            own = replace(ros, remappings={"__node": name})
        processes.append(Process(name, role, tuple(program), own, role != "tf"))
    notes += _start_notes(graph, scenario, groups, count, lockstep, namespace)
    if folder and gazebo:
        write_files(scenario, folder, gazebo.release, namespace)
        processes += gazebo.processes(folder, graph.headless, namespace, bool(scenario.lidar))
        environment.update(gazebo_environment())
        notes += [gazebo.how_to_reach(environment), *omissions(scenario)]
    if folder:
        extra = viewers(graph.viewers, scenario, ros, folder, graph.simulated and has_tf())
        processes += extra.processes
        notes += extra.notes
    duration = scenario.simulation.duration if graph.timed else math.inf
    outlives_monitor = 0.0 if graph.simulated else duration
    return Plan(scenario, processes, environment, folder, notes, outlives_monitor)


def _nodes(
    graph: Graph, scenario: Scenario, groups: list[list[str]], folder: Path | None, lockstep: bool
) -> Iterator[tuple[str, str, list[str]]]:
    """Yield the role, robot and options of each process. A container goes by its first robot."""
    robots = list(scenario.robots if graph.robots is None else graph.robots)
    # Lockstep needs no watchdog, because simulated time stops while an agent is silent.
    with_watchdog = bool(robots) and not lockstep
    watched = ["--watched"] * with_watchdog
    for group in groups:
        if len(group) == 1:
            yield "agent", group[0], [f"--name={group[0]}", *watched]
        else:
            yield "agents", group[0], [f"--robots={','.join(group)}", *watched]
    served = robots[0] if len(robots) == 1 else ""  # one node serves all, where there are several
    if with_watchdog:
        yield "watchdog", served, [f"--name={served}"]
    if _localizes(graph, scenario):
        yield "localization", served, [f"--name={served}"]
    if graph.station:
        start = "ready" if graph.simulated else "now" if graph.enable else "operator"
        world, local = f"--world={graph.world}", ["--local"] * bool(groups)
        yield "coordinator", "", [f"--start={start}", "--recorded", world, *local]
        yield "monitor", "", [world, f"--out={folder}"] + ["--timed"] * graph.timed
        if scenario.mocap and not graph.simulated:
            yield "mocap", "", []
        if _wants_tf(graph, scenario) and has_tf():
            yield "tf", "", [world]
    if graph.world == "builtin":
        yield "world", "", []
    if graph.world == "gazebo" and scenario.simulation.faults:
        yield "faults", "", []
    if graph.world == "gazebo" and scenario.simulation.field:
        yield "field", "", []


def _localizes(graph: Graph, scenario: Scenario) -> bool:
    """Return whether localization starts here. It goes with the agents, so no robot has two."""
    has_agents = graph.agents and graph.robots != ()
    return bool(scenario.localization) and has_agents and not graph.simulated


def _wants_tf(graph: Graph, scenario: Scenario) -> bool:
    return graph.station and (graph.simulated or bool(scenario.mocap and scenario.mocap.tf))


def _start_notes(
    graph: Graph,
    scenario: Scenario,
    groups: list[list[str]],
    processes: int,
    lockstep: bool,
    namespace: str,
) -> Iterator[str]:
    """Yield what the user should know of the graph that starts, and when it will end."""
    agents = sum(map(len, groups))
    yield f"Starting {processes - len(groups) + agents} nodes for {len(scenario.robots)} robots."
    if agents > len(groups):
        yield f"The {agents} agents share {len(groups)} process{'es' * (len(groups) > 1)}."
    if lockstep:
        yield "The built-in world runs in lockstep with the agents, on simulated time."
    if _wants_tf(graph, scenario) and not has_tf():
        yield f"tf is off: {NO_TF}."
    if graph.station and not graph.simulated and not graph.enable:
        yield f"The fleet waits for {namespace.rstrip('/')}/{names.ENABLE}."
    if not graph.timed:
        yield "It runs until Ctrl-C."
    elif graph.station:
        clock = " of simulated time" if graph.simulated else ""
        yield (
            f"The run ends after {scenario.simulation.duration:g} s{clock}; "
            "with a duration of inf it runs until Ctrl-C."
        )


def absolute_namespace(namespace: str) -> str:
    """Return a namespace with one leading slash; ScenarioError if ROS would not take it."""
    parts = [part for part in namespace.split("/") if part]
    if not all(re.fullmatch(ROS_NAME.pattern, part) for part in parts):
        raise ScenarioError("namespace", f"'{namespace}' is not allowed", f"give {ROS_NAME.wanted}")
    return "/" + "/".join(parts)


def _load(graph: Graph) -> tuple[Scenario, list[str]]:
    overrides = list(graph.overrides)
    if graph.duration is not None and graph.timed:
        overrides.append(f"simulation.duration={graph.duration}")
    path = find_scenario(graph.scenario).absolute()
    return load_scenario(path, overrides, files=graph.station), overrides


def _choose_world(graph: Graph, scenario: Scenario) -> tuple[Graph, Install | None, list[str]]:
    """Return the graph with "auto" settled, the Gazebo to run if any, and a note that says so."""
    if graph.world not in ("auto", "gazebo"):
        return graph, None, []
    try:
        gazebo = find_gazebo()
        if graph.world == "gazebo" or not _in_lockstep(scenario):
            note = f"Simulating in Gazebo {gazebo.version}."
            return replace(graph, world="gazebo"), gazebo, [note]
        reason = "this scenario needs lockstep, which Gazebo does not give"
    except ScenarioError as error:
        if graph.world == "gazebo":
            raise
        reason = f"{error.problem}; {error.hint}"
    return replace(graph, world="builtin"), None, [f"Simulating in the built-in world: {reason}."]


def _lockstep_overrides(scenario: Scenario) -> list[str]:
    """Return overrides that force TwistStamped, whose stamp tells which step a command is for."""
    robots = enumerate(scenario.fleet.robots)
    own = [f"fleet.robots.{i}.cmd_vel_type=" for i, robot in robots if robot.cmd_vel_type]
    return ["fleet.cmd_vel_type=twist_stamped", *own]


def _in_lockstep(scenario: Scenario, sim_time: bool = False) -> bool:
    """Return whether the built-in world runs in lockstep, which is how it gives `sim_time`."""
    if sim_time and scenario.simulation.clock == "wall":
        hint = "leave it out, or do not set use_sim_time"
        raise scenario.error("simulation.clock", "is wall, which gives no /clock", hint)
    if scenario.simulation.clock != "auto":
        return scenario.simulation.clock == "lockstep"
    return (
        sim_time
        or scenario.control.rate > _MAX_REAL_TIME_RATE
        or scenario.safety.max_latency < _MIN_REAL_TIME_LATENCY * scenario.period
    )


def _check(graph: Graph, scenario: Scenario, lockstep: bool) -> None:
    """Raise ScenarioError for whatever would make a node fail after it has started."""
    margins = FleetMargins(scenario)
    for name in graph.robots or scenario.robots:
        Agent(scenario, name, margins)
    if graph.simulated:
        Plant(scenario)
    if not scenario.safety.max_latency and not lockstep:
        hint = "give the age that states really have, or simulate with simulation.clock: lockstep"
        raise scenario.error("safety.max_latency", "cannot be zero in real time", hint)
    require_ros()
    if graph.station and graph.world == "external" and scenario.mocap:
        message_type(scenario, scenario.mocap)
    if _localizes(graph, scenario):
        require_localization_source(scenario)
    if "record" in graph.viewers:
        require_recorder()


def _environment(isolation: Isolation) -> dict[str, str]:
    environment = {
        "OPENBLAS_NUM_THREADS": "1",  # arrays are small, so more BLAS threads only waste CPU time
        "PYTHONUNBUFFERED": "1",
    }
    if "RCUTILS_CONSOLE_OUTPUT_FORMAT" not in os.environ:
        environment["RCUTILS_CONSOLE_OUTPUT_FORMAT"] = "[{severity}] [{name}] {message}"
    return environment | (isolation.environment or discovery_environment(os.environ))
