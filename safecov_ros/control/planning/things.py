"""The things that no map shows, as one robot has seen them, to plan its way round.

Points are complex numbers in the world frame [m]. The safety guarantee does not depend on this.
"""

from __future__ import annotations

import math

import numpy as np

from ...coverage import Domain
from ...coverage.shapes import Array
from ...scenario import Lidar, Scenario
from ...scenario.grid import Mask
from ..safety.known_returns import KnownReturns
from ..safety.sweep import Points, Sweep
from ..safety.view import View

# All tuned.
CELL = 0.04  # [m]; a thing is the middles of the squares of this side in which it was seen
_UPDATE_PERIOD, _UPDATE_TRAVEL = 1.15, 0.15  # [s], [m]: an update is due after either
_RANGE = 1.5  # [m] within which things are added; farther off, a yaw error misplaces them
_SPARE = 0.03  # [m] more than the filter allows round walls and bodies, against false things
_ACROSS = np.linspace(-1.0, 1.0, 5)[:, None]  # [cells] from a middle: where beams are tried
_KEPT_FOR = 300.0  # [s] for which a thing out of sight is believed to be there


class Things:
    """The cells in which one robot has seen a thing, and through which no beam has since passed.

    points: their middles; a new array after each update.
    """

    def __init__(self, scenario: Scenario, lidar: Lidar) -> None:
        self._known = KnownReturns(scenario, lidar)
        self._range = max(_RANGE, 3 * lidar.clearance)
        self._error = lidar.noise + CELL
        self.points: Points = np.empty(0, complex)
        self._seen: Array = np.empty(0)  # when each was last seen [s]
        self._updated, self._updated_from = -math.inf, (0.0, 0.0)

    def update(self, view: View, domain: Domain) -> None:
        """Take the view's scan, if an update is due."""
        sweep = view.sweep
        if sweep is None or view.stop:
            return
        here = view.own.x, view.own.y
        recent = 0.0 <= view.now - self._updated < _UPDATE_PERIOD
        if recent and math.dist(here, self._updated_from) < _UPDATE_TRAVEL:
            return
        self._updated, self._updated_from = view.now, here
        if len(self.points):
            self._keep(~self._seen_through(sweep) & (np.abs(view.now - self._seen) < _KEPT_FOR))
        if len(found := self._found(sweep, view, domain)):
            points = np.concatenate([np.round(found / CELL) * CELL, self.points])
            self.points, first = np.unique(points, return_index=True)
            self._seen = np.concatenate([np.full(len(found), view.now), self._seen])[first]

    def forget_unseen(self, since: float) -> None:
        """Drop the things that have not been seen from a time on [s]."""
        self._keep(self._seen >= since)

    def _keep(self, which: Mask) -> None:
        self.points, self._seen = self.points[which], self._seen[which]

    def _seen_through(self, sweep: Sweep) -> Mask:
        """Return which cells are in sight, with the beams across their width ending beyond."""
        beams, distances, in_sight = sweep.toward(self.points, CELL)
        # A thing inside range_min gives no return either, and hides what is behind it.
        shadowed = distances.min() < sweep.range_min + CELL
        free = np.where(sweep.returned, sweep.ranges, 0.0 if shadowed else math.inf)
        if sweep.too_close is not None:
            free[sweep.too_close] = 0.0
        half_width = np.ceil(CELL / abs(sweep.increment) / np.maximum(distances, CELL))
        across = beams + (_ACROSS * half_width).astype(np.intp)
        shortest = free.take(across, mode="wrap").min(axis=0)
        return np.asarray(in_sight & (shortest > distances + self._error))

    def _found(self, sweep: Sweep, view: View, domain: Domain) -> Points:
        """Return the near returns that no wall, robot or person explains."""
        known, reach = self._known, self._range + sweep.range_min
        if not len(beams := sweep.beams_within(reach)):
            return self.points[:0]
        points = sweep.world_points(beams, sweep.body_points(beams))
        heights = known.above_walls(points, sweep.ranges[beams], domain)
        points = points[heights > known.map_tolerance + _SPARE]
        if not len(points):
            return points
        unknown = known.beyond_bodies(points, view, sweep, reach, _SPARE)
        return points if unknown is None else points[unknown]
