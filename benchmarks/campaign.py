"""Ten thousand short trials from packed starts, through `safecov campaign`, in classes.

    python benchmarks/campaign.py [--share 0.1] [--seed N] [--out DIR]

Each class has seeds of its own, so all trials are independent. Given the same --out again, it
goes on where it was stopped. It fails if a trial broke the separation or a wall clearance.
"""

from __future__ import annotations

import argparse
import csv
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from safecov_ros.process import SAFE, UNSAFE
from safecov_ros.sim.campaign import violation_bound

DURATION = 6  # [s]; the start-up check takes about 2 s, and the last fault comes at 4 s
SEEDS_PER_CLASS = 100_000
SMALL = ["--robots", "2", "3", "4", "2", "3", "5", "2", "3", "4", "8"]
CROWD = ["--robots", *["12", "12", "14", "12", "16"] * 2, "20", "12", "12", "12", "30"]
CROWD += ["--set", "domain.polygon=[-1, -1, 4.5, 4.5]"]


def settings(*overrides: str) -> list[str]:
    """Return the options that override these keys."""
    return [word for override in overrides for word in ("--set", override)]


def fleet_of(*models: str) -> list[str]:
    """Return the options for a fleet that repeats these models."""
    robots = ", ".join(f"{{name: r{i}, model: {model}}}" for i, model in enumerate(models))
    return settings("simulation.faults=[]", f"fleet.robots=[{robots}]")


ROVER = (
    "fleet.models.rover={footprint: 0.2, max_speed: 0.5, max_turn_rate: 2.0, "
    "wheel_separation: 0.3, max_acceleration: 1.0}"
)
TURTLEBOTS = "turtlebot3_burger", "turtlebot4", "turtlebot3_waffle_pi"
MIXED = [*settings(ROVER), *fleet_of(*TURTLEBOTS, "rover", "single_integrator")]
WHEELS = settings("safety.independent_wheels=true")
DECLARED = settings(
    "safety.dead_band=0.035",
    "safety.motor_lag=0.1",
    "simulation.motors.delay=0.025",
    "safety.max_disturbance=0.01",  # with this dead band a Burger cannot hold 0.02 m/s
)
UNDECLARED = settings(
    "simulation.motors={dead_band: 0.035, lag: 0.1, imbalance: 0.03}",
    "simulation.outliers.share=0.005",
)
MISTAKES = ["--mistakes"]


class TrialClass(NamedTuple):
    """One row of the table: a campaign's size, and its options."""

    title: str
    runs: int
    options: list[str]


CLASSES = [
    TrialClass("2 to 8 Burgers", 2000, SMALL),
    TrialClass("2 to 8 Burgers, each wheel on its own", 600, SMALL + WHEELS),
    TrialClass("2 to 8 Waffle Pis", 600, SMALL + fleet_of("turtlebot3_waffle_pi")),
    TrialClass("2 to 8 TurtleBot 4s", 600, SMALL + fleet_of("turtlebot4")),
    TrialClass("2 to 8 single integrators", 400, SMALL + fleet_of("single_integrator")),
    TrialClass("2 to 8 of mixed models", 800, SMALL + MIXED),
    TrialClass("2 to 8 Burgers, real motors, declared", 1000, SMALL + DECLARED),
    TrialClass("2 to 8 Burgers, real motors, not declared", 800, SMALL + UNDECLARED),
    TrialClass("2 to 8 Burgers, a mistake", 600, SMALL + MISTAKES),
    TrialClass(
        "2 to 8 mixed TurtleBots, real motors, a mistake",
        600,
        SMALL + fleet_of(*TURTLEBOTS) + UNDECLARED + MISTAKES,
    ),
    TrialClass("12 to 30 Burgers", 900, CROWD),
    TrialClass("12 to 30 of mixed models", 400, CROWD + MIXED),
    TrialClass("12 to 30 Burgers, real motors, declared", 300, CROWD + DECLARED),
    TrialClass("12 to 30 Burgers, real motors, not declared", 200, CROWD + UNDECLARED),
    TrialClass("12 to 30 Burgers, a mistake", 200, CROWD + MISTAKES),
]


def run(index: int, arguments: argparse.Namespace, out: Path) -> list[dict[str, str]]:
    """Run what a class's folder lacks, and return the rows of its runs.csv."""
    trials, folder = CLASSES[index], out / f"class{index:02}"
    seed = (arguments.seed * len(CLASSES) + index) * SEEDS_PER_CLASS
    command = [sys.executable, "-m", "safecov_ros", "campaign", "sim_8_agents", "--packed"]
    command += [*trials.options, *settings(f"simulation.seed={seed}"), "--duration", str(DURATION)]
    command += ["--runs", str(max(round(trials.runs * arguments.share), 1))]
    command += ["--resume", "--out", str(folder), "--jobs", str(arguments.jobs)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (SAFE, UNSAFE):
        raise SystemExit(done.stderr)
    with (folder / "runs.csv").open() as file:
        return list(csv.DictReader(file))


def row_of(title: str, rows: list[dict[str, str]]) -> tuple[str, int]:
    """Return a row of the table in Markdown, and the number of trials that broke a distance."""
    broken = sum(row["safe"] != "True" for row in rows)
    walls = sum(float(row["min_wall_margin"]) < 0 for row in rows)
    margin = min(float(row["min_margin"]) for row in rows)
    degraded = sum(float(row["degraded_share"]) for row in rows) / len(rows)
    cells = title, len(rows), broken, f"{violation_bound(broken, len(rows)):.2%}"
    cells += f"{margin * 1000:.0f}", walls, f"{degraded:.1%}"
    return f"| {' | '.join(map(str, cells))} |", broken + walls


def main() -> int:
    """Print the table, class by class."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of the trials")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, help="default: a new temporary folder")
    arguments = parser.parse_args()
    out = arguments.out or Path(tempfile.mkdtemp(prefix="safecov-campaign-"))
    print(
        "| Class | Trials | Violations | 95% bound | Least margin, mm | Walls missed | Degraded |"
    )
    everything = []
    for index, trials in enumerate(CLASSES):
        rows = run(index, arguments, out)
        print(row_of(trials.title, rows)[0], flush=True)
        everything += rows
    total, broken = row_of("All", everything)
    strayed = max(float(row["strayed"]) for row in everything if row["strayed"])
    print(f"{total}\nA robot with a mistake strayed {strayed:.3f} m at most. The runs are in {out}")
    return int(broken > 0)


if __name__ == "__main__":
    raise SystemExit(main())
