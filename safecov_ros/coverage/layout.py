"""Stations for a whole fleet: geodesic k-means, with relocation. World frame, metres.

Lloyd's law only ever makes a short move, so it leaves robots in rooms that do not matter. Here each
station may first jump to any of a spread of candidates, wherever that lowers the cost most; then
Lloyd's steps refine them. Nothing is random, so robots with one mission find the same stations.

The work is written as generators that yield its amount, in searches of the roadmap, so that a
control loop can spend a fixed amount each period.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ..scenario import Point
from ..scenario.grid import Mask
from .domain import net_push
from .geodesic import Samples
from .roadmap import Roadmap
from .shapes import Array, lengths

_Result = TypeVar("_Result")
Work = Generator[float, None, _Result]

_CANDIDATES, _MOST_CANDIDATES = 96, 1024
_WORTH_A_JUMP = 0.998  # of the cost
_NEGLIGIBLE = 25.0  # ln of the largest mass over one that is dropped
_LLOYD_PASSES, _FEELING_PASSES = 6, 2
_SPREADING_PASSES = 60


class Station(NamedTuple):
    """A place, and its roadmap node."""

    point: Point
    node: int


class Room(NamedTuple):
    """What robots want between two stations, and beyond the roadmap's gap from a wall [m]."""

    apart: float
    standoff: float


