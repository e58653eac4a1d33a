"""Run the ROS 2 graph where `ros2 launch` is not installed."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from ..process import NODE_FAILED, stop_requests
from ..ros.bringup.capacity import AGENT_PROCESSES, CapacityError
from ..ros.bringup.plan import Graph, plan
from ..ros.bringup.supervisor import supervise
from ..ros.bringup.viewers import VIEWERS
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    common.add_scenario(parser)
    common.add_output(parser)
    common.add_duration(parser, "simulation.duration, or inf (until Ctrl-C) in an external world")
    common.add_namespace(parser)
    parser.add_argument(
        "--world",
        choices=("builtin", "gazebo", "external"),
        default="builtin",
        help="external: something else publishes NAME/state and follows NAME/cmd_vel",
    )
    parser.add_argument(
        "--enable", action="store_true", help="start without waiting for safecov/enable"
    )
    parser.add_argument("--headless", action="store_true", help="run Gazebo without its window")
    parser.add_argument("--sim-time", action="store_true", help="follow /clock")
    parser.add_argument(
        "--network",
        action="store_true",
        help="let a simulated graph be seen from other hosts; it can then drive real robots",
    )
    parser.add_argument("--agent-processes", default="auto", metavar="N", help=AGENT_PROCESSES)
    for name, purpose in VIEWERS.items():
        parser.add_argument(f"--{name}", action="store_true", help=purpose)


def run(arguments: argparse.Namespace) -> int:
    """Start the graph and wait for its end."""
    with stop_requests(restore=not arguments.is_entry_point) as stop:
        graph = Graph(
            scenario=arguments.scenario,
            overrides=tuple(arguments.set),
            world=arguments.world,
            namespace=arguments.namespace,
            enable=arguments.enable,
            duration=arguments.duration,
            out=arguments.out and Path(arguments.out),
            force=arguments.force,
            sim_time=arguments.sim_time,
            headless=arguments.headless,
            network=arguments.network,
            agent_processes=arguments.agent_processes,
            viewers=tuple(name for name in VIEWERS if getattr(arguments, name)),
        )
        try:
            return supervise(plan(graph), stop)
        except CapacityError as error:
            print(f"safecov: {error}", file=sys.stderr)
            return NODE_FAILED
