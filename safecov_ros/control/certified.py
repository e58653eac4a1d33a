"""The certified law: share the room with the neighbours, steer, then guard."""

from __future__ import annotations

import math

from ..coverage import Domain
from ..scenario import Scenario
from .barrier import Barriers, Duty, binding, half_planes
from .crowd import MEMBERS, Crowd
from .drive import Drive
from .goals import Goals
from .guard import Guard
from .qp import solver_for
from .state import DEGRADED, OK, STOPPED, ZERO, Decision
from .steering import Steering
from .view import View


class CertifiedLaw:
    """The law that docs/safety.md proves."""

    def __init__(self, scenario: Scenario, name: str, drive: Drive, steering: Steering) -> None:
        self._safety, self._drive, self._steering = scenario.safety, drive, steering
        self._crowd = Crowd(scenario, name, drive.margins)
        self._barriers = Barriers(scenario, name, drive.margins)
        self._guard = Guard(scenario, drive, solver_for(scenario))
        self._planned, self._velocity = -math.inf, (0.0, 0.0)

    def decide(self, view: View, goals: Goals) -> Decision:
        """Return this period's input."""
        domain = goals.domain
        for other in view.neighbours:
            if other.trouble and other.distance - other.margins.radius <= other.doubt:
                return Decision(ZERO, STOPPED, other.trouble)
        firm, drift = self._duties(view, domain)
        if view.now - self._planned >= self._drive.margins.plan_period:
            self._planned = view.now
            self._velocity = self._crowd.velocity(view, goals.of_nearest(view, MEMBERS), domain)
        wanted = self._steering.body_velocity(view, self._velocity)
        near = binding(drift or firm, math.hypot(*wanted))
        wish = self._steering.input(view, wanted, half_planes(near, self._safety.min_effectiveness))
        decision = self._guard.filter(view.now, wish, firm, drift) or self._hemmed_in(
            view, firm, drift
        )
        barrier = min([duty.slack for duty in drift or firm], default=None)
        status, reason = decision.status, decision.reason
        if breach := self._breach(view, firm, drift):
            status, reason = DEGRADED if status == OK else status, breach
        return Decision(decision.input, status, reason, barrier)

    def _hemmed_in(self, view: View, firm: list[Duty], drift: list[Duty]) -> Decision:
        """No input is safe against every drift, so guard against the estimated one."""
        pressing = " and ".join(dict.fromkeys(duty.name for duty in drift if duty.floor > 0.0))
        reason = f"the QP is infeasible: no input backs away from {pressing}"
        (x, y), theta = self._steering.body_velocity(view, (0.0, 0.0)), self._steering.effectiveness
        likely = []
        for duty in drift:
            nx, ny = math.cos(duty.away), math.sin(duty.away)
            allowed = self._drive.margins.stiffness * duty.slack
            closing = min(allowed / 2, allowed - self._safety.max_disturbance)  # it may be dead
            likely.append((nx, ny, nx * x + ny * y - closing / theta))
        wish = self._steering.input(
            view, self._steering.body_velocity(view, self._velocity), likely
        )
        # The centre's duties serve a promise that a proved push voids, and they bar the way out.
        u = self._guard.relax(view.now, wish, [] if view.pushed else firm, likely)
        return Decision(ZERO, STOPPED, reason) if u is None else Decision(u, DEGRADED, reason)

    def _duties(self, view: View, domain: Domain) -> tuple[list[Duty], list[Duty]]:
        turn_rate = self._drive.peak_turn_rate(view.now - self._drive.margins.delay)
        firm = self._barriers.duties(view, domain, turn_rate, pushed=False)
        if not self._safety.max_disturbance:
            return firm, []
        return firm, self._barriers.duties(view, domain, turn_rate, pushed=True)

    def _breach(self, view: View, firm: list[Duty], drift: list[Duty]) -> str:
        """Say where the robot is inside a margin by more than noise explains."""
        margins = self._drive.margins
        deepest = -4 * margins.noise - margins.skew - 1e-9
        for duties, margin in ((firm, "safe distance"), (drift, "margin for drift")):
            for duty in duties:
                if duty.slack < deepest and not _in_doubt(view, duty.name):
                    return f"it is inside the {margin} of {duty.name}"
        for other in view.neighbours:
            # The theorem bounds a neighbour's closing speed by D + slack / 2 T.
            slack = other.distance - margins.radius - other.margins.radius + 4 * margins.noise
            share = self._safety.max_disturbance + math.e * margins.gain * max(slack, 0.0) / 2
            if share > 2 * margins.point_speed:
                break
            if other.velocity:
                dx, dy = view.own.x - other.x, view.own.y - other.y
                closing = (other.velocity[0] * dx + other.velocity[1] * dy) / other.distance
                if closing > 1.5 * share + 0.02:
                    return f"{other.name} closes faster than its share allows"
        return ""


def _in_doubt(view: View, name: str) -> bool:
    return any(other.doubt for other in view.neighbours if other.name == name)
