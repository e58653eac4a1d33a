"""A run of any length in bounded memory. Thinning keeps each stretch's worst, not a sample."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...coverage.shapes import Array
from ...metrics.distances import Gaps, gaps_of
from ...scenario import Scenario
from .rows import COLUMNS, STATUSES

_MAX_FRAMES, _MAX_ROBOT_FRAMES = 1500, 30_000
_MAX_POINTS = 1500
_AT = {name: index for index, name in enumerate(COLUMNS)}
_CODES = {status: float(code) for code, status in enumerate(STATUSES)}

_Item = TypeVar("_Item")
Lines = Sequence[Sequence[str]]


class Thinned(Generic[_Item]):
    """At most `limit` items, each the `merge` of `stride` in a row; the stride doubles to fit."""

    def __init__(self, limit: int, merge: Callable[[_Item, _Item], _Item]) -> None:
        self.items: list[_Item] = []
        self.stride, self._count = 1, 0
        self._limit, self._merge = limit + limit % 2, merge

    @property
    def due(self) -> bool:
        """Whether the next item opens a stretch."""
        return self._count % self.stride == 0

    def add(self, item: _Item) -> None:
        """Take the next item."""
        if not self.due:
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

    def __getitem__(self, column: str) -> Array:
        return self.table[:, _AT[column]]


class _Period(NamedTuple):
    """What a frame is made from, since most periods never become one."""

    t: float
    lines: Lines
    gaps: Gaps
    mission: str
    whole: bool


class Digest:
    """Takes the lines of trajectory.csv a period at a time.

    distances, margins: the fleet's least [m] in each stretch, as (value, time).
    statuses:           each robot's worst status in each stretch, as (start time, codes).
    unmeasured:         the periods in which some robot had no fresh pose.

    Without `swept`, the lines have no `nearest`, and distances are those at their instants.
    The periods nearest to the times `keep` [s] are kept whatever the thinning.
    """

    def __init__(self, scenario: Scenario, swept: bool = True, keep: Iterable[float] = ()) -> None:
        self._index = {name: index for index, name in enumerate(scenario.robots)}
        self.radii = np.array([scenario.radius_of(name) for name in scenario.robots])
        self.mission = ""
        self.periods = self.unmeasured = 0
        limit = min(max(_MAX_ROBOT_FRAMES // len(self.radii), 8), _MAX_FRAMES)
        self._frames: Thinned[Frame | None] = Thinned(limit, lambda first, _: first)
        self.distances: Thinned[tuple[float, float]] = Thinned(_MAX_POINTS, min)
        self.margins: Thinned[tuple[float, float]] = Thinned(_MAX_POINTS, min)
        self.statuses: Thinned[tuple[float, Array]] = Thinned(
            limit, lambda first, second: (first[0], np.fmax(first[1], second[1]))
        )
        self._swept, self._least = swept, math.inf
        self._worst: _Period | None = None
        self._last: _Period | None = None
        self._kept: dict[float, _Period | None] = dict.fromkeys(keep)

    def add(self, t: float, lines: Lines, whole: bool = True) -> Gaps:
        """Take a period. One that is not `whole` counts for the distances, but is not shown."""
        table = self._table(lines, ("x", "y", "nearest", "status"))
        gaps = gaps_of(table[:, :2], self.radii, table[:, 2] if self._swept else None)
        period, margin = _Period(t, lines, gaps, self.mission, whole), float(gaps.margins.min())
        self.distances.add((float(gaps.distances.min()), t))
        self.margins.add((margin, t))
        if margin < self._least:
            self._least, self._worst = margin, period
        if whole:
            self.periods += 1
            self.unmeasured += len(self.radii) > 1 and bool(gaps.margins.max() == math.inf)
            self._frames.add(self._frame(period) if self._frames.due else None)
            self.statuses.add((t, table[:, 3].copy()))
            self._last = period
            for wanted, best in self._kept.items():
                if best is None or abs(t - wanted) < abs(best.t - wanted):
                    self._kept[wanted] = period
        return gaps

    def worst(self) -> Frame | None:
        """Return the period with the least margin."""
        return self._worst and self._frame(self._worst)

    def frames(self) -> list[Frame]:
        """Return evenly spaced frames in order, with the worst, the last and the kept ones."""
        frames = {frame.t: frame for frame in self._frames.items if frame}
        for period in (*self._kept.values(), self._last, self._worst):
            if period and period.whole:
                frames[period.t] = self._frame(period)
        return [frames[t] for t in sorted(frames)]

    def _frame(self, period: _Period) -> Frame:
        return Frame(period.t, self._table(period.lines, COLUMNS), period.gaps, period.mission)

    def _table(self, lines: Lines, columns: Sequence[str]) -> Array:
        table = [[math.nan] * len(columns)] * len(self.radii)
        places = [_AT[column] for column in columns]
        for line in lines:
            table[self._index[line[1]]] = [_number(line[place]) for place in places]
        return np.array(table)


def _number(text: str) -> float:
    if not text or text in _CODES:
        return _CODES.get(text, math.nan)
    try:
        return number if abs(number := float(text)) < 1e12 else math.nan
    except ValueError:
        return math.nan
