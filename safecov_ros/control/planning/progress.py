"""Notices a robot that gets nowhere: held up by others, or stalled."""

from __future__ import annotations

import math

from ...scenario import Point
from ..safety.margins import Margins
from ..safety.view import View

_PATIENCE = 10.0  # [s]


class Progress:
    """Notices a robot that is far from its goal and gets no nearer."""

    def __init__(self, margins: Margins) -> None:
        self._far = (
            2 * margins.rest_radius
        )  # nearer than this, a packed fleet holds it off by design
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
