"""The CBF-QP: the input nearest to the nominal one that meets every barrier constraint.

    minimise    |W (u - u_nominal)|²
    subject to  the rows of barriers.py, and the limits of the base in drive.py.

W = diag(1, l) for a differential drive, so that distance is measured in the look-ahead point's
velocity. No answer is used before it has been put on the base's grid and checked against the rows.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...scenario import Scenario
from ..state import ZERO, Decision, Input, stop
from .barriers import BarrierConstraint, half_planes, input_rows
from .dead_band import DeadBand
from .drive import Drive
from .qp import SOLVER_FAILED, Row, Solver, satisfies

_SHORTEST_ARM = 0.01  # [m]; stands in for l in W where l = 0; tuned
_FIRST_TRY = 1.2  # times the nominal speed; tuned, and it only saves time


class CbfQp:
    """Builds the QP, solves it, and checks the answer."""

    def __init__(self, scenario: Scenario, drive: Drive, solver: Solver) -> None:
        safety, margins = scenario.safety, drive.margins
        self._drive, self._solver = drive, solver
        self._alpha = safety.min_effectiveness
        self._weakest = self._alpha if safety.independent_wheels else 1.0
        self._arm = max(margins.lookahead, _SHORTEST_ARM) if margins.model.differential else 1.0
        self._dead_band = DeadBand(margins.model, safety.independent_wheels)
        band = margins.model.dead_band  # it can add half of itself to v, and to omega w / 2
        self._band_speed = band and self._point_speed(
            (band / 2, band / margins.model.wheel_separation)
        )

    def solve(
        self,
        now: float,
        u_nominal: Input,
        centre: Sequence[BarrierConstraint],
        lookahead: Sequence[BarrierConstraint],
        top_speed: float = math.inf,
    ) -> Decision | None:
        """Return a checked input that meets the constraints of both points; None if none does.

        `top_speed` [m/s] lowers the base's own limit.
        """
        drive = self._drive
        limits, ahead = drive.limits(now, top_speed), drive.margins.lookahead
        # Most constraints cannot bind near the nominal input. Try without those, and keep the
        # answer if it is slow enough to meet them anyway.
        for speed in (
            _FIRST_TRY * self._point_speed(u_nominal) + drive.model.resolution + self._band_speed,
            math.inf,
        ):
            rows = limits + self._rows(centre, 0.0, speed) + self._rows(lookahead, ahead, speed)
            answer = self._checked_answer(u_nominal, rows, self._arm)
            if answer is None:
                break
            # An answer has been checked, so it needs a second check only if it is moved.
            u = drive.on_grid(answer, rows) if drive.model.resolution else answer
            if drive.model.dead_band:
                u = self._through_dead_band(u, u_nominal, rows, len(limits))
            if u is not None and self._point_speed(u) + self._band_speed <= speed:
                return Decision(u)
        if any(constraint.min_speed > 0.0 for constraint in lookahead):
            return None
        if answer is None and satisfies(ZERO, rows):
            return stop(SOLVER_FAILED)
        return Decision(ZERO)  # it meets every constraint; the base brakes as hard as it can

    def centre_rows(self, centre: Sequence[BarrierConstraint]) -> list[Row]:
        """Return the rows on the input that the centre's constraints give."""
        return self._rows(centre, 0.0)

    def nearest(self, now: float, target: Input, rows: list[Row]) -> Input | None:
        """Return a checked input that the base allows and that meets `rows`; None if none does.

        It is the nearest to `target` in wheel speeds.
        """
        limits = self._drive.limits(now)
        rows = limits + rows
        u = self._checked_answer(target, rows, self._drive.model.wheel_separation / 2 or 1.0)
        return self._through_dead_band(
            u and self._drive.on_grid(u, rows), target, rows, len(limits)
        )

    def _through_dead_band(
        self, u: Input | None, target: Input, rows: list[Row], limits: int
    ) -> Input | None:
        """Return u, or another input, that meets the rows whatever a dead band makes of it.

        The first `limits` rows are the base's limits, which concern the command as sent.
        """
        drive, barriers = self._drive, rows[limits:]
        if u is None or not drive.model.dead_band or self._dead_band.holds(u, barriers):
            return u
        on_the_spot = 0.0, u[1]
        if satisfies(on_the_spot, rows) and self._dead_band.holds(on_the_spot, barriers):
            return on_the_spot
        if satisfies(ZERO, barriers):
            return ZERO
        rows = rows[:limits] + self._dead_band.tightened(barriers)
        answer = self._checked_answer(target, rows, self._arm)
        return answer and drive.on_grid(answer, rows)

    def _point_speed(self, u: Input) -> float:
        """Return a bound on the speed [m/s] that an input gives either point."""
        margins = self._drive.margins
        if not margins.model.differential:
            return math.hypot(*u)
        if self._weakest == 1.0:
            return math.hypot(u[0], margins.lookahead * u[1])
        half_track = margins.model.wheel_separation / 2
        return (abs(u[0]) + half_track * abs(u[1])) * math.hypot(1, margins.lookahead / half_track)

    def _rows(
        self, constraints: Sequence[BarrierConstraint], lookahead: float, speed: float = math.inf
    ) -> list[Row]:
        planes = half_planes(constraints, self._alpha, speed) if constraints else []
        return planes and input_rows(planes, self._drive.margins, lookahead, self._weakest)

    def _checked_answer(self, target: Input, rows: Sequence[Row], arm: float) -> Input | None:
        """Return the solver's answer for W = diag(1, arm), if it has one that meets the rows."""
        if satisfies(target, rows):
            return target
        scaled = [(a0, a1 / arm, b) for a0, a1, b in rows]
        answer = self._solver((target[0], target[1] * arm), scaled)
        if answer is None:
            return None
        u = answer[0], answer[1] / arm
        return u if satisfies(u, rows) else None
