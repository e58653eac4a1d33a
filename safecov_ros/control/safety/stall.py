"""Notices a robot that is told to move and does not."""

from __future__ import annotations

from ...scenario import Scenario
from .margins import Margins
from .segments import MotionSegment

_MOVED, _TURNED = 0.03, 0.2  # [m], [rad] that show a robot is not stalled
_OWED = 4.0  # times those, that even its weakest drive would have made


class Stall:
    """Notices a robot that is told to move and does not. It stays stopped until it is moved."""

    def __init__(self, scenario: Scenario, margins: Margins) -> None:
        self._safety, self._turns = scenario.safety, margins.model.differential
        self.reset()

    def reset(self) -> None:
        """Trust the drive again."""
        self._time = self._turned = self._asked_turn = 0.0
        self._moved = self._asked = 0j
        self._stalled = False

    def complaint(self, leg: MotionSegment | None) -> str:
        """Take a new leg, if any; return a reason if the robot has stalled, else ""."""
        safety = self._safety
        if leg is not None:
            self._time += leg.duration
            self._moved += complex(leg.dx, leg.dy)
            self._asked += complex(*leg.commanded)
            self._turned += leg.turn
            self._asked_turn += leg.driven.u1 * self._turns
            moved, turned = _MOVED + 2 * safety.position_noise, _TURNED + 2 * safety.heading_noise
            alpha = safety.min_effectiveness
            if abs(self._moved) > moved or abs(self._turned) > turned:
                self.reset()
            elif alpha * abs(self._asked) - safety.max_disturbance * self._time > _OWED * moved or (
                alpha * abs(self._asked_turn) > _OWED * turned and not safety.independent_wheels
            ):
                self._stalled = True
        return "it is stalled: told to move, it did not" if self._stalled else ""