class Layout:
    """The problem of placing robots with these `weights` [m²] in one zone of a roadmap."""

    def __init__(
        self, roadmap: Roadmap, samples: Samples, zone: int, weights: Sequence[float]
    ) -> None:
        self._roadmap, self._zone, self._weights = roadmap, zone, weights
        samples = samples.where(roadmap.zone[samples.nodes] == zone)
        if not len(samples.nodes):  # nothing here matters more than anything else
            nodes = np.flatnonzero(roadmap.zone == zone)
            samples = Samples(roadmap.nodes[nodes], nodes, *np.zeros((2, len(nodes))))
        self._samples = samples.where(samples.log_mass > samples.log_mass.max() - _NEGLIGIBLE)
        self._mass = np.exp(self._samples.log_mass - samples.log_mass.max())

    def cost(self, stations: Sequence[Station]) -> Work[float]:
        """Return the sum of mass x (d² - weight + the largest weight), in arbitrary units."""
        powers = yield from self._powers(stations)
        return float(powers.min(axis=0) @ self._mass)

    def rough(self) -> Work[list[Station]]:
        """Place the stations one by one on candidates, then move each while that pays."""
        candidates, squares = yield from self._candidates()
        count, mass = len(self._weights), self._mass.astype(np.float32)
        powers = np.full((count, len(mass)), np.inf, np.float32)
        chosen = [-1] * count
        for _ in range(12):
            before = list(chosen)
            for slot in range(count):
                powers[slot] = np.inf
                handicap = np.float32(self._handicap(slot))
                costs = np.minimum(squares + handicap, powers.min(axis=0)) @ mass
                best = int(np.argmin(costs))
                if chosen[slot] < 0 or costs[best] < _WORTH_A_JUMP * costs[chosen[slot]]:
                    chosen[slot] = best
                powers[slot] = squares[chosen[slot]] + handicap
                yield (len(candidates) + count) / 300
            if chosen == before:
                break
        return [candidates[index] for index in chosen]

    def refined(self, stations: Sequence[Station], briefly: bool = False) -> Work[list[Station]]:
        """Take Lloyd's steps where they pay. A cell may bend round a wall, so feel about too."""
        stations = list(stations)
        powers = yield from self._powers(stations)
        for turn in range(1 if briefly else _LLOYD_PASSES + _FEELING_PASSES):
            for slot in range(len(stations)):
                own = powers[slot].copy()
                powers[slot] = np.inf
                others = powers.min(axis=0)
                cost = np.minimum(own, others) @ self._mass
                feeling = turn - _LLOYD_PASSES // 2 in range(_FEELING_PASSES)
                for point in self._trials(stations[slot].point, own < others, feeling, turn):
                    trial = self._station(point)
                    power = self._squares(trial) + self._handicap(slot)
                    yield 1.0
                    if np.minimum(power, others) @ self._mass < cost:
                        stations[slot], own = trial, power
                        break
                powers[slot] = own
        return stations

    def spread(self, stations: Sequence[Station], room: Room) -> Work[list[Station]]:
        """Push stations apart and off the walls, until robots have room on all of them at once."""
        apart, reach = room.apart, self._roadmap.gap + room.standoff
        stations = list(stations)
        count = len(stations)
        turns = np.arange(count) * 2.4  # parts stations that coincide
        nudges = 1e-4 * np.column_stack([np.cos(turns), np.sin(turns)])
        for _ in range(_SPREADING_PASSES):
            points = np.array([station.point for station in stations]) + nudges
            offsets = points[:, None] - points
            distances = lengths(offsets) + apart * np.eye(count) + 1e-12
            overlaps = np.maximum(apart - distances, 0.0)
            near = (self._roadmap.domain.walls_near(x, y, reach) for x, y in points.tolist())
            pushes = np.array([net_push(walls, reach, reach) for walls in near])
            moves = (offsets * (overlaps / distances)[..., None]).sum(axis=1)
            moves += np.column_stack([pushes.real, pushes.imag])
            if lengths(moves).max() < 0.005 * apart:
                break
            points += 0.5 * moves
            for slot in np.flatnonzero(moves.any(axis=1)):
                moved = self._station((points[slot, 0], points[slot, 1]))
                if self._roadmap.domain.area.clear(points[slot], np.array([stations[slot].point])):
                    stations[slot] = moved
                yield 0.1
        return stations

    def _candidates(self) -> Work[tuple[list[Station], Array]]:
        """Spread candidates as an ideal fleet would be: phi^(-1/4) apart."""
        samples = self._samples
        pull = np.exp((samples.log_density - samples.log_density.max()) / 2)
        score, nearest = pull, np.full(len(pull), np.inf)
        candidates, squares = [], []
        for _ in range(min(max(_CANDIDATES, 3 * len(self._weights)), _MOST_CANDIDATES)):
            index = int(np.argmax(score))
            point, node = tuple(samples.points[index].tolist()), int(samples.nodes[index])
            inside = self._roadmap.core.holds(*point)
            candidates.append(Station(point, node) if inside else self._station(point))
            squares.append(self._squares(candidates[-1]).astype(np.float32))
            # Floor beside a wall has been served once the nearest place to it is a candidate.
            nearest = np.minimum(nearest, squares[-1])
            nearest[lengths(samples.points - point) <= math.dist(point, candidates[-1].point)] = 0
            score = pull * nearest
            yield 1.0
        return candidates, np.array(squares)

    def _trials(self, point: Point, cell: Mask, feeling: bool, turn: int) -> list[Point]:
        mass = self._mass * cell
        if not mass.any():
            return []
        offsets = self._samples.points - point
        step = complex(*(mass @ offsets / mass.sum()))
        size = math.sqrt(mass @ lengths(offsets) ** 2 / mass.sum())
        steps = [step, step / 2] if abs(step) > 0.005 * size else []
        if feeling:
            steps = [size / 4 * 1j ** (quarter + turn / 2) for quarter in range(4)]
        return [(point[0] + step.real, point[1] + step.imag) for step in steps]

    def _powers(self, stations: Sequence[Station]) -> Work[Array]:
        rows = []
        for slot, station in enumerate(stations):
            rows.append(self._squares(station) + self._handicap(slot))
            yield 1.0
        return np.array(rows)

    def _handicap(self, slot: int) -> float:
        return max(self._weights) - self._weights[slot]

    def _station(self, point: Point) -> Station:
        return Station(*self._roadmap.settle((float(point[0]), float(point[1])), self._zone))

    def _squares(self, station: Station) -> Array:
        return self._roadmap.distances(*station, self._samples.points, self._samples.nodes) ** 2
