"""Runs one node: `python -m safecov_ros.ros ROLE SCENARIO [options] [--ros-args ...]`."""

from __future__ import annotations

import argparse
import importlib
import sys
from pathlib import Path

from ..process import BAD_INPUT, NODE_FAILED, StopRequest, exit_soon, stop_requests
from .common import names

ROLES = {  # the module of each role, which is imported only when that role runs
    "agent": ".agent.node",
    "coordinator": ".coordinator.node",
    "faults": ".simulation.faults_node",
    "mocap": ".mocap.node",
    "monitor": ".monitor.node",
    "watchdog": ".watchdog.node",
    "world": ".simulation.world_node",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m safecov_ros.ros", description=__doc__)
    parser.add_argument("role", choices=ROLES)
    parser.add_argument("scenario")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--name", default="", help="the robot of an agent or watchdog")
    parser.add_argument(
        "--start",
        choices=("operator", "now", "ready"),
        default="operator",
        help="enable the fleet on a call to safecov/enable, at once, or when every agent is ready",
    )
    parser.add_argument("--world", choices=("builtin", "gazebo", "external"), default="external")
    parser.add_argument("--out", type=Path, help="the monitor's run folder")
    parser.add_argument("--timed", action="store_true", help="end at simulation.duration")
    parser.add_argument("--recorded", action="store_true", help="wait for the monitor to start")
    parser.add_argument("--watched", action="store_true", help="wait for a watchdog to start")
    parser.add_argument("--lockstep", action="store_true", help="see simulation.clock")
    parser.add_argument("--parent", type=int, help="stop when this process is gone")
    return parser


def _run(argv: list[str], stop: StopRequest) -> int:
    from ..scenario import ScenarioError, load_scenario, with_overrides
    from ..scenario.loader import live_overrides
    from .common.node import ros_node

    own_arguments = argv[: argv.index("--ros-args")] if "--ros-args" in argv else argv
    arguments = _parser().parse_args(own_arguments)
    role = importlib.import_module(ROLES[arguments.role], __package__)
    try:
        # These nodes do not read map files: an agent gets the map on the mission topic.
        on_board = arguments.role in ("agent", "watchdog")
        scenario = load_scenario(arguments.scenario, arguments.set, files=not on_board)
        # A node that was started by hand gets the defaults that bringup would have passed.
        if not arguments.lockstep and (added := live_overrides(scenario)):
            scenario, arguments.set = with_overrides(scenario, added), arguments.set + added
        if arguments.name or arguments.role == "agent":
            scenario.robot(arguments.name)
        name = names.node(arguments.role, arguments.name)
        with ros_node(name, argv[len(own_arguments) :], stop, arguments.parent) as node:
            stop.binding = arguments.role != "monitor"  # which still has its page to write
            try:
                return int(role.run(node, scenario, arguments))
            finally:
                exit_soon()
    except ScenarioError as error:
        print(f"safecov: {error}", file=sys.stderr)
        return BAD_INPUT


def main() -> int:
    """Run the node. A crash exits with NODE_FAILED, since 1 would mean a broken separation."""
    with stop_requests(restore=False) as stop:
        try:
            return _run(sys.argv[1:], stop)
        except Exception:
            sys.excepthook(*sys.exc_info())
            return NODE_FAILED


if __name__ == "__main__":
    raise SystemExit(main())
