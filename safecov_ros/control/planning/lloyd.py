"""Lloyd's law: move toward the centroid of one's Voronoi cell."""

from __future__ import annotations

from ...scenario import Point
from ..safety.view import View
from .goals import Goals


def lloyd_velocity(view: View, goals: Goals, gain: float) -> Point:
    """Return gain (centroid - position) [m/s], world frame; round walls where there are any."""
    x, y = goals.carrot
    return gain * (x - view.own.x), gain * (y - view.own.y)
