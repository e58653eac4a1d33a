"""From a scenario to the list of processes. The launch files and `safecov up` both start it."""

from __future__ import annotations

import importlib.util
import os
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

from ..control import Agent, FleetMargins
from ..report.recorder import RUN_FILES, claim_folder
from ..scenario import Scenario, ScenarioError, find_scenario, load_scenario, with_overrides
from ..scenario.fleet import ROS_NAME
from ..scenario.loader import live_overrides
from ..sim.plant import Plant
from . import names
from .viewers import require_recorder, viewers


@dataclass(frozen=True)
class Graph:
    """Which graph to start.

    world:    "builtin", "gazebo" or "external".
    station:  start the coordinator and the monitor here.
    robots:   whose agents start here; None for all.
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


@dataclass(frozen=True)
class Process:
    """One process. Its end ends the graph, unless it is not `required`."""

    name: str
    role: str
    command: tuple[str, ...]
    required: bool = True


@dataclass(frozen=True)
class Plan:
    """The processes, what to add to their environment, and what to tell the user first."""

    scenario: Scenario
    processes: list[Process]
    environment: dict[str, str]
    folder: Path | None
    notes: list[str] = field(default_factory=list)


def plan(graph: Graph) -> Plan:
    """Check all that can be checked beforehand, claim the run folder, and list the processes."""
    scenario, overrides = _live_scenario(graph)
    robots = list(scenario.robots if graph.robots is None else graph.robots)
    namespace = absolute_namespace(graph.namespace)
    _check(graph, scenario, robots)
    simulated = graph.world != "external"
    lockstep = graph.world == "builtin" and _in_lockstep(scenario)
    sim_time = lockstep or graph.world == "gazebo" or (graph.sim_time and not simulated)
    folder = None
    if graph.station:
        folder = claim_folder(graph.out, Path(graph.scenario).stem, graph.force, RUN_FILES)

    def node(role: str, *options: str, robot: str = "") -> Process:
        command = [sys.executable, "-m", __package__, role, scenario.source, *options]
        command += [f"--set={override}" for override in overrides]
        command += [f"--name={robot}"] * bool(robot) + ["--lockstep"] * lockstep
        command += [f"--parent={os.getpid()}", "--ros-args", "-r", f"__ns:={namespace}"]
        command += ["-p", "use_sim_time:=true"] * (sim_time and role != "world")
        return Process(names.node(role, robot), role, tuple(command))

    processes = [node("agent", robot=robot) for robot in robots]
    if robots and not lockstep:  # in lockstep, time stands while an agent is silent
        processes.append(node("watchdog", robot=robots[0] if len(robots) == 1 else ""))
    if graph.station:
        start = "ready" if simulated else "now" if graph.enable else "operator"
        processes.append(node("coordinator", f"--start={start}"))
        timed = ["--timed"] * (simulated or graph.duration is not None)
        processes.append(node("monitor", f"--world={graph.world}", f"--out={folder}", *timed))
    if graph.world == "builtin":
        processes.append(node("world"))
    notes = [f"Starting {len(processes)} nodes for {len(scenario.robots)} robots."]
    if lockstep:
        notes.append("The built-in world runs in lockstep with the agents, on simulated time.")
    if graph.station and not simulated and not graph.enable:
        notes.append(f"The fleet waits for {namespace.rstrip('/')}/{names.ENABLE}.")
    if folder:
        extra = viewers(graph.viewers, scenario, namespace, sim_time, folder)
        processes += [Process(n, "viewer", (*c,), False) for n, c in extra.commands.items()]
        notes += extra.notes
    return Plan(scenario, processes, _environment(simulated and not graph.network), folder, notes)


def absolute_namespace(namespace: str) -> str:
    """Return a namespace with one leading slash; ScenarioError if ROS would not take it."""
    parts = [part for part in namespace.split("/") if part]
    if not all(re.fullmatch(ROS_NAME.pattern, part) for part in parts):
        raise ScenarioError("namespace", f"'{namespace}' is not allowed", f"give {ROS_NAME.wanted}")
    return "/" + "/".join(parts)


def require_ros() -> None:
    """Raise ScenarioError unless rclpy can be imported."""
    if importlib.util.find_spec("rclpy") is None:
        mend = "source a ROS 2 setup file, or install this package with its [ros] extra"
        raise ScenarioError("", "ROS 2 (rclpy) is not installed", mend)


def _live_scenario(graph: Graph) -> tuple[Scenario, list[str]]:
    """Return the scenario as the nodes will load it, and the overrides that they need for that."""
    overrides = list(graph.overrides)
    if graph.duration is not None:
        overrides.append(f"simulation.duration={graph.duration}")
    scenario = load_scenario(
        find_scenario(graph.scenario).absolute(), overrides, files=graph.station
    )
    if graph.world == "builtin" and _in_lockstep(scenario):
        added = ["fleet.cmd_vel_type=twist_stamped"]  # the stamp says which period is answered
        robots = enumerate(scenario.fleet.robots)
        added += [f"fleet.robots.{i}.cmd_vel_type=" for i, robot in robots if robot.cmd_vel_type]
    else:
        added = live_overrides(scenario)
    return with_overrides(scenario, added), overrides + added


def _in_lockstep(scenario: Scenario) -> bool:
    if scenario.simulation.clock != "auto":
        return scenario.simulation.clock == "lockstep"
    return scenario.control.rate > 50 or scenario.safety.max_latency < 1.5 * scenario.period


def _check(graph: Graph, scenario: Scenario, robots: list[str]) -> None:
    margins = FleetMargins(scenario)
    for name in robots or scenario.robots:
        Agent(scenario, name, margins)
    if graph.world != "external":
        Plant(scenario)
    if not scenario.safety.max_latency and (graph.world != "builtin" or not _in_lockstep(scenario)):
        mend = "give the age that states really have, or simulate with simulation.clock: lockstep"
        raise scenario.error("safety.max_latency", "cannot be zero in real time", mend)
    require_ros()
    if "record" in graph.viewers:
        require_recorder()


def _environment(local: bool) -> dict[str, str]:
    environment = {
        "OPENBLAS_NUM_THREADS": "1",  # no array here is large, and idle threads cost each node
        "PYTHONUNBUFFERED": "1",
    }
    if "RCUTILS_CONSOLE_OUTPUT_FORMAT" not in os.environ:
        environment["RCUTILS_CONSOLE_OUTPUT_FORMAT"] = "[{severity}] [{name}] {message}"
    if local:  # so that a simulation can never drive a real robot on the same network
        environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        environment.update(ROS_STATIC_PEERS="", ROS_DISCOVERY_SERVER="")
        if os.environ.get("ROS_DISTRO") == "humble":
            environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment
