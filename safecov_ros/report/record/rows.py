"""The rows of `trajectory.csv`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...control import DEGRADED, OK, STOPPED, Command

COLUMNS = (
    *("t", "robot", "x", "y", "yaw", "nearest", "status", "vx", "vy", "wz", "barrier"),
    *("centroid_x", "centroid_y", "left", "right", "drift_x", "drift_y"),
    *("true_left", "true_right", "true_drift_x", "true_drift_y", "active"),
)
STATUSES = (OK, DEGRADED, STOPPED)  # where a status is a number, it is its place here


class Row(NamedTuple):
    """One robot in one period. `truth` is (left, right, drift x, drift y), where it is known."""

    robot: str
    pose: Sequence[float]  # x, y, yaw in the world frame [m, m, rad]
    nearest: float  # least distance to another robot since the last period [m]
    command: Command | None
    truth: Sequence[float] | None = None
    active: bool = True  # false for a robot that owns no cell

    def line(self, t: float) -> list[str]:
        """Return the row's text under COLUMNS. What is not known is left empty."""
        x, y, yaw = self.pose
        line = [f"{t:.4f}", self.robot, f"{x:.6f}", f"{y:.6f}"]
        line.append(f"{math.remainder(yaw, math.tau):.5f}")
        line.append(f"{self.nearest:.6f}" if math.isfinite(self.nearest) else "")
        numbers: list[float | None] = [None] * 10
        if command := self.command:
            numbers = [command.vx, command.vy, command.wz, command.barrier]
            numbers += [*(command.centroid or (None, None)), *command.wheels, *command.drift]
        numbers += self.truth or [None] * 4
        line.append(command.status if command else "")
        line += ["" if number is None else f"{number:.4f}" for number in numbers]
        return [*line, str(int(self.active))]
