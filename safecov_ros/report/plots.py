"""The data of each chart, shared by report.html and the figures for print."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..coverage.shapes import Array
from . import palette
from .record.run import Run
from .verdict import format_distance

# All are chosen for legibility.
_AXIS_PADDING = 0.05  # share of the range of values
_ZERO_AXIS_HALF_RANGE = 0.01  # of an axis whose values are all zero
_SHOWN_BELOW_LIMIT = 0.3  # safety radii of the breach region on the distance axis
_ESTIMATE_POINTS = 400  # a curve of estimates is downsampled to between this and twice as many
_WHEELS_DIFFER = 1e-3  # effectiveness; above this difference each wheel gets its own curve
_MIN_DRIFT_RANGE = 0.001  # [m/s]


class Line(NamedTuple):
    """Values over run time [s], with NaN in the gaps. The truth is drawn broad and pale."""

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

    Values below `limit` are a breach, and `mark` is a point to highlight.
    """

    unit: str
    lines: list[Line]
    span: tuple[float, ...] = ()
    limit: Mark | None = None
    mark: Mark | None = None

    @property
    def empty(self) -> bool:
        """Whether there is nothing to draw."""
        return not any(np.isfinite(line.y).any() for line in self.lines)

    def bounds(self) -> tuple[float, float]:
        """Return the least and greatest value that the axis must show."""
        marked = [mark.y for mark in (self.limit, self.mark) if mark]
        values = np.concatenate([self.span, marked, *(line.y for line in self.lines)])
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


def estimate_plots(run: Run, robots: list[int]) -> list[tuple[str, Plot, Plot]]:
    """Return each robot's name, effectiveness and drift, with the truth where it is known."""
    step = max(len(run.frames) // _ESTIMATE_POINTS, 1)
    names = ("left", "right", "drift_x", "drift_y")
    columns = {
        name: run.column(name)[::step, robots] for name in (*names, *(f"true_{n}" for n in names))
    }

    def lines(
        column: int, parts: Mapping[str, str], colours: Sequence[str] = palette.SERIES
    ) -> list[Line]:
        candidates = [
            Line(f"{label} {suffix}".strip(), run.times[::step], y, colour, truth=bool(prefix))
            for prefix, suffix in (("true_", "truth"), ("", "estimate"))
            for (name, label), colour in zip(parts.items(), colours, strict=False)
            for y in [columns[prefix + name][:, column]]
        ]
        return [line for line in candidates if np.isfinite(line.y).any()]

    wheels_differ = any(
        (np.abs(columns[f"{prefix}left"] - columns[f"{prefix}right"]) > _WHEELS_DIFFER).any()
        for prefix in ("", "true_")
    )
    wheels = {"left": "left", "right": "right"} if wheels_differ else {"left": ""}
    drifts = np.array([columns[name] for name in columns if "drift" in name])
    max_drift = float(np.abs(np.nan_to_num(drifts)).max(initial=_MIN_DRIFT_RANGE))
    return [
        (
            run.names[robot],
            Plot(
                "effectiveness",
                lines(column, wheels, (palette.INK, palette.SERIES[4])),
                span=(0.0, 1.0),
            ),
            Plot(
                "drift [m/s]",
                lines(column, {"drift_x": "x", "drift_y": "y"}),
                (-max_drift, max_drift),
            ),
        )
        for column, robot in enumerate(robots)
    ]
