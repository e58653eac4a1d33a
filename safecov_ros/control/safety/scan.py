"""One sweep of a 2-D laser scanner."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True, eq=False)
class Scan:
    """The fields of a sensor_msgs/LaserScan, in the scanner's own frame [m, rad, s].

    stamp:           when the first beam was measured, on the clock of the states.
    angle_min:       the first beam's direction, anticlockwise from the scanner's x axis.
    angle_increment: from one beam to the next; negative if the beams run clockwise.
    ranges:          one distance a beam. 0, NaN and inf mean "no return", as does one beyond
                     `range_max`. -inf means "too close to measure", as in REP 117.
    time_increment:  from one beam to the next; 0 if the whole sweep is taken at `stamp`.
    received:        when it arrived, on the agent's clock; it matters only if `stamp` comes from
                     another clock.

    Nothing is checked here: the safety filter stops its robot for a scan that makes no sense.
    """

    stamp: float
    angle_min: float
    angle_increment: float
    ranges: Sequence[float] | NDArray[np.floating]
    range_min: float = 0.0
    range_max: float = float("inf")
    time_increment: float = 0.0
    received: float | None = None
