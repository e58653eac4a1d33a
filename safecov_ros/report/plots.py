"""The data of the whole fleet's charts, shared by report.html and the figures for print."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..coverage.shapes import Array
from ..metrics.distances import ROUNDING_TOLERANCE
from ..metrics.walls import WallMargins
from . import palette
from .record.run import Run
from .verdict import format_distance, least_wall_margin

# All are chosen for legibility.
_AXIS_PADDING = 0.05  # share of the range of values
_ZERO_AXIS_HALF_RANGE = 0.01  # of an axis whose values are all zero
_SHOWN_BELOW_LIMIT = 0.3  # safety radii of the breach region on the distance axis


class Line(NamedTuple):
    """Values over run time [s], with NaN in the gaps.

    A `truth` is what another line follows, such as a true value or a request, and is drawn broad
    and pale.
    """

    label: str
    t: Array
    y: Array
    colour: str
    truth: bool = False


class Mark(NamedTuple):
    """A labelled point."""

    label: str
    t: float
    y: float


@dataclass(frozen=True)
class Plot:
    """Lines over time. `unit` labels the y axis, which covers at least the values in `span`.

    Values below `limit` are a breach, and `mark` is a point to highlight. `guides` are the values
    of declared bounds, which are drawn dashed.
    """

    unit: str
    lines: list[Line]
    span: tuple[float, ...] = ()
    limit: Mark | None = None
    mark: Mark | None = None
    guides: tuple[float, ...] = ()

    @property
    def empty(self) -> bool:
        """Whether there is nothing to draw."""
        return not any(np.isfinite(line.y).any() for line in self.lines)

    def bounds(self) -> tuple[float, float]:
        """Return the least and greatest value that the axis must show."""
        marked = [mark.y for mark in (self.limit, self.mark) if mark]
        values = np.concatenate([self.span, self.guides, marked, *(line.y for line in self.lines)])
        values = values[np.isfinite(values)]
        return (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)

    def extent(self) -> tuple[float, float]:
        """Return the ends of the axis."""
        low, high = self.bounds()
        pad = _AXIS_PADDING * ((high - low) or abs(high)) or _ZERO_AXIS_HALF_RANGE
        starts_at_zero = low == 0.0 and high != 0.0
        return low if starts_at_zero else low - pad, high + pad


def distance_plot(run: Run) -> Plot:
    """Return the least distance against its limit; with unequal radii, the least margin."""
    digest, summary = run.digest, run.summary
    equal = np.ptp(digest.radii) == 0
    y, t = np.array((digest.distances if equal else digest.margins).items).reshape(-1, 2).T
    limit = 2 * float(digest.radii[0]) if equal else 0.0
    mark = None
    if summary["min_margin"] is not None:
        least, when = limit + summary["min_margin"], summary["closest_time"]
        mark = Mark(f"least {format_distance(least, limit)} at {when:.1f} s", when, least)
    return Plot(
        "least distance [m]" if equal else "least gap between discs [m]",
        [Line("", t, np.where(np.isfinite(y), y, np.nan), palette.SERIES[0])],
        span=(limit - _SHOWN_BELOW_LIMIT * float(digest.radii.min()),),
        limit=Mark(f"limit {limit:.3f} m", 0.0, limit),
        mark=mark,
    )


def wall_plot(run: Run, time_budget: float) -> Plot:
    """Return the least distance to a wall against the clearance; if those differ, the margin.

    The curve is taken at as many frames as `time_budget` [s] of wall time allows. It also passes
    through the least value of the whole run, if the summary has its time.
    """
    clearances = {run.scenario.wall_clearance_of(name) for name in run.names}
    limit = min(clearances) if len(clearances) == 1 else 0.0
    points = _wall_margins(run, time_budget)
    margin, _, when = least_wall_margin(run.summary)
    mark = None
    if (
        margin is not None
        and when is not None
        # The summary of a run that was killed may be older than the trajectory.
        and not any(value < margin - ROUNDING_TOLERANCE for value in points.values())
    ):
        points[when] = margin
        least = limit + margin
        mark = Mark(f"least {format_distance(least, limit)} at {when:.1f} s", when, least)
    t, y = np.array(sorted(points.items())).reshape(-1, 2).T
    return Plot(
        "distance to a wall [m]" if len(clearances) == 1 else "margin to a wall [m]",
        [Line("", t, limit + y, palette.SERIES[0])],
        span=(limit - _SHOWN_BELOW_LIMIT * float(run.digest.radii.min()),),
        limit=Mark(f"limit {limit:.3f} m", 0.0, limit),
        mark=mark,
    )


def _wall_margins(run: Run, time_budget: float) -> dict[float, float]:
    """Return the least margin [m] by time [s]. Frames are skipped while behind the schedule."""
    walls, mission, margins = WallMargins(run.scenario), "", {}
    started = time.monotonic()
    for index, frame in enumerate(run.frames):
        # Half of the budget is there from the start, since the first frames are the slowest.
        late = time.monotonic() > started + time_budget * (1 + index / len(run.frames)) / 2
        if late and 0 < index < len(run.frames) - 1:
            continue
        if frame.mission != mission:
            mission = frame.mission
            walls.set_domain(run.scenes.at(frame).domain)
        positions = np.column_stack([frame["x"], frame["y"]])
        travel = np.where(np.isfinite(positions).all(axis=1), 0.0, math.nan)
        found = walls.least(positions[None], travel, math.inf)
        margins[frame.t] = found[0] if found else math.nan
    return margins


def cost_plot(run: Run, costs: Mapping[int, float]) -> Plot:
    """Return the coverage cost H over time, given its values by frame index."""
    chosen = sorted(costs)
    y = np.array([costs[index] for index in chosen])
    end = (
        Mark(f"{y[-1]:.4g} at the end", run.duration, y[-1]) if np.isfinite(y[-1:]).any() else None
    )
    return Plot("cost H", [Line("", run.times[chosen], y, palette.SERIES[0])], (0.0,), mark=end)


def on_one_scale(plots: Sequence[Plot]) -> list[Plot]:
    """Return plots whose axes all span the same values, so that the eye can compare them."""
    span = tuple(value for plot in plots for value in plot.bounds())
    return [dataclasses.replace(plot, span=span) for plot in plots]
