"""Run the fleet in the built-in world without ROS. The run is repeatable from its seed."""

from __future__ import annotations

import argparse
import contextlib
import gc
import sys
from collections.abc import Iterator

from tqdm import tqdm

from ..process import SAFE, UNSAFE, stop_requests
from ..report.record.recorder import Recorder
from ..report.terminal import verdict_text
from ..scenario.settings import EXTERNAL_LAW
from ..scripting.simulation import NO_CONTROLLER, record_run
from ..sim.offline import Simulation
from . import common

# New objects between two garbage collections. At Python's default of 700, the collector would scan
# a large fleet in every period; this is chosen far above what one period allocates.
_GC_THRESHOLD = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    common.add_scenario(parser)
    common.add_output(parser)
    common.add_duration(parser, "simulation.duration")


def run(arguments: argparse.Namespace) -> int:
    """Simulate, record and print the verdict."""
    scenario = common.scenario_of(arguments, "builtin")
    if scenario.control.law == EXTERNAL_LAW:
        print(f"Warning: {NO_CONTROLLER}.", file=sys.stderr)
    simulation = Simulation(scenario)
    folder = common.folder_of(arguments)
    recorder = Recorder(folder, scenario)
    with (
        stop_requests() as stop,
        infrequent_gc(),
        common.start_method_restored(),
        tqdm(total=simulation.periods + 1, unit="period", leave=False, disable=None) as bar,
    ):

        def should_stop() -> bool:
            bar.update()
            return bool(stop)

        summary = record_run(simulation, recorder, should_stop)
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
