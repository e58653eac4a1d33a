"""The tables of a run folder that hold people, things and what the scanners saw.

Each row replaces the one before it of the same name, and a row with no numbers takes that name off
the floor. So a run is read back by applying the rows in the order of time.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...control.safety.scan import Scan
from ...coverage import Domain
from ...coverage.shapes import Array, lengths
from ...metrics.sample import RobotSample
from ...metrics.surroundings import Surroundings
from ...scenario import Scenario
from .rows import number_in

PEOPLE, THINGS, SCANS = "people.csv", "things.csv", "scans.csv"
HEADERS = {
    PEOPLE: ("t", "name", "x", "y", "tracked"),
    THINGS: ("t", "name", "x", "y"),
    SCANS: ("t", "robot", "angle_min", "angle_max", "returns"),
}

# Scans are kept only for the picture. These are chosen to keep scans.csv below trajectory.csv.
_SCAN_INTERVAL = 0.5  # [s] between two rows of one robot
_RETURN_SPACING = 0.06  # [m]; one return is kept in each square of this side
_MAX_RETURNS = 40  # of one scan, the nearest first
SCAN_SHOWN_FOR = 3 * _SCAN_INTERVAL  # [s], unless a newer one comes
# A return this near to a wall, a robot or a person is theirs. Chosen to cover how far the robot
# moves between a scan and the pose with which it is placed. Its turn meanwhile is added.
_EXPLAINED_WITHIN = 0.1  # [m]

Row = Sequence[str]


class Seen(NamedTuple):
    """A scan as it is drawn.

    t:       the run time at which it was recorded [s].
    angles:  the ends of its field of view, anticlockwise from the robot's heading [rad].
    returns: those that no wall, robot or tracked person explains, (K, 2) in the world frame [m].
    """

    t: float
    angles: tuple[float, float]
    returns: Array


def tables_of(scenario: Scenario, simulated: bool = True) -> list[str]:
    """Return the tables that a run of this scenario has."""
    things = simulated and scenario.simulation.things
    wanted = {PEOPLE: scenario.bystanders, THINGS: things, SCANS: scenario.lidar}
    return [name for name, reason in wanted.items() if reason]


class SurroundingsWriter:
    """Turns each period's people, things and scans into rows."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._before = scenario, Surroundings()
        self._scans: dict[str, Scan] = {}
        self._due = dict.fromkeys(scenario.robots, -math.inf)
        self._yaws: dict[str, float] = {}  # in the period before
        self._periods_late = 1 + scenario.safety.max_latency / scenario.period  # a scan, at most

    def rows(
        self,
        t: float,
        samples: Sequence[RobotSample],
        now: Surroundings,
        scans: Mapping[str, Scan],
        domain: Domain,
    ) -> Iterator[tuple[str, Row]]:
        """Yield the rows of the period at run time `t` [s], each with the name of its table."""
        stamp, before, self._before = f"{t:.4f}", self._before, now
        for name, (x, y) in now.people.items():
            yield PEOPLE, [stamp, name, f"{x:.6f}", f"{y:.6f}", str(int(name not in now.lost))]
        for name in before.people:
            if name not in now.people:
                yield PEOPLE, [stamp, name, "", "", "0"]
        for name in {**before.things, **now.things}:
            if (place := now.things.get(name)) != before.things.get(name):
                yield THINGS, [stamp, name, *([f"{u:.6f}" for u in place] if place else ["", ""])]
        for sample in samples if scans else ():
            name, scan = sample.robot, scans.get(sample.robot)
            # A scan is placed with this period's pose, so it is taken only as it arrives.
            if scan is not None and scan is not self._scans.get(name):
                self._scans[name] = scan
                if t >= self._due[name] and (cells := self._scan(sample, scan, samples, domain)):
                    self._due[name] = t + _SCAN_INTERVAL
                    yield SCANS, [stamp, name, *cells]
            self._yaws[name] = sample.pose[2]

    def _scan(
        self, own: RobotSample, scan: Scan, samples: Sequence[RobotSample], domain: Domain
    ) -> list[str]:
        """Return a scan's cells; none if it makes no sense."""
        scenario, lidar = self._scenario, self._scenario.lidar_of(own.robot)
        ranges = np.asarray(scan.ranges, dtype=float)
        if not lidar or not len(ranges) or not math.isfinite(scan.angle_min + scan.angle_increment):
            return []
        angles = lidar.mount[2] + scan.angle_min + scan.angle_increment * np.arange(len(ranges))
        valid = np.isfinite(ranges) & (ranges > 0.0)
        valid &= (ranges >= scan.range_min) & (ranges <= scan.range_max)
        order = np.flatnonzero(valid)[np.argsort(ranges[valid], kind="stable")]
        body = complex(*lidar.mount[:2]) + ranges[order] * np.exp(1j * angles[order])
        world = complex(*own.pose[:2]) + body * np.exp(1j * own.pose[2])
        points = np.column_stack([world.real, world.imag])
        points = points[np.sort(np.unique(np.rint(world / _RETURN_SPACING), return_index=True)[1])]
        discs = [(*each.pose[:2], scenario.model_of(each.robot).footprint) for each in samples]
        discs += [
            (*place, scenario.radius_of(name))
            for name, place in self._before.people.items()
            if name not in self._before.lost
        ]
        table = np.array(discs)
        gaps = lengths(points[:, None] - table[:, :2]) - table[:, 2]
        turn = abs(math.remainder(own.pose[2] - self._yaws.get(own.robot, own.pose[2]), math.tau))
        within = _EXPLAINED_WITHIN + turn * self._periods_late * lengths(points - own.pose[:2])
        candidates = np.column_stack([points, within])[gaps.min(axis=1) > within].tolist()
        kept = [(x, y) for x, y, near in candidates if domain.clearance(x, y) > near]
        text = " ".join(f"{x:.3f} {y:.3f}" for x, y in kept[:_MAX_RETURNS])
        return [f"{angles.min():.3f}", f"{angles.max():.3f}", text]


