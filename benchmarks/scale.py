"""`safecov sim` from 100 to 1,024 robots, equally spaced: time per robot and step, and memory.

The fleets take turns in one process, so that load on the machine slows them all alike. Each
simulates the same duration, and the small ones repeat it until they have done as many robot steps.
"""

from __future__ import annotations

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from safecov_ros import Scenario
from safecov_ros.cli.sim import infrequent_gc
from safecov_ros.report.record.recorder import Recorder
from safecov_ros.scenario import dump_scenario, scenario_from_data
from safecov_ros.scripting.simulation import recorded
from safecov_ros.sim.offline import Simulation

SIDES = (10, 20, 32)  # robots along each side of a square grid, 1 m apart
TARGET = 1.25  # the most that the time per robot and step may grow from the first to the last
SHORT, LONG = 2.0, 8.0  # [s] simulated; two durations show whether memory grows during a run
RATE = 20  # [Hz], the default control rate


def grid(side: int, duration: float) -> Scenario:
    """Return side² robots under gusts."""
    starts = [[i + 0.4, j + 0.4, i + j] for i in range(side) for j in range(side)]
    return scenario_from_data(
        {
            "domain": {"polygon": [0, 0, side, side]},
            "density": [{"uniform": 1}],
            "fleet": {"robots": [{"name": f"r{k}", "start": s} for k, s in enumerate(starts)]},
            "simulation": {"duration": duration, "disturbance": {"kind": "gusts"}},
        }
    )


def period_times(side: int, folder: str) -> Iterator[float]:
    """Yield the CPU time [s] of each period, run after run."""
    scenario = grid(side, LONG)
    while True:
        recorder = Recorder(Path(tempfile.mkdtemp(dir=folder)), scenario)
        periods = recorded(Simulation(scenario), recorder)
        started = time.process_time()
        for _ in periods:
            yield time.process_time() - started
            started = time.process_time()
        recorder.close(time_budget=0.0)


def step_times() -> dict[int, float]:
    """Return for each side the CPU time [s] of one robot and step."""
    turns = round(LONG * RATE) + 1
    counts = {side: round(SIDES[-1] ** 2 / side**2) for side in SIDES}  # periods in a turn
    spent = dict.fromkeys(SIDES, 0.0)
    with tempfile.TemporaryDirectory() as folder, infrequent_gc():  # as in `safecov sim`
        runs = {side: period_times(side, folder) for side in SIDES}
        for _, side in itertools.product(range(turns), SIDES):
            spent[side] += sum(itertools.islice(runs[side], counts[side]))
    return {side: spent[side] / (turns * counts[side] * side**2) for side in SIDES}


def peak_memory(side: int, duration: float) -> float:
    """Return the peak memory [MB] of the command itself."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.yaml").write_text(dump_scenario(grid(side, duration)))
        command = [sys.executable, "-m", "safecov_ros", "sim", "grid.yaml", "--out", "run"]
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{side * side} robots: safecov sim failed or was unsafe")
    return usage.ru_maxrss / 1024


def main() -> int:
    """Print the table; fail if the time grows by more than the target."""
    # Memory is measured first, since a child's peak starts at the size of its parent.
    memory = {side: (peak_memory(side, SHORT), peak_memory(side, LONG)) for side in SIDES}
    step_time = step_times()
    for side, (small, large) in memory.items():
        print(
            f"{side * side:5} robots: {step_time[side] * 1e6:.0f} us a robot and step; "
            f"{small:.0f} MB after {SHORT:g} s, {large:.0f} MB after {LONG:g} s"
        )
    growth = step_time[SIDES[-1]] / step_time[SIDES[0]]
    print(f"growth from 100 to 1,024 robots: {growth:.2f}x (at most {TARGET}x)")
    return int(growth > TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
