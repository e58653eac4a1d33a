"""Run the fleet in the built-in world without ROS. The run is repeatable from its seed."""

from __future__ import annotations

import argparse
import contextlib
import gc
from collections.abc import Iterator

from tqdm import tqdm

from ..metrics.sample import RobotSample
from ..process import SAFE, UNSAFE, stop_requests
from ..report.record.recorder import Recorder
from ..report.terminal import verdict_text
from ..sim.offline import Simulation
from . import common

# New objects between two garbage collections. At Python's default of 700, the collector would scan
# a large fleet in every period; this is chosen far above what one period allocates.
_GC_THRESHOLD = 100_000
_TIME_BUDGET = 2.0  # [s] of wall time for the report's cells; chosen to keep a short run quick


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    common.add_scenario(parser)
    common.add_output(parser)
    common.add_duration(parser, "simulation.duration")


def run(arguments: argparse.Namespace) -> int:
    """Simulate, record and print the verdict."""
    scenario = common.scenario_of(arguments, "builtin")
    simulation = Simulation(scenario)
    folder = common.folder_of(arguments)
    recorder = Recorder(folder, scenario)
    with stop_requests() as stop, infrequent_gc(), common.start_method_restored():
        periods = recorded(simulation, recorder)
        for _ in tqdm(
            periods, total=simulation.periods + 1, unit="period", leave=False, disable=None
        ):
            if stop:
                break
        summary = recorder.close(complete=not stop, time_budget=_TIME_BUDGET)
    print(verdict_text(summary, folder))
    return SAFE if summary["safe"] else UNSAFE


@contextlib.contextmanager
def infrequent_gc() -> Iterator[None]:
    """Raise the garbage collector's threshold, and restore it on exit."""
    previous = gc.get_threshold()
    gc.set_threshold(_GC_THRESHOLD)
    try:
        yield
    finally:
        gc.set_threshold(*previous)


def recorded(simulation: Simulation, recorder: Recorder) -> Iterator[None]:
    """Simulate and record the run, yielding after each period."""
    world = simulation.world
    for commands in simulation:
        poses = world.plant.poses.tolist()
        samples = list(
            map(RobotSample, world.names, poses, world.nearest, commands, world.conditions)
        )
        recorder.record(world.time, samples, world.judge.verdict)
        yield
