"""Draw a scenario's floor with axes, its density and its starts, as a PNG."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from ..process import SAFE
from ..scenario import ScenarioError, config_folder, load_scenario
from ..starter.picture import crowded_starts, is_own_picture, picture_of
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    common.add_scenario(parser)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE.png",
        help="default: beside the scenario; for a shipped one, in the current folder",
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the picture. It replaces only one that safecov drew, never a map or a density."""
    scenario = load_scenario(arguments.scenario, arguments.set)
    beside = Path(scenario.source).with_suffix(".png")
    path = arguments.out or (Path(beside.name) if beside.parent == config_folder() else beside)
    if path.suffix.lower() != ".png":
        raise ScenarioError("--out", "is not a PNG", "give a name that ends in .png", str(path))
    if os.path.lexists(path) and not is_own_picture(path):
        problem = "already exists, and safecov did not draw it"
        raise ScenarioError("", problem, "give another name with --out", str(path))
    try:
        picture = picture_of(scenario)
    except ScenarioError as error:
        raise error.at(scenario.source) from None
    common.write_file(path, picture)
    print(f"Wrote {path}.")
    if crowded := crowded_starts(scenario):
        names = ", ".join(name for name in scenario.robots if name in crowded)
        print(f"Drawn in red, as too near a wall or another robot: {names}.")
    return SAFE
