"""The CBF-QP: the input nearest to the steering's that meets every duty. It carries the proof."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...scenario import Scenario
from ..state import STOPPED, ZERO, Decision, Input
from .barriers import BarrierConstraint, half_planes, input_rows
from .drive import Drive
from .qp import Row, Solver, satisfies


class CbfQp:
    """Builds the QP, solves it, and checks the answer."""

    def __init__(self, scenario: Scenario, drive: Drive, solver: Solver) -> None:
        safety, margins = scenario.safety, drive.margins
        self._drive, self._solver = drive, solver
        self._alpha = safety.min_effectiveness
        self._weakest = self._alpha if safety.independent_wheels else 1.0
        # The QP measures a turn rate by the speed that it gives this far ahead [m].
        self._arm = max(margins.lookahead, 0.01) if margins.model.differential else 1.0

    def filter(
        self, now: float, wish: Input, firm: list[BarrierConstraint], drift: list[BarrierConstraint]
    ) -> Decision | None:
        """Return a checked input that meets every duty; None if there is none.

        `firm` are the centre's duties, and `drift` those of the look-ahead point.
        """
        limits, lookahead = self._drive.limits(now), self._drive.margins.lookahead
        # Most duties cannot bind near the wish. Try without them, and keep the answer if it is
        # slow enough to meet them anyway.
        for speed in (1.2 * self._point_speed(wish) + self._drive.model.resolution, math.inf):
            rows = limits + self._rows(firm, 0.0, speed) + self._rows(drift, lookahead, speed)
            answer = self._solve(wish, rows)
            if answer is None:
                break
            u = self._drive.on_grid(answer, rows)
            if u is not None and self._point_speed(u) <= speed:
                return Decision(u)
        if any(duty.floor > 0.0 for duty in drift):
            return None
        if answer is None and satisfies(ZERO, rows):
            return Decision(ZERO, STOPPED, "the solver found no answer")
        return Decision(ZERO)  # standing still meets every duty; the base brakes as hard as it can

    def centre_rows(self, firm: list[BarrierConstraint]) -> list[Row]:
        """Return the rows on the input that the centre's duties give."""
        return self._rows(firm, 0.0)

    def nearest(self, now: float, wish: Input, rows: list[Row]) -> Input | None:
        """Return a checked input near the wish that the base allows and that meets `rows`."""
        rows = self._drive.limits(now) + rows
        u = self._solve(wish, rows, self._drive.model.wheel_separation / 2)
        return u and self._drive.on_grid(u, rows)

    def _point_speed(self, u: Input) -> float:
        """Return a bound on the speed [m/s] that an input gives either guarded point."""
        margins = self._drive.margins
        if not margins.model.differential:
            return math.hypot(*u)
        if self._weakest == 1.0:
            return math.hypot(u[0], margins.lookahead * u[1])
        half_track = margins.model.wheel_separation / 2
        return (abs(u[0]) + half_track * abs(u[1])) * math.hypot(1, margins.lookahead / half_track)

    def _rows(
        self, duties: list[BarrierConstraint], lookahead: float, speed: float = math.inf
    ) -> list[Row]:
        planes = half_planes(duties, self._alpha, speed)
        return planes and input_rows(planes, self._drive.margins, lookahead, self._weakest)

    def _solve(self, wish: Input, rows: Sequence[Row], arm: float = 0.0) -> Input | None:
        """Return the solver's answer if it has one that meets the rows."""
        if satisfies(wish, rows):
            return wish
        arm = arm or self._arm
        answer = self._solver((wish[0], wish[1] * arm), [(a0, a1 / arm, b) for a0, a1, b in rows])
        if answer is None:
            return None
        u = answer[0], answer[1] / arm
        return u if satisfies(u, rows) else None
