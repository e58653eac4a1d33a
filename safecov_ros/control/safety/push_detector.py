"""Detects, from a robot's own motion, that something pushes it.

A detected push lets the filter drop the centre's constraints when the QP is infeasible. So the
proof rests on there being no false detection: see Lemma 4 in docs/safety.md.
"""

from __future__ import annotations

import math
from collections import deque

from ...scenario import Scenario
from .drive import Drive
from .margins import position_error
from .motion_bounds import WINDOW, MotionBounds, SegmentBounds
from .segments import MotionSegment

# All tuned. None of them can cause a false detection.
_SHORT_WINDOW = 3  # segments; brisk moves widen the bounds for as long as they are in a window
_PUSHED_FOR = 30.0  # [s] for which a detection counts
_RETEST_AFTER = 10.0  # [s] from one detection until the next is looked for
_WINDOW_TIME = 2.0  # [s] before that, from which segments are kept again
_SIDEWAYS_TOLERANCE = 0.0005  # [m]


class PushDetector:
    """`pushed_until` is the time until which a push counts as detected [s]."""

    def __init__(self, scenario: Scenario, drive: Drive) -> None:
        self._drive, self._noise = drive, position_error(scenario.safety)
        self._lag = scenario.safety.max_latency + drive.margins.braking
        self._bounds = MotionBounds(scenario.safety, drive.model)
        self._window: deque[SegmentBounds] = deque(maxlen=WINDOW)
        self.pushed_until = -math.inf

    def update(self, now: float, segment: MotionSegment) -> None:
        """Take a new segment."""
        retest_in = self.pushed_until - _PUSHED_FOR + _RETEST_AFTER - now
        if not segment.follows or retest_in > _WINDOW_TIME:
            self._window.clear()
        if retest_in > _WINDOW_TIME:
            return
        timing = self._drive.timing_error(segment.end - segment.duration, segment.end, self._lag)
        self._window.append(self._bounds.of(segment, timing))
        if retest_in > 0.0:
            return
        window, is_pushed = list(self._window), self._bounds.is_pushed
        if is_pushed(window) or is_pushed(window[-_SHORT_WINDOW:]) or self._slid():
            self.pushed_until = now + _PUSHED_FOR

    def _slid(self) -> bool:
        """Return whether the robot has moved across its wheels, whichever way it faced."""
        if not self._drive.model.differential:
            return False
        sideways, later = 0.0, self._window[-1].heading
        allowed = 2 * self._noise + _SIDEWAYS_TOLERANCE
        for bounds in reversed(self._window):
            sideways += (bounds.difference / bounds.heading).imag
            # The noise of the pose between two segments cancels, but for the turn between them.
            allowed += bounds.any_way + self._noise * abs(bounds.heading - later)
            if abs(sideways) > allowed:
                return True
            later = bounds.heading
        return False
