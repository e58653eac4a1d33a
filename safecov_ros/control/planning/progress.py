"""Notices a robot that is far from its goal and does not move on. World frame; m and s."""

from __future__ import annotations

import math

from ...scenario import Point
from .. import codes
from ..safety.margins import Margins
from ..safety.view import View
from ..state import Reason

_STUCK_AFTER = 10.0  # [s] without progress; tuned
_CRAWL = 0.1  # share of the top speed that still counts as progress; tuned


class Progress:
    """The progress of one robot."""

    def __init__(self, margins: Margins) -> None:
        # In a packed fleet a robot rests up to one gap from its goal, and is not stuck.
        self._far = 2 * margins.rest_radius
        self._least_progress = min(margins.radius, _CRAWL * margins.speed * _STUCK_AFTER)
        self._last_progress: tuple[float, Point] | None = None  # when, and where

    def reset(self) -> None:
        """Start the wait again."""
        self._last_progress = None

    def check(self, view: View, goal: Point) -> Reason | None:
        """Return a reason if the robot is stuck."""
        here, last = (view.own.x, view.own.y), self._last_progress
        distance = math.dist(here, goal)
        if last is None or distance < self._far or math.dist(here, last[1]) > self._least_progress:
            self._last_progress = view.now, here
        elif view.now - last[0] > _STUCK_AFTER:
            return Reason(codes.STUCK, f"it is stuck {distance:.1f} m from its goal")
        return None
