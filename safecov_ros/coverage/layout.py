"""Stations for a whole fleet: geodesic k-means, with relocation. World frame, metres.

A station is the position at which a robot is to settle. Lloyd's law only makes local moves, so it
leaves robots in rooms with little density. Here each station may first relocate to whichever of a
set of candidates lowers the cost most; Lloyd's steps then refine the result. Nothing is random, so
robots with the same mission find the same stations.

The methods are generators (`Work`). Each yields the work that it has just done, counted in roadmap
searches, so that a control loop can spend a fixed budget each period.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ..scenario import Point
from ..scenario.grid import Mask
from .domain import wall_repulsion
from .geodesic import Samples
from .roadmap import Roadmap
from .shapes import Array, lengths

_Result = TypeVar("_Result")
Work = Generator[float, None, _Result]

# All of these are tuned.
_MIN_CANDIDATES, _MAX_CANDIDATES, _CANDIDATES_PER_ROBOT = 96, 1024, 3
_RELOCATION_PASSES = 12
_RELOCATION_RATIO = 0.998  # a station relocates if the cost falls below this fraction
_NEGLIGIBLE_LOG_MASS = 25.0  # a sample this far below the largest in ln(mass) is dropped
_LLOYD_PASSES, _PATTERN_PASSES = 6, 2
_MIN_LLOYD_STEP, _PATTERN_STEP = 0.005, 0.25  # fractions of the cell's RMS radius
_SPREADING_PASSES = 60
_SPREADING_GAIN = 0.5  # each of two stations that are too close moves by half the overlap
_SPREADING_TOLERANCE = 0.005  # fraction of the separation; smaller moves end the spreading

# Stations that coincide are parted by a tiny offset, each in a different direction.
_NUDGE, _GOLDEN_ANGLE = 1e-4, 2.4  # [m], [rad]
_TINY = 1e-12  # [m]; avoids a division by zero

# The work of other operations, in roadmap searches. Tuned.
_COST_ROWS_PER_SEARCH = 300
_PROJECTION_WORK = 0.1


class Station(NamedTuple):
    """A position [m], and its roadmap node."""

    point: Point
    node: int


class Spacing(NamedTuple):
    """The least distance between two stations, and from a wall beyond the roadmap's gap [m]."""

    separation: float
    wall_standoff: float


