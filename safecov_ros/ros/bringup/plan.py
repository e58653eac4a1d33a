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
from ..common.middleware import MAX_PROCESSES_PER_HOST, discovery_environment
from ..mocap.drivers import message_type
from ..simulation.gazebo.files import BRIDGE, WORLD, omissions, write_files
from ..simulation.gazebo.install import GUI, Install, find_gazebo, gazebo_environment
from .installed import require_ros
from .isolation import Isolation, isolate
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
    robots:   whose agents and watchdog start here; None for all.
    agents:   false starts their watchdog alone.
    duration: [s], as the user wrote it; by default a simulation's own, else until Ctrl-C.
    network:  let a simulated graph be seen from other hosts.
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


@dataclass(frozen=True)
class Process:
    """One process. When a `required` one exits, the graph is shut down; but see Plan."""

    name: str
    role: str
    command: tuple[str, ...]
    required: bool = True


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
    lockstep = graph.world == "builtin" and _in_lockstep(scenario)
    added = _lockstep_overrides(scenario) if lockstep else live_overrides(scenario)
    scenario, namespace = with_overrides(scenario, added), absolute_namespace(graph.namespace)
    _check(graph, scenario, lockstep)
    if graph.station:  # other hosts do not read the map
        notes += preflight(scenario, graph.world)
    simulated = graph.world != "external"
    isolation = isolate(scenario) if simulated and not graph.network else Isolation()
    if isolation.namespace:
        namespace = absolute_namespace(isolation.namespace + namespace)
        scenario, added = with_overrides(scenario, isolation.overrides), added + isolation.overrides
    notes += isolation.notes
    sim_time = lockstep or graph.world == "gazebo" or (graph.sim_time and not simulated)
    folder = None
    if graph.station:
        files = (*RUN_FILES, *((WORLD, BRIDGE) if gazebo else ()))
        folder = claim_folder(graph.out, Path(graph.scenario).stem, graph.force, files)

    processes = []
    for role, robot, options in _nodes(graph, scenario, folder, lockstep):
        command = [sys.executable, "-m", "safecov_ros.ros", role, scenario.source, *options]
        command += [f"--set={override}" for override in overrides + added]
        if robot:
            command.append(f"--name={robot}")
        if lockstep:
            command.append("--lockstep")
        command += [f"--parent={os.getpid()}", "--ros-args", "-r", f"__ns:={namespace}"]
        if sim_time and role != "world":  # the world node publishes /clock
            command += ["-p", "use_sim_time:=true"]
        processes.append(Process(names.node(role, robot), role, tuple(command)))
    notes.append(f"Starting {len(processes)} nodes for {len(scenario.robots)} robots.")
    if lockstep:
        notes.append("The built-in world runs in lockstep with the agents, on simulated time.")
    if graph.station and not simulated and not graph.enable:
        notes.append(f"The fleet waits for {namespace.rstrip('/')}/{names.ENABLE}.")
    if simulated and not graph.network and len(processes) > MAX_PROCESSES_PER_HOST:
        notes.append(
            f"DDS finds only {MAX_PROCESSES_PER_HOST} processes on one host, so this fleet "
            "may never start: use `safecov sim`."
        )
    environment = _environment(isolation)
    if folder and gazebo:
        write_files(scenario, folder, gazebo.release, namespace)
        programs = gazebo.commands(folder, graph.headless).items()
        processes += [Process(name, "gazebo", line, name != GUI) for name, line in programs]
        environment.update(gazebo_environment())
        notes += omissions(scenario)
    if folder:
        extra = viewers(graph.viewers, scenario, namespace, sim_time, folder)
        processes += [Process(n, "viewer", (*c,), False) for n, c in extra.commands.items()]
        notes += extra.notes
    duration = math.inf if graph.duration is None else scenario.simulation.duration
    return Plan(scenario, processes, environment, folder, notes, 0.0 if simulated else duration)


