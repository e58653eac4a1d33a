"""What each chart shows, for the page and the print figures alike."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..coverage.shapes import Array
from . import palette
from .record.run import Run
from .verdict import metres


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
    """Lines over time. Below `limit` is a breach. The axis spans at least `span`."""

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
        pad = 0.05 * (high - low) or 0.05 * abs(high) or 0.01
        return low - pad * (low != 0.0 or high == 0.0), high + pad


def distance_plot(run: Run) -> Plot:
    """Return the least distance against its limit; with unequal radii, the least margin."""
    digest, summary = run.digest, run.summary
    equal = np.ptp(digest.radii) == 0
    y, t = np.array((digest.distances if equal else digest.margins).items).reshape(-1, 2).T
    limit = 2 * float(digest.radii[0]) if equal else 0.0
    mark = None
    if summary["min_margin"] is not None:
        least, when = limit + summary["min_margin"], summary["closest_time"]
        mark = Mark(f"least {metres(least, limit)} at {when:.1f} s", when, least)
    return Plot(
        "least distance [m]" if equal else "least gap between discs [m]",
        [Line("", t, np.where(np.isfinite(y), y, np.nan), palette.SERIES[0])],
        span=(limit - 0.3 * float(digest.radii.min()),),
        limit=Mark(f"limit {limit:.3f} m", 0.0, limit),
        mark=mark,
    )


def cost_plot(run: Run, costs: Mapping[int, float]) -> Plot:
    """Return H over time, from its values at some frames."""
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
    step = max(len(run.frames) // 400, 1)
    names = ("left", "right", "drift_x", "drift_y")
    columns = {
        name: run.column(name)[::step, robots] for name in (*names, *(f"true_{n}" for n in names))
    }

    def lines(
        place: int, parts: Mapping[str, str], colours: Sequence[str] = palette.SERIES
    ) -> list[Line]:
        every = [
            Line(f"{label} {word}".strip(), run.times[::step], y, colour, truth=bool(prefix))
            for prefix, word in (("true_", "truth"), ("", "estimate"))
            for (name, label), colour in zip(parts.items(), colours, strict=False)
            for y in [columns[prefix + name][:, place]]
        ]
        return [line for line in every if np.isfinite(line.y).any()]

    apart = any(
        (np.abs(columns[f"{prefix}left"] - columns[f"{prefix}right"]) > 1e-3).any()
        for prefix in ("", "true_")
    )
    wheels = {"left": "left", "right": "right"} if apart else {"left": ""}
    drifts = np.array([columns[name] for name in columns if "drift" in name])
    most = float(np.abs(np.nan_to_num(drifts)).max(initial=0.001))
    return [
        (
            run.names[robot],
            Plot(
                "effectiveness",
                lines(place, wheels, (palette.INK, palette.SERIES[4])),
                span=(0.0, 1.0),
            ),
            Plot("drift [m/s]", lines(place, {"drift_x": "x", "drift_y": "y"}), (-most, most)),
        )
        for place, robot in enumerate(robots)
    ]
