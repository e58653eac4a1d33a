"""Charts over time as SVG text. The page does without Matplotlib, which takes seconds to load.

Coordinates are in px, with y down. Margins and offsets are chosen to fit the page's font.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from html import escape

import numpy as np

from ...metrics.events import BREACH, FAULT, MISSION
from .. import palette
from ..plots import Line, Plot
from ..record.rows import STATUSES
from ..record.run import Run

STATUS_COLOURS = dict(zip(STATUSES, ("#cfe3f5", palette.NEAR, palette.INK), strict=True))
SYMBOLS = {FAULT: "▼", BREACH: "✖", MISSION: "◆"}

_LANE_HEIGHT = 20  # [px]
_CHARACTER_WIDTH = 7  # [px], on average
_MAX_LABEL = 24  # characters; a longer name loses its middle
_X_TICK_SPACING, _Y_TICK_SPACING = 80, 36  # [px]


def ticks(low: float, high: float, count: int) -> list[float]:
    """Return at most `count` + 1 round numbers from `low` to `high`."""
    power = 10.0 ** math.floor(math.log10((high - low) / count))
    step = next(power * n for n in (1, 2, 5, 10) if power * n * count >= (high - low) * 0.999)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]


class _Canvas:
    """A drawing with run time along the bottom. The page's script moves its cursor."""

    def __init__(self, duration: float, width: int, height: int, left: int) -> None:
        self.duration = max(duration, 1e-3)
        self.width, self.height = width, height
        self.left, self.right, self.top, self.bottom = left, width - 14, 8, height - 36
        self.parts: list[str] = []
        for t in ticks(0.0, self.duration, width // _X_TICK_SPACING):
            self.rule(self.x(t), self.top, self.x(t), self.bottom)
            self.text(self.x(t), self.bottom + 15, f"{t:g}", "middle")
        self.text((left + self.right) / 2, height - 4, "time [s]", "middle")

    def x(self, t: float) -> float:
        return self.left + (self.right - self.left) * min(t / self.duration, 1.0)

    def rule(self, x0: float, y0: float, x1: float, y1: float, kind: str = "grid") -> None:
        self.parts.append(f'<path class="{kind}" d="M{x0:.1f} {y0:.1f}L{x1:.1f} {y1:.1f}"/>')

    def text(self, x: float, y: float, text: str, anchor: str, attributes: str = "") -> None:
        place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
        self.parts.append(f"<text {place} {attributes}>{escape(text)}</text>")

    def box(self, x0: float, y0: float, x1: float, y1: float, fill: str) -> None:
        size = f'width="{max(x1 - x0, 1):.1f}" height="{y1 - y0:.1f}"'
        self.parts.append(f'<rect x="{x0:.1f}" y="{y0:.1f}" {size} fill="{fill}"/>')

    def svg(self, label: str) -> str:
        self.rule(0, self.top, 0, self.bottom, "cursor")
        return (
            f'<svg class="chart" role="img" aria-label="{escape(label)}" '
            f'viewBox="0 0 {self.width} {self.height}" data-left="{self.left}" '
            f'data-right="{self.right}" data-duration="{self.duration}">{"".join(self.parts)}</svg>'
        )


def chart(plot: Plot, duration: float, width: int = 560, height: int = 250) -> str:
    """Return a plot over `duration` [s]."""
    canvas = _Canvas(duration, width, height, left=62)
    left, right, top, bottom = canvas.left, canvas.right, canvas.top, canvas.bottom
    low, high = plot.extent()

    def y_of(value: float) -> float:
        return bottom - (bottom - top) * (value - low) / (high - low)

    for value in ticks(low, high, max(height // _Y_TICK_SPACING, 4)):
        canvas.rule(left, y_of(value), right, y_of(value))
        canvas.text(left - 5, y_of(value) + 4, f"{value:.4g}", "end")
    canvas.text(-(top + bottom) / 2, 12, plot.unit, "middle", 'transform="rotate(-90)"')
    if plot.limit:
        y = y_of(plot.limit.y)
        canvas.box(left, y, right, bottom, palette.BREACH + "18")
        canvas.rule(left, y, right, y, "limit")
    for line in plot.lines:
        pen, steps = "M", []
        for t, value in zip(line.t.tolist(), line.y.tolist(), strict=True):
            if math.isfinite(value):
                steps.append(f"{pen}{canvas.x(t):.1f} {y_of(value):.1f}")
                if pen == "M":
                    steps.append("h0")  # a segment of zero length, so that a lone point shows
            pen = "L" if math.isfinite(value) else "M"
        kind = "truth" if line.truth else "line"
        canvas.parts.append(f'<path class="{kind}" stroke="{line.colour}" d="{"".join(steps)}"/>')
    if plot.mark:
        x, y = canvas.x(plot.mark.t), y_of(plot.mark.y)
        canvas.parts.append(f'<circle class="mark" cx="{x:.1f}" cy="{y:.1f}" r="4"/>')
    entries = [("thin", palette.BREACH, plot.limit.label)] if plot.limit else []
    entries += [("ring", palette.INK, plot.mark.label)] if plot.mark else []
    return (legend(entries) if entries else "") + canvas.svg(f"{plot.unit} over time")


def lanes(run: Run, robots: Sequence[int], width: int = 560) -> str:
    """Return a lane of statuses for each of some robots, with faults and the fleet's events."""
    labels = ["", *(run.names[robot] for robot in robots)]
    left = 14 + _CHARACTER_WIDTH * min(max(map(len, [*labels, "all robots"])), _MAX_LABEL)
    canvas = _Canvas(run.duration, width, 44 + _LANE_HEIGHT * len(labels), left)
    tops = {label: canvas.top + _LANE_HEIGHT * lane for lane, label in enumerate(labels)}
    for label, top in tops.items():
        half = _MAX_LABEL // 2
        shown = label if len(label) <= _MAX_LABEL else f"{label[: half - 1]}…{label[-half:]}"
        canvas.text(left - 10, top + 14, shown or "all robots", "end")
    intervals = run.digest.statuses.items
    edges = [canvas.x(t) for t, _ in intervals] + [float(canvas.right)]
    for robot in robots:
        codes = np.nan_to_num([worst[robot] for _, worst in intervals], nan=-1).tolist()
        top, start = tops[run.names[robot]], 0
        for code, same in itertools.groupby(codes):
            end = start + len(list(same))
            if code in range(len(STATUSES)):
                colour = STATUS_COLOURS[STATUSES[int(code)]]
                canvas.box(edges[start], top + 3, edges[end], top + _LANE_HEIGHT - 3, colour)
            start = end
    for event in run.timeline.events():
        if event.kind in SYMBOLS and event.robot in tops:
            y, kind = tops[event.robot] + 15, 'class="note breach"'
            canvas.text(canvas.x(event.t), y, SYMBOLS[event.kind], "middle", kind)
    return canvas.svg("each robot's status over time")


def legend(entries: Sequence[tuple[str, str, str]]) -> str:
    """Return a legend from (shape, colour, label)."""
    items = (
        f'<span><i class="{shape}" style="color:{colour}"></i>{escape(label)}</span>'
        for shape, colour, label in entries
    )
    return f'<p class="key">{"".join(items)}</p>'


def line_entry(line: Line, prefix: str) -> tuple[str, str, str]:
    """Return a line's entry in a legend."""
    return "broad" if line.truth else "thin", line.colour, f"{prefix} {line.label}"
