"""The fleet's least margin to the walls: distance to the nearest wall less the clearance [m]."""

from __future__ import annotations

import math

import numpy as np

from ..coverage import Domain, domain_of
from ..coverage.shapes import Array
from ..scenario import Scenario


class WallMargins:
    """Follows the robots along their paths, in the order of time.

    A margin falls by no more than the distance travelled. So a lower bound is kept for each robot,
    and the costly distance to the walls is computed only when that bound may be the least.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._clearances = [scenario.wall_clearance_of(name) for name in scenario.robots]
        self._last_positions = np.zeros((len(self._clearances), 2))
        self._domain = domain_of(scenario.domain)
        self._outside: dict[int, Domain] = {}  # the old domain of each robot not yet in the new
        self._bounds = np.full(len(self._clearances), -math.inf)

    def set_domain(self, domain: Domain) -> None:
        """Change the domain. A robot is held to the old walls until it is clear of the new."""
        self._outside = {i: self._outside.get(i, self._domain) for i in range(len(self._bounds))}
        self._domain = domain

    def least(self, path: Array, travel: Array, below: float) -> tuple[float, int] | None:
        """Return the least margin [m] on a path, and whose it is; None unless it is `below` [m].

        `path` holds world-frame positions (K, N, 2) [m], and `travel` each robot's length of it
        (N,) [m]. A robot whose `travel` is NaN is left out.
        """
        moved_between_calls = np.hypot(*(path[0] - self._last_positions).T)
        self._last_positions = path[-1]
        self._bounds -= travel + moved_between_calls
        for index in list(self._outside):
            if self._domain.clearance(*path[0, index].tolist()) >= self._clearances[index]:
                del self._outside[index]
                self._bounds[index] = -math.inf
        found = None
        candidates = np.flatnonzero(np.isfinite(travel) & ~(self._bounds >= below)).tolist()
        for index in sorted(candidates, key=self._bounds.item):
            if self._bounds[index] >= below:
                continue
            domain = self._outside.get(index, self._domain)
            distances = [domain.clearance(x, y) for x, y in path[:, index].tolist()]
            self._bounds[index] = distances[-1] - self._clearances[index]
            if (margin := min(distances) - self._clearances[index]) < below:
                found, below = (margin, index), margin
        return found
