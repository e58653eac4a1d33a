"""The two constraints toward a tracked person, which docs/safety.md proves.

Passive safety, on the centre. With d the measured distance, g the gap and S the person's top speed,

    reach = (S + V)(T + 5 lambda) + 2 (epsilon + o) + S age
    s = d - g - reach,    b = -gamma max(s, 0).

While s > 0, the two cannot touch before the command has faded. From there on b = 0, so the robot
drives toward no place where the person may be. Standing still always meets this constraint.

The gap, on the look-ahead point. A person of up to the retreat speed S' is a wall that drifts:

    b = D + S' - gamma s.

That one may leave the QP infeasible, and is then dropped.
"""

from __future__ import annotations

import math

from ...scenario import Scenario
from .. import codes
from ..state import Reason
from .barriers import BarrierConstraint, allow_for_lag, bearing_error
from .margins import Margins, position_error
from .speed_limit import excess_near_wall
from .view import Person, View

_LAGS = 5  # time constants, after which under 1% of a command is left in lagging motors


class BystanderBarriers:
    """Derives one robot's margins and constraints toward people. Lengths are in m.

    retreat_speed: alpha W cos(Phi) - D [m/s], at which its weakest drive surely backs away.
    """

    def __init__(self, scenario: Scenario, margins: Margins) -> None:
        self._safety, self._margins = scenario.safety, margins
        self._error = position_error(scenario.safety)
        self._horizon = margins.delay + _LAGS * margins.model.lag
        self._widest = max((person.radius for person in scenario.bystanders), default=0.0)
        self._fastest = max((person.max_speed for person in scenario.bystanders), default=0.0)
        kappa = min(margins.lag_angle, 1.0)
        share = math.cos(margins.contact_cone) * (math.sqrt(1 - kappa**2) - kappa)
        driven = self._safety.min_effectiveness * (margins.near_speed - margins.model.dead_band)
        self.retreat_speed = max(driven * share - self._safety.max_disturbance, 0.0)

    def gap(self, radius: float) -> float:
        """Return g, the distance between centres that it keeps from a person of that radius."""
        return max(self._margins.radius, self._margins.model.footprint) + radius

    def stop_distance(self, radius: float, speed: float) -> float:
        """Return g + reach: within this measured distance, it does not drive toward a person."""
        closing = speed + self._margins.near_point_speed
        return self.gap(radius) + closing * self._horizon + 2 * self._error

    def least_range(self) -> float:
        """Return the sensing range at which every bystander is heard before it matters."""
        return self.stop_distance(self._widest, self._fastest) + 2 * self._error

    def constraints(
        self, view: View, heading: float
    ) -> tuple[list[BarrierConstraint], list[BarrierConstraint]]:
        """Return those that can bind: for passive safety, and for the gap.

        `heading` [rad] bounds the error of the robot's heading while the command is in force.
        """
        passive = (self._passive(view, person, heading) for person in view.people)
        retreat = (self._retreat(view, p, heading) for p in view.people if not p.warning)
        return [c for c in passive if c], [c for c in retreat if c]

    def excess_speed(self, view: View) -> float:
        """Return by how much a fast robot may exceed its near speed [m/s], as in Lemma 7.

        Someone who has not been heard may be just beyond the sensing range.
        """
        rooms = [(self._safety.sensing_range, self._widest, self._fastest)]
        rooms += [(p.distance - p.speed * p.age, p.radius, p.speed) for p in view.people]
        return min(
            excess_near_wall(self._margins, distance, self.stop_distance(radius, speed), speed)
            for distance, radius, speed in rooms
        )

    def finding(self, view: View) -> Reason | None:
        """Say if a person is inside the gap, or is lost and may be near enough to matter."""
        constraining = {constraint.name for constraint in view.passive_constraints}
        for person in view.people:
            if person.warning and person.name in constraining:
                return person.warning
            if person.distance < self.gap(person.radius) - 2 * self._error:
                text = f"{person.name} is within {self.gap(person.radius):.2f} m of it"
                return Reason(codes.BYSTANDER_NEAR, text, person.name)
        return None

    def _passive(self, view: View, person: Person, heading: float) -> BarrierConstraint | None:
        own, body = self._margins, view.own
        within = self.stop_distance(person.radius, person.speed)
        within += person.speed * person.age + view.unseen_travel
        slack = person.distance - within
        if own.gain * slack > own.near_point_speed:
            return None
        cone = heading + bearing_error(within - self.gap(person.radius), person.distance)
        away = math.atan2(body.y - person.y, body.x - person.x) - body.yaw
        constraint = BarrierConstraint(person.name, away, cone, -own.gain * max(slack, 0.0), slack)
        if own.model.lag:  # the reach already covers the change of bearing
            allow_for_lag(constraint, own.model.lag * (own.turn_rate + own.turn_rate_error))
        return constraint

    def _retreat(self, view: View, person: Person, heading: float) -> BarrierConstraint | None:
        own, body, safety = self._margins, view.own, self._safety
        speed = min(person.speed, self.retreat_speed)
        dx, dy = body.px - person.x, body.py - person.y
        walked = speed * (safety.max_latency + person.age) + own.latency_margin / 2
        margin = own.barrier_radius - own.radius + self.gap(person.radius) + self._error + walked
        slack = math.hypot(dx, dy) - margin
        min_speed = safety.max_disturbance + speed - own.gain * max(slack, 0.0)
        if min_speed < -own.near_point_speed:
            return None
        moved = (own.near_point_speed + speed) * own.delay + speed * person.age
        moved += own.noise + own.offset + self._error
        cone = heading + bearing_error(moved, slack + margin)
        away = math.atan2(dy, dx) - body.yaw
        constraint = BarrierConstraint(person.name, away, cone, min_speed, slack)
        if own.model.lag:
            allow_for_lag(constraint, own.lag_angle)
        return constraint
