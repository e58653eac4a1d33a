"""The part of the safety filter that only a scenario with `bystanders` has."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ...coverage import Domain
from ...scenario import Scenario
from .. import codes
from ..state import Decision, Input, Reason, RobotState
from .bystanders import BystanderBarriers
from .cbf_qp import CbfQp
from .drive import Drive
from .evasion import Evasion
from .people import People
from .view import View

_GIVING_WAY_FOR = 1.0  # [s] after an evasive input, for which the note stays; tuned


class BystanderFilter:
    """Adds people to one robot's view and to its CBF-QP, and says what they have made it do."""

    def __init__(self, scenario: Scenario, name: str, drive: Drive, people: People) -> None:
        self._people, self.barriers = people, BystanderBarriers(scenario, drive.margins)
        self._evasion = Evasion(scenario, name, drive, self.barriers)
        self._evaded = -math.inf, ""  # when it last stepped out of a person's way, and whose
        self._cornered = -math.inf, ""  # when no input last kept a person's gap, and whose

    def constrain(
        self, view: View, states: Mapping[str, RobotState], domain: Domain, heading_error: float
    ) -> None:
        """Give a view its people, and the constraints toward them."""
        view.people, warning = self._people.around(view, states, domain)
        constraints = self.barriers.constraints(view, heading_error)
        view.passive_constraints, view.retreat_constraints = constraints
        view.warning = view.warning or warning

    def evade(self, view: View, domain: Domain, u_nominal: Input) -> Input | None:
        """Return an input that steps out of a person's way, if `u_nominal` does not."""
        if not (evading := self._evasion.input(view, domain, u_nominal)):
            return None
        self._evaded = view.now, evading[1]
        return evading[0]

    def solve(
        self, view: View, domain: Domain, qp: CbfQp, u_nominal: Input, top_speed: float
    ) -> Decision | None:
        """Solve with the constraints toward people, or else without those for their gap.

        So passive safety and the gaps to robots and walls go before the gap to a person.
        """
        now, lookahead, retreat = view.now, view.lookahead_constraints, view.retreat_constraints
        centre = [*view.centre_constraints, *view.passive_constraints]
        decision = qp.solve(now, u_nominal, centre, [*lookahead, *retreat], top_speed)
        if decision or not (pressing := [c.name for c in retreat if c.min_speed > 0.0]):
            return decision
        self._cornered = now, pressing[0]
        if evading := self._evasion.input(view, domain, u_nominal, cornered=True):
            u_nominal = evading[0]
        return qp.solve(now, u_nominal, centre, lookahead, top_speed)

    def finding(self, view: View) -> Reason | None:
        """Say if a person is lost or too near, or comes nearer than the robot can prevent."""
        when, name = self._cornered
        if (reason := self.barriers.finding(view)) or when != view.now:
            return reason
        return Reason(codes.BYSTANDER_NEAR, f"no input surely keeps the gap from {name}", name)

    def note(self, now: float) -> Reason | None:
        """Say if it has lately stepped aside."""
        when, name = self._evaded
        if now >= when + _GIVING_WAY_FOR:
            return None
        return Reason(codes.GIVING_WAY, f"it steps aside for {name}", name)
