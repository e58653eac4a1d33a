"""The standing robots that one robot plans its routes round. World frame, metres."""

from __future__ import annotations

import math

from ....coverage.roadmap import Disc
from ...safety.view import View

_MOVE_TOLERANCE = 0.1  # [m] before a disc is moved, so that noise causes no new search; tuned


class Obstacles:
    """Remembers standing robots, also once they are out of sensing range."""

    def __init__(self) -> None:
        self._discs: dict[str, Disc] = {}

    @property
    def discs(self) -> tuple[Disc, ...]:
        """The discs that the robot's centre should stay out of."""
        return tuple(self._discs.values())

    def forget(self, name: str) -> None:
        """Stop planning round a robot."""
        self._discs.pop(name, None)

    def update(self, view: View) -> None:
        """Add or move the disc of each standing robot in view, and drop those of active ones."""
        for body in view.neighbours:
            known = self._discs.get(body.name)
            if body.active:
                self.forget(body.name)
            elif math.isfinite(body.position_uncertainty) and (
                known is None or math.dist(known[:2], (body.x, body.y)) > _MOVE_TOLERANCE
            ):
                radius = body.margins.rest_radius + view.own.margins.rest_radius
                self._discs[body.name] = body.x, body.y, radius
