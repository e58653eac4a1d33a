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
from ..estimation.dead_band import creep_speed
from ..state import Reason
from .drive import Drive
from .margins import position_error
from .motion_bounds import WINDOW, MotionBounds, SegmentBounds
from .segments import MotionSegment

# All tuned.
_REPORTED_FOR = 2.0  # [s] for which a finding is still reported
_REPORTED_WHILE_PUSHED = 5.0  # [s]; a robot that holds its ground hides much of a push
_PUSHED_FOR = 10.0  # [s] for which travel that no wheel explains is remembered
_SHORT_WINDOW, _LONG_WINDOW = 6, 20  # segments
_TURN_TOLERANCE = 0.02  # [rad]
_TRAVEL_TOLERANCE = 0.003  # [m]
_AGAINST_COMMAND = 0.9  # cosine above which missing travel may be due to a weak drive
_ARC_GAIN = 2.0  # times the commanded travel, at the most; a turn on the spot gains nothing
_NEAR_BAND = 1.5  # times the dead band: a wheel of this mean speed may dip into it


class Audit:
    """The audit of one robot.

    Every real base has a small dead band, declared or not, so one is tolerated unless the robot
    has been seen to be pushed: holding its ground against a push looks just the same.
    """

    def __init__(self, scenario: Scenario, drive: Drive) -> None:
        self._safety, self._half_track = scenario.safety, drive.model.wheel_separation / 2
        self._bounds = MotionBounds(scenario.safety, drive.model)
        self._band = creep_speed(drive.model)
        self._undeclared_band = self._band - drive.model.dead_band
        self._window: deque[SegmentBounds] = deque(maxlen=_LONG_WINDOW)
        # The newest segments' travel, and the most that their commands and the drift explain [m].
        self._travels: deque[tuple[complex, float]] = deque(maxlen=_SHORT_WINDOW)
        self._travel_noise = 2 * position_error(scenario.safety) + _TRAVEL_TOLERANCE
        self._finding: Reason | None = None
        self._found_at = self._pushed_at = -math.inf

    def update(self, now: float, segment: MotionSegment) -> None:
        """Take a new segment."""
        if not segment.follows:
            self._window.clear()
            self._travels.clear()
        pushed = self.is_pushed(now)
        error0, error1 = segment.delay_error
        if self._undeclared_band and not pushed:
            lost0, lost1 = self._lost_to_dead_band(segment)
            error0, error1 = error0 + lost0, error1 + lost1
        self._window.append(self._bounds.of(segment, (error0, error1)))
        self._travels.append((complex(segment.dx, segment.dy), self._most_travel(segment)))
        # Once it is known to be pushed, a longer window shows a smaller excess.
        window = list(self._window)[0 if pushed else -WINDOW :]
        # A change of speed widens the bounds while it is in the window, so try its end alone too.
        finding = self._check_travel(window) or self._check_travel(window[-_SHORT_WINDOW:])
        if finding := finding or self._check_turn(window[-WINDOW:]):
            self._finding, self._found_at = finding, now
        if (finding and pushed) or self._outruns_its_wheels():
            self._pushed_at = now

    def finding(self, now: float) -> Reason | None:
        """Return what has lately been outside the declared bounds, if anything."""
        if self._finding is None:
            return None
        reported_for = _REPORTED_WHILE_PUSHED if self.is_pushed(now) else _REPORTED_FOR
        return self._finding if now < self._found_at + reported_for else None

    def is_pushed(self, now: float) -> bool:
        """Return whether it was lately seen to travel farther than its wheels can have taken it."""
        return now < self._pushed_at + _PUSHED_FOR

    def _lost_to_dead_band(self, segment: MotionSegment) -> tuple[float, float]:
        """Return what an undeclared dead band may change in the travel [m] and the turn [rad]."""
        driven, arm = segment.driven, self._half_track
        band = self._undeclared_band * segment.duration
        share = max(self._safety.min_effectiveness, 0.5)  # see Lemma 5 for the half
        lost = share * min(driven.abs0 + arm * driven.abs1, band)
        both_roll_on = abs(driven.u0) - arm * driven.abs1 > _NEAR_BAND * band
        return lost, 0.0 if both_roll_on else lost / arm

    def _most_travel(self, segment: MotionSegment) -> float:
        """Return the farthest [m] that a segment's commands and the declared drift can take it."""
        driven, (late0, late1) = segment.driven, segment.delay_error
        most = driven.abs0 + late0 + self._safety.max_disturbance * segment.duration
        if not self._half_track:
            return most + driven.abs1 + late1
        # A dead band that holds the opposing wheel adds up to half of itself.
        opposing = min(self._half_track * driven.abs1, self._band * segment.duration)
        return most + min(opposing / 2, _ARC_GAIN * driven.abs0)

    def _outruns_its_wheels(self) -> bool:
        """Return whether it has lately gone farther than its commands and the declared drift."""
        travel, allowed = 0j, self._travel_noise
        for step, most in reversed(self._travels):
            travel, allowed = travel + step, allowed + most
            if abs(travel) > allowed:
                return True
        return False

    def _check_travel(self, window: list[SegmentBounds]) -> Reason | None:
        drift = self._safety.max_disturbance
        if not self._bounds.is_pushed(window, drift):
            return None
        difference = sum([bounds.difference for bounds in window])
        commanded = sum([complex(*bounds.segment.commanded) for bounds in window])
        if abs(difference) < abs(commanded):
            missing = -difference / commanded
            if missing.real > _AGAINST_COMMAND * abs(missing):
                return self._too_weak(", or a drift above safety.max_disturbance holds it back")
        text = f"its drift is above safety.max_disturbance ({drift:g} m/s)"
        return Reason(codes.EXCESS_DRIFT, text)

    def _check_turn(self, window: list[SegmentBounds]) -> Reason | None:
        """Drift does not turn a robot, so a wrong turn comes from the wheels."""
        if not self._half_track:
            return None
        excess, allowed = 0.0, 2 * self._safety.heading_noise + _TURN_TOLERANCE
        for bounds in window:
            excess += bounds.segment.turn - self._bounds.middle * bounds.segment.driven.u1
            allowed += bounds.turn
        if abs(excess) <= allowed:
            return None
        driven = [bounds.segment.driven for bounds in window]
        mostly_turning = sum([d.abs1 * self._half_track - d.abs0 for d in driven]) > 0.0
        if mostly_turning and excess * sum([d.u1 for d in driven]) < 0.0:
            return self._too_weak()
        side = "left" if excess * sum([d.u0 for d in driven]) > 0.0 else "right"
        key = "min_effectiveness" if self._safety.independent_wheels else "independent_wheels"
        text = f"the {side} wheel's effectiveness is lower than safety.{key} allows"
        return Reason(codes.WEAK_WHEEL, text, side)

    def _too_weak(self, other_cause: str = "") -> Reason:
        alpha = self._safety.min_effectiveness
        text = f"its effectiveness is below safety.min_effectiveness ({alpha:g}){other_cause}"
        return Reason(codes.LOW_EFFECTIVENESS, text)
