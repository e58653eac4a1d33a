"""What recording a long run costs: `python benchmarks/recording.py [ROBOTS [SECONDS]]`."""

import math
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from safecov_ros import Command
from safecov_ros.metrics.judge import Judge
from safecov_ros.metrics.sample import RobotSample
from safecov_ros.report.record.reader import read_run
from safecov_ros.report.record.recorder import Recorder
from safecov_ros.scenario import scenario_from_data

RATE = 20  # [Hz], the default control rate


def main(robots: int = 8, seconds: int = 3600) -> None:
    """Record robots that wander about the points of a grid, at 20 Hz."""
    side, index = math.ceil(math.sqrt(robots)), np.arange(robots)
    grid_points = 1.0 + np.column_stack([index % side, index // side])
    scenario = scenario_from_data(
        {
            "domain": {"polygon": [0, 0, side + 1, side + 1]},
            "density": [{"gaussian": {"mean": [2, 2], "sigma": [side / 4, side / 4]}}],
            "fleet": {"robots": [{"name": f"r{n}"} for n in index]},
        }
    )
    judge, periods = Judge(scenario), RATE * seconds
    with tempfile.TemporaryDirectory() as name:
        recorder = Recorder(folder := Path(name), scenario)
        for period in range(periods):
            t = period / RATE
            positions = grid_points + 0.2 * np.column_stack(
                [np.sin(t / 31 + index), np.cos(t / 17 - index)]
            )
            poses = [(x, y, t) for x, y in positions.tolist()]
            commands = [Command(status="ok", centroid=pose[:2]) for pose in poses]
            nearest = judge.observe(t, positions[None])
            samples = list(map(RobotSample, scenario.robots, poses, nearest, commands))
            recorder.record(t, samples, judge.verdict)
            if period in (periods // 6, periods - 1):
                memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
                print(f"peak memory after {t:.0f} s: {memory:.0f} MB")
        started = time.monotonic()
        recorder.close()
        closed = time.monotonic()
        read_run(folder)
        print(f"closing: {closed - started:.1f} s; reading: {time.monotonic() - closed:.1f} s")
        for file in ("report.html", "trajectory.csv"):
            print(f"{file}: {(folder / file).stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
