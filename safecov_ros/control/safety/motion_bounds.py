"""How far a robot's motion may differ from its commands while nothing pushes it.

With theta = middle +- half, a segment's travel is `middle` times the commanded travel, plus a
difference that the effectiveness, the timing and the heading noise bound. What exceeds the bound
over a window of segments is a push. Vectors are complex numbers in the world frame [m].
"""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from dataclasses import dataclass

from ...scenario import RobotModel
from ...scenario.settings import Safety
from .margins import position_error
from .segments import MotionSegment

WINDOW = 10  # segments; tuned
_TOLERANCE = 0.002  # [m] added to the bound; tuned


@dataclass(slots=True)
class SegmentBounds:
    """The bounds of one segment.

    heading:       the unit vector at the segment's yaw.
    difference:    the measured travel less that at the middle effectiveness.
    along, across: bounds on that difference along the two body axes, were the heading exact.
    any_way:       a bound on what the heading's error adds to it, in any direction.
    turn:          a bound on the same difference in the turn [rad].
    """

    segment: MotionSegment
    heading: complex
    difference: complex
    along: float
    across: float
    any_way: float
    turn: float


class MotionBounds:
    """The bounds for one robot."""

    def __init__(self, safety: Safety, model: RobotModel) -> None:
        self._dead_band, self._noise = model.dead_band, 2 * position_error(safety) + _TOLERANCE
        self._safety, self._half_track = safety, model.wheel_separation / 2
        alpha = safety.min_effectiveness
        self.middle, self._half = (1 + alpha) / 2, (1 - alpha) / 2
        self._unequal = self._half if safety.independent_wheels else 0.0  # (right - left) / 2

    def of(self, segment: MotionSegment, timing: tuple[float, float]) -> SegmentBounds:
        """Return a segment's bounds, given bounds on the timing error of its u0 and u1."""
        driven, half_track = segment.driven, self._half_track
        if self._dead_band:
            lost = min(
                driven.abs0 + timing[0] + half_track * (driven.abs1 + timing[1]),
                self._dead_band * segment.duration,
            )
            timing = timing[0] + lost, timing[1] + lost / half_track
        most0, most1 = driven.abs0 + timing[0], driven.abs1 + timing[1]
        spread0 = self._half * driven.abs0 + timing[0]
        spread1 = self._half * driven.abs1 + timing[1]
        if half_track:  # unequal wheels move a robot that turns, and turn one that drives
            rolled, turned = self._unequal * most1 * half_track, self._unequal * most0 / half_track
            along, across, turn = spread0 + rolled, 0.0, spread1 + turned
            path, swing = most0 + rolled, (most1 + turned) / 2
        else:
            along, across, turn = spread0, spread1, 0.0
            path, swing = most0 + most1, 0.0
        difference = complex(segment.dx, segment.dy) - self.middle * complex(*segment.commanded)
        heading, any_way = cmath.rect(1.0, segment.yaw), path * (self._safety.heading_noise + swing)
        return SegmentBounds(segment, heading, difference, along, across, any_way, turn)

    def is_pushed(self, window: Sequence[SegmentBounds], drift: float = 0.0) -> bool:
        """Return whether only a push of more than `drift` [m/s] explains the window's travel."""
        difference, duration = 0j, 0.0
        for bounds in window:
            difference += bounds.difference
            duration += bounds.segment.duration
        size, allowed = abs(difference), self._noise + drift * duration
        for bounds in window:
            if size <= allowed:
                break
            direction = difference / size / bounds.heading  # in the body frame
            allowed += bounds.along * abs(direction.real) + bounds.across * abs(direction.imag)
            allowed += bounds.any_way
        return size > allowed
