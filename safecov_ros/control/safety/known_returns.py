"""Which returns come from a wall, a robot or a person that has a barrier of its own already.

Points are complex numbers in the world frame [m].
"""

from __future__ import annotations

import functools
import math

import numpy as np

from ...coverage import Domain
from ...coverage.polygon import edges
from ...coverage.shapes import Array
from ...scenario import Lidar, Scenario
from ...scenario.grid import Mask
from .margins import position_error
from .sweep import Points, Sweep
from .view import View

_WALL_SAMPLES = 0.01  # [m] between points on a wall, so a depth is at most 5 mm too large; tuned
_DEEPEST = 0.5  # [m]; deeper points are not told apart, which only saves time


class WallDepth:
    """How far points lie inside a domain."""

    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        starts, ends = np.array([(complex(*a), complex(*b)) for a, b in edges(domain.region)]).T
        if domain.convex:  # the distance from a side's line is Im(point x turn) - offset
            self._turns = (np.abs(ends - starts) / (ends - starts))[:, None]
            self._offsets = (starts[:, None] * self._turns).imag
            return
        from scipy.spatial import cKDTree  # slow to load, and a convex domain does not need it

        counts = np.ceil(np.abs(ends - starts) / _WALL_SAMPLES).astype(int)
        side = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(side)) - (np.cumsum(counts) - counts)[side]) / counts[side]
        samples = starts[side] + share * (ends - starts)[side]
        self._samples = cKDTree(np.column_stack([samples.real, samples.imag]))

    def of(self, points: Points, least: float) -> Array:
        """Return each point's distance from the nearest wall [m]; under `least` if outside."""
        if self._domain.convex:
            return np.asarray(((points * self._turns).imag - self._offsets).min(axis=0))
        pairs = np.ascontiguousarray(points).view(float).reshape(-1, 2)
        depths: Array = self._samples.query(pairs, distance_upper_bound=_DEEPEST)[0]
        if len(deep := (depths >= least).nonzero()[0]):
            depths[deep[~self._domain.mask(*pairs[deep].T)]] = -math.inf
        return depths


@functools.lru_cache(maxsize=2)
def wall_depth(domain: Domain) -> WallDepth:
    """Return a WallDepth that everything in this process shares."""
    return WallDepth(domain)


class KnownReturns:
    """Sorts the returns of one robot's scanner.

    wall_tolerance: how far a return from a wall may seem to lie inside the domain [m], apart from
                    the error in yaw.
    map_tolerance:  how much farther it may lie because a map has cells.
    """

    def __init__(self, scenario: Scenario, lidar: Lidar) -> None:
        self._scenario, self._lidar = scenario, lidar
        self._position_error = position_error(scenario.safety)
        self.wall_tolerance = lidar.noise + self._position_error + _WALL_SAMPLES / 2
        self.map_tolerance = scenario.domain.map.resolution if scenario.domain.map else 0.0

    def beyond_bodies(
        self, points: Points, view: View, sweep: Sweep, reach: float, spare: float = 0.0
    ) -> Mask | None:
        """Return which points lie on no tracked robot or person; None if none is within `reach`.

        A body is a disc that holds it despite the errors of measurement, and `spare` [m]. The disc
        grows by the body's travel since the scan only while the body's own barrier still keeps
        the robot `lidar.clearance` from all of it.
        """
        lidar, own = self._lidar, view.own
        errors = lidar.noise + 2 * self._position_error + spare
        # The longest between a beam and a body's state, which is from the last L.
        oldest = view.now - self._scenario.safety.max_latency
        elapsed = max(view.now - sweep.time, sweep.time + sweep.duration - oldest)
        bodies = [(p.x, p.y, p.distance, p.radius, p.radius, p.speed) for p in view.people]
        for other in view.neighbours:
            theirs = other.margins
            size = theirs.model.footprint or theirs.radius
            if other.distance < reach + errors + size + theirs.radius:
                place = other.x, other.y, other.distance
                bodies.append((*place, size, theirs.radius, theirs.point_speed))
        centres, radii = [], []
        for x, y, distance, size, radius, speed in bodies:
            least = size + errors + self._scenario.safety.heading_noise * distance
            guarded = own.margins.radius + radius - lidar.clearance
            disc = max(least, min(least + speed * elapsed, guarded))
            if distance - disc < reach:
                centres.append([complex(x, y)])
                radii.append([disc])
        if not centres:
            return None
        return np.asarray((np.abs(points - np.array(centres)) > np.array(radii)).all(axis=0))

    def above_walls(self, points: Points, ranges: Array, domain: Domain) -> Array:
        """Return by how much each point stands out from the walls, beyond the tolerance [m]."""
        depths = wall_depth(domain).of(points, self.wall_tolerance)
        return depths - (self._scenario.safety.heading_noise * ranges + self.wall_tolerance)
