"""Replays the real scans of a robot in a flat through the safety filter.

    python benchmarks/lidar_replay.py FOLDER

FOLDER holds `calib4_scan.txt`: for each scan its time, `[angles]` in millidegrees and `[ranges]` in
cm. The angles are uneven, so each scan is put on beams a degree apart, by the least range in each.

The scanner sees its own robot's mast, as false returns up to 0.6 m off. That sector is left out, as
a user would do with laser_filters, unless --raw is given.

Open loop: a robot stands, gets every scan at its recorded time, and reports its status.
Closed loop: every n-th whole scan is taken for a room, and a robot is driven at full speed at its
nearest return, and along drawn headings. It gets that scan's returns as they look from where it is.
"""

from __future__ import annotations

import argparse
import cmath
import collections
import itertools
import math
import random
import re
from pathlib import Path
from typing import Any

import numpy as np

from safecov_ros import RobotState, SafetyFilter, Scan, Scenario
from safecov_ros.scenario import scenario_from_data
from safecov_ros.sim.plant import Plant

BEAMS = 360
INCREMENT = math.tau / BEAMS
RANGE_MIN, RANGE_MAX = 0.12, 12.0  # [m]; the data's 1 cm for "no return" falls under the first
MAST = math.radians(11)  # on each side of straight behind
SCAN_PERIOD = 0.55  # [s]
DRIVE_FOR = 10.0  # [s]
CLEARANCE = 0.2  # [m]
NAME = "robot"


def read(folder: Path, raw: bool) -> list[tuple[float, Any]]:
    """Return each scan's time [s], and its readings as points x + iy [m]."""
    text, scans = (folder / "calib4_scan.txt").read_text(), []
    for time, *lists in re.findall(r"([\d.]+)\s*\[([^\]]*)\]\s*\[([^\]]*)\]", text):
        angles, ranges = (np.array(numbers.split(), float) for numbers in lists)
        angles = np.radians(angles / 1000)
        points = ranges / 100 * np.exp(1j * angles)
        scans.append((float(time), points[raw | (abs(angles - math.pi) > MAST)]))
    return scans


def scan_of(points: Any, stamp: float) -> Scan:
    """Return the scan of points in the scanner's frame. A beam with none reads inf."""
    ranges = np.full(BEAMS, math.inf)
    np.minimum.at(ranges, np.round(np.angle(points) / INCREMENT).astype(int) % BEAMS, abs(points))
    return Scan(stamp, 0.0, INCREMENT, ranges, RANGE_MIN, RANGE_MAX)


def scenario() -> Scenario:
    """Return one Burger on a floor whose edge is out of range, so that every return is a thing."""
    return scenario_from_data(
        {
            "domain": {"polygon": [-20, -20, 20, 20]},
            "fleet": {"robots": [{"name": NAME, "start": [0, 0, 0]}]},
            "control": {"law": "external"},
            "safety": {"max_disturbance": 0},
            "lidar": {"period": SCAN_PERIOD, "clearance": CLEARANCE},
        }
    )


def open_loop(scans: list[tuple[float, Any]]) -> collections.Counter[str]:
    """Return how many periods ended with each status and code."""
    made = scenario()
    safety, now, counts = SafetyFilter(made, NAME), scans[0][0], collections.Counter()
    for (stamp, points), (until, _) in itertools.pairwise(scans):
        scan = scan_of(points, stamp)
        while now < until:
            command = safety.step(now, {NAME: RobotState(now, 0.0, 0.0)}, scan=scan)
            counts[f"{command.status} {command.code}".strip()] += 1
            now += made.period
    return counts


def closed_loop(room: Any, heading: float | None) -> tuple[float, float]:
    """Return the least distance to a return, and the length of the path [m]."""
    made = scenario()
    safety, plant = SafetyFilter(made, NAME), Plant(made)
    least, path, scan = math.inf, 0.0, None
    for period in range(round(DRIVE_FOR / made.period)):
        now, (x, y, yaw) = period * made.period, plant.poses[0].tolist()
        seen = (room - complex(x, y)) * cmath.rect(1.0, -yaw)
        nearest = seen[np.argmin(abs(seen))]
        least = min(least, abs(nearest))
        if scan is None or now - scan.stamp >= SCAN_PERIOD - made.period / 2:
            scan = scan_of(seen, now)
        error = cmath.phase(nearest) if heading is None else math.remainder(heading - yaw, math.tau)
        states = {NAME: RobotState(now, x, y, yaw)}
        command = safety.step(now, states, (0.3 * max(math.cos(error), 0), 0, 2 * error), scan=scan)
        plant.command(0, command.vx, command.vy, command.wz)
        plant.advance(made.period, np.zeros((1, 2)))
        path += math.dist((x, y), plant.poses[0, :2])
    return least, path


def main() -> int:
    """Print what the filter made of the scans; fail if a robot came within the clearance."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=4, help="n, for the closed loop")
    parser.add_argument("--raw", action="store_true", help="keep the returns of the mast")
    options = parser.parse_args()
    scans, draw = read(options.folder, options.raw), random.Random(0)
    counts = open_loop(scans)
    total = sum(counts.values())
    print(
        f"{len(scans)} scans:", ", ".join(f"{k} {n / total:.1%}" for k, n in counts.most_common())
    )
    rooms = [points[abs(points) >= RANGE_MIN] for _, points in scans if len(points) > BEAMS]
    clear, inside = [], []
    for room in rooms[:: options.every]:
        start = abs(room).min()
        for heading in (None, draw.uniform(-math.pi, math.pi)):
            least, path = closed_loop(room, heading)
            (clear if start >= CLEARANCE else inside).append((least, path, start - least))
    for name, runs in (("clear of everything", clear), ("inside the clearance", inside)):
        if runs:
            least, path, nearer = np.array(runs).T
            print(
                f"{len(runs)} drives that start {name}: least distance {least.min():.3f} m, "
                f"at most {nearer.max():.3f} m nearer than at the start, median path "
                f"{np.median(path):.2f} m, {(least < CLEARANCE + 0.1).sum()} came within 0.1 m"
            )
    return int(any(least < CLEARANCE for least, _, _ in clear))


if __name__ == "__main__":
    raise SystemExit(main())
