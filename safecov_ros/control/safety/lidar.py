"""Keeps a robot clear of what its scanner sees. docs/lidar.md has the proof.

The returns that no wall, robot or person explains are placed by the robot's own poses, joined by
those that it remembers, and turned into constraints in sectors.py.
Points are complex numbers x + iy [m].
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ...coverage import Domain
from ...coverage.shapes import Array
from ...scenario import Lidar, Scenario
from .. import codes
from ..state import Input, Reason
from .blind_spots import Intrusion, Memory, Sight, senses
from .drive import Drive
from .known_returns import KnownReturns
from .pose_history import PoseError, PoseHistory
from .retreat import retreat
from .scan import Scan
from .scanner import Scanner, longest_age
from .sectors import Sectors
from .speed_limit import excess_near_wall, wall_distance_for_top_speed
from .sweep import Points, Sweep
from .view import View

_MOST_ERROR = 0.06  # [m] beyond the pose's, for a remembered point; more would shut it in; tuned
_REMEMBERED = 0.9  # [m] within which a scanner with a narrow view remembers things; tuned

_TINY = 1e-9  # [m]
_INTRUDED = Reason(codes.BLINDED, "its scanner is blinded: something has come inside range_min")
_NO_WAY = Reason(codes.INVALID_SCAN, "its scanner looks no way that it can drive; see lidar.mount")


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
        nearest = max(self._wall_clearance, _TINY) if scenario.domain.map else lidar.clearance
        self._sectors = Sectors(scenario, lidar, own, nearest)
        self._scanner = Scanner(scenario, name, lidar, self._sectors.reach)
        self._history = PoseHistory(scenario.safety, drive, age + lidar.period)
        self._known = KnownReturns(scenario, lidar)
        self._memory = Memory(max(self._sectors.reach, _REMEMBERED), lidar.clearance)
        self._intrusion, self._intruded = Intrusion(), False
        self._sight = Sight(scenario.safety, drive)
        self.sweep: Sweep | None = None
        self._returns: list[_Returns] = []
        self._placed_at = -math.inf  # the time of the newest pose when they were placed
        self._error = PoseError(0.0, 0.0)
        self._nearest = 0.0  # [m] from the centre to the nearest of them

    def vouch(self) -> None:
        """Take an operator's word that a scanner which sees nothing is not blinded.

        The robot also forgets the things that it remembers and does not see.
        """
        self._memory.clear()
        self._intrusion.clear()
        self._scanner.vouch()

    def update(
        self, view: View, domain: Domain, scan: Scan | None, heading_error: float
    ) -> Reason | None:
        """Add the constraints to a view; or return why the robot must stop.

        `heading_error` [rad] is the most that the heading is off while a command is in force.
        """
        self._history.add(view)
        self._sectors.closest = None
        if fault := self._scanner.update(view, domain, scan):
            return fault
        sweep = self._scanner.sweep
        assert sweep
        view.warning = view.warning or self._scanner.warning
        if sweep is not self.sweep:
            if self._lidar.obstacle_speed:
                self._intruded = self._intrusion.check(sweep, self._may_intrude(sweep))
            self._take(sweep, view, domain)
        if self._intruded:
            return _INTRUDED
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
        distance -= lidar.noise + self._sectors.between_beams
        return excess_near_wall(own, distance, lidar.clearance, lidar.obstacle_speed)

    def retreat(self, view: View, u_nominal: Input) -> Input | None:
        """Return an input that keeps its distance from a thing that may move, if this does not."""
        if self._sectors.closest is None or not self._lidar.obstacle_speed:
            return None
        speed, alpha = self._lidar.obstacle_speed, self._safety.min_effectiveness
        return retreat(
            self._sectors.closest, u_nominal, self._drive, speed, alpha, senses(self.sweep)
        )

    def _may_intrude(self, sweep: Sweep) -> bool:
        """Return whether a thing of the last scan may now be inside range_min.

        There it moves on unseen, so it counts even if it entered from outside the clearance.
        """
        if not (self.sweep and self._returns):
            return False
        moved = self._lidar.obstacle_speed * (sweep.time + sweep.duration - self.sweep.time)
        return self._nearest - moved - self._lidar.noise < sweep.range_min + abs(sweep.mount)

    def _take(self, sweep: Sweep, view: View, domain: Domain) -> None:
        """Keep a new scan's returns from things near, and remember what it no longer sees."""
        history, lidar, own = self._history, self._lidar, self._drive.margins
        sweep.first = sweep.last = history.predicted(sweep.time)
        if sweep.duration:
            sweep.last = history.predicted(sweep.time + sweep.duration)
        if len(self._memory.points) or (self._returns and not self._sees_all(sweep)):
            self._remember(sweep, view)
        self.sweep, self._returns, self._placed_at = sweep, [], -math.inf
        self._sectors.set_increment(sweep.increment)
        reach = self._sectors.reach + self._sectors.between_beams + sweep.range_min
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
        own = view.own
        age = max(view.time - sweep.time, 0.0)
        if not self._sectors.can_bind(self._nearest, age):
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
            self._sectors.constrain(
                view, offsets, returns.clearance, error, heading_error + yaw, age, yaw
            )

    def _constrain_by_memory(self, view: View, heading_error: float) -> None:
        memory, own = self._memory, view.own
        offsets = memory.points - complex(own.x, own.y)
        error = self._pose_error + view.unseen_travel
        self._sectors.constrain(
            view,
            offsets,
            self._lidar.clearance,
            error,
            heading_error,
            0.0,
            self._error.yaw,
            memory.errors,
        )
