"""The CBF-QP: the input nearest to the steering's that meets every duty. It carries the proof."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..scenario import Scenario
from .barrier import Duty, binding, half_planes, input_rows
from .drive import Drive
from .qp import Row, Solver, satisfies
from .state import STOPPED, ZERO, Decision, Input

_BISECTIONS = 10
_TURN_SLACK = 0.02  # [rad/s]


class Guard:
    """Builds the QP, solves it, and checks the answer."""

    def __init__(self, scenario: Scenario, drive: Drive, solver: Solver) -> None:
        safety, margins = scenario.safety, drive.margins
        self._drive, self._solver = drive, solver
        self._alpha = safety.min_effectiveness
        self._weakest = self._alpha if safety.independent_wheels else 1.0
        # The QP measures a turn rate by the speed that it gives this far ahead [m].
        self._arm = max(margins.lookahead, 0.01) if margins.model.differential else 1.0

    def filter(
        self, now: float, wish: Input, firm: list[Duty], drift: list[Duty]
    ) -> Decision | None:
        """Return a checked input that meets every duty; None if there is none.

        `firm` are the centre's duties, and `drift` those of the look-ahead point.
        """
        limits, lookahead = self._drive.limits(now), self._drive.margins.lookahead
        # Most duties cannot bind near the wish. Try without them, and keep the answer if it is
        # slow enough to meet them anyway.
        for speed in (1.2 * self._point_speed(wish) + self._drive.model.resolution, math.inf):
            rows = limits + self._rows(binding(firm, speed), 0.0)
            rows += self._rows(binding(drift, speed), lookahead)
            answer = self._solve(wish, rows)
            if answer is None:
                break
            if (u := self._drive.on_grid(answer, rows)) is not None and self._point_speed(
                u
            ) <= speed:
                return Decision(u)
        if any(duty.floor > 0.0 for duty in drift):
            return None
        if answer is None and satisfies(ZERO, rows):
            return Decision(ZERO, STOPPED, "the solver found no answer")
        return Decision(ZERO)  # standing still meets every duty; the base brakes as hard as it can

    def relax(self, now: float, wish: Input, firm: list[Duty], likely: list[Row]) -> Input | None:
        """Return an input that meets the centre's duties and misses `likely` the least.

        `likely` are half-planes on the look-ahead point's velocity. The turn is the steering's, and
        comes first: a robot that spent its wheels on speed might never come to face a way out.
        """
        margins = self._drive.margins
        hard = self._drive.limits(now) + self._rows(firm, 0.0)
        turning = []
        if margins.model.differential and (first := self._solve(wish, hard, arm=1.0)):
            turning = [(0.0, 1.0, first[1] - _TURN_SLACK), (0.0, -1.0, -first[1] - _TURN_SLACK)]
        soft = input_rows(likely, margins, margins.lookahead, 1.0)
        u = self._least_violating(wish, hard + turning, soft)
        return u and self._drive.on_grid(u, hard)

    def _point_speed(self, u: Input) -> float:
        """Return a bound on the speed [m/s] that an input gives either guarded point."""
        margins = self._drive.margins
        if not margins.model.differential:
            return math.hypot(*u)
        if self._weakest == 1.0:
            return math.hypot(u[0], margins.lookahead * u[1])
        half_track = margins.model.wheel_separation / 2
        return (abs(u[0]) + half_track * abs(u[1])) * math.hypot(1, margins.lookahead / half_track)

    def _rows(self, duties: list[Duty], lookahead: float) -> list[Row]:
        if not duties:
            return []
        planes = half_planes(duties, self._alpha)
        return input_rows(planes, self._drive.margins, lookahead, self._weakest)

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

    def _least_violating(self, wish: Input, hard: list[Row], soft: list[Row]) -> Input | None:
        """Bisect for the least amount by which the soft rows must be lowered."""

        def lowered(amount: float) -> Input | None:
            return self._solve(wish, hard + [(a0, a1, b - amount) for a0, a1, b in soft])

        best = lowered(0.0)
        if best is None:
            low, high = 0.0, max(b for _, _, b in soft) + self._drive.margins.point_speed
            best = lowered(high)
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                if (answer := lowered(middle)) is None:
                    low = middle
                else:
                    high, best = middle, answer
        return best
