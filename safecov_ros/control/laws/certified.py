"""The certified law: share the room with the neighbours, steer, then guard."""

from __future__ import annotations

import math
from operator import attrgetter

from ...scenario import Scenario
from ..planning.crowd import MEMBERS, Crowd
from ..planning.goals import Goals
from ..planning.steering import Steering
from ..safety.barriers import BarrierConstraint, Barriers, half_planes
from ..safety.cbf_qp import CbfQp
from ..safety.drive import Drive
from ..safety.fallback import Fallback
from ..safety.qp import solver_for
from ..safety.view import View
from ..state import DEGRADED, OK, STOPPED, ZERO, Decision

_FREE_AFTER = 1.0  # [s] with a feasible QP
_NOTICED = 0.02  # [m/s] of closing that a measured velocity may be off by
_SLACK = attrgetter("slack")


class CertifiedLaw:
    """The law that docs/safety.md proves."""

    def __init__(self, scenario: Scenario, name: str, drive: Drive, steering: Steering) -> None:
        self._safety, self._drive, self._steering = scenario.safety, drive, steering
        self._crowd = Crowd(scenario, name, drive.margins)
        self._barriers = Barriers(scenario, name, drive.margins)
        self._qp = CbfQp(scenario, drive, solver_for(scenario))
        self._fallback = Fallback(scenario, drive)
        self._planned, self._velocity = -math.inf, (0.0, 0.0)
        self._struggling_until = -math.inf

    def decide(self, view: View, goals: Goals) -> Decision:
        """Return this period's input."""
        domain = goals.domain
        for other in view.neighbours:
            if (
                other.trouble
                and other.distance - other.margins.radius <= other.position_uncertainty
            ):
                return Decision(ZERO, STOPPED, other.trouble)
        turn_rate = self._drive.peak_turn_rate(view.now - self._drive.margins.delay)
        firm, drift = self._barriers.duties(view, domain, turn_rate)
        if view.now - self._planned >= self._drive.margins.plan_period:
            self._planned = view.now
            self._velocity = self._crowd.velocity(view, goals.of_nearest(view, MEMBERS), domain)
        wanted = self._steering.body_velocity(view, self._velocity)
        planes = half_planes(drift or firm, self._safety.min_effectiveness, math.hypot(*wanted))
        wish = self._steering.input(view, wanted, planes)
        decision = self._qp.filter(view.now, wish, firm, drift) or self._hemmed_in(
            view, firm, drift
        )
        if duties := drift or firm:
            decision.barrier = min(map(_SLACK, duties))
        if breach := self._breach(view, firm, drift):
            decision.status = DEGRADED if decision.status == OK else decision.status
            decision.reason = breach
        return decision

    def _hemmed_in(
        self, view: View, firm: list[BarrierConstraint], drift: list[BarrierConstraint]
    ) -> Decision:
        """No input is safe against every drift, so take the likeliest way out."""
        pressing = " and ".join(dict.fromkeys(duty.name for duty in drift if duty.floor > 0.0))
        reason = f"the QP is infeasible: no input backs away from {pressing}"
        # The centre's duties serve a promise that a proved push voids, and they bar the way out.
        # The proof stands until the robot is free: a struggling robot is slow to renew it.
        if view.pushed or view.now < self._struggling_until:
            self._struggling_until = view.now + _FREE_AFTER
        rows = self._qp.centre_rows([] if view.now < self._struggling_until else firm)
        steering = self._steering
        wish = self._fallback.input(view, firm or drift, steering.wheels, steering.drift, rows)
        u = self._qp.nearest(view.now, wish, rows)
        return Decision(ZERO, STOPPED, reason) if u is None else Decision(u, DEGRADED, reason)

    def _breach(
        self, view: View, firm: list[BarrierConstraint], drift: list[BarrierConstraint]
    ) -> str:
        """Say where the robot is inside a margin by more than noise explains."""
        margins = self._drive.margins
        deepest = -4.0 * margins.noise - margins.latency_margin - 1e-9
        for duties, margin in ((firm, "safe distance"), (drift, "margin for drift")):
            for duty in duties:
                if duty.slack < deepest and not _in_doubt(view, duty.name):
                    return f"it is inside the {margin} of {duty.name}"
        own, drift_speed = view.own, self._safety.max_disturbance
        for other in view.neighbours:
            if other.velocity is None:
                continue
            vx, vy = other.velocity
            closing = (vx * (own.x - other.x) + vy * (own.y - other.y)) / other.distance
            if closing > _NOTICED:
                # The theorem bounds a neighbour's closing speed by D + slack / 2 T.
                slack = other.distance - margins.radius - other.margins.radius + 4 * margins.noise
                share = drift_speed + max(slack, 0.0) / (2 * margins.delay)
                if share <= 2 * margins.point_speed and closing > 1.5 * share + _NOTICED:
                    return f"{other.name} closes faster than its share allows"
        return ""


def _in_doubt(view: View, name: str) -> bool:
    return any(other.position_uncertainty for other in view.neighbours if other.name == name)
