"""Run the fleet in the built-in world without ROS. The run is repeatable from its seed."""

from __future__ import annotations

import argparse

from tqdm import tqdm

from ..process import SAFE, UNSAFE, stop_requests
from ..report.recorder import Recorder
from ..report.rows import Row
from ..report.verdict import verdict_text
from ..sim.offline import Simulation
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    common.add_scenario(parser)
    common.add_output(parser)
    common.add_duration(parser, "simulation.duration")


def run(arguments: argparse.Namespace) -> int:
    """Simulate, record and print the verdict."""
    scenario = common.scenario_of(arguments)
    simulation = Simulation(scenario)
    folder = common.folder_of(arguments)
    recorder, world = Recorder(folder, scenario), simulation.world
    with stop_requests() as stop:
        for commands in tqdm(
            simulation, total=simulation.periods + 1, unit="period", leave=False, disable=None
        ):
            poses = world.plant.poses.tolist()
            rows = list(map(Row, world.names, poses, world.nearest, commands, world.conditions))
            recorder.record(world.time, rows, world.judge.verdict)
            if stop:
                break
        summary = recorder.close(complete=not stop, patience=2.0)
    print(verdict_text(summary, folder))
    return SAFE if summary["safe"] else UNSAFE
