"""Notices a robot that is told to move and does not. World frame; m, rad and s."""

from __future__ import annotations

from ...scenario import Scenario
from .. import codes
from ..estimation.dead_band import creep_speed
from ..state import Reason
from .margins import Margins
from .segments import MotionSegment

# All tuned. A robot is not stalled once it has travelled or turned this much, beyond the noise.
_TRAVEL, _TURN = 0.03, 0.2
_STALL_FACTOR = 4.0  # it is stalled once its weakest drive would have made this many times as much

STALLED = Reason(codes.STALLED, "it is stalled: told to move, it did not")


class Stall:
    """A stalled robot stays stopped until it is moved, or until `reset`."""

    def __init__(self, scenario: Scenario, margins: Margins) -> None:
        self._safety, self._half_track = scenario.safety, margins.model.wheel_separation / 2
        self._creep_speed = creep_speed(margins.model)
        self.reset()

    def reset(self) -> None:
        """Assume again that the drive works."""
        self._time = self._turn = self._commanded_turn = 0.0
        self._travel = self._commanded_travel = 0j
        self._left = self._right = 0.0  # what each wheel was told to roll
        self._stalled = False

    def check(self, segment: MotionSegment | None) -> Reason | None:
        """Take a new segment, if any, and return a reason if the robot has stalled."""
        if segment is not None:
            self._add(segment)
        return STALLED if self._stalled else None

    def _add(self, segment: MotionSegment) -> None:
        safety, alpha = self._safety, self._safety.min_effectiveness
        driven, arm = segment.driven, self._half_track
        self._travel += complex(segment.dx, segment.dy)
        self._turn += segment.turn
        speed = (driven.abs0 + (arm or 1.0) * driven.abs1) / segment.duration
        if speed > self._creep_speed:
            share = 1 - self._creep_speed / speed  # what is left if friction takes a dead band
            self._time += segment.duration
            self._commanded_travel += share * complex(*segment.commanded)
            if arm:
                self._commanded_turn += share * driven.u1
                self._left += share * (driven.u0 - arm * driven.u1)
                self._right += share * (driven.u0 + arm * driven.u1)
        travel, turn = _TRAVEL + 2 * safety.position_noise, _TURN + 2 * safety.heading_noise
        # A wheel that rolls either moves the robot or turns it, however weak the other wheel is.
        rolled = max(abs(self._commanded_travel), abs(self._left), abs(self._right))
        least_travel = alpha * rolled - safety.max_disturbance * self._time
        least_turn = 0.0 if safety.independent_wheels else alpha * abs(self._commanded_turn)
        jump = 2 * safety.position_offset  # which is no travel, and may hide as much
        least_travel -= 2 * jump
        if abs(self._travel) > travel + jump or abs(self._turn) > turn:
            self.reset()
        elif least_travel > _STALL_FACTOR * travel or least_turn > _STALL_FACTOR * turn:
            self._stalled = True
