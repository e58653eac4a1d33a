"""The standing robots that one robot plans its routes round. World frame, metres."""

from __future__ import annotations

import math

from ....coverage.roadmap import Disc
from ...safety.view import View

_MOVE_TOLERANCE = 0.1  # [m] before a disc is moved, so that noise causes no new search; tuned


class Obstacles:
    """The discs round standing robots.

    A standing robot is remembered out of sensing range, so that a route does not flip back to a
    blocked door as soon as the robot has turned away from it. It is dropped when it is active
    again, or when its place is well inside the range and it is not seen there. A body made from a
    rejected pose may never have been there, so it is an obstacle only while it is in view.
    """

    def __init__(self, sensing_range: float, range_edge: float) -> None:
        # A robot that still stood at a disc this near [m] would be in view.
        self._inner_range = sensing_range - max(range_edge, _MOVE_TOLERANCE)
        self._rejected: set[str] = set()  # the bodies of the last view made from rejected poses
        self._discs: dict[str, Disc] = {}

    @property
    def discs(self) -> tuple[Disc, ...]:
        """The discs that the robot's centre should stay out of."""
        return tuple(self._discs.values())

    def forget(self, name: str) -> None:
        """Stop planning round a robot."""
        self._discs.pop(name, None)

    def update(self, view: View) -> None:
        """Add, move and drop discs to fit a view."""
        for body in view.neighbours:
            known = self._discs.get(body.name)
            if body.active:
                self.forget(body.name)
            elif math.isfinite(body.position_uncertainty) and (
                known is None or math.dist(known[:2], (body.x, body.y)) > _MOVE_TOLERANCE
            ):
                radius = body.margins.rest_radius + view.own.margins.rest_radius
                self._discs[body.name] = body.x, body.y, radius
        seen, here = {body.name for body in view.neighbours}, (view.own.x, view.own.y)
        for name in self._discs.keys() - seen:
            if name in self._rejected or math.dist(self._discs[name][:2], here) < self._inner_range:
                self.forget(name)
        self._rejected = {body.name for body in view.neighbours if body.rejected}
