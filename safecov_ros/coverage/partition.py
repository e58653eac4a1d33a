"""A mission's cells, and the cost H = ∫ min_i d(q, p_i)² phi(q) dq. World frame; m and s.

Robot i owns the points where d² - w_i is least; its weight w_i [m²] is 0 unless given. In a convex
domain d is the Euclidean distance, and cells and integrals are exact. Otherwise d is the geodesic
distance through free space, and the integrals are sums over samples.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..scenario import Mission, Point, Scenario
from .cell import clip, voronoi_region
from .density import Density
from .domain import domain_of
from .polygon import Moments, Region

if TYPE_CHECKING:
    from .geodesic import Geodesic

_MANY_ROBOTS = 32  # robots, above which comparing each with all costs more than a k-d tree; tuned


class Cell(NamedTuple):
    """A robot's part of the domain. `moments` is None if that part is empty."""

    region: Region
    moments: Moments | None


class Coverage:
    """A mission, ready for computing cells. Moving peaks are at run time zero; see `at`.

    Geodesic paths keep `gap` [m] from the walls; the default is a scenario's least wall clearance.
    `geodesic` is None for a convex domain.
    """

    def __init__(self, mission: Mission, gap: float | None = None) -> None:
        self.domain = domain_of(mission.domain)
        self.density = Density(mission.density)
        self.geodesic: Geodesic | None = None
        if not self.domain.convex:
            from . import geodesic, roadmap  # slow to import; a convex mission never needs them

            if gap is None and isinstance(mission, Scenario):
                gap = min(map(mission.wall_clearance_of, mission.robots))
            graph = roadmap.roadmap_of(self.domain, gap or 0.0)
            self.geodesic = geodesic.Geodesic(graph, self.density)

    def at(self, time: float) -> Coverage:
        """Return the mission at a run time [s]."""
        if not self.density.moves:
            return self
        later = copy.copy(self)
        later.density = self.density.at(time)
        return later

    def with_density(self, density: Density) -> Coverage:
        """Return the same domain under another density."""
        other = copy.copy(self)
        other.density = density
        if self.geodesic:
            other.geodesic = self.geodesic.with_density(density)
        return other

    def cell(
        self,
        position: Point,
        neighbours: Iterable[Point],
        weights: Sequence[float] = (),
    ) -> Cell:
        """Return the cell of a robot among those that it sees. Its own weight comes first."""
        if self.geodesic:
            return self.cells([position, *neighbours], weights)[0]
        if any(weights):
            region = power_region(self.domain.region, position, neighbours, weights)
        else:
            region = voronoi_region(self.domain.region, position, neighbours)
        return Cell(region, self.density.moments(region))

    def cells(self, positions: Sequence[Point], weights: Sequence[float] = ()) -> list[Cell]:
        """Return every robot's cell among all the others."""
        weights = weights or [0.0] * len(positions)
        if self.geodesic:
            regions = self.geodesic.regions(positions, weights)
            return list(
                map(Cell, regions, self.geodesic.moments(positions, weights, self.density.time))
            )
        if len(positions) > _MANY_ROBOTS and not any(weights):
            return self._many_cells(positions)
        return [
            self.cell(
                position,
                [*positions[:index], *positions[index + 1 :]],
                [weights[index], *weights[:index], *weights[index + 1 :]],
            )
            for index, position in enumerate(positions)
        ]

    def _many_cells(self, positions: Sequence[Point]) -> list[Cell]:
        """Cut each cell by the nearest robots, then by any other that is near enough to cut it."""
        from scipy.spatial import cKDTree

        tree, cells = cKDTree(positions), []
        distances, nearest = tree.query(positions, k=_MANY_ROBOTS // 2)
        for index, (position, found) in enumerate(zip(positions, nearest.tolist(), strict=True)):
            others = [positions[other] for other in found if other != index]
            region = voronoi_region(self.domain.region, position, others)
            radius = max((math.dist(position, q) for ring in region for q in ring), default=0.0)
            if 2 * radius >= distances[index, -1]:
                found = set(tree.query_ball_point(position, 2 * radius)).difference(found)
                region = voronoi_region(region, position, [positions[other] for other in found])
            cells.append(Cell(region, self.density.moments(region)))
        return cells

    def cost(self, positions: Sequence[Point]) -> float:
        """Return H for robots at these positions [m² x the density's mass]. It takes no weights."""
        distinct = list(dict.fromkeys(positions))
        if self.geodesic:
            return self.geodesic.cost(distinct, self.density.time)
        cells = zip(distinct, self.cells(distinct), strict=True)
        return sum(cell.moments.cost(position) for position, cell in cells if cell.moments)


def power_region(
    domain: Region, position: Point, neighbours: Iterable[Point], weights: Sequence[float]
) -> Region:
    """Return {q in domain: |q - p|² - w <= |q - z|² - w_z for every neighbour z}; w comes first."""
    (px, py), region = position, domain
    for (x, y), weight in zip(neighbours, weights[1:], strict=True):
        nx, ny = x - px, y - py
        limit = (nx * (x + px) + ny * (y + py) + weights[0] - weight) / 2
        region = [kept for ring in region if len(kept := clip(ring, nx, ny, limit)) > 2]
    return region
