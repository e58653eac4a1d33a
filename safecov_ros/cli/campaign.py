"""Run seeded trials with drawn starts, faults and disturbances, all inside the declared bounds."""

from __future__ import annotations

import argparse
import contextlib
import csv
import dataclasses
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..process import SAFE, UNSAFE
from ..report.record.folder import RUN_FILES, write_json
from ..scenario import dump_scenario
from ..scenario.fields import Number
from ..scenario.fleet import MAX_ROBOTS
from ..sim.campaign import Draw, draws, run_campaign, statistics, worst
from ..sim.offline import Simulation
from ..sim.trials import Outcome, draw_trial
from . import common

FORMAT = 1
_FILES = ("campaign.json", "runs.csv", "worst.yaml", *RUN_FILES)
_MAX_RUNS, _MAX_JOBS = 10**6, 4096  # chosen only to catch a typing error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    common.add_scenario(parser)
    common.add_output(parser)
    common.add_duration(parser, "simulation.duration")
    parser.add_argument("--runs", type=int, default=100, help="number of trials (default 100)")
    parser.add_argument(
        "--robots", type=int, nargs="+", default=[], metavar="N", help="fleet sizes to take in turn"
    )
    parser.add_argument("--jobs", type=int, help="processes; default: one for each core")


def run(arguments: argparse.Namespace) -> int:
    """Run the trials, write the folder and print the statistics. Ctrl-C keeps what has finished."""
    scenario = common.scenario_of(arguments)
    Number(1, _MAX_RUNS, whole=True)(arguments.runs, "--runs")
    Number(1, _MAX_JOBS, whole=True)(1 if arguments.jobs is None else arguments.jobs, "--jobs")
    for size in arguments.robots:
        Number(1, MAX_ROBOTS, whole=True)(size, "--robots")
    trials = draws(scenario, arguments.runs, arguments.robots)
    # Build the largest trial here, so that bad input is refused before any worker starts.
    Simulation(draw_trial(*max(trials, key=lambda draw: draw[2] or 0)))
    folder = common.folder_of(arguments, _FILES)
    with common.start_method_restored():
        outcomes = _run_and_record(trials, folder, arguments.jobs)
    if not outcomes:
        print("No trial finished.")
        return SAFE
    summary = statistics(outcomes)
    complete = len(outcomes) == len(trials)
    write_json(folder / "campaign.json", {"format": FORMAT, "complete": complete, **summary})
    replay = draw_trial(*next(draw for draw in trials if draw[1] == worst(outcomes).seed))
    (folder / "worst.yaml").write_text(dump_scenario(replay), encoding="utf-8")
    print(_text(summary, folder))
    return UNSAFE if summary["violations"] else SAFE


def _run_and_record(trials: list[Draw], folder: Path, jobs: int | None) -> list[Outcome]:
    outcomes: list[Outcome] = []
    with (folder / "runs.csv").open("w", newline="", encoding="utf-8", buffering=1) as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(field.name for field in dataclasses.fields(Outcome))
        progress = tqdm(run_campaign(trials, jobs), total=len(trials), unit="run", mininterval=1)
        with contextlib.suppress(KeyboardInterrupt), progress:
            for outcome in progress:
                outcomes.append(outcome)
                table.writerow(dataclasses.astuple(outcome))
                progress.set_postfix(violations=sum(not o.safe for o in outcomes), refresh=False)
    return outcomes


def _text(summary: dict[str, Any], folder: Path) -> str:
    lines = [
        f"{summary['violations']} violations in {summary['runs']} runs: the probability of one "
        f"in a run is at most {summary['violation_rate_upper_bound']:.2%}, "
        f"with {summary['confidence']:.0%} confidence.",
        f"{summary['wall_violations']} runs missed the wall clearance.",
        "",
    ]
    for index, (measure, values) in enumerate(summary["distributions"].items()):
        if not index:
            lines.append(" " * 20 + "".join(f"{name:>10}" for name in values))
        lines.append(f"{measure:<20}" + "".join(f"{value:>10.4f}" for value in values.values()))
    lines += ["", f"Replay the worst run: safecov sim {folder / 'worst.yaml'}"]
    return "\n".join(lines)
