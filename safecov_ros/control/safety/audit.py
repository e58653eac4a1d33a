"""Checks a robot's motion against the declared effectiveness and drift.

Estimates are noisy, so they prove nothing. Instead the audit asks whether *any* effectiveness in
[alpha, 1], drift up to D and noise within its bounds explains the last few seconds.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from ...scenario import Scenario
from .. import codes
from ..state import Reason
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
        self._segments: deque[MotionSegment] = deque(maxlen=_LEGS)
        self.finding: Reason | None = None
        self._until = -math.inf
        self.pushed_until = -math.inf

    def update(self, now: float, segment: MotionSegment | None) -> None:
        """Take a new segment, if any; return what has lately been out of bounds, or ""."""
        if segment is not None:
            if not segment.follows:
                self._segments.clear()
            self._segments.append(segment)
            if self._half_track and self.pushed_until < now + _STANDS_FOR and self._slides():
                self.pushed_until = now + _PUSHED_FOR
            if found := self._check_travel(now) or self._check_turn():
                self.finding, self._until = Reason(codes.EXCESS_DRIFT, found), now + _STANDS_FOR
        if now >= self._until:
            self.finding = None

    def _slides(self) -> bool:
        """Return whether the robot has moved across its wheels, which only a push makes it do."""
        safety, across, yaw = self._safety, 0.0, self._segments[-1].yaw
        allowed = 2 * safety.position_noise + 0.0005
        for segment in reversed(self._segments):
            across += segment.dy * math.cos(segment.yaw) - segment.dx * math.sin(segment.yaw)
            rolled, spun = (
                segment.driven.abs0 + segment.slop,
                segment.driven.abs1 + segment.turn_slop,
            )
            path = rolled + self._unequal * spun * self._half_track
            turn = spun + self._unequal * rolled / self._half_track
            allowed += path * (safety.heading_noise + turn / 2)
            allowed, yaw = (
                allowed + safety.position_noise * abs(wrap(segment.yaw - yaw)),
                segment.yaw,
            )
            if abs(across) > allowed:
                return True
        return False

    def _check_turn(self) -> str:
        """Drift does not turn a robot, so a wrong turn is the wheels' doing."""
        if not self._half_track:
            return ""
        segments = self._segments
        turn = asked = spun = rolled = slop = 0.0
        for segment in segments:
            turn, asked, slop = (
                turn + segment.turn,
                asked + segment.driven.u1,
                slop + segment.turn_slop,
            )
            spun, rolled = spun + segment.driven.abs1, rolled + segment.driven.abs0
        allowed = self._half * spun + self._unequal * rolled / self._half_track
        allowed += 2 * self._safety.heading_noise + slop + 0.02
        excess = turn - self._middle * asked
        if abs(excess) <= allowed:
            return ""
        if spun * self._half_track > rolled and excess * asked < 0.0:
            return self._too_weak()
        side = "left" if excess * sum(segment.driven.u0 for segment in segments) > 0.0 else "right"
        key = "min_effectiveness" if self._unequal else "independent_wheels"
        return f"the {side} wheel's effectiveness is lower than safety.{key} allows"

    def _unexplained(self, segments: Sequence[MotionSegment]) -> tuple[float, complex, complex]:
        """Return how much travel [m] only a drift explains, all that is off, and what was asked."""
        safety = self._safety
        ax = ay = ex = ey = 0.0
        for segment in segments:
            ax, ay = ax + segment.commanded[0], ay + segment.commanded[1]
            ex, ey = ex + segment.dx, ey + segment.dy
        ex, ey = ex - self._middle * ax, ey - self._middle * ay
        excess = math.hypot(ex, ey)
        allowed = 2 * safety.position_noise + 0.002
        for segment in segments if excess > allowed else ():
            driven, (x, y) = segment.driven, segment.commanded
            path = driven.abs0 if self._half_track else driven.abs0 + driven.abs1
            bent = safety.heading_noise + (driven.abs1 / 2 if self._half_track else 0.0)
            allowed += self._half * (abs(x * ex + y * ey) / excess + path - math.hypot(x, y))
            allowed += path * bent + segment.slop + self._unequal * driven.abs1 * self._half_track
        return excess - allowed, complex(ex, ey), complex(ax, ay)

    def _check_travel(self, now: float) -> str:
        safety, segments = self._safety, list(self._segments)
        drifted, off, asked = self._unexplained(segments)
        # Brisk moves loosen the bound for as long as they are on record, so try the last segments too.
        lapsing = self.pushed_until < now + _STANDS_FOR
        if drifted > 0.0 or (lapsing and self._unexplained(segments[-_FEW_LEGS:])[0] > 0.0):
            self.pushed_until = now + _PUSHED_FOR
        if drifted <= 0.0 or drifted <= safety.max_disturbance * sum(
            segment.duration for segment in segments
        ):
            return ""
        if abs(off) < abs(asked) and -(off / asked).real > 0.9 * abs(off / asked):
            return f"{self._too_weak()}, or a drift above safety.max_disturbance holds it back"
        return f"its drift is above safety.max_disturbance ({safety.max_disturbance:g} m/s)"

    def _too_weak(self) -> str:
        alpha = self._safety.min_effectiveness
        return f"its effectiveness is below safety.min_effectiveness ({alpha:g})"
