"""From the returns round a robot to barrier constraints. docs/lidar.md proves them.

Each return from a thing is a point q, with the barrier

    h = |p - q| - clearance - l

for the centre (l = 0) and the look-ahead point, as for the corner of a wall. The directions round p
are cut into sectors, and the nearest return in each gives one constraint for all of that sector.
Points are complex numbers x + iy [m].
"""

from __future__ import annotations

import math
from operator import attrgetter

import numpy as np

from ...coverage.shapes import Array
from ...scenario import Lidar, Scenario
from .barriers import BarrierConstraint, allow_for_lag, bearing_error
from .margins import Margins
from .retreat import standoff
from .scanner import longest_age
from .speed_limit import TAIL_LAGS
from .sweep import Points
from .view import View

THING = "something that its scanner sees"

_SECTORS = 24  # tuned: more give narrower cones, and more rows
_SECTOR = math.tau / _SECTORS
_SECTOR_MIDDLES = [(k + 0.5) * _SECTOR for k in range(_SECTORS + 1)]  # of the direction to p
_EMPTY_SECTORS = np.full(2 * (_SECTORS + 1), math.inf)
# A right-angled corner lies within (1 + sqrt 2) / 2 diameters of all of a disc inscribed in it.
_CORNER = (1 + math.sqrt(2)) / 2
_TYPICAL_REACH = 0.6  # [m] within which returns can bind, for a TurtleBot
_SLACK = attrgetter("slack")


def rest_slack(margins: Margins) -> float:
    """Return the slack [m] toward a thing at which the planner lets a robot settle."""
    return margins.drift_margin + margins.turnaround_margin + margins.steering_margin


def _closing(lidar: Lidar, margins: Margins) -> float:
    """Return by how much a robot and a moving thing can close while one command acts [m]."""
    speed = lidar.obstacle_speed and lidar.obstacle_speed + margins.near_point_speed
    return speed * (margins.delay + TAIL_LAGS * margins.model.lag)


def rest_distance(lidar: Lidar, margins: Margins, alpha: float) -> float:
    """Return about how far from a thing a robot settles [m], with beams a degree apart.

    The narrowest gap between two things that it plans to pass is twice as wide.
    """
    moved = lidar.obstacle_speed * lidar.period + _closing(lidar, margins)
    errors = lidar.noise + _CORNER * math.radians(1) * (_TYPICAL_REACH + 2 * moved)
    spare = margins.lookahead + margins.holonomic_margin + margins.lag_margin
    spare += standoff(margins, lidar.obstacle_speed, alpha)
    return lidar.clearance + errors + moved + spare + rest_slack(margins)


