"""The paper's law: the nominal input, filtered by Theorem 1 against the nearest neighbour."""

from __future__ import annotations

import cmath
import logging

from ...scenario import Scenario
from .. import codes
from ..planning.goals import Goals
from ..planning.lloyd import lloyd_velocity
from ..planning.steering import Steering
from ..safety.drive import Drive
from ..safety.qp import SOLVER_FAILED, satisfies, solver_for
from ..safety.view import Body, View
from ..state import DEGRADED, Decision, Reason, stop
from .theorem import AdaptiveBarrier

SATURATION = "wheel limits cut the paper's input, which voids its guarantee"


class PaperLaw:
    """For study and comparison. It assumes continuous time and inputs without limit."""

    def __init__(self, scenario: Scenario, name: str, drive: Drive, steering: Steering) -> None:
        self._scenario, self._drive, self._steering = scenario, drive, steering
        self._settings, self._solver = scenario.control.paper, solver_for(scenario)
        self._started: float | None = None
        self.barrier: AdaptiveBarrier | None = None  # from the first sight of a neighbour
        wheeled = (robot for robot in scenario.robots if scenario.model_of(robot).differential)
        if name == next(wheeled, None):
            logging.getLogger("safecov").warning(
                "law: paper drives wheels through a look-ahead point, and saturation voids its "
                "guarantee; use law: certified on real robots"
            )

    def decide(self, view: View, goals: Goals) -> Decision:
        """Solve the CBF-QP, then update the estimates."""
        if self._started is None:
            self._started = view.now
        own, t = view.own, view.now - self._started
        to_world = cmath.rect(1.0, own.yaw)
        velocity = lloyd_velocity(view, goals, self._scenario.control.gain)
        u = complex(*self._steering.body_velocity(view, velocity)) * to_world
        if not view.neighbours:
            return self._within_limits(view, u / to_world, None)
        nearest = view.neighbours[0]
        if nearest.warning:
            return stop(nearest.warning)
        (p, own_radius), (z, radius) = self._disc(own), self._disc(nearest)
        h, gradient = abs(p - z) ** 2 - (own_radius + radius) ** 2, 2 * (p - z)
        if self.barrier is None:
            if h <= 0.0:
                reason = f"it starts too near {nearest.name} for K and Q to be positive"
                return stop(Reason(codes.INSIDE_MARGIN, reason, nearest.name))
            self.barrier = AdaptiveBarrier(self._settings, h)
        a, b = self.barrier.constraint(t, h, gradient)
        scale = 1.0 + abs(b) + abs(a) * abs(u)  # the check's tolerance is relative to this
        answer = self._solver((u.real, u.imag), [(a.real, a.imag, b)])
        if answer is None or not satisfies(answer, [(a.real / scale, a.imag / scale, b / scale)]):
            return stop(SOLVER_FAILED)
        u = complex(*answer)
        self.barrier.update(t, gradient, u, self._scenario.period)
        return self._within_limits(view, u / to_world, abs(p - z) - own_radius - radius)

    def _disc(self, body: Body) -> tuple[complex, float]:
        """Return the point that the theorem moves, and the radius about it that holds the robot."""
        ahead = self._settings.lookahead * body.margins.model.differential
        return complex(body.x, body.y) + cmath.rect(ahead, body.yaw), body.margins.radius + ahead

    def _within_limits(self, view: View, u: complex, slack: float | None) -> Decision:
        """Return the input for a body-frame velocity of that point."""
        arm = self._settings.lookahead if self._drive.model.differential else 1.0
        wanted = u.real, u.imag / arm
        nearest = self._drive.nearest_allowed(view.now, wanted)
        if slack is None or satisfies(wanted, self._drive.limits(view.now)):
            return Decision(nearest, barrier=slack)
        return Decision(nearest, barrier=slack).flag(DEGRADED, Reason(codes.SATURATED, SATURATION))
