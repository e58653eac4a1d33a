"""Downsamples a run of any length into bounded memory.

Distances and statuses keep the worst value of each interval, so that no breach or stop is lost.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...control import OK
from ...coverage.shapes import Array
from ...metrics.activity import Activity
from ...metrics.distances import Gaps, gaps_of
from ...metrics.events import MAX_CSV_VALUE
from ...metrics.surroundings import Surroundings
from ...scenario import Scenario
from . import encounters
from .interventions import Interventions, changes_of
from .rows import COLUMNS, STATUSES, observation_of
from .surroundings import Seen, SurroundingsReader

# The limits are chosen to keep report.html under 8 MB, with more points than a chart has pixels.
_MIN_FRAMES, _MAX_FRAMES = 8, 1500
_MAX_ROBOT_FRAMES = 30_000  # robots times frames
_MAX_POINTS = 1500  # of the least-distance curve

_COLUMN_INDEX = {name: index for index, name in enumerate(COLUMNS)}
_STATUS_CODES = {status: float(code) for code, status in enumerate(STATUSES)}

_Item = TypeVar("_Item")
Rows = Sequence[Sequence[str]]


class Downsampled(Generic[_Item]):
    """A sequence of bounded length, in which each item is the `merge` of `stride` inputs.

    When the length would pass `limit` (rounded up to even), neighbouring items are merged in pairs
    and the stride doubles.
    """

    def __init__(self, limit: int, merge: Callable[[_Item, _Item], _Item]) -> None:
        self.items: list[_Item] = []
        self.stride, self._count = 1, 0
        self._limit, self._merge = limit + limit % 2, merge

    @property
    def starts_item(self) -> bool:
        """Whether the next input starts a new item."""
        return self._count % self.stride == 0

    def add(self, item: _Item) -> None:
        """Take the next item."""
        if not self.starts_item:
            self.items[-1] = self._merge(self.items[-1], item)
        else:
            if len(self.items) == self._limit:
                self.items = list(map(self._merge, self.items[::2], self.items[1::2]))
                self.stride *= 2
            self.items.append(item)
        self._count += 1


@dataclass(frozen=True)
class Frame:
    """The fleet at run time `t` [s]. `frame["x"]` is a column by robot, NaN where unknown."""

    t: float
    table: Array
    gaps: Gaps
    mission: str  # as JSON; "" for the scenario's own
    surroundings: Surroundings = field(default_factory=Surroundings)
    scans: Mapping[str, Seen] = field(default_factory=dict)

    def __getitem__(self, column: str) -> Array:
        return self.table[:, _COLUMN_INDEX[column]]


class _Period(NamedTuple):
    """The unparsed rows of a period. They are parsed only if it is kept as a Frame."""

    t: float
    rows: Rows
    gaps: Gaps
    mission: str
    complete: bool
    surroundings: Surroundings
    scans: Mapping[str, Seen]


class Digest:
    """The downsampled record of a run, built from the rows of trajectory.csv period by period.

    distances, margins: the fleet's least [m] in each interval, as (value, time).
    statuses:           each robot's worst status in each interval, as (start time, codes).
    unmeasured:         the number of periods in which some robot had no fresh pose.
    activity:           who never set off, and for how long robots were not "ok".
    interventions:      how often and by how much the filter changed a caller's commands.
    changes:            each robot's largest such change in each interval, as (start time,
                        `changes_of`); NaN where nothing was requested.
    change_places:      for the same intervals, each robot's largest intervention as (size [m/s],
                        t, x, y); the size is -inf if there was none. See `_add_changes`.
    floor:              takes the rows of people, things and scans, before each period's own.
    encounters:         the verdict that those rows give.
    people_margins, thing_margins: as `margins`, to the bystanders' gaps and the things' clearance.

    Without `has_nearest`, the rows lack the column `nearest`, and distances are taken at the sample
    instants only. Without `has_commands`, they lack the agents' status and command. The periods
    nearest to the times `keep` [s] are always kept.
    """

    def __init__(
        self,
        scenario: Scenario,
        has_nearest: bool = True,
        keep: Iterable[float] = (),
        has_commands: bool = True,
    ) -> None:
        self._index = {name: index for index, name in enumerate(scenario.robots)}
        self.radii = np.array([scenario.radius_of(name) for name in scenario.robots])
        self.mission = ""
        self.periods = self.unmeasured = 0
        self.activity, self._has_commands = Activity(scenario), has_commands
        limit = min(max(_MAX_ROBOT_FRAMES // len(self.radii), _MIN_FRAMES), _MAX_FRAMES)
        self._frames: Downsampled[Frame | None] = Downsampled(limit, lambda first, _: first)
        self.distances: Downsampled[tuple[float, float]] = Downsampled(_MAX_POINTS, min)
        self.margins: Downsampled[tuple[float, float]] = Downsampled(_MAX_POINTS, min)
        self.statuses: Downsampled[tuple[float, Array]] = Downsampled(limit, _largest)
        self.interventions = Interventions(scenario)
        self.changes: Downsampled[tuple[float, Array]] = Downsampled(limit, _largest)
        self.change_places: Downsampled[Array] = Downsampled(
            limit, lambda first, second: np.where(second[:, :1] > first[:, :1], second, first)
        )
        self._none_requested: Array = np.full((len(self.radii), 2), math.nan)
        self._none_changed: Array = np.full((len(self.radii), 4), -math.inf)
        self._wheel_separations = np.array(
            [scenario.model_of(name).wheel_separation for name in scenario.robots]
        )
        self._has_nearest, self._least_margin = has_nearest, math.inf
        self._worst: _Period | None = None
        self._last: _Period | None = None
        self._kept: dict[float, _Period | None] = dict.fromkeys(keep)
        self.floor, self.encounters = SurroundingsReader(scenario), encounters.Encounters(scenario)
        self.people_margins: Downsampled[tuple[float, float]] = Downsampled(_MAX_POINTS, min)
        self.thing_margins: Downsampled[tuple[float, float]] = Downsampled(_MAX_POINTS, min)
        self._closest: list[tuple[float, _Period | None]] = [(math.inf, None)] * 2  # to each

    def add(self, t: float, rows: Rows, complete: bool = True) -> Gaps:
        """Add a period and return its gaps. An incomplete one counts for the distances only."""
        table = self._table(rows, ("x", "y", "nearest", "status"))
        gaps = gaps_of(table[:, :2], self.radii, table[:, 2] if self._has_nearest else None)
        floor, margin = self.floor, float(gaps.margins.min())
        period = _Period(t, rows, gaps, self.mission, complete, floor.surroundings, floor.scans)
        if self.encounters:
            self._add_encounters(period)
        self.distances.add((float(gaps.distances.min()), t))
        self.margins.add((margin, t))
        if margin < self._least_margin:
            self._least_margin, self._worst = margin, period
        if complete:
            self.periods += 1
            self.unmeasured += len(self.radii) > 1 and bool(gaps.margins.max() == math.inf)
            self._frames.add(self._frame(period) if self._frames.starts_item else None)
            self.statuses.add((t, table[:, 3].copy()))
            self._add_activity(t, rows)
            self._add_changes(t, rows)
            self._last = period
            for wanted, best in self._kept.items():
                if best is None or abs(t - wanted) < abs(best.t - wanted):
                    self._kept[wanted] = period
        return gaps

    def worst(self) -> Frame | None:
        """Return the period with the least margin."""
        return self._worst and self._frame(self._worst)

    def frames(self) -> list[Frame]:
        """Return evenly spaced frames in order, with the closest, the last and the kept ones."""
        frames = {frame.t: frame for frame in self._frames.items if frame}
        closest = (period for _, period in self._closest)
        for period in (*self._kept.values(), self._last, self._worst, *closest):
            if period and period.complete:
                frames[period.t] = self._frame(period)
        return [frames[t] for t in sorted(frames)]

    def _add_encounters(self, period: _Period) -> None:
        table = self._table(period.rows, encounters.COLUMNS)
        margins = self.encounters.add(period.t, table, period.surroundings)
        for index, series in enumerate((self.people_margins, self.thing_margins)):
            series.add((margins[index], period.t))
            if margins[index] < self._closest[index][0]:
                self._closest[index] = margins[index], period

    def _add_activity(self, t: float, rows: Rows) -> None:
        status, under_way = _COLUMN_INDEX["status"], self.activity.is_under_way
        news = [row for row in rows if row[status] != OK or not under_way(row[1])]
        self.activity.add(t, [observation_of(row, self._has_commands) for row in news])

    def _add_changes(self, t: float, rows: Rows) -> None:
        """Add a period's interventions.

        Their size is |dv| + |dw| b / 2 [m/s], with b the wheel separation: the larger of the two
        wheels' changes of rim speed, or the change of velocity of a base without wheels.
        """
        changes, places = self._none_requested, self._none_changed
        if any(row[_COLUMN_INDEX["vx_in"]] for row in rows):
            table = self._table(rows, ("vx_in", "vy_in", "wz_in", "vx", "vy", "wz", "x", "y"))
            changes = changes_of(table[:, :3], table[:, 3:6])
            self.interventions.add(changes)
            sizes = changes[:, 0] + changes[:, 1] * self._wheel_separations / 2
            sizes[~self.interventions.stepped_in(changes)] = -math.inf
            places = np.column_stack([sizes, np.full(len(sizes), t), table[:, 6:]])
        self.changes.add((t, changes))
        self.change_places.add(places)

    def _frame(self, period: _Period) -> Frame:
        table, floor = self._table(period.rows, COLUMNS), (period.surroundings, period.scans)
        return Frame(period.t, table, period.gaps, period.mission, *floor)

    def _table(self, rows: Rows, columns: Sequence[str]) -> Array:
        table = [[math.nan] * len(columns)] * len(self.radii)
        indices = [_COLUMN_INDEX[column] for column in columns]
        for row in rows:
            table[self._index[row[1]]] = [_number(row[index]) for index in indices]
        return np.array(table)


def _largest(first: tuple[float, Array], second: tuple[float, Array]) -> tuple[float, Array]:
    return first[0], np.fmax(first[1], second[1])


def _number(text: str) -> float:
    if not text or text in _STATUS_CODES:
        return _STATUS_CODES.get(text, math.nan)
    try:
        return number if abs(number := float(text)) < MAX_CSV_VALUE else math.nan
    except ValueError:
        return math.nan
