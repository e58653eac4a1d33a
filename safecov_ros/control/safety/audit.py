"""Checks a robot's motion against the declared effectiveness and drift.

Estimates are noisy, so they prove nothing. Instead the audit asks whether *any* effectiveness in
[alpha, 1], drift up to D and noise within its bounds explains the last few seconds.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from ...scenario import Scenario
from .drive import Drive
from .segments import MotionSegment
from .track import wrap

_LEGS, _FEW_LEGS = 10, 3
_PUSHED_FOR = 10.0  # [s]
_STANDS_FOR = 2.0  # [s] that a finding is still reported


class Audit:
    """The audit of one robot. Until `pushed_until` [s], a drift of some size counts as proved."""

    def __init__(self, scenario: Scenario, drive: Drive) -> None:
        self._safety, self._drive = scenario.safety, drive
        alpha = self._safety.min_effectiveness
        self._middle, self._half = (1 + alpha) / 2, (1 - alpha) / 2  # theta = middle +- half
        self._unequal = self._half * self._safety.independent_wheels
        self._half_track = drive.model.wheel_separation / 2
        self._legs: deque[MotionSegment] = deque(maxlen=_LEGS)
        self._finding, self._until = "", -math.inf
        self.pushed_until = -math.inf

    def finding(self, now: float, leg: MotionSegment | None) -> str:
        """Take a new leg, if any; return what has lately been out of bounds, or ""."""
        if leg is not None:
            if not leg.follows:
                self._legs.clear()
            self._legs.append(leg)
            if self._half_track and self.pushed_until < now + _STANDS_FOR and self._slides():
                self.pushed_until = now + _PUSHED_FOR
            if found := self._check_travel(now) or self._check_turn():
                self._finding, self._until = found, now + _STANDS_FOR
        return self._finding if now < self._until else ""

    def _slides(self) -> bool:
        """Return whether the robot has moved across its wheels, which only a push makes it do."""
        safety, across, yaw = self._safety, 0.0, self._legs[-1].yaw
        allowed = 2 * safety.position_noise + 0.0005
        for leg in reversed(self._legs):
            across += leg.dy * math.cos(leg.yaw) - leg.dx * math.sin(leg.yaw)
            rolled, spun = leg.driven.size0 + leg.slop, leg.driven.size1 + leg.turn_slop
            path = rolled + self._unequal * spun * self._half_track
            turn = spun + self._unequal * rolled / self._half_track
            allowed += path * (safety.heading_noise + turn / 2)
            allowed, yaw = allowed + safety.position_noise * abs(wrap(leg.yaw - yaw)), leg.yaw
            if abs(across) > allowed:
                return True
        return False

    def _check_turn(self) -> str:
        """Drift does not turn a robot, so a wrong turn is the wheels' doing."""
        if not self._half_track:
            return ""
        legs = self._legs
        turn = asked = spun = rolled = slop = 0.0
        for leg in legs:
            turn, asked, slop = turn + leg.turn, asked + leg.driven.u1, slop + leg.turn_slop
            spun, rolled = spun + leg.driven.size1, rolled + leg.driven.size0
        allowed = self._half * spun + self._unequal * rolled / self._half_track
        allowed += 2 * self._safety.heading_noise + slop + 0.02
        excess = turn - self._middle * asked
        if abs(excess) <= allowed:
            return ""
        if spun * self._half_track > rolled and excess * asked < 0.0:
            return self._too_weak()
        side = "left" if excess * sum(leg.driven.u0 for leg in legs) > 0.0 else "right"
        key = "min_effectiveness" if self._unequal else "independent_wheels"
        return f"the {side} wheel's effectiveness is lower than safety.{key} allows"

    def _unexplained(self, legs: Sequence[MotionSegment]) -> tuple[float, complex, complex]:
        """Return how much travel [m] only a drift explains, all that is off, and what was asked."""
        safety = self._safety
        ax = ay = ex = ey = 0.0
        for leg in legs:
            ax, ay = ax + leg.commanded[0], ay + leg.commanded[1]
            ex, ey = ex + leg.dx, ey + leg.dy
        ex, ey = ex - self._middle * ax, ey - self._middle * ay
        excess = math.hypot(ex, ey)
        allowed = 2 * safety.position_noise + 0.002
        for leg in legs if excess > allowed else ():
            driven, (x, y) = leg.driven, leg.commanded
            path = driven.size0 if self._half_track else driven.size0 + driven.size1
            bent = safety.heading_noise + (driven.size1 / 2 if self._half_track else 0.0)
            allowed += self._half * (abs(x * ex + y * ey) / excess + path - math.hypot(x, y))
            allowed += path * bent + leg.slop + self._unequal * driven.size1 * self._half_track
        return excess - allowed, complex(ex, ey), complex(ax, ay)

    def _check_travel(self, now: float) -> str:
        safety, legs = self._safety, list(self._legs)
        drifted, off, asked = self._unexplained(legs)
        # Brisk moves loosen the bound for as long as they are on record, so try the last legs too.
        lapsing = self.pushed_until < now + _STANDS_FOR
        if drifted > 0.0 or (lapsing and self._unexplained(legs[-_FEW_LEGS:])[0] > 0.0):
            self.pushed_until = now + _PUSHED_FOR
        if drifted <= 0.0 or drifted <= safety.max_disturbance * sum(leg.duration for leg in legs):
            return ""
        if abs(off) < abs(asked) and -(off / asked).real > 0.9 * abs(off / asked):
            return f"{self._too_weak()}, or a drift above safety.max_disturbance holds it back"
        return f"its drift is above safety.max_disturbance ({safety.max_disturbance:g} m/s)"

    def _too_weak(self) -> str:
        alpha = self._safety.min_effectiveness
        return f"its effectiveness is below safety.min_effectiveness ({alpha:g})"
