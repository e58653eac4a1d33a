"""The rows of `trajectory.csv`."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from ...control import DEGRADED, OK, STOPPED
from ...metrics.activity import OTHER, SILENT, Observation
from ...metrics.events import MAX_CSV_VALUE
from ...metrics.sample import RobotSample

COLUMNS = (
    *("t", "robot", "x", "y", "yaw", "nearest", "status", "vx", "vy", "wz", "barrier"),
    *("centroid_x", "centroid_y", "left", "right", "drift_x", "drift_y"),
    *("true_left", "true_right", "true_drift_x", "true_drift_y", "active", "code"),
    *("vx_in", "vy_in", "wz_in"),
)
STATUSES = (OK, DEGRADED, STOPPED)  # the numeric code of a status is its index here

_STATUS, _CODE = COLUMNS.index("status"), COLUMNS.index("code")
_POSITION = slice(COLUMNS.index("x"), COLUMNS.index("y") + 1)
_COMMAND = slice(COLUMNS.index("vx"), COLUMNS.index("wz") + 1)
_TRUE_WHEELS = slice(COLUMNS.index("true_left"), COLUMNS.index("true_right") + 1)
_MAX_REQUEST = 1e6  # [m/s, rad/s]; a wilder one is recorded as this, so that it reads as no damage
_PLAIN_WORD = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")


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
    row += [str(int(sample.active)), _plain(command.code if command else "")]
    if command is None or command.requested is None:
        return [*row, "", "", ""]
    return row + [f"{min(max(u, -_MAX_REQUEST), _MAX_REQUEST):.4f}" for u in command.requested]


def observation_of(row: Sequence[str], has_commands: bool) -> Observation:
    """Return what a row under COLUMNS shows of a robot's activity.

    Without `has_commands`, the file lacks the agents' columns, so their empty cells say nothing.
    """
    x, y = map(number_in, row[_POSITION])
    if not has_commands:
        return Observation(row[1], (x, y), OK, "", driven=True)
    driven = any(abs(number_in(cell)) > 0.0 for cell in row[_COMMAND])
    if all(number_in(cell) == 0.0 for cell in row[_TRUE_WHEELS]):
        x = y = math.nan  # its simulated motors are dead, so only a drift can have moved it
    return Observation(row[1], (x, y), row[_STATUS] or SILENT, _plain(row[_CODE]), driven)


def _plain(code: str) -> str:
    """Return a code that is safe in a spreadsheet and a terminal. A user's law may give any."""
    return code if not code or _PLAIN_WORD.fullmatch(code) else OTHER


def number_in(cell: str) -> float:
    """Return the number in a cell; NaN if it is empty or damaged."""
    try:
        return number if abs(number := float(cell)) < MAX_CSV_VALUE else math.nan
    except ValueError:
        return math.nan