def _nodes(
    graph: Graph, scenario: Scenario, folder: Path | None, lockstep: bool
) -> Iterator[tuple[str, str, list[str]]]:
    """Yield the role, robot and options of each of our own nodes."""
    robots = list(scenario.robots if graph.robots is None else graph.robots)
    simulated = graph.world != "external"
    # Lockstep needs no watchdog, because simulated time stops while an agent is silent.
    with_watchdog = bool(robots) and not lockstep
    if graph.agents:
        for robot in robots:
            yield "agent", robot, ["--watched"] if with_watchdog else []
    if with_watchdog:
        yield "watchdog", robots[0] if len(robots) == 1 else "", []
    if graph.station:
        start = "ready" if simulated else "now" if graph.enable else "operator"
        yield "coordinator", "", [f"--start={start}", "--recorded"]
        timed = ["--timed"] if simulated or graph.duration is not None else []
        yield "monitor", "", [f"--world={graph.world}", f"--out={folder}", *timed]
        if scenario.mocap and not simulated:
            yield "mocap", "", []
    if graph.world == "builtin":
        yield "world", "", []
    if graph.world == "gazebo" and scenario.simulation.faults:
        yield "faults", "", []


def absolute_namespace(namespace: str) -> str:
    """Return a namespace with one leading slash; ScenarioError if ROS would not take it."""
    parts = [part for part in namespace.split("/") if part]
    if not all(re.fullmatch(ROS_NAME.pattern, part) for part in parts):
        raise ScenarioError("namespace", f"'{namespace}' is not allowed", f"give {ROS_NAME.wanted}")
    return "/" + "/".join(parts)


def _load(graph: Graph) -> tuple[Scenario, list[str]]:
    overrides = list(graph.overrides)
    if graph.duration is not None:
        overrides.append(f"simulation.duration={graph.duration}")
    path = find_scenario(graph.scenario).absolute()
    return load_scenario(path, overrides, files=graph.station), overrides


def _choose_world(graph: Graph, scenario: Scenario) -> tuple[Graph, Install | None, list[str]]:
    """Return the graph with "auto" settled, the Gazebo to run if any, and a note that says so."""
    if graph.world not in ("auto", "gazebo"):
        return graph, None, []
    gazebo, reason = find_gazebo(), "Gazebo or ros_gz_bridge is not installed"
    if gazebo is None and graph.world == "gazebo":
        hint = "install ros-$ROS_DISTRO-ros-gz (ros_gz), or choose the built-in world"
        raise ScenarioError("sim", reason, hint)
    if gazebo and (graph.world == "gazebo" or not _in_lockstep(scenario)):
        return replace(graph, world="gazebo"), gazebo, [f"Simulating in Gazebo {gazebo.version}."]
    if gazebo:
        reason = "this scenario needs lockstep, which Gazebo does not give"
    return replace(graph, world="builtin"), None, [f"Simulating in the built-in world: {reason}."]


def _lockstep_overrides(scenario: Scenario) -> list[str]:
    """Return overrides that force TwistStamped, whose stamp tells which step a command is for."""
    robots = enumerate(scenario.fleet.robots)
    own = [f"fleet.robots.{i}.cmd_vel_type=" for i, robot in robots if robot.cmd_vel_type]
    return ["fleet.cmd_vel_type=twist_stamped", *own]


def _in_lockstep(scenario: Scenario) -> bool:
    if scenario.simulation.clock != "auto":
        return scenario.simulation.clock == "lockstep"
    return (
        scenario.control.rate > _MAX_REAL_TIME_RATE
        or scenario.safety.max_latency < _MIN_REAL_TIME_LATENCY * scenario.period
    )


def _check(graph: Graph, scenario: Scenario, lockstep: bool) -> None:
    """Raise ScenarioError for whatever would make a node fail after it has started."""
    margins = FleetMargins(scenario)
    for name in graph.robots or scenario.robots:
        Agent(scenario, name, margins)
    if graph.world != "external":
        Plant(scenario)
    if not scenario.safety.max_latency and not lockstep:
        hint = "give the age that states really have, or simulate with simulation.clock: lockstep"
        raise scenario.error("safety.max_latency", "cannot be zero in real time", hint)
    require_ros()
    if graph.station and graph.world == "external" and scenario.mocap:
        message_type(scenario, scenario.mocap)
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