class SurroundingsReader:
    """Follows the rows. Each change makes new objects, so earlier ones may be kept.

    surroundings: the people and things after the rows so far.
    scans:        each robot's newest scan.
    """

    def __init__(self, scenario: Scenario) -> None:
        things = {thing.name for thing in scenario.simulation.things}
        self._names = {PEOPLE: set(scenario.people), THINGS: things, SCANS: set(scenario.robots)}
        self.surroundings = Surroundings()
        self.scans: Mapping[str, Seen] = {}

    def apply(self, rows: Iterable[tuple[str, Row]]) -> list[str]:
        """Take rows, each with the name of its table. Return the table of each damaged one."""
        now, damaged = self.surroundings, []
        people, lost, things = dict(now.people), dict.fromkeys(now.lost), dict(now.things)
        scans = dict(self.scans)
        for table, row in rows:
            if len(row) < len(HEADERS[table]) or row[1] not in self._names[table]:
                damaged.append(table)
                continue
            name, pair = row[1], (number_in(row[2]), number_in(row[3]))
            points = np.array([*map(number_in, row[4].split())] if table == SCANS else [])
            gone = table != SCANS and not row[2] and not row[3]
            if not gone and (math.isnan(sum(pair) + points.sum()) or len(points) % 2):
                damaged.append(table)
            elif table == SCANS:
                returns = points.reshape(-1, 2)[:_MAX_RETURNS]
                scans[name] = Seen(number_in(row[0]), pair, returns)
            else:
                places = people if table == PEOPLE else things
                places.pop(name, None)
                places.update({} if gone else {name: pair})
                lost.pop(name, None)
                lost.update({name: None} if table == PEOPLE and not gone and row[4] == "0" else {})
        self.surroundings, self.scans = Surroundings(people, list(lost), things), scans
        return damaged
