"""Turns the process plan into `launch` actions, so that a launch file only declares arguments."""

from __future__ import annotations

import math
import shlex
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NoReturn

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch_ros.actions import Node

from launch import LaunchDescription

from ...process import SAFE, UNSAFE
from ...scenario import ScenarioError
from ...scenario.fields import flag
from ..common.pace import OVERLOADED
from .capacity import AGENT_PROCESSES, overload
from .parent import under_parent
from .plan import UNRECORDED, Graph, Plan, plan
from .processes import Process
from .viewers import VIEWERS

Arguments = Mapping[str, str]

# name: (default, or None where it is required; description)
COMMON: dict[str, tuple[str | None, str]] = {
    "scenario": (None, "a scenario file, or the name of a shipped one"),
    "set": ("", "overrides, e.g. 'control.law=nominal simulation.seed=3'"),
    "namespace": ("", "the ROS namespace of the whole graph"),
}
STATION: dict[str, tuple[str | None, str]] = {
    "duration": ("", "seconds to run, or inf: until Ctrl-C"),
    "out": ("", "the run folder; default: a new one in runs/"),
    "force": ("false", "replace the run that the folder holds"),
    "agent_processes": ("auto", AGENT_PROCESSES),
    **{name: ("false", purpose) for name, purpose in VIEWERS.items()},
}


def is_set(arguments: Arguments, name: str) -> bool:
    """Return the value of a true-or-false launch argument."""
    value = arguments.get(name, "false")
    return flag(
        {"true": True, "1": True, "false": False, "0": False}.get(value.lower(), value), name
    )


def graph_from(arguments: Arguments, **fixed: Any) -> Graph:
    """Return the graph that the shared launch arguments describe."""
    try:
        overrides = tuple(shlex.split(arguments["set"]))
    except ValueError:
        raise ScenarioError("set", "has an unclosed quote", "close it") from None
    return Graph(
        scenario=arguments["scenario"],
        overrides=overrides,
        namespace=arguments["namespace"],
        duration=arguments.get("duration") or None,
        out=Path(arguments["out"]).expanduser() if arguments.get("out") else None,
        force=is_set(arguments, "force"),
        agent_processes=arguments.get("agent_processes", "auto"),
        viewers=tuple(name for name in VIEWERS if is_set(arguments, name)),
        **fixed,
    )


def describe(
    declared: Mapping[str, tuple[str | None, str]], graph: Callable[[Arguments], Graph]
) -> Any:
    """Return a LaunchDescription that declares arguments and starts the graph made from them."""

    def start(context: Any) -> list[Any]:
        arguments = {name: context.launch_configurations[name] for name in declared}
        chosen = plan(under_parent(graph(arguments), context.launch_configurations))
        actions = [LogInfo(msg=note) for note in chosen.notes]
        return actions + [_action(process, chosen) for process in chosen.processes]

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in declared.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _fail(failure: str) -> NoReturn:
    """An exception is the one way to make `ros2 launch` exit with a failure."""
    raise RuntimeError(failure)


def _action(process: Process, chosen: Plan) -> Any:
    unrecorded_until = time.monotonic() + chosen.outlives_monitor

    def on_exit(event: Any, context: Any) -> list[Any]:
        if not process.required or context.is_shutdown:
            return []
        if process.role == "monitor" and event.returncode == SAFE:
            return [Shutdown(reason="the run has ended")]
        if event.returncode == OVERLOADED:
            _fail(str(overload(chosen.scenario, process.name)))
        failure = f"{process.name} exited with status {event.returncode}"
        left = unrecorded_until - time.monotonic()
        if process.role == "monitor" and event.returncode != UNSAFE and left > 0.0:
            actions = [LogInfo(msg=f"{failure}; {UNRECORDED}")]
            if math.isfinite(left):  # the monitor would have ended the run
                fail = OpaqueFunction(function=lambda _: _fail(failure))
                actions.append(TimerAction(period=left, actions=[fail]))
            return actions
        _fail(failure)

    common = {"additional_env": dict(chosen.environment), "output": "screen", "on_exit": on_exit}
    if process.ros is None:
        return ExecuteProcess(cmd=list(process.program), name=process.name, **common)
    return Node(
        executable=process.program[0],
        arguments=list(process.program[1:]),
        exec_name=process.name,
        namespace=process.ros.namespace,
        parameters=[dict(process.ros.parameters)] if process.ros.parameters else None,
        remappings=list(process.ros.remappings.items()),
        **common,
    )
