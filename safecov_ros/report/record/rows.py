"""The rows of `trajectory.csv`."""

from __future__ import annotations

import math

from ...control import DEGRADED, OK, STOPPED
from ...metrics.sample import RobotSample

COLUMNS = (
    *("t", "robot", "x", "y", "yaw", "nearest", "status", "vx", "vy", "wz", "barrier"),
    *("centroid_x", "centroid_y", "left", "right", "drift_x", "drift_y"),
    *("true_left", "true_right", "true_drift_x", "true_drift_y", "active"),
)
STATUSES = (OK, DEGRADED, STOPPED)  # the numeric code of a status is its index here


def trajectory_row(t: float, sample: RobotSample) -> list[str]:
    """Return the cells under COLUMNS for a sample at run time `t` [s]; unknown ones are empty."""
    x, y, yaw = sample.pose
    row = [f"{t:.4f}", sample.robot, f"{x:.6f}", f"{y:.6f}"]
    row.append(f"{math.remainder(yaw, math.tau):.5f}")
    row.append(f"{sample.nearest:.6f}" if math.isfinite(sample.nearest) else "")
    numbers: list[float | None] = [None] * 10  # the columns from vx to drift_y
    if command := sample.command:
        numbers = [command.vx, command.vy, command.wz, command.barrier]
        numbers += [*(command.centroid or (None, None)), *command.wheels, *command.drift]
    numbers += sample.truth or [None] * 4  # the true_ columns
    row.append(command.status if command else "")
    row += ["" if number is None else f"{number:.4f}" for number in numbers]
    return [*row, str(int(sample.active))]
