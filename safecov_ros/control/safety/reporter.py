"""Gives a decision its status: the gravest premise that has been seen to fail, if any has."""

from __future__ import annotations

import math
from collections.abc import Callable

from ...scenario import Scenario
from .. import codes
from ..state import DEGRADED, OK, STOPPED, ZERO, Decision, Reason
from . import premises
from .bystander_filter import BystanderFilter
from .drive import Drive
from .margins import FleetMargins
from .view import View

_OUTLIER_PERIODS = 2  # for which one pose may be the newest
_SETTLING = 3  # time constants, after which a motor has all but followed a command


class Reporter:
    """The reports of one robot. They never change an input.

    `finding(now)` says what is wrong with the robot's own motion. `has_margins` is false under a
    law without barriers.
    """

    def __init__(
        self,
        scenario: Scenario,
        fleet: FleetMargins,
        drive: Drive,
        bystanders: BystanderFilter | None,
        finding: Callable[[float], Reason | None],
        has_margins: bool,
    ) -> None:
        self._fleet, self._drive, self._bystanders = fleet, drive, bystanders
        self._finding, self._has_margins = finding, has_margins
        self._drift = scenario.safety.max_disturbance
        self._resuming_for = scenario.safety.max_latency + drive.margins.braking
        self._resuming_for += _SETTLING * drive.model.lag
        self._close_for = _OUTLIER_PERIODS  # periods; a start inside a margin is reported at once
        self._met_since = math.inf  # every command from this time on has met the constraints

    def note_stop(self) -> None:
        """Note a period in which the robot stopped, whatever its constraints asked for."""
        self._met_since = math.inf

    def report(self, view: View, nominal: Decision, decision: Decision, last_step: float) -> None:
        """Flag the filter's decision, which is "ok" so far if it meets every constraint.

        `last_step` [s] is when the command before it was made.
        """
        now, fleet = view.now, self._fleet
        late = premises.missed_period(now, last_step, self._drive, fleet.timeout)
        if decision.status != OK:
            self._met_since = math.inf
        elif late or now < self._met_since:
            self._met_since = now
        if decision.code == codes.INFEASIBLE_PUSHED:
            return
        reason = None
        if self._has_margins:
            reason = premises.too_close(view, self._drift, fleet.largest_radius)
        # One outlier can put a robot inside a margin, so that must last to be reported.
        close_for, self._close_for = self._close_for, self._close_for + 1 if reason else 0
        if reason and close_for >= _OUTLIER_PERIODS:
            decision.flag(DEGRADED if decision.status == OK else decision.status, reason)
        elif decision.status != OK:
            return
        elif self._bystanders and (reason := self._bystanders.finding(view)):
            decision.flag(STOPPED if decision.input == ZERO else DEGRADED, reason)
        elif nominal.status != OK:
            reason = Reason(nominal.code, nominal.reason, nominal.subject)
            decision.flag(STOPPED if decision.input == ZERO else DEGRADED, reason)
        elif reason := view.warning or self._finding(now) or late or self._resuming(view):
            blocked = decision.input == ZERO and any(other.warning for other in view.neighbours)
            decision.flag(STOPPED if blocked else DEGRADED, reason)

    def _resuming(self, view: View) -> Reason | None:
        """Say if it must back away while its base may still follow an input that does not.

        The theorem needs one robot of a close pair to have met its constraints for L + B.
        """
        if view.now - self._met_since < self._resuming_for:
            for constraint in view.lookahead_constraints:
                if constraint.min_speed > 0.0:
                    text = f"it has only just begun to back away from {constraint.name}"
                    return Reason(codes.RESUMING, text, constraint.name)
        return None
