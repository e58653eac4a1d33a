"""A lower bound on a robot's distance from the walls, which spares most periods a search."""

from __future__ import annotations

import math

from ...coverage import Domain

_RENEW_AFTER = 0.1  # [m] of travel; tuned, and it only saves time


class WallDistance:
    """The distance from the walls changes by no more than the point moves. World frame, m."""

    def __init__(self) -> None:
        self._domain: Domain | None = None
        self._x = self._y = self._clearance = 0.0  # where it was last measured, and the result

    def at_least(self, domain: Domain, x: float, y: float) -> float:
        """Return a lower bound on `domain.clearance(x, y)`. If it is positive, (x, y) is inside."""
        moved = math.hypot(x - self._x, y - self._y)
        if moved < _RENEW_AFTER and domain is self._domain:
            return self._clearance - moved
        self._domain, self._x, self._y, self._clearance = domain, x, y, domain.clearance(x, y)
        return self._clearance
