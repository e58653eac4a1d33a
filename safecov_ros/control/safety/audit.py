"""Checks a robot's own motion against the declared effectiveness and drift (premises P1 and P2).

Estimates are noisy, so they prove nothing. The audit is a set-membership test instead: it asks
whether *any* effectiveness in [alpha, 1], drift up to D and noise within its bounds explains the
last few seconds. It only reports, and changes no constraint.
"""

from __future__ import annotations

import math
from collections import deque

from ...scenario import Scenario
from .. import codes
from ..state import Reason
from .drive import Drive
from .motion_bounds import WINDOW, MotionBounds, SegmentBounds
from .segments import MotionSegment

# All tuned.
_REPORTED_FOR = 2.0  # [s] for which a finding is still reported
_TURN_TOLERANCE = 0.02  # [rad]
_AGAINST_COMMAND = 0.9  # cosine above which missing travel may be due to a weak drive


class Audit:
    """The audit of one robot."""

    def __init__(self, scenario: Scenario, drive: Drive) -> None:
        self._safety, self._half_track = scenario.safety, drive.model.wheel_separation / 2
        self._bounds = MotionBounds(scenario.safety, drive.model)
        self._window: deque[SegmentBounds] = deque(maxlen=WINDOW)
        self._finding: Reason | None = None
        self._reported_until = -math.inf

    def update(self, now: float, segment: MotionSegment) -> None:
        """Take a new segment."""
        if not segment.follows:
            self._window.clear()
        self._window.append(self._bounds.of(segment, segment.delay_error))
        if finding := self._check_travel() or self._check_turn():
            self._finding, self._reported_until = finding, now + _REPORTED_FOR

    def finding(self, now: float) -> Reason | None:
        """Return what has lately been outside the declared bounds, if anything."""
        return self._finding if now < self._reported_until else None

    def _check_travel(self) -> Reason | None:
        window, drift = self._window, self._safety.max_disturbance
        pushed_by = self._bounds.pushed_by(window)
        if pushed_by <= 0.0 or pushed_by <= drift * sum(b.segment.duration for b in window):
            return None
        difference = sum(bounds.difference for bounds in window)
        commanded = sum(complex(*bounds.segment.commanded) for bounds in window)
        if abs(difference) < abs(commanded):
            missing = -difference / commanded
            if missing.real > _AGAINST_COMMAND * abs(missing):
                return self._too_weak(", or a drift above safety.max_disturbance holds it back")
        text = f"its drift is above safety.max_disturbance ({drift:g} m/s)"
        return Reason(codes.EXCESS_DRIFT, text)

    def _check_turn(self) -> Reason | None:
        """Drift does not turn a robot, so a wrong turn comes from the wheels."""
        if not self._half_track:
            return None
        excess, allowed = 0.0, 2 * self._safety.heading_noise + _TURN_TOLERANCE
        for bounds in self._window:
            excess += bounds.segment.turn - self._bounds.middle * bounds.segment.driven.u1
            allowed += bounds.turn
        if abs(excess) <= allowed:
            return None
        driven = [bounds.segment.driven for bounds in self._window]
        mostly_turning = sum(d.abs1 * self._half_track - d.abs0 for d in driven) > 0.0
        if mostly_turning and excess * sum(d.u1 for d in driven) < 0.0:
            return self._too_weak()
        side = "left" if excess * sum(d.u0 for d in driven) > 0.0 else "right"
        key = "min_effectiveness" if self._safety.independent_wheels else "independent_wheels"
        text = f"the {side} wheel's effectiveness is lower than safety.{key} allows"
        return Reason(codes.WEAK_WHEEL, text, side)

    def _too_weak(self, other_cause: str = "") -> Reason:
        alpha = self._safety.min_effectiveness
        text = f"its effectiveness is below safety.min_effectiveness ({alpha:g}){other_cause}"
        return Reason(codes.LOW_EFFECTIVENESS, text)
