"""Bounds the slow work of one step, so that no plan, map or estimate delays a command.

Work is counted, not timed, so a run is repeatable. Its unit is one search of a roadmap of typical
size, which takes about a millisecond. Long computations are generators that yield the work that
they have just done.
"""

from __future__ import annotations

from collections.abc import Iterator

STEP_WORK = 3.0  # [searches] in a step; tuned, for a fifth of the period at 20 Hz
SAMPLING_WORK = 2.0  # [searches] for sampling a moving density again; tuned


class Budget:
    """The work that one robot has done in this step [searches]. Whoever works adds to `spent`."""

    def __init__(self) -> None:
        self.spent = 0.0

    @property
    def left(self) -> int:
        """The whole searches that the step has room for. With none, what can wait must wait."""
        return max(int(STEP_WORK - self.spent), 0)


class Pace:
    """Runs a long computation at `rate` [searches/s], in the steps that have room for it."""

    def __init__(self, rate: float) -> None:
        self._rate, self._credit = rate, 0.0

    def advance(
        self, work: Iterator[float], period: float, budget: Budget, unit: float = 1.0
    ) -> None:
        """Do the share of a period [s]. Each amount that `work` yields counts `unit` times."""
        self._credit = min(self._credit + self._rate * period, STEP_WORK)
        while self._credit > 0.0 and budget.left and (amount := next(work, None)) is not None:
            self._credit -= amount * unit
            budget.spent += amount * unit
