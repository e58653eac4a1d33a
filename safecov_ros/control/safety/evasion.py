"""The nominal input that takes a robot out of a person's way, in place of the caller's.

It backs away from a slow person and steps aside from a fast one. The proof does not rest on this
choice, which goes through the CBF-QP like any other. Vectors are complex, in the world frame.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

from ...coverage import Domain
from ...scenario import Scenario
from ..state import Input
from .barriers import half_planes
from .bystanders import BystanderBarriers
from .drive import Drive
from .qp import satisfies, solve_exact
from .view import Person, View

# All tuned, with benchmarks/bystanders.py.
WALKING = 0.02  # [m/s], below which a person is taken to stand
BERTH = 0.12  # [m] beyond the gap, within which a person's path counts as in the way
_MOST_AWAY = 2.0  # weight of backing away against stepping aside, for the slowest people
_GOOD_ENOUGH = 0.8  # share of the evading speed, at which the caller's input is left alone
_BLOCKED = 0.1  # share of that speed, below which what is left along a wall leads nowhere
_INSIDE, _WIDEST_CONE = 0.2, 1.55  # [rad] added to each cone, up to just under a right angle
_TINY = 1e-9  # [m]


def side_of(person: Person, point: complex, width: float, domain: Domain, speed: float) -> complex:
    """Return the unit vector across a walking person's path, to the side that a robot should take.

    That is the side that it is on, unless a wall leaves no room `width` [m] from the path there,
    and the robot can cross to the other at `speed` [m/s] before they come.
    """
    forward = person.velocity / abs(person.velocity)
    offset = (point - complex(person.x, person.y)) / forward
    side = 1j * forward * math.copysign(1.0, offset.imag)
    on_path = point - side * abs(offset.imag)
    near, far = on_path + side * width, on_path - side * width
    in_time = abs(person.velocity) * abs(offset.imag) < speed * (offset.real - width / 2)
    in_time = in_time or abs(person.velocity) < speed
    cramped = not domain.contains(near.real, near.imag) and domain.contains(far.real, far.imag)
    return -side if cramped and in_time else side


class Evasion:
    """The evasive moves of one robot."""

    def __init__(self, scenario: Scenario, name: str, drive: Drive, barriers: BystanderBarriers):
        self._drive, self._barriers = drive, barriers
        self._alpha, own = scenario.safety.min_effectiveness, drive.margins
        self._clearance = scenario.wall_clearance_of(name) + own.rest_radius - own.radius
        self._berth = BERTH + 2 * own.offset + own.lookahead
        turn = math.pi / (2 if own.model.reverses else 1)
        turning = turn / (self._alpha * own.turn_rate) if own.turn_rate else 0.0
        self._lead = max(turning + 2 * own.delay, own.radius / own.near_speed)  # [s] to get going

    def input(
        self, view: View, domain: Domain, u_nominal: Input, cornered: bool = False
    ) -> tuple[Input, str] | None:
        """Return the input and whom it evades; None if nobody comes, or `u_nominal` does as well.

        `cornered` says that no input keeps the gap, so it also leaves people who stand.
        """
        own, top = view.own, self._drive.margins.near_speed
        pressing = {c.name for c in view.retreat_constraints if cornered and c.min_speed > 0.0}
        velocities = [
            (self._velocity(view, person, domain, person.name in pressing), person.name)
            for person in view.people
        ]
        name = next((name for velocity, name in velocities if velocity), None)
        velocity = sum(velocity for velocity, _ in velocities) * complex(own.cos, -own.sin)
        if name is None or not velocity:
            return None
        speed = min(abs(velocity), top)
        velocity = self._along_obstacles(view, velocity * speed / abs(velocity))
        if abs(velocity) < _BLOCKED * speed:
            return None
        velocity *= speed / abs(velocity)
        given = complex(u_nominal[0], 0.0 if self._drive.model.differential else u_nominal[1])
        if not cornered and (given / velocity).real > _GOOD_ENOUGH:
            return None
        return self._turn_and_drive(view, velocity), name

    def _velocity(self, view: View, person: Person, domain: Domain, pressing: bool) -> complex:
        """Return the velocity [m/s] that evades one person; 0 if there is no need."""
        own, here = self._drive.margins, complex(view.own.x, view.own.y)
        away = (here - complex(person.x, person.y)) / max(person.distance, _TINY)
        width = self._barriers.gap(person.radius) + self._berth
        motion = person.velocity * away.conjugate()  # its real part is the closing speed
        # Within the stop distance it has ever fewer ways to go, so it sets off before that.
        keep = max(width, self._barriers.stop_distance(person.radius, person.speed))
        shortfall = keep + motion.real * self._lead - person.distance
        if motion.real > WALKING and shortfall > 0.0:
            miss = person.distance * abs(motion.imag) / abs(motion)
            if miss < width:
                side = side_of(person, here, width + self._clearance, domain, own.near_speed)
                direction = side + away * min(own.near_speed / abs(motion), _MOST_AWAY)
                speed = (motion.real + own.gain * shortfall) / self._alpha
                return direction * speed / max(abs(direction), _TINY)
        return away * own.near_speed if pressing else 0j

    def _along_obstacles(self, view: View, velocity: complex) -> complex:
        """Return the nearest body-frame velocity well within the centre's constraints.

        A robot that steered for their very edge would never quite face a way that they allow.
        """
        constraints = [
            replace(c, cone=max(c.cone, min(c.cone + _INSIDE, _WIDEST_CONE)), fan=None)
            for c in (*view.centre_constraints, *view.passive_constraints)
        ]
        planes = half_planes(constraints, self._alpha, abs(velocity))
        return complex(*(solve_exact((velocity.real, velocity.imag), planes) or (0.0, 0.0)))

    def _turn_and_drive(self, view: View, velocity: complex) -> Input:
        """Return the input for a body-frame velocity: forward or backward, whichever is nearer.

        The planner's steering is gentler, and rests on the estimates. This turns as fast as it may.
        """
        drive, own = self._drive, self._drive.margins
        if not own.model.differential:
            return velocity.real, velocity.imag
        velocity *= cmath.rect(1.0, drive.turned_at(view.time) - drive.turned_at(view.now))
        reverses = own.model.reverses and satisfies((-abs(velocity), 0.0), drive.sight_rows)
        sign = -1.0 if velocity.real < 0.0 and reverses else 1.0
        error = cmath.phase(sign * velocity)
        omega = min(abs(error) / drive.turn_time, own.turn_rate)
        v = sign * abs(velocity) * max(math.cos(error), 0.0) ** 2
        return drive.slowed((v, math.copysign(omega, error)), own.near_wheel_speed)