class Sectors:
    """Derives one robot's constraints toward things, and the margins that they take [m].

    reach:         R; no return farther from the scanner can bind before its scan is stale.
    between_beams: g, by how much a thing may stand out between two beams of the newest scan.
    closest:       the centre's constraint with the least slack, since this was last set to None.
    """

    def __init__(self, scenario: Scenario, lidar: Lidar, own: Margins, nearest: float) -> None:
        """`nearest` [m] is the least clearance that any return is given."""
        self._safety, self._lidar, self._own = scenario.safety, lidar, own
        age = longest_age(scenario, lidar) + lidar.period
        # A heading or a bearing turns by at most kappa in one motor lag: Lemma 6.
        turning = own.turn_rate + own.turn_rate_error + own.near_point_speed / nearest
        self._kappa = own.model.lag * turning
        self._lag_margin = own.near_point_speed * own.model.lag * min(self._kappa, 1.0)
        self._lag_margin += own.tail_margin
        # For how long after a pose a command made from it may act [s].
        self._acts_for = own.delay + TAIL_LAGS * own.model.lag
        self._closing = _closing(lidar, own)
        self._never_binds = own.near_point_speed / own.gain  # slack from which every input is safe
        binds = lidar.clearance + 2 * own.lookahead + own.holonomic_margin + self._lag_margin
        binds += self._never_binds + lidar.noise + lidar.obstacle_speed * age + self._closing
        self.reach = binds + own.point_speed * age + math.hypot(*lidar.mount[:2])
        self.between_beams = 0.0
        self.closest: BarrierConstraint | None = None
        # A row for the centre, and under drift one for the look-ahead point.
        rows = np.arange(2.0 if scenario.safety.max_disturbance else 1.0)[:, None]
        self._arms = rows * complex(own.lookahead)
        self._first_sectors = rows * (_SECTORS + 1) + _SECTORS / 2

    def set_increment(self, increment: float) -> None:
        """Take the angle between the newest scan's beams [rad]."""
        self.between_beams = _CORNER * self.reach * abs(increment)

    def can_bind(self, distance: float, age: float) -> bool:
        """Return whether a return can, that was this far from the centre [m] `age` [s] ago."""
        own = self._own
        margin = self._lidar.clearance + 2 * own.lookahead + self._margin(age)
        return distance - own.point_speed * age <= margin + self._never_binds

    def _margin(self, age: float) -> float:
        """Return what is taken off the distance of any return of this age [s], in m."""
        lidar = self._lidar
        moved = lidar.obstacle_speed * max(age, lidar.period) + self._closing
        return lidar.noise + self.between_beams + self._lag_margin + moved

    def constrain(
        self,
        view: View,
        offsets: Points,
        clearance: float,
        error: float,
        heading: float,
        age: float,
        yaw_error: float,
        errors: Array | None = None,
    ) -> None:
        """Add one constraint for each point of the robot, and each sector with a return near it.

        `offsets` run from the centre to the returns, world frame. They are off by `error` [m], and
        if they are remembered by their own `errors` too. `heading` [rad] is the error of a
        direction, of which `yaw_error` comes from the pose at the scan.
        """
        own, lidar, drift = view.own.margins, self._lidar, self._safety.max_disturbance
        body = offsets * complex(view.own.cos, -view.own.sin) - self._arms
        distances = np.abs(body)
        moved = own.near_point_speed * own.delay + lidar.obstacle_speed * (age + self._acts_for)
        moved += error + lidar.noise + self.between_beams
        worst = 0.0
        if errors is not None:
            distances -= errors
            worst = float(errors.max())
        # The bearing of q plus pi is the direction away from it. It may be 2 pi: one sector more.
        sectors = (np.arctan2(body.imag, body.real) / _SECTOR + self._first_sectors).astype(np.intp)
        nearest = _EMPTY_SECTORS.copy()
        np.minimum.at(nearest, sectors.ravel(), distances.ravel())
        table = nearest.tolist()
        centre, lookahead = table[: _SECTORS + 1], table[_SECTORS + 1 :]
        margin, least = clearance + error + self._margin(age), min(centre)
        inside = least + error + lidar.noise < clearance and errors is None
        if (
            inside and not lidar.obstacle_speed
        ):  # the promise has failed: it may leave by any way that takes it no nearer
            margin = least
        cone = heading + _SECTOR / 2
        found = self._sectors(centre, margin, 0.0, cone, moved, worst)
        if found:
            self._note_closest(found, least - clearance - error - self._margin(age), inside)
        view.centre_constraints = [*view.centre_constraints, *found]
        if lidar.obstacle_speed:  # as toward a person, not even a push may set these aside
            view.passive_constraints = [*view.passive_constraints, *found]
        if drift:
            swing = own.lookahead * min(yaw_error + self._safety.heading_noise, 2.0)
            margin += own.lookahead + own.holonomic_margin + swing
            found = self._sectors(lookahead, margin, drift, cone, moved + swing, worst)
            view.lookahead_constraints = [*view.lookahead_constraints, *found]

    def _note_closest(self, found: list[BarrierConstraint], slack: float, inside: bool) -> None:
        """Keep the closest of these constraints, and have it reported if the robot is too near."""
        closest = min(found, key=_SLACK)
        closest.slack = slack
        closest.precautionary = not (inside or (slack < 0.0 and closest.cone >= math.pi / 2))
        if self.closest is None or slack < self.closest.slack:
            self.closest = closest

    def _sectors(
        self,
        distances: list[float],
        margin: float,
        drift: float,
        cone: float,
        moved: float,
        error: float,
    ) -> list[BarrierConstraint]:
        """Return b = D - gamma s, as for a wall, for each sector's least distance [m].

        Up to `error` [m] has been taken off the distances already, and `moved` has not.
        """
        gain, farthest, found = self._own.gain, margin + self._never_binds, []
        for away, distance in zip(_SECTOR_MIDDLES, distances, strict=True):
            if distance < farthest:
                slack, phi = (
                    distance - margin,
                    cone + bearing_error(moved + error, distance + error),
                )
                min_speed = drift - gain * slack if slack > 0.0 else drift
                found.append(BarrierConstraint(THING, away, phi, min_speed, slack, True))
        if self._kappa:
            for constraint in found:
                allow_for_lag(constraint, self._kappa)
        return found
