"""Notices a robot that is told to move and does not. World frame; m, rad and s."""

from __future__ import annotations

from ...scenario import Scenario
from .. import codes
from ..state import Reason
from .margins import Margins
from .segments import MotionSegment

# All tuned. A robot is not stalled once it has travelled or turned this much, beyond the noise.
_TRAVEL, _TURN = 0.03, 0.2
_STALL_FACTOR = 4.0  # it is stalled once its weakest drive would have made this many times as much

_STALLED = Reason(codes.STALLED, "it is stalled: told to move, it did not")


class Stall:
    """A stalled robot stays stopped until it is moved, or until `reset`."""

    def __init__(self, scenario: Scenario, margins: Margins) -> None:
        self._safety, self._differential = scenario.safety, margins.model.differential
        self.reset()

    def reset(self) -> None:
        """Assume again that the drive works."""
        self._time = self._turn = self._commanded_turn = 0.0
        self._travel = self._commanded_travel = 0j
        self._stalled = False

    def check(self, segment: MotionSegment | None) -> Reason | None:
        """Take a new segment, if any, and return a reason if the robot has stalled."""
        if segment is not None:
            self._add(segment)
        return _STALLED if self._stalled else None

    def _add(self, segment: MotionSegment) -> None:
        safety, alpha = self._safety, self._safety.min_effectiveness
        self._time += segment.duration
        self._travel += complex(segment.dx, segment.dy)
        self._commanded_travel += complex(*segment.commanded)
        self._turn += segment.turn
        if self._differential and not safety.independent_wheels:  # unequal wheels can undo a turn
            self._commanded_turn += segment.driven.u1
        travel, turn = _TRAVEL + 2 * safety.position_noise, _TURN + 2 * safety.heading_noise
        least_travel = alpha * abs(self._commanded_travel) - safety.max_disturbance * self._time
        least_turn = alpha * abs(self._commanded_turn)
        if abs(self._travel) > travel or abs(self._turn) > turn:
            self.reset()
        elif least_travel > _STALL_FACTOR * travel or least_turn > _STALL_FACTOR * turn:
            self._stalled = True
