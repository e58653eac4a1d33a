"""Which robots never set off, and how long robots were not "ok". Memory is bounded by the fleet."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..control import DEGRADED, OK, STOPPED, codes
from ..scenario import Point, Scenario

SILENT = "silent"  # stands for the status of a robot whose agent is not heard
OTHER = "other"  # stands for a code that is not a plain word, or is one too many

# A robot has set off once it has been told to move, and is then seen farther from that place than
# noise explains, by this distance and in this many periods in a row. Both are chosen; the second
# keeps a lone outlier from counting.
_SET_OFF_DISTANCE = 0.005  # [m]
_SET_OFF_PERIODS = 3
# The agents hear of the start at slightly different times. Chosen as one heartbeat timeout.
_START_SPREAD = 1.0  # [s]
_MAX_CODES = 64  # for each status; chosen above the number that the package itself has
_DIGITS = 4  # of a time in seconds, as in trajectory.csv


class Observation(NamedTuple):
    """One robot in one period.

    position: world frame [m]; NaN if it says nothing of the robot's own driving.
    driven:   false if the robot is known to have a zero command.
    """

    robot: str
    position: Point
    status: str
    code: str
    driven: bool


class _Tally:
    """The time [s] spent in one status: by any robot, by each robot, and under each code."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._robots: defaultdict[str, float] = defaultdict(float)
        self._codes: defaultdict[str, float] = defaultdict(float)

    def add(self, seconds: float, observations: list[Observation]) -> None:
        if observations:
            self.seconds += seconds
        for each in observations:
            self._robots[each.robot] += seconds
            if each.code:
                fits = each.code in self._codes or len(self._codes) < _MAX_CODES
                self._codes[each.code if fits else OTHER] += seconds

    def summary(self) -> dict[str, Any]:
        by_code = _longest_first(self._codes)
        return {
            "seconds": round(self.seconds, _DIGITS),
            "robots": _longest_first(self._robots),
            "codes": by_code,
            "commonest_code": next(iter(by_code), None),
        }


class Activity:
    """Follows a run period by period. A status counts from its period until the next.

    Waiting for the fleet to start does not count as a stop, unless the fleet never starts.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._distance = _SET_OFF_DISTANCE + 2 * scenario.safety.position_noise
        self._periods_away = dict.fromkeys(scenario.robots, 0)  # of the robots yet to set off
        self._origins: dict[str, Point] = {}
        self._waiting = set(scenario.robots)  # robots that have not yet been free to drive
        self._started_at = math.inf  # when the first of them was
        self._with_wait = {status: _Tally() for status in (STOPPED, DEGRADED, SILENT)}
        self._without_wait = {status: _Tally() for status in self._with_wait}
        self._time = 0.0
        self._not_ok: list[Observation] = []

    def add(self, t: float, observations: Iterable[Observation]) -> None:
        """Take the period at run time `t` [s]."""
        if t > self._time and self._not_ok:
            self._count(t - self._time)
        self._time, self._not_ok = t, []
        for each in observations:
            if each.robot in self._periods_away:
                self._follow(each)
            if each.status in (OK, DEGRADED):
                self._waiting.discard(each.robot)
                self._started_at = min(self._started_at, t)
            if each.status != OK:
                self._not_ok.append(each)

    def is_under_way(self, name: str) -> bool:
        """Return whether a robot has set off. Its periods that are "ok" may then be left out."""
        return name not in self._periods_away and name not in self._waiting

    def summary(self) -> dict[str, Any]:
        """Return the entries `never_set_off` and `time_by_status` of summary.json."""
        tallies = self._with_wait if self._started_at == math.inf else self._without_wait
        return {
            "never_set_off": list(self._periods_away),
            "time_by_status": {s: tally.summary() for s, tally in tallies.items() if tally.seconds},
        }

    def _count(self, seconds: float) -> None:
        for status, tally in self._without_wait.items():
            alike = [each for each in self._not_ok if each.status == status]
            tally.add(seconds, [each for each in alike if not self._waits_for_start(each)])
            if self._started_at == math.inf:
                self._with_wait[status].add(seconds, alike)

    def _waits_for_start(self, each: Observation) -> bool:
        early = self._time < self._started_at + _START_SPREAD and each.robot in self._waiting
        return early and (each.code == codes.HELD or each.status == SILENT)

    def _follow(self, each: Observation) -> None:
        name = each.robot
        if name in self._origins:
            away = math.dist(self._origins[name], each.position) > self._distance
            self._periods_away[name] = self._periods_away[name] + 1 if away else 0
            if self._periods_away[name] >= _SET_OFF_PERIODS:
                del self._periods_away[name]
        elif each.driven and math.isfinite(sum(each.position)):
            self._origins[name] = each.position


def _longest_first(seconds: dict[str, float]) -> dict[str, float]:
    rounded = ((key, round(value, _DIGITS)) for key, value in seconds.items())
    return dict(sorted(rounded, key=lambda entry: -entry[1]))
