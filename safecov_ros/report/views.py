"""Which part of the floor a map shows: all of it, or where the fleet moved. World frame [m]."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..coverage.shapes import Array
from .record.run import Run
from .scene import Box, union

# All are chosen for legibility.
_FLOOR_PADDING = 0.02  # share of the domain's longer side, so that the walls are not cropped
_FLEET_PADDING = 0.08  # share of the longer side of the box around the paths
_FLEET_PADDING_RADII = 3.0  # the least padding, in safety radii
_MIN_FLEET_SIDE = 16.0  # safety radii; a fleet that hardly moved is shown with its surroundings
_MAX_FLEET_ASPECT = 2.0  # the longer side over the shorter
_MIN_ZOOM = 1.5  # a view of the fleet that enlarges less than this gives way to the whole floor


class Views(NamedTuple):
    """A box around the whole floor, and one around the fleet's paths, which may be the same."""

    floor: Box
    fleet: Box

    @property
    def differ(self) -> bool:
        """Whether the fleet kept to a small part of the floor."""
        return self.floor != self.fleet


def views_of(runs: Sequence[Run]) -> Views:
    """Return the views that some runs share, so that the eye can compare them.

    The floor's box grows to hold the robots' safety discs, but by at most the domain's size on each
    side. A pose beyond that is ignored, so that a wild one cannot ruin either view.
    """
    domains = np.reshape(union([run.scenes.domains(run.frames) for run in runs]), (2, 2))
    size = float((domains[1] - domains[0]).max())
    radius = max(float(run.digest.radii.max()) for run in runs)
    points = np.vstack(
        [np.column_stack([run.column("x").ravel(), run.column("y").ravel()]) for run in runs]
    )
    points = points[((points >= domains[0] - size) & (points <= domains[1] + size)).all(axis=1)]
    held = np.vstack([domains, points - radius, points + radius])
    low, high = held.min(axis=0) - _FLOOR_PADDING * size, held.max(axis=0) + _FLOOR_PADDING * size
    floor = _box(low, high)
    if not len(points):
        return Views(floor, floor)
    sides = np.ptp(points, axis=0)
    sides += 2 * max(_FLEET_PADDING * sides.max(), _FLEET_PADDING_RADII * radius)
    sides = np.maximum(sides, max(_MIN_FLEET_SIDE * radius, sides.max() / _MAX_FLEET_ASPECT))
    sides = np.minimum(sides, high - low)
    if (high - low).max() < _MIN_ZOOM * sides.max():
        return Views(floor, floor)
    corner = np.clip((points.min(axis=0) + points.max(axis=0) - sides) / 2, low, high - sides)
    return Views(floor, _box(corner, corner + sides))


def _box(low: Array, high: Array) -> Box:
    return float(low[0]), float(low[1]), float(high[0]), float(high[1])
