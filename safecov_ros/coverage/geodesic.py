"""Cells and cost by geodesic distance, summed over samples of the density.

The samples are a lattice over the reachable floor. A term that is narrow compared with that lattice
gets a finer one of its own. World frame; m and s.
"""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from shapely.affinity import affine_transform
from shapely.geometry import GeometryCollection

from ..scenario import Point
from ..scenario.grid import Mask
from .density import Density, Term
from .outline import trace_cells
from .polygon import Moments, Region
from .roadmap import Lattice, Roadmap, lattice
from .shapes import Array, Indices, lengths, rings

# Sample counts, tuned for accuracy against time.
_PATCH_SAMPLES = 3000  # on the finer lattices of all the terms together
_MIN_PATCH_SIDE, _MAX_PATCH_SIDE = 4, 24  # along each side of one such lattice
_DRAWN_TILES = 8000  # for drawing the cells

_ADJACENT = 1.1  # [tile sides] that reach the four adjacent tiles, and no diagonal one


class Samples(NamedTuple):
    """Points (N, 2), their roadmap nodes, and ln of the density and of the mass that each holds."""

    points: Array
    nodes: Indices
    log_density: Array
    log_mass: Array

    def where(self, chosen: Mask) -> Samples:
        """Return the samples that a mask selects."""
        points, nodes, log_density, log_mass = self
        return Samples(points[chosen], nodes[chosen], log_density[chosen], log_mass[chosen])

    def moments(self) -> Moments | None:
        """Return their moments; None if there are none."""
        if not len(self.nodes):
            return None
        largest = float(self.log_mass.max())
        shares = np.exp(self.log_mass - largest)
        total = float(shares.sum())
        centroid = shares @ self.points / total
        spread = float(shares @ lengths(self.points - centroid) ** 2) / total
        return Moments(largest + math.log(total), float(centroid[0]), float(centroid[1]), spread)


class Geodesic:
    """A density sampled on a roadmap. `moves` is true if it depends on the run time."""

    def __init__(self, roadmap: Roadmap, density: Density) -> None:
        self.roadmap, self._density, self.moves = roadmap, density, density.moves
        self._points, self._nodes = _reachable_points(roadmap, _points_of(roadmap.lattice))
        self._sampled = functools.lru_cache(2)(self._sample)
        self.samples(0.0)

    def with_density(self, density: Density) -> Geodesic:
        """Return another density, sampled at the same points."""
        other = copy.copy(self)
        other._density, other.moves = density, density.moves
        other._sampled = functools.lru_cache(2)(other._sample)
        return other

    def samples(self, time: float) -> Samples:
        """Return the samples that have any mass at a run time."""
        return self._sampled(time if self.moves else 0.0)

    def owners(
        self, positions: Sequence[Point], weights: Sequence[float], points: Array, nodes: Indices
    ) -> tuple[Indices, Array]:
        """Return for each point the index of the robot with the least d² - weight, and that value.

        A point that no robot can reach gets -1 and inf.
        """
        owner, least = np.full(len(nodes), -1, np.intp), np.full(len(nodes), np.inf)
        for index, (position, weight) in enumerate(zip(positions, weights, strict=True)):
            node = self.roadmap.locate(position)
            power = self.roadmap.distances(position, node, points, nodes) ** 2 - weight
            owner[power < least] = index
            np.minimum(least, power, out=least)
        return owner, least

    def cost(self, positions: Sequence[Point], time: float) -> float:
        """Return H over the floor that some robot can reach."""
        points, nodes, _, log_mass = self.samples(time)
        owner, squares = self.owners(positions, [0.0] * len(positions), points, nodes)
        return float(np.exp(log_mass[owner >= 0]) @ squares[owner >= 0])

    def moments(
        self, positions: Sequence[Point], weights: Sequence[float], time: float
    ) -> list[Moments | None]:
        """Return the moments of each robot's cell."""
        samples = self.samples(time)
        owner, _ = self.owners(positions, weights, samples.points, samples.nodes)
        return [samples.where(owner == index).moments() for index in range(len(positions))]

    def regions(self, positions: Sequence[Point], weights: Sequence[float]) -> list[Region]:
        """Return each robot's cell for drawing: whole tiles, cut off at the walls."""
        grid, points, nodes, sources = self._drawing
        owner = np.append(self.owners(positions, weights, points, nodes)[0], -1)[sources]
        shape = self.roadmap.domain.shape
        to_world = [grid.dx, 0.0, 0.0, grid.dy, *shape.bounds[:2]]
        regions: list[Region] = []
        for index in range(len(positions)):
            tiles = (affine_transform(part, to_world) for part in trace_cells(owner == index))
            regions.append(rings(GeometryCollection([tile.intersection(shape) for tile in tiles])))
        return regions

    @functools.cached_property
    def _drawing(self) -> tuple[Lattice, Array, Indices, Indices]:
        """The tiles for drawing, the reachable ones' centres and nodes, and a source for each tile.

        A tile takes the owner of its source: the index of the nearest reachable tile, or one past
        the last if none is adjacent. So cells extend right up to the walls.
        """
        grid = lattice(self.roadmap.domain, _DRAWN_TILES)
        tiles = _points_of(grid)
        points, nodes = _reachable_points(self.roadmap, tiles)
        if not len(nodes):
            return grid, points, nodes, np.zeros(grid.x.shape, np.intp)
        near = _ADJACENT * max(grid.dx, grid.dy)
        _, sources = cKDTree(points).query(tiles, distance_upper_bound=near)
        return grid, points, nodes, sources.reshape(grid.x.shape)

    def _sample(self, time: float) -> Samples:
        grid, terms = self.roadmap.lattice, self._density.terms
        side = min(max(math.isqrt(_PATCH_SAMPLES // len(terms)), _MIN_PATCH_SIDE), _MAX_PATCH_SIDE)
        x, y = self._points.T
        coarse, found = np.full(len(x), -np.inf), []
        for term in terms:
            values = term.log_values(x, y, time, self.roadmap.spacing)
            if patch := term.patch(time):
                area = abs(float(np.linalg.det(patch.sides))) / side**2
                if area < grid.dx * grid.dy:
                    shares = (self._points - patch.corner) @ np.linalg.inv(patch.sides)
                    values[(np.abs(shares - 0.5) <= 0.5).all(axis=1)] = -np.inf
                    steps = (np.indices((side, side)).reshape(2, -1).T + 0.5) / side
                    found.append(
                        self._fine_samples(term, time, patch.corner + steps @ patch.sides, area)
                    )
            coarse = np.logaddexp(coarse, values)
        found.append(
            Samples(self._points, self._nodes, coarse, coarse + math.log(grid.dx * grid.dy))
        )
        samples = Samples(*(np.concatenate(column) for column in zip(*found, strict=True)))
        return samples.where(samples.log_mass > -np.inf)

    def _fine_samples(self, term: Term, time: float, points: Array, area: float) -> Samples:
        points, nodes = _reachable_points(self.roadmap, points)
        values = term.log_values(points[:, 0], points[:, 1], time, math.sqrt(area))
        return Samples(points, nodes, values, values + math.log(area))


def _points_of(grid: Lattice) -> Array:
    return np.column_stack([grid.x.ravel(), grid.y.ravel()])


def _reachable_points(roadmap: Roadmap, points: Array) -> tuple[Array, Indices]:
    nodes = roadmap.visible_nodes(points)
    return points[nodes >= 0], nodes[nodes >= 0]
