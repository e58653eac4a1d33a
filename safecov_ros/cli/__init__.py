"""The `safecov` command. Each subcommand is a module with `add_arguments` and `run`."""

from __future__ import annotations

import argparse
import importlib
import sys
from collections.abc import Sequence

from ..process import BAD_INPUT, INTERRUPTED

COMMANDS = {
    "init": "write a first scenario, on your map if you give one, and a picture of it",
    "draw": "draw a scenario's floor, density and starts",
    "up": "run the ROS 2 graph, where `ros2 launch` is not installed",
    "sim": "run the same controller without ROS, as fast as it goes",
    "check": "validate a scenario and print its margins",
    "campaign": "run many seeded trials with drawn starts and faults, or sweep keys over them",
    "doctor": "check each robot's poses and base on the live graph, before anything moves",
    "calibrate": "drive one live robot within 0.3 m, and print the keys that fit it",
    "gazebo": "write world.sdf and bridge.yaml",
    "report": "write a run's report.html again, draw its figures, or compare two runs",
    "compile": "compile the control step to machine code, for large fleets and campaigns",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand and return its exit status.

    Without `argv` this is the program's entry point, and the process is expected to exit
    afterwards. With `argv` it is a call from Python, and leaves the caller's signal handlers as
    they were.
    """
    try:
        return _run(sys.argv[1:] if argv is None else list(argv), is_entry_point=argv is None)
    except KeyboardInterrupt:
        return INTERRUPTED


def _run(argv: list[str], is_entry_point: bool) -> int:
    from ..scenario import ScenarioError

    parser = argparse.ArgumentParser(
        prog="safecov",
        description="Safe adaptive coverage control for fleets of ground robots.",
        epilog="Exit status: 0 done and safe, 1 not safe, 2 bad input, 3 a node failed.",
    )
    subcommands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        subcommand = subcommands.add_parser(name, help=purpose)
        if argv[:1] == [name]:  # the others' imports would only slow the start
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_arguments(subcommand)
            subcommand.description = module.__doc__
    parser.set_defaults(is_entry_point=is_entry_point)
    arguments = parser.parse_args(argv)
    try:
        return int(module.run(arguments))
    except ScenarioError as error:
        print(f"safecov: {error}", file=sys.stderr)
        return BAD_INPUT
