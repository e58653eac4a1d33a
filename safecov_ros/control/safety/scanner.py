"""One robot's stream of scans: whether the newest is fresh, makes sense and sees anything."""

from __future__ import annotations

import math

import numpy as np

from ...coverage import Domain
from ...scenario import Lidar, Scenario
from .. import codes
from ..state import Reason
from .scan import Scan
from .sweep import InvalidScan, Sweep
from .track import CLOCK_SLOP, FOREIGN_AGE, TIME_ROUNDING
from .view import View

# All tuned.
_WELL_IN_RANGE = 0.8  # of range_max: what is nearer than this should give a return
_SURROUNDED = 0.5  # share of beams with a return, from which no one thing's leaving explains none
_COLLAPSE = 0.1  # share of those returns, under which the scanner has gone blind
_COVERED = 0.5  # share of beams that end too close to measure, or inside the robot

_NO_SCAN = Reason(codes.NO_SCAN, "it has a lidar, and no scan yet")
_FOREIGN = Reason(codes.FOREIGN_CLOCK, "its scans' stamps come from another clock", "scan")
_EMPTY = Reason(codes.EMPTY_SCAN, "its scanner sees nothing: the floor is open, or it is covered")


def longest_age(scenario: Scenario, lidar: Lidar) -> float:
    """Return the age [s] of its last beam at which a scan is stale. One scan may be lost."""
    return 2 * lidar.period + scenario.safety.max_latency


class Scanner:
    """Judges the scans of the robot `name`, which must see at least `least_range` [m] far.

    sweep:   the newest scan that was fit to drive by, or None.
    warning: a premise that this scan does not show to hold, if any.
    """

    def __init__(self, scenario: Scenario, name: str, lidar: Lidar, least_range: float) -> None:
        self._lidar, self._least_range = lidar, least_range
        self._longest_age = longest_age(scenario, lidar)
        self._mapped = scenario.domain.map is not None
        self._own_body = min(scenario.model_of(name).footprint, lidar.clearance) - lidar.noise
        if lidar.obstacle_speed:  # a thing that moves can come inside the footprint
            self._own_body = 0.0
        self.sweep: Sweep | None = None
        self.warning: Reason | None = None
        self._scan: Scan | None = None
        self._fault: Reason | None = _NO_SCAN
        self._newest: tuple[float, Sweep] | None = None  # with its stamp; it may have been blind
        self._share = 0.0  # of the beams of `sweep` that have a return well in range
        self._vouched = False

    def vouch(self) -> None:
        """Take an operator's word that the scanner works, until it next has a return."""
        self._vouched, self._share, self._scan = True, 0.0, None

    def update(self, view: View, domain: Domain, scan: Scan | None) -> Reason | None:
        """Take the newest scan, or None if there is no newer. Return why the robot must stop."""
        if scan is not None and scan is not self._scan:
            self._scan, self._fault = scan, self._judge(view, domain, scan)
        if self._fault or self.sweep is None:
            return self._fault
        age = view.now - self.sweep.time - self.sweep.duration
        if age > self._longest_age + TIME_ROUNDING:
            return Reason(codes.STALE_SCAN, f"its scan is stale ({age:.2f} s old)")
        return None

    def _judge(self, view: View, domain: Domain, scan: Scan) -> Reason | None:
        try:
            sweep = Sweep(scan, self._lidar, self._own_body)
        except InvalidScan as error:
            return Reason(codes.INVALID_SCAN, f"its scan {error}")
        if sweep.range_max < self._least_range:
            text = f"its scan reaches {sweep.range_max:g} m, and it needs {self._least_range:.2f} m"
            return Reason(codes.INVALID_SCAN, text)
        self.warning = self._put_on_own_clock(sweep, getattr(scan, "received", None), view.now)
        if fault := self._blindness(sweep, view, domain):
            return Reason(codes.BLINDED, f"its scanner is blinded: {fault}")
        self.sweep = sweep
        return None

    def _put_on_own_clock(self, sweep: Sweep, received: object, now: float) -> Reason | None:
        """Age a scan from another clock by its arrival, as a state is, and say so."""
        stamp, before = sweep.time, self._newest
        self._newest = stamp, sweep
        oldest = FOREIGN_AGE if stamp else self._longest_age + self._lidar.period  # 0: unstamped
        if -CLOCK_SLOP <= now - stamp <= oldest:
            sweep.time = min(stamp, now - sweep.duration)  # no beam is from the future
            return None
        arrived = received if isinstance(received, float) and received <= now else now
        sweep.time = arrived - sweep.duration
        if before and before[0] == stamp and (stamp or _same_ranges(before[1], sweep)):
            sweep.time = min(sweep.time, before[1].time)  # it is the same scan, sent again
        return _FOREIGN

    def _blindness(self, sweep: Sweep, view: View, domain: Domain) -> str:
        """Return what shows that the scanner cannot see, or ""."""
        ranges, beams = sweep.ranges, len(sweep.ranges)
        if sweep.too_close is not None and np.count_nonzero(sweep.too_close) > _COVERED * beams:
            return "most beams end too close to measure"
        if self._share >= _SURROUNDED and sweep.returns < _COLLAPSE * self._share * beams:
            return "nearly all of its returns have vanished at once"
        near = _WELL_IN_RANGE * sweep.range_max
        if sweep.returns:
            self._vouched = False
        elif not self._vouched and _faces_a_wall(sweep, view, domain, near):
            # A polygon's edge may be tape on the floor, and +inf is a measurement (REP 117).
            if self._mapped or not (ranges >= sweep.range_max).all():
                return "it has no return, although a wall is in range"
            self.warning = _EMPTY
        self._share = np.count_nonzero(sweep.returned & (ranges < near)) / beams
        return ""


def _same_ranges(first: Sweep, second: Sweep) -> bool:
    return first.ranges.tobytes() == second.ranges.tobytes()


def _faces_a_wall(sweep: Sweep, view: View, domain: Domain, reach: float) -> bool:
    """Return whether a wall's nearest point is in the field of view, and within `reach` [m]."""
    own = view.own
    return any(
        sweep.spare_angle(math.atan2(-wall.ny, -wall.nx) - own.yaw) > 0.0
        for wall in domain.walls_near(own.x, own.y, reach)
    )