class Layout:
    """The problem of placing robots with these `weights` [m²] in one component of a roadmap."""

    def __init__(
        self, roadmap: Roadmap, samples: Samples, component: int, weights: Sequence[float]
    ) -> None:
        self._roadmap, self._component, self._weights = roadmap, component, weights
        samples = samples.where(roadmap.component[samples.nodes] == component)
        if not len(samples.nodes):  # the density is zero all over this component: use a uniform one
            nodes = np.flatnonzero(roadmap.component == component)
            samples = Samples(roadmap.nodes[nodes], nodes, *np.zeros((2, len(nodes))))
        self._samples = samples.where(
            samples.log_mass > samples.log_mass.max() - _NEGLIGIBLE_LOG_MASS
        )
        self._mass = np.exp(self._samples.log_mass - samples.log_mass.max())

    def cost(self, stations: Sequence[Station]) -> Work[float]:
        """Return sum_q mass(q) min_i (d(q, s_i)² - w_i + max w), with the largest mass as 1."""
        powers = yield from self._power_distances(stations)
        return float(powers.min(axis=0) @ self._mass)

    def initial_stations(self) -> Work[list[Station]]:
        """Place the stations greedily on candidates, then relocate each while the cost falls."""
        candidates, squares = yield from self._candidates()
        count, mass = len(self._weights), self._mass.astype(np.float32)
        powers = np.full((count, len(mass)), np.inf, np.float32)
        chosen = [-1] * count
        for _ in range(_RELOCATION_PASSES):
            before = list(chosen)
            for slot in range(count):
                powers[slot] = np.inf
                offset = np.float32(self._weight_offset(slot))
                costs = np.minimum(squares + offset, powers.min(axis=0)) @ mass
                best = int(np.argmin(costs))
                if chosen[slot] < 0 or costs[best] < _RELOCATION_RATIO * costs[chosen[slot]]:
                    chosen[slot] = best
                powers[slot] = squares[chosen[slot]] + offset
                yield (len(candidates) + count) / _COST_ROWS_PER_SEARCH
            if chosen == before:
                break
        return [candidates[index] for index in chosen]

    def refined(
        self, stations: Sequence[Station], single_pass: bool = False
    ) -> Work[list[Station]]:
        """Return the stations after Lloyd's steps, each taken only if it lowers the cost.

        The centroid of a cell that bends round a wall may be a poor place, so the middle passes try
        steps in four directions instead (a pattern search).
        """
        stations = list(stations)
        powers = yield from self._power_distances(stations)
        for iteration in range(1 if single_pass else _LLOYD_PASSES + _PATTERN_PASSES):
            for slot in range(len(stations)):
                own = powers[slot].copy()
                powers[slot] = np.inf
                others = powers.min(axis=0)
                cost = np.minimum(own, others) @ self._mass
                pattern_search = iteration - _LLOYD_PASSES // 2 in range(_PATTERN_PASSES)
                here, cell = stations[slot].point, own < others
                for point in self._trial_points(here, cell, pattern_search, iteration):
                    trial = self._station(point)
                    power = self._squared_distances(trial) + self._weight_offset(slot)
                    yield 1.0
                    if np.minimum(power, others) @ self._mass < cost:
                        stations[slot], own = trial, power
                        break
                powers[slot] = own
        return stations

    def spread(self, stations: Sequence[Station], spacing: Spacing) -> Work[list[Station]]:
        """Move stations apart and away from the walls, until robots fit on all of them at once."""
        separation, reach = spacing.separation, self._roadmap.gap + spacing.wall_standoff
        stations = list(stations)
        count = len(stations)
        angles = np.arange(count) * _GOLDEN_ANGLE
        nudges = _NUDGE * np.column_stack([np.cos(angles), np.sin(angles)])
        for _ in range(_SPREADING_PASSES):
            points = np.array([station.point for station in stations]) + nudges
            offsets = points[:, None] - points
            distances = lengths(offsets) + separation * np.eye(count) + _TINY
            overlaps = np.maximum(separation - distances, 0.0)
            near = (self._roadmap.domain.walls_near(x, y, reach) for x, y in points.tolist())
            pushes = np.array([wall_repulsion(walls, reach, reach) for walls in near])
            moves = (offsets * (overlaps / distances)[..., None]).sum(axis=1)
            moves += np.column_stack([pushes.real, pushes.imag])
            if lengths(moves).max() < _SPREADING_TOLERANCE * separation:
                break
            points += _SPREADING_GAIN * moves
            for slot in np.flatnonzero(moves.any(axis=1)):
                moved = self._station((points[slot, 0], points[slot, 1]))
                before = np.array([stations[slot].point])
                if self._roadmap.domain.area.line_of_sight(points[slot], before):
                    stations[slot] = moved
                yield _PROJECTION_WORK
        return stations

    def _candidates(self) -> Work[tuple[list[Station], Array]]:
        """Return candidate stations, and their squared distances [m²] to every sample.

        This is farthest-point sampling by sqrt(phi) d². It spaces the candidates in proportion to
        phi^(-1/4), as the stations of a large optimal fleet are.
        """
        samples = self._samples
        priority = np.exp((samples.log_density - samples.log_density.max()) / 2)
        score, nearest = priority, np.full(len(priority), np.inf)
        candidates, squares = [], []
        count = max(_MIN_CANDIDATES, _CANDIDATES_PER_ROBOT * len(self._weights))
        for _ in range(min(count, _MAX_CANDIDATES)):
            index = int(np.argmax(score))
            point, node = tuple(samples.points[index].tolist()), int(samples.nodes[index])
            inside = self._roadmap.c_free.contains(*point)
            candidates.append(Station(point, node) if inside else self._station(point))
            squares.append(self._squared_distances(candidates[-1]).astype(np.float32))
            # A sample beside a wall is out of C_free. Once its projection is a candidate, neither
            # it nor the samples around it may be chosen again.
            nearest = np.minimum(nearest, squares[-1])
            nearest[lengths(samples.points - point) <= math.dist(point, candidates[-1].point)] = 0
            score = priority * nearest
            yield 1.0
        return candidates, np.array(squares)

    def _trial_points(
        self, point: Point, cell: Mask, pattern_search: bool, iteration: int
    ) -> list[Point]:
        """Return positions to try for a station: toward its cell's centroid, or all round it."""
        mass = np.where(cell, self._mass, 0.0)
        if not mass.any():
            return []
        offsets = self._samples.points - point
        step = complex(*(mass @ offsets / mass.sum()))
        rms_radius = math.sqrt(mass @ lengths(offsets) ** 2 / mass.sum())
        steps = [step, step / 2] if abs(step) > _MIN_LLOYD_STEP * rms_radius else []
        if pattern_search:
            steps = [
                rms_radius * _PATTERN_STEP * 1j ** (quarter + iteration / 2) for quarter in range(4)
            ]
        return [(point[0] + step.real, point[1] + step.imag) for step in steps]

    def _power_distances(self, stations: Sequence[Station]) -> Work[Array]:
        rows = []
        for slot, station in enumerate(stations):
            rows.append(self._squared_distances(station) + self._weight_offset(slot))
            yield 1.0
        return np.array(rows)

    def _weight_offset(self, slot: int) -> float:
        """Return max w - w_i [m²], which turns d² into a power distance that is never negative."""
        return max(self._weights) - self._weights[slot]

    def _station(self, point: Point) -> Station:
        return Station(*self._roadmap.project((float(point[0]), float(point[1])), self._component))

    def _squared_distances(self, station: Station) -> Array:
        return self._roadmap.distances(*station, self._samples.points, self._samples.nodes) ** 2
