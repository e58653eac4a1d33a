"""Voronoi cells and the locational cost H = sum_i ∫_{V_i} |q - p_i|² phi(q) dq. World frame."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..scenario import Mission, Point
from .density import Density
from .domain import Domain
from .polygon import Moments, Region, clip


class Cell(NamedTuple):
    """A robot's part of the domain. `moments` is None if that part is empty."""

    region: Region
    moments: Moments | None


def voronoi_region(domain: Region, position: Point, neighbours: Iterable[Point]) -> Region:
    """Return V = {q in domain: |q - position| <= |q - z| for every neighbour z}.

    The domain is clipped by one bisector after another, nearest first, until a neighbour is too
    far off to cut. Unlike Qhull, this takes one, two or collinear robots as they come.
    """
    px, py = position
    region, radius = domain, math.inf
    for distance, x, y in sorted((math.hypot(x - px, y - py), x, y) for x, y in neighbours):
        if distance > 2 * radius:
            break
        nx, ny = x - px, y - py
        limit = (nx * (x + px) + ny * (y + py)) / 2
        region = [kept for ring in region if len(kept := clip(ring, nx, ny, limit)) > 2]
        if not region:
            break
        radius = max([math.dist(position, corner) for ring in region for corner in ring])
    return region


class Coverage:
    """A mission, ready for computing cells."""

    def __init__(self, mission: Mission) -> None:
        self.domain = Domain(mission.domain)
        self.density = Density(mission.density)

    def cell(self, position: Point, neighbours: Iterable[Point]) -> Cell:
        """Return the cell of a robot among the neighbours that it sees."""
        region = voronoi_region(self.domain.region, position, neighbours)
        return Cell(region, self.density.moments(region))

    def cells(self, positions: Sequence[Point]) -> list[Cell]:
        """Return every robot's cell among all the others."""
        return [
            self.cell(position, [*positions[:index], *positions[index + 1 :]])
            for index, position in enumerate(positions)
        ]

    def cost(self, positions: Sequence[Point]) -> float:
        """Return H for robots at these positions [m² x the density's mass]."""
        distinct = list(dict.fromkeys(positions))
        cells = zip(distinct, self.cells(distinct), strict=True)
        return sum(cell.moments.cost(position) for position, cell in cells if cell.moments)
