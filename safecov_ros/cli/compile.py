"""Compile the control step to machine code, which about halves its time. Nothing requires it."""

from __future__ import annotations

import argparse

from ..compiled.build import build, missing_tools, remove
from ..compiled.finder import build_folder
from ..scenario import ScenarioError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    parser.add_argument("--remove", action="store_true", help="go back to running the source")


def run(arguments: argparse.Namespace) -> int:
    """Build, unless the present source has been built."""
    if arguments.remove:
        remove()
        print("The control step runs from its source.")
        return 0
    if not build_folder().is_dir():
        if missing := missing_tools():
            problem = f"the control step cannot be compiled without {' and '.join(missing)}"
            hint = "run 'apt install gcc python3-dev' and 'pip install -U mypy setuptools'"
            raise ScenarioError("", problem, hint)
        print("Compiling the control step, which takes about a minute.", flush=True)
        build()
    print("The control step is compiled.")
    return 0
