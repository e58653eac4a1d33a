"""Runs one node: `python -m safecov_ros.ros ROLE [SCENARIO] [options] [--ros-args ...]`.

Each option is also a ROS parameter: `--ros-args -p scenario:=lab.yaml -p robot:=tb1`.
"""

from __future__ import annotations

import argparse
import functools
import gc
import importlib
import sys
from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING, Any

from ..process import BAD_INPUT, NODE_FAILED, StopRequest, exit_soon, stop_requests
from .roles import OPTIONS, ROLES
from .startup import begin_start

if TYPE_CHECKING:  # a node handles Ctrl-C before the scenario's libraries are loaded
    from ..scenario.fleet_settings import FleetSettings


def _parser() -> argparse.ArgumentParser:
    """Return a parser that leaves an option None unless its flag is given."""
    parser = argparse.ArgumentParser(prog="python -m safecov_ros.ros", description=__doc__)
    parser.add_argument("role", choices=ROLES)
    parser.add_argument("scenario", nargs="?", help=OPTIONS["scenario"].purpose)
    for name, (default, purpose, choices) in OPTIONS.items():
        details: dict[str, Any] = {"choices": choices or None}
        if isinstance(default, bool):
            details = {"action": "store_true"}
        elif isinstance(default, list):
            details = {"action": "append", "metavar": "KEY=VALUE"}
        if name != "scenario":
            flags = ("--name", "--robot") if name == "robot" else (f"--{name}",)
            parser.add_argument(*flags, dest=name, default=None, help=purpose, **details)
    parser.add_argument("--parent", type=int, help="stop when this process is gone")
    return parser


def _loaders(role: str) -> tuple[Callable[..., FleetSettings], Callable[..., FleetSettings]]:
    """Return the functions that load and override as much of a scenario as a role needs."""
    if role == "watchdog":
        from ..scenario.partial import load_partial, partial_with_overrides

        return load_partial, partial_with_overrides
    from ..scenario import load_scenario, with_overrides

    # These nodes do not read map files: an agent gets the map on the mission topic.
    on_board = role in ("agent", "agents", "localization", "tf")
    return functools.partial(load_scenario, files=not on_board), with_overrides


def _scenario(arguments: argparse.Namespace, parameter_keys: Collection[str]) -> FleetSettings:
    """Load the node's scenario, and add to `arguments.set` the defaults of a live graph."""
    from ..scenario.errors import ScenarioError, suggest
    from ..scenario.overrides import live_overrides

    load, with_overrides = _loaders(arguments.role)
    try:
        scenario = load(arguments.scenario, arguments.set)
    except ScenarioError as error:
        if error.key in parameter_keys:
            raise ScenarioError(f"parameter {error.key}", error.problem, error.hint) from None
        raise
    if not arguments.lockstep and (added := live_overrides(scenario)):
        scenario, arguments.set = with_overrides(scenario, added), arguments.set + added
    if arguments.role == "agent" and not arguments.robot:
        hint = f"add --ros-args -p robot:=NAME, and {suggest('', scenario.robots)}"
        raise ScenarioError("parameter robot", "is missing", hint)
    if arguments.robot:
        scenario.robot(arguments.robot)
    arguments.name = arguments.robot
    return scenario


def _run(argv: list[str], stop: StopRequest) -> int:
    begin_start()
    from ..scenario import ScenarioError
    from .common import parameters
    from .common.node import Node, ros_started

    own_arguments = argv[: argv.index("--ros-args")] if "--ros-args" in argv else argv
    ros_arguments = argv[len(own_arguments) :]
    flags = _parser().parse_intermixed_args(own_arguments)
    role = importlib.import_module(ROLES[flags.role].module, __package__)
    try:
        with ros_started(ros_arguments):
            with parameters.ParameterReader(flags, ros_arguments) as reader:
                arguments = reader.arguments()
                scenario = _scenario(arguments, reader.keys)
                node = Node(reader.node_name, stop, flags.parent, arguments.use_sim_time)
            try:
                parameters.declare(node, arguments, scenario)
                stop.binding = flags.role != "monitor"  # which still has its page to write
                gc.freeze()
                gc.enable()
                return int(role.run(node, scenario, arguments))
            finally:
                exit_soon()
                node.close()
    except ScenarioError as error:
        print(f"safecov: {error}", file=sys.stderr)
        return BAD_INPUT


def main(argv: Sequence[str] | None = None) -> int:
    """Run the node. A crash exits with NODE_FAILED, since 1 would mean a broken separation."""
    with stop_requests(restore=False) as stop:
        try:
            return _run(sys.argv[1:] if argv is None else list(argv), stop)
        except Exception:
            sys.excepthook(*sys.exc_info())
            return NODE_FAILED


if __name__ == "__main__":
    raise SystemExit(main())
