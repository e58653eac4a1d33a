"""Write world.sdf, robots included, and bridge.yaml for ros_gz_bridge."""

from __future__ import annotations

import argparse

from ..process import SAFE
from ..ros.bringup.plan import absolute_namespace
from ..ros.simulation.gazebo.files import (
    BRIDGE,
    RELEASES,
    WORLD,
    faulty_robots,
    omissions,
    write_files,
)
from ..sim.plant import Plant
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    common.add_scenario(parser)
    common.add_output(parser)
    common.add_namespace(parser)
    parser.add_argument("--release", choices=RELEASES, default=RELEASES[0], help="Gazebo's release")
    parser.add_argument(
        "--faults",
        action="store_true",
        help="route faulty robots' commands through the faults node, as the launch file does",
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the files, and say what they leave out."""
    scenario = common.scenario_of(arguments, "gazebo")
    namespace = absolute_namespace(arguments.namespace)
    Plant(scenario)  # refuses a robot that has no start
    folder = common.folder_of(arguments, (WORLD, BRIDGE))
    write_files(scenario, folder, arguments.release, namespace, arguments.faults)
    print(f"Wrote {folder / WORLD} and {folder / BRIDGE}.", *omissions(scenario), sep="\n")
    if faulty_robots(scenario) and not arguments.faults:
        print("The faults need --faults, or else the launch file or `safecov up --world gazebo`.")
    if scenario.simulation.field:
        print("The readings need `ros2 run safecov_ros field`, which the launch file starts.")
    return SAFE
