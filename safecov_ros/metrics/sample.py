"""The record of one robot in one control period, from which metrics and reports are computed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..control import Command


class RobotSample(NamedTuple):
    """One robot in one control period.

    pose:    (x, y, yaw) in the world frame [m, m, rad].
    nearest: least distance to another robot since the previous period [m]; inf if not measured.
    command: the agent's newest command, or None if its status messages have timed out.
    truth:   true effectiveness (left, right) and world-frame drift (x, y) [m/s], in simulation.
    active:  false for a robot that is known to stand still, and so has no Voronoi cell.
    reading: its new reading of a learned density, in the sensor's unit, if it has one.
    """

    robot: str
    pose: Sequence[float]
    nearest: float
    command: Command | None
    truth: Sequence[float] | None = None
    active: bool = True
    reading: float | None = None
