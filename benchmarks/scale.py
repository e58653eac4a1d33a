"""`safecov sim` from 100 to 1,024 robots at one density: time a robot and step, and memory."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

SPACING = 1.0  # [m] between robots
TARGET = 1.25
SHORT, LONG = 0.5, 3.0  # [s] simulated; the difference leaves the start-up out


def simulate(side: int, duration: float) -> tuple[float, float]:
    """Run side² robots; return the CPU time [s] and the peak memory [MB]."""
    starts = [
        [SPACING * (i + 0.4), SPACING * (j + 0.4), i + j] for i in range(side) for j in range(side)
    ]
    scenario = {
        "domain": {"polygon": [0, 0, side * SPACING, side * SPACING]},
        "density": [{"uniform": 1}],
        "fleet": {"robots": [{"name": f"r{k}", "start": s} for k, s in enumerate(starts)]},
        "simulation": {"duration": duration, "disturbance": {"kind": "gusts"}},
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.yaml").write_text(yaml.safe_dump(scenario))
        command = [sys.executable, "-m", "safecov_ros", "sim", "grid.yaml", "--out", "run"]
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{side * side} robots: safecov sim failed or was unsafe")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> int:
    """Print the table; fail if the time grows by more than the target."""
    each = {}
    for side, long in ((10, 8 * LONG), (20, 2 * LONG), (32, LONG)):
        (brief, small), (whole, large) = simulate(side, SHORT), simulate(side, long)
        each[side] = (whole - brief) / (side * side * (long - SHORT) * 20)
        print(
            f"{side * side:5} robots: {each[side] * 1e6:.0f} us a robot and step; "
            f"{small:.0f} MB after {SHORT:g} s, {large:.0f} MB after {long:g} s",
            flush=True,
        )
    print(f"growth from 100 to 1,024 robots: {each[32] / each[10]:.2f}x (at most {TARGET}x)")
    return int(each[32] / each[10] > TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
