"""Barrier constraints from a robot's scans. docs/lidar.md proves them.

Each return that no wall, robot or person explains is a point q of a thing, with the barrier

    h = |p - q| - clearance - l

for the centre (l = 0) and the look-ahead point, as for the corner of a wall. The directions round p
are cut into sectors, and the nearest return in each gives one constraint for all of that sector.
Points are complex numbers x + iy [m].
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from ...coverage import Domain
from ...coverage.shapes import Array
from ...scenario import Lidar, Scenario
from .. import codes
from ..state import Input, Reason
from .barriers import BarrierConstraint, allow_for_lag, bearing_error
from .blind_spots import Memory, Sight, senses
from .drive import Drive
from .known_returns import KnownReturns
from .margins import Margins
from .pose_history import PoseError, PoseHistory
from .retreat import retreat, standoff
from .scan import Scan
from .scanner import Scanner, longest_age
from .speed_limit import TAIL_LAGS, excess_near_wall, wall_distance_for_top_speed
from .sweep import Points, Sweep
from .view import View

THING = "something that its scanner sees"

_SECTORS = 24  # tuned: more give narrower cones, and more rows
_SECTOR = math.tau / _SECTORS
_SECTOR_MIDDLES = [(k + 0.5) * _SECTOR for k in range(_SECTORS + 1)]  # of the direction to p
_EMPTY_SECTORS = np.full(2 * (_SECTORS + 1), math.inf)
# A right-angled corner lies within (1 + sqrt 2) / 2 diameters of all of a disc inscribed in it.
_CORNER = (1 + math.sqrt(2)) / 2
_TYPICAL_REACH = 0.6  # [m] within which returns can bind, for a TurtleBot
_MOST_ERROR = 0.06  # [m] beyond the pose's, for a remembered point; more would shut it in; tuned
_REMEMBERED = 0.9  # [m] within which a scanner with a narrow view remembers things; tuned

_TINY = 1e-9  # [m]
_SLACK = attrgetter("slack")
_NO_WAY = Reason(codes.INVALID_SCAN, "its scanner looks no way that it can drive; see lidar.mount")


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


@dataclass(slots=True)
class _Returns:
    """Returns of the newest scan that share a clearance [m].

    body, times: each in the body frame of the moment that it was measured, and that moment.
    offsets, origins: the same turned into the world frame, and where the centre was then.
    """

    clearance: float
    body: Points
    times: Array | float
    offsets: Points
    origins: Points | complex = 0j


class ScanBarriers:
    """Keeps the robot `name` clear of what its scanner sees.

    sweep: the newest scan that was fit to drive by, placed in the world; None at first.
    """

    def __init__(self, scenario: Scenario, name: str, lidar: Lidar, drive: Drive) -> None:
        self._safety, self._lidar, self._drive = scenario.safety, lidar, drive
        own, age = drive.margins, longest_age(scenario, lidar) + lidar.period
        self._wall_clearance = min(scenario.wall_clearance_of(name), lidar.clearance)
        self._pose_error = scenario.safety.position_noise + scenario.safety.position_offset
        # A heading or a bearing turns by at most kappa in one motor lag: Lemma 6.
        nearest = max(self._wall_clearance, _TINY) if scenario.domain.map else lidar.clearance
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
        # No return beyond this [m], from the scanner, can bind before its scan is stale.
        self._reach = binds + own.point_speed * age + math.hypot(*lidar.mount[:2])
        self._scanner = Scanner(scenario, name, lidar, self._reach)
        self._history = PoseHistory(scenario.safety, drive, age + lidar.period)
        self._known = KnownReturns(scenario, lidar)
        self._memory = Memory(max(self._reach, _REMEMBERED), lidar.clearance)
        self._sight = Sight(scenario.safety, drive)
        self.sweep: Sweep | None = None
        self._returns: list[_Returns] = []
        self._placed_at = -math.inf  # the time of the newest pose when they were placed
        self._error = PoseError(0.0, 0.0)
        self._nearest = self._between_beams = 0.0  # [m]
        self._closest: BarrierConstraint | None = None
        # A row for the centre, and under drift one for the look-ahead point.
        rows = np.arange(2.0 if scenario.safety.max_disturbance else 1.0)[:, None]
        self._arms = rows * complex(own.lookahead)
        self._first_sectors = rows * (_SECTORS + 1) + _SECTORS / 2

    def vouch(self) -> None:
        """Take an operator's word that a scanner which sees nothing is not blinded.

        The robot also forgets the things that it remembers and does not see.
        """
        self._memory.clear()
        self._scanner.vouch()

    def update(
        self, view: View, domain: Domain, scan: Scan | None, heading_error: float
    ) -> Reason | None:
        """Add the constraints to a view; or return why the robot must stop.

        `heading_error` [rad] is the most that the heading is off while a command is in force.
        """
        self._history.add(view)
        self._closest = None
        if fault := self._scanner.update(view, domain, scan):
            return fault
        sweep = self._scanner.sweep
        assert sweep
        view.warning = view.warning or self._scanner.warning
        if sweep is not self.sweep:
            self._take(sweep, view, domain)
        if self._returns:
            self._constrain_by_scan(view, sweep, heading_error)
        if len(self._memory.points):
            self._constrain_by_memory(view, heading_error)
        rows = self._sight.rows(view, sweep)
        self._drive.sight_rows = rows or []
        return _NO_WAY if rows is None else None

    def excess_speed(self, view: View) -> float:
        """Return by how much the room that it sees lets a fast robot exceed its near speed."""
        if (sweep := self.sweep) is None:
            return 0.0
        own, lidar = self._drive.margins, self._lidar
        speed, _ = self._history.rates(sweep.time, view.now)
        age = max(view.time - sweep.time, 0.0)
        distance = self._nearest - (speed + lidar.obstacle_speed) * age
        if len(self._memory.points):
            offsets = self._memory.points - complex(view.own.x, view.own.y)
            distance = min(distance, float((np.abs(offsets) - self._memory.errors).min()))
        distance -= lidar.noise + self._between_beams
        return excess_near_wall(own, distance, lidar.clearance, lidar.obstacle_speed)

    def retreat(self, view: View, u_nominal: Input) -> Input | None:
        """Return an input that keeps its distance from a thing that may move, if this does not."""
        if self._closest is None or not self._lidar.obstacle_speed:
            return None
        speed, alpha = self._lidar.obstacle_speed, self._safety.min_effectiveness
        return retreat(self._closest, u_nominal, self._drive, speed, alpha, senses(self.sweep))

    def _take(self, sweep: Sweep, view: View, domain: Domain) -> None:
        """Keep a new scan's returns from things near, and remember what it no longer sees."""
        history, lidar, own = self._history, self._lidar, self._drive.margins
        sweep.first = sweep.last = history.predicted(sweep.time)
        if sweep.duration:
            sweep.last = history.predicted(sweep.time + sweep.duration)
        if len(self._memory.points) or (self._returns and not self._sees_all(sweep)):
            self._remember(sweep, view)
        self.sweep, self._returns, self._placed_at = sweep, [], -math.inf
        self._between_beams = _CORNER * self._reach * abs(sweep.increment)
        reach = self._reach + self._between_beams + sweep.range_min
        if sweep.half_width < math.pi:
            reach = max(reach, _REMEMBERED)
        if own.excess_speed:
            reach += wall_distance_for_top_speed(own, lidar.clearance)
            reach += lidar.obstacle_speed * own.excess_speed / own.deceleration
        self._nearest = min(reach, sweep.range_max) - abs(sweep.mount)
        if not len(beams := sweep.beams_within(reach)):
            return
        body = sweep.body_points(beams)
        points = sweep.world_points(beams, body)
        unknown = self._known.beyond_bodies(points, view, sweep, reach + abs(sweep.mount))
        if unknown is not None:
            if not unknown.any():
                return
            beams, body, points = beams[unknown], body[unknown], points[unknown]
        heights = self._known.above_walls(points, sweep.ranges[beams], domain)
        groups = [(lidar.clearance, heights > self._known.map_tolerance)]
        if self._known.map_tolerance:  # a wall that is not quite where the map has it
            groups.append((self._wall_clearance, (heights > 0.0) & ~groups[0][1]))
        for clearance, which in groups:
            if len(kept := body[which]):
                self._returns.append(_Returns(clearance, kept, sweep.times(beams[which]), kept))
                self._nearest = min(self._nearest, float(np.abs(kept).min()))

    def _place(self, view: View) -> None:
        """Place the returns by the robot's poses, unless no newer pose can change that."""
        sweep, history = self.sweep, self._history
        assert sweep
        end = sweep.time + sweep.duration
        if self._placed_at >= min(end, view.time):
            return
        self._placed_at = view.time
        self._error = history.error(sweep.time, end, *history.rates(sweep.time, view.now))
        for returns in self._returns:
            if isinstance(returns.times, float):
                returns.origins, yaw = history.at(returns.times)
                returns.offsets = returns.body * cmath.rect(1.0, yaw)
            else:
                returns.origins, yaws = history.at_each(returns.times)
                returns.offsets = returns.body * np.exp(1j * yaws)

    def _sees_all(self, sweep: Sweep) -> bool:
        """Return whether a sweep speaks for all of the last one's things. It only saves time."""
        assert self.sweep
        if sweep.half_width < math.pi or sweep.returns < len(sweep.ranges):
            return False
        elapsed = abs(sweep.time - self.sweep.time) + sweep.duration
        closest = self._nearest - self._drive.margins.point_speed * elapsed - abs(sweep.mount)
        return closest > sweep.range_min

    def _remember(self, sweep: Sweep, view: View) -> None:
        """Hand the last scan's things to the memory, which keeps those that `sweep` cannot see."""
        points, errors = self._memory.points[:0], self._memory.errors[:0]
        if self._returns and self._returns[0].clearance == self._lidar.clearance:
            assert self.sweep
            self._place(view)
            (position, yaw), things = self._error, self._returns[0]
            if (ahead := self.sweep.time + self.sweep.duration - view.time) > 0.0:
                speed, turn_rate = self._history.rates(view.time, view.now)
                position, yaw = position + speed * ahead, yaw + turn_rate * ahead
            points = things.offsets + things.origins
            errors = np.abs(things.body) * yaw + position
            # A scan from while the pose was lost cannot be placed. The robot stood, so the next
            # scan shows the same.
            placed = errors < self._lidar.clearance + self._pose_error
            points, errors = points[placed], errors[placed].clip(max=self._pose_error + _MOST_ERROR)
        self._memory.update(points, errors, sweep, self._pose_error)

    def _constrain_by_scan(self, view: View, sweep: Sweep, heading_error: float) -> None:
        """Add the constraints of the newest scan, moved by the robot's motion since.

        The measured travel is used only where it is known better than the travel is bounded. So
        a robot that stands or creeps pays nothing for the error of its localiser.
        """
        own, lidar = view.own, self._lidar
        age = max(view.time - sweep.time, 0.0)
        margin = lidar.clearance + 2 * own.margins.lookahead + self._margin(age)
        if self._nearest - own.margins.point_speed * age > margin + self._never_binds:
            return
        self._place(view)
        travel = own.margins.point_speed * age
        if own.margins.offset:  # then the tighter bound is worth its time
            travel = self._history.rates(sweep.time, view.now)[0] * age
        position, yaw = self._error
        measured = position + self._pose_error + view.unseen_travel + yaw * travel
        for returns in self._returns:
            offsets = returns.offsets
            if measured < travel:
                offsets = offsets + (returns.origins - complex(own.x, own.y))
            error = min(measured, travel)
            self._constrain(view, offsets, returns.clearance, error, heading_error + yaw, age)

    def _constrain_by_memory(self, view: View, heading_error: float) -> None:
        memory, own = self._memory, view.own
        offsets = memory.points - complex(own.x, own.y)
        error = self._pose_error + view.unseen_travel
        self._constrain(view, offsets, self._lidar.clearance, error, heading_error, 0.0, True)

    def _margin(self, age: float) -> float:
        """Return what is taken off the distance of any return of this age [s], in m."""
        lidar = self._lidar
        moved = lidar.obstacle_speed * max(age, lidar.period) + self._closing
        return lidar.noise + self._between_beams + self._lag_margin + moved

    def _constrain(
        self,
        view: View,
        offsets: Points,
        clearance: float,
        error: float,
        heading: float,
        age: float,
        remembered: bool = False,
    ) -> None:
        """Add one constraint for each point of the robot, and each sector with a return near it.

        `offsets` run from the centre to the returns, world frame. They are off by `error` [m], and
        if `remembered` by the memory's errors too. `heading` [rad] is the error of a direction.
        """
        own, lidar, drift = view.own.margins, self._lidar, self._safety.max_disturbance
        body = offsets * complex(view.own.cos, -view.own.sin) - self._arms
        distances = np.abs(body)
        moved = own.near_point_speed * own.delay + lidar.obstacle_speed * (age + self._acts_for)
        moved += error + lidar.noise + self._between_beams
        worst = 0.0
        if remembered:
            distances -= self._memory.errors
            worst = float(self._memory.errors.max())
        # The bearing of q plus pi is the direction away from it. It may be 2 pi: one sector more.
        sectors = (np.arctan2(body.imag, body.real) / _SECTOR + self._first_sectors).astype(np.intp)
        nearest = _EMPTY_SECTORS.copy()
        np.minimum.at(nearest, sectors.ravel(), distances.ravel())
        table = nearest.tolist()
        centre, lookahead = table[: _SECTORS + 1], table[_SECTORS + 1 :]
        margin, least = clearance + error + self._margin(age), min(centre)
        inside = least + error + lidar.noise < clearance and not remembered
        if (
            inside and not lidar.obstacle_speed
        ):  # the promise has failed: it may leave by any way that takes it no nearer
            margin = least
        cone = heading + _SECTOR / 2
        found = self._sectors(centre, margin, 0.0, cone, moved, worst)
        if found:
            self._note_closest(found, least - clearance - error - self._margin(age), inside)
        view.centre_constraints = [*view.centre_constraints, *found]
        if drift:
            swing = own.lookahead * min(self._error.yaw + self._safety.heading_noise, 2.0)
            margin += own.lookahead + own.holonomic_margin + swing
            found = self._sectors(lookahead, margin, drift, cone, moved + swing, worst)
            view.lookahead_constraints = [*view.lookahead_constraints, *found]

    def _note_closest(self, found: list[BarrierConstraint], slack: float, inside: bool) -> None:
        """Keep the closest of these constraints, and have it reported if the robot is too near."""
        closest = min(found, key=_SLACK)
        closest.slack = slack
        closest.precautionary = not (inside or (slack < 0.0 and closest.cone >= math.pi / 2))
        if self._closest is None or slack < self._closest.slack:
            self._closest = closest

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
        gain, farthest, found = self._drive.margins.gain, margin + self._never_binds, []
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
