"""Where a robot should take readings next. World frame; m and s.

The uncertainty at a place is the share of the field's variance that the nearest sample leaves,

    u(q) = 1 - max_i exp(-|q - q_i|² / l²)

with l the length scale. In a sweep, a robot visits the places of its own Voronoi cell at which u is
high, the nearest first. The sweep ends when none is left: the other cells are the other robots'
work, though it may not have heard their readings. From then on it covers. Only where a
changing field is high does it take a second look, once the samples there have aged. It sweeps again
if the peak that it knew has gone, or when the time scale that the user gave has passed.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...coverage import Coverage, Domain
from ...coverage.raster import Pixels
from ...coverage.shapes import Area, Array, Indices, lengths
from ...scenario import Point
from ..budget import Budget
from .belief import Belief

if TYPE_CHECKING:
    from ...coverage.roadmap import Roadmap

# All of these are tuned.
_UNSURE, _UNSURE_AT_PEAK = 0.55, 0.3  # u above which a place is visited, where phi is low and high
_ARRIVAL = 0.35  # [length scales] from a place that count as there
_AHEAD = 1.0  # [length scales] added to each distance, so that a robot does not dither
_WALL_MARGIN = 1.3  # times the distance from a wall at which the steering settles
_PATIENCE = 6.0  # [s] without coming nearer, after which a place is given up
_PROGRESS = 0.05  # [m] that count as coming nearer
_PROBE = 2.0  # [length scales] that a robot drives to tell a stuck sensor from a new peak
_LEAST_SWEEP, _MOST_SWEEP = 1.3, 2.0  # times the time in which the fleet could read the floor once
_CHANGING = 200.0  # [s]; a field whose time scale is longer than this needs no second looks
_SMOOTH = 0.2  # the roughness above which an estimate of the time scale is not relied on
_AGEING = 4.0  # a sample loses half its worth in the time scale over this
_HIGH = 0.25  # share of the peak above which a changing field is read again
_FADED = 0.25  # share of the highest peak known, below which that peak has gone
_MAX_RIVALS = 8  # nearest robots that may bound the cell
_UNCERTAINTY_WORK = 2.0  # [searches] for u at every place


class Position(NamedTuple):
    """Where a robot is, and a roadmap node near it if one is known."""

    point: Point
    node: int | None


class Explorer:
    """Chooses places to visit, for a robot that keeps `gap` [m] from the walls.

    `speed` [m/s] is the sum of the fleet's top speeds.
    """

    def __init__(self, coverage: Coverage, belief: Belief, gap: float, speed: float) -> None:
        self._belief = belief
        self._sweep_time = coverage.domain.shape.area / (speed * belief.length_scale)
        self._began, self._ended, self._peak = -math.inf, math.inf, 0.0
        self._swept_for, self._time = 0.0, belief.time
        self._roadmap = coverage.geodesic.roadmap if coverage.geodesic else None
        self._places, self._nodes = _places(
            coverage.domain, self._roadmap, belief.pixels, belief.tile, gap
        )
        self._tried = np.zeros(len(self._places), bool)
        self._unsure: Array = np.zeros(len(self._places))  # u where it is too high, and else 0
        self._target: int | None = None
        self._fits, self._probing, self._paused = -1, False, False
        self._nearest, self._nearer_at = math.inf, 0.0

    def update(
        self, position: Position, rivals: Iterable[Position], budget: Budget
    ) -> Point | None:
        """Return the place to head for, or None to cover. `rivals` explore too, nearest first."""
        belief, due = self._belief, False
        self._swept_for += 0.0 if self._paused else min(belief.time - self._time, _PATIENCE)
        self._paused = False
        self._time = belief.time
        if self._fits != belief.fits and budget.left >= _UNCERTAINTY_WORK:
            budget.spent += _UNCERTAINTY_WORK
            self._schedule()
            self._fits, self._unsure = belief.fits, self._uncertainty()
            due = self._target is None or not (self._unsure[self._target] or self._probing)
            due = due or self._is_blocked(position)
        if self._target is not None:
            x, y = self._places[self._target].tolist()
            if math.dist(position.point, (x, y)) < _ARRIVAL * belief.length_scale:
                self._leave_target()
                due = True
        if due:
            self._aim(self._choose(position, itertools.islice(rivals, _MAX_RIVALS)))
            if self._target is None and self._swept_for > _LEAST_SWEEP * self._sweep_time:
                self._end_sweep()
        if self._target is None:
            return None
        x, y = self._places[self._target].tolist()
        return x, y

    def pause(self) -> None:
        """Count this period against neither the sweep nor the target: the robot may not move."""
        self._paused, self._nearer_at = True, self._belief.time

    def probe(self, position: Position) -> None:
        """Drive a short way off, to see whether the robot's reading changes."""
        if self._target is None and len(self._places):
            misfit = np.abs(self._distances(position) - _PROBE * self._belief.length_scale)
            self._aim(int(misfit.argmin()), probing=True)

    def _schedule(self) -> None:
        """End a sweep that has taken too long, or begin another."""
        belief = self._belief
        peak = float(belief.raster.values.max()) if belief.found else 0.0
        if self._ended == math.inf:
            if belief.found and self._swept_for > _MOST_SWEEP * self._sweep_time:
                self._end_sweep()
            return
        self._peak = self._peak or peak
        overdue = belief.time - self._ended > (belief.spec.time_scale or math.inf)
        if overdue or peak < _FADED * self._peak:
            self._began, self._ended, self._swept_for = belief.time, math.inf, 0.0
            self._tried[:] = False

    def _end_sweep(self) -> None:
        if self._ended == math.inf:
            self._ended, self._peak = self._belief.time, 0.0

    def _aim(self, target: int | None, probing: bool = False) -> None:
        self._target, self._probing = target, probing
        self._nearest, self._nearer_at = math.inf, self._belief.time

    def _is_blocked(self, position: Position) -> bool:
        """Give the target up, and return true, if the robot has long come no nearer to it."""
        assert self._target is not None
        distance = float(self._distances(position)[self._target])
        if distance < self._nearest - _PROGRESS:
            self._nearest, self._nearer_at = distance, self._belief.time
        elif self._belief.time - self._nearer_at > _PATIENCE:
            self._leave_target()
        return self._target is None

    def _leave_target(self) -> None:
        """Count the target and its surroundings as visited, whether or not they have been read."""
        near = lengths(self._places - self._places[self._target]) < 1.5 * self._belief.tile
        self._tried[near], self._unsure[near], self._target = True, 0.0, None

    def _uncertainty(self) -> Array:
        belief = self._belief
        sweeping, time_scale = self._ended == math.inf, belief.model.time_scale
        # Sharp edges fit no smooth model, and look like change without being so.
        has_edges = belief.model.roughness > _SMOOTH and not belief.spec.time_scale
        if not sweeping and (time_scale > _CHANGING or has_edges):
            return np.zeros(len(self._places))
        known = self._tried.astype(float) if sweeping else np.zeros(len(self._places))
        if read := [(s.x, s.y, s.time) for s in belief.samples if s.time >= self._began]:
            from scipy.spatial import cKDTree  # loaded by `Belief`, before the first step

            # The exponent |q - q_i|² / l² + ageing_i is a squared distance in three dimensions.
            x, y, times = np.array(read).T
            ageing = np.log1p(_AGEING * (belief.time - times) / time_scale)
            heights = np.zeros(len(x)) if sweeping else belief.length_scale * np.sqrt(ageing)
            places = np.column_stack([self._places, np.zeros(len(self._places))])
            distances = cKDTree(np.column_stack([x, y, heights])).query(places)[0]
            known = np.maximum(known, np.exp(-((distances / belief.length_scale) ** 2)))
        height = belief.found * belief.raster.at(*self._places.T) / belief.raster.values.max()
        if sweeping:
            unsure = 1.0 - known > _UNSURE + (_UNSURE_AT_PEAK - _UNSURE) * height
        else:
            unsure = (1.0 - known > _UNSURE) & (height > _HIGH)
        return np.asarray(unsure * (1.0 - known))

    def _choose(self, position: Position, rivals: Iterable[Position]) -> int | None:
        """Return the best place in the robot's cell; or anywhere, while it has found nothing."""
        if not self._unsure.any():
            return None
        distances = self._distances(position)
        scores = self._unsure / (distances + _AHEAD * self._belief.length_scale)
        in_cell = scores.copy()
        for rival in rivals:
            in_cell[self._distances(rival) < distances] = 0.0
        if in_cell.any() or self._belief.found:
            scores = in_cell
        return int(scores.argmax()) if scores.any() else None

    def _distances(self, position: Position) -> Array:
        """Return the length of the way to each place [m]; inf if there is none."""
        if self._roadmap is None:
            return lengths(self._places - position.point)
        node = self._roadmap.locate(position.point) if position.node is None else position.node
        return self._roadmap.distances(position.point, node, self._places, self._nodes)


@functools.lru_cache(maxsize=8)
def _places(
    domain: Domain, roadmap: Roadmap | None, pixels: Pixels, tile: float, gap: float
) -> tuple[Array, Indices]:
    """Return (N, 2) places at which a robot can stand, at most one a tile, and their nodes."""
    points = np.column_stack([pixels.x.ravel(), pixels.y.ravel()])
    inner = domain.shape.buffer(-_WALL_MARGIN * gap, 2)
    points = points[:0] if inner.is_empty else points[Area(inner).contains(*points.T)]
    if len(points):
        tiles = np.floor((points - pixels.corner) / tile)
        points = points[np.unique(tiles, axis=0, return_index=True)[1]]
    nodes = roadmap.visible_nodes(points) if roadmap else np.zeros(len(points), np.intp)
    return points[nodes >= 0], nodes[nodes >= 0]
