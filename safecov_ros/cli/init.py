"""Write a commented scenario with starts on free floor, and beside it a picture of that floor."""

from __future__ import annotations

import argparse
import os
import shlex
from pathlib import Path

from ..process import SAFE
from ..scenario import MODELS, ScenarioError, scenario_from_data
from ..scenario.fields import Choice, Number
from ..scenario.fleet import MAX_ROBOTS
from ..scenario.source import parse_yaml, read_text
from ..starter.picture import picture_of
from ..starter.template import scenario_text
from . import common

_ROBOTS, _MODEL = 4, "turtlebot3_burger"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    parser.add_argument("file", type=Path, metavar="FILE", help="the scenario to write")
    parser.add_argument(
        "--map", type=Path, metavar="MAP.yaml", help="a ROS occupancy map; default: an empty square"
    )
    parser.add_argument(
        "--robots", type=int, default=_ROBOTS, metavar="N", help=f"how many (default {_ROBOTS})"
    )
    parser.add_argument("--model", default=_MODEL, help=f"the robots' base (default {_MODEL})")
    parser.add_argument("--force", action="store_true", help="replace FILE and its picture")


def run(arguments: argparse.Namespace) -> int:
    """Write FILE and its picture; nothing is written unless both can be made."""
    Number(1, MAX_ROBOTS, whole=True)(arguments.robots, "--robots")
    Choice(tuple(MODELS))(arguments.model, "--model")
    file = Path(os.path.expanduser(arguments.file))
    map_file = arguments.map and Path(os.path.expanduser(arguments.map))
    if os.path.isdir(file) or file.suffix.lower() == ".png":
        raise ScenarioError("", "cannot be a scenario", "give a name such as lab.yaml", str(file))
    picture = file.with_suffix(".png")
    text = scenario_text(file, map_file, arguments.robots, arguments.model)
    for path in (file, picture):
        if map_file and os.path.exists(path) and any(map(path.samefile, _files_of(map_file))):
            raise ScenarioError("", "is part of the map", "choose another FILE", str(path))
        if os.path.lexists(path) and not arguments.force:
            hint = "choose another FILE, or add --force to replace it"
            raise ScenarioError("", "already exists", hint, str(path))
    common.make_parent(file)
    scenario = scenario_from_data(parse_yaml(text)[0], source=str(file))
    common.write_file(picture, picture_of(scenario))
    common.write_file(file, text.encode())
    name = shlex.quote(str(file))
    print(
        f"Wrote {file}, and {picture} with its floor, density and starts.\n"
        f"  safecov check {name}    prints the margins\n"
        f"  safecov sim {name}      runs it\n"
        f"  safecov draw {name}     draws the picture again after an edit"
    )
    return SAFE


def _files_of(map_file: Path) -> list[Path]:
    """Return the YAML file and the picture of a map that is known to be readable."""
    return [map_file, map_file.parent / parse_yaml(read_text(map_file))[0]["image"]]
