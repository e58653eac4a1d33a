"""The people and the things on the floor in one control period, and the things' shapes."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..coverage.shapes import Array, lengths
from ..scenario.surroundings import Thing


@dataclass(frozen=True)
class Surroundings:
    """Who and what is on the floor, by name. Positions are in the world frame [m].

    people: the centre of each bystander.
    lost:   those of them whom tracking has lost. Only a simulation knows where such a one is.
    things: the position of each entry of `simulation.things`, from which its shape is counted.
    """

    people: dict[str, tuple[float, float]] = field(default_factory=dict)
    lost: list[str] = field(default_factory=list)
    things: dict[str, tuple[float, float]] = field(default_factory=dict)


class Shape:
    """A thing's disc or polygon, in the thing's own frame [m].

    radius:  of a disc; 0 for a polygon.
    corners: of a polygon, (S, 2); none for a disc.
    sides:   from each corner to the next, (S, 2).
    """

    def __init__(self, thing: Thing) -> None:
        self.radius = thing.radius or 0.0
        self.corners: Array = np.array(thing.polygon or (), dtype=float).reshape(-1, 2)
        self.sides: Array = np.roll(self.corners, -1, axis=0) - self.corners

    def distances(self, points: Array) -> Array:
        """Return the distance [m] of points (..., 2) to the shape; negative inside it."""
        if self.radius:
            return lengths(points) - self.radius
        offsets, sides = points[..., None, :] - self.corners, self.sides
        along = np.clip((offsets * sides).sum(axis=-1) / (sides * sides).sum(axis=-1), 0.0, 1.0)
        nearest = lengths(offsets - along[..., None] * sides).min(axis=-1)
        # A point is inside if a ray from it along +x crosses an odd number of sides.
        x, y = offsets[..., 0], offsets[..., 1]
        straddles = (y < 0.0) != (y < sides[:, 1])
        crosses = straddles & ((sides[:, 0] * y - sides[:, 1] * x > 0.0) == (sides[:, 1] > 0.0))
        return np.asarray(np.where(crosses.sum(axis=-1) % 2, -nearest, nearest))
