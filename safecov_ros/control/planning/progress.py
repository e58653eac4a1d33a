"""Notices a robot that gets nowhere: held up by others, or stalled."""

from __future__ import annotations

import math

from ...scenario import Point, Scenario
from ..safety.margins import Margins
from ..safety.segments import Leg
from ..safety.view import View

_PATIENCE = 10.0  # [s]
_MOVED, _TURNED = 0.03, 0.2  # [m], [rad] that show a robot is not stalled
_OWED = 4.0  # times those, that even its weakest drive would have made


class Progress:
    """Notices a robot that is far from its goal and gets no nearer."""

    def __init__(self, margins: Margins) -> None:
        self._far = 2 * margins.rest  # nearer than this, a packed fleet holds it off by design
        self._step = min(margins.radius, margins.speed * _PATIENCE / 10)
        self._anchor: View | None = None

    def reset(self) -> None:
        """Start the wait again."""
        self._anchor = None

    def complaint(self, view: View, goal: Point) -> str:
        """Return a reason if the robot is stuck, else ""."""
        here, anchor = (view.own.x, view.own.y), self._anchor
        way = math.dist(here, goal)
        if (
            anchor is None
            or way < self._far
            or math.dist(here, (anchor.own.x, anchor.own.y)) > self._step
        ):
            self._anchor = view
        elif view.now - anchor.now > _PATIENCE:
            return f"it is stuck {way:.1f} m from its goal"
        return ""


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

    def complaint(self, leg: Leg | None) -> str:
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
