"""Whether a host keeps up with a fleet in real time. It imports no ROS."""

from __future__ import annotations

OVERLOADED = 4  # the exit status of a node that ends a run which this host cannot carry

_WINDOW = 5.0  # [s]; chosen to be far longer than a passing stall
_WINDOWS = 3  # in a row that end the run; chosen so that another program's start does not
# Below this share of its rate, the time between two commands nears the usual timeout of two
# periods, less the watchdog's allowance, and so the watchdog begins to stop the robots.
_MIN_SHARE = 2 / 3


class Pace:
    """Counts events that should come at a `rate` [1/s], from the first call of `update` on.

    share: of the expected events that came, in the last whole window.
    """

    def __init__(self, rate: float) -> None:
        self._rate, self._count = rate, 0.0
        self._started: float | None = None
        self._slow_windows, self.share = 0, 1.0

    @property
    def slow(self) -> bool:
        """Whether too few came in the last window."""
        return self._slow_windows > 0

    @property
    def overloaded(self) -> bool:
        """Whether that has lasted too long to be a passing stall."""
        return self._slow_windows >= _WINDOWS

    def update(self, count: float, now: float) -> None:
        """Add the events up to `now` [s]. A pause of any length spoils only one window."""
        if self._started is None or now < self._started:
            self._started, self._count = now, 0
            return
        self._count += count
        if (elapsed := now - self._started) >= _WINDOW:
            self.share = self._count / (self._rate * elapsed)
            self._slow_windows = self._slow_windows + 1 if self.share < _MIN_SHARE else 0
            self._started, self._count = now, 0
