"""The CBF-QP: the input nearest to the steering's that meets every duty. It carries the proof."""

from __future__ import annotations

from collections.abc import Sequence

from ..scenario import Scenario
from .barrier import Duty, half_planes, input_rows
from .drive import Drive
from .qp import Row, Solver, satisfies
from .state import DEGRADED, STOPPED, ZERO, Decision, Input

_BISECTIONS = 8


class Guard:
    """Builds the QP, solves it, and checks the answer."""

    def __init__(self, scenario: Scenario, drive: Drive, solver: Solver) -> None:
        safety, margins = scenario.safety, drive.margins
        self._drive, self._solver = drive, solver
        self._alpha = safety.min_effectiveness
        self._weakest = self._alpha if safety.independent_wheels else 1.0
        # The QP measures a turn rate by the speed that it gives this far ahead [m].
        self._arm = max(margins.lookahead, 0.01) if margins.model.differential else 1.0

    def filter(self, now: float, wish: Input, firm: list[Duty], drift: list[Duty]) -> Decision:
        """Return a checked input.

        `firm` are the centre's duties, which every answer meets, and `drift` those of the
        look-ahead point. If no input meets both, the worst miss of the second is minimised.
        """
        lookahead = self._drive.margins.lookahead
        hard = self._drive.limits(now) + self._rows(firm, 0.0)
        soft = self._rows(drift, lookahead)
        rows = hard + soft
        answer = self._solve(wish, rows)
        if answer is not None and (u := self._drive.on_grid(answer, rows)) is not None:
            return Decision(u)
        pressing = [duty.name for duty in drift if duty.floor > 0.0]
        if not pressing:  # standing still meets every duty
            if answer is None and satisfies(ZERO, rows):
                return Decision(ZERO, STOPPED, "the solver found no answer")
            return Decision(ZERO)
        reason = f"the QP is infeasible: no input backs away from {' and '.join(pressing)}"
        nominal = [duty._replace(cone=0.0) for duty in drift]  # the measured directions alone
        # Failing even that, the turn is left to the steering: any turn would miss some row by
        # more, and the robot would never come to face a way out.
        u = self._solve(wish, hard + self._rows(nominal, lookahead))
        u = u or self._least_violating(wish, hard, self._rows(nominal, 0.0))
        u = u and self._drive.on_grid(u, hard)
        return Decision(ZERO, STOPPED, reason) if u is None else Decision(u, DEGRADED, reason)

    def _rows(self, duties: list[Duty], lookahead: float) -> list[Row]:
        planes = half_planes(duties, self._alpha)
        return input_rows(planes, self._drive.margins, lookahead, self._weakest)

    def _solve(self, wish: Input, rows: Sequence[Row]) -> Input | None:
        """Return the solver's answer if it has one that meets the rows."""
        arm = self._arm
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
            low, high = 0.0, max(b for _, _, b in soft)
            best = lowered(high)
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                if (answer := lowered(middle)) is None:
                    low = middle
                else:
                    high, best = middle, answer
        return best
