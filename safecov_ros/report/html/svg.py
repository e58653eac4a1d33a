"""Charts over time as SVG text. The page does without Matplotlib, which takes seconds to load.

A chart is as wide as its place on the page, while its text keeps its size. So x is in percent of
the width between the margins, and y is in px, downward. The margins are chosen to fit the font.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from html import escape

import numpy as np

from ...metrics.events import BREACH, FAULT, MISSION
from .. import palette
from ..filter_plots import shown_interventions
from ..plots import Line, Plot
from ..record.rows import STATUSES
from ..record.run import Run

STATUS_COLOURS = dict(zip(STATUSES, ("#cfe3f5", palette.NEAR, palette.INK), strict=True))
SYMBOLS = {FAULT: "▼", BREACH: "✖", MISSION: "◆"}

# Lengths in px.
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 18, 8, 36
_LANE_HEIGHT, _LINE_HEIGHT = 20, 13
_CHARACTER_WIDTH = 7.5  # on average
_NARROWEST = 280  # the width of a chart on a small phone, at which its ticks must still fit
_MIN_TICK_GAP, _Y_TICK_SPACING = 14, 36
_MAX_LABEL_BESIDE = 12  # characters; with a longer name, the names go above their lanes
_MAX_LABEL = 28  # characters; a longer name loses its middle


def ticks(low: float, high: float, count: int) -> list[float]:
    """Return at most `count` + 1 round numbers from `low` to `high`."""
    power = 10.0 ** math.floor(math.log10((high - low) / count))
    step = next(power * n for n in (1, 2, 5, 10) if power * n * count >= (high - low) * 0.999)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]


class _Canvas:
    """A drawing with run time along the bottom. The page's script moves its cursor."""

    def __init__(self, duration: float, width: int, height: int, left: int = _LEFT) -> None:
        self.duration = max(duration, 1e-3)
        self.height, self.left, self.bottom = height, left, height - _BOTTOM
        self.parts: list[str] = []
        room = min(width, _NARROWEST) - left - _RIGHT
        for count in range(7, 1, -1):
            times = ticks(0.0, self.duration, count)
            needed = _CHARACTER_WIDTH * max(len(f"{t:g}") for t in times) + _MIN_TICK_GAP
            if needed <= room * times[1] / self.duration:
                break
        for t in times:
            self.rule(self.x(t), _TOP, self.x(t), self.bottom)
            self.text(self.x(t), self.bottom + 15, f"{t:g}", "middle")
        self.text(50, height - 4, "time [s]", "middle")

    def x(self, t: float) -> float:
        return 100 * min(t / self.duration, 1.0)

    def rule(self, x0: float, y0: float, x1: float, y1: float, kind: str = "grid") -> None:
        ends = f'x1="{x0:.2f}%" y1="{y0:.1f}" x2="{x1:.2f}%" y2="{y1:.1f}"'
        self.parts.append(f'<line class="{kind}" {ends}/>')

    def text(self, x: float, y: float, text: str, anchor: str, attributes: str = "") -> None:
        place = f'x="{x:.2f}%" y="{y:.1f}" text-anchor="{anchor}"'
        self.parts.append(f"<text {place} {attributes}>{escape(text)}</text>")

    def box(self, x0: float, y0: float, x1: float, y1: float, fill: str) -> None:
        """Draw a box, at least wide enough to be seen on a phone."""
        size = f'width="{max(x1 - x0, 100 / _NARROWEST):.2f}%" height="{y1 - y0:.1f}"'
        self.parts.append(f'<rect x="{x0:.2f}%" y="{y0:.1f}" {size} fill="{fill}"/>')

    def curve(self, kind: str, colour: str, steps: str) -> None:
        """Draw a path. It cannot take percentages, so it is stretched, and its stroke is not."""
        self.parts.append(
            f'<svg viewBox="0 0 100 {self.height}" preserveAspectRatio="none" overflow="visible">'
            f'<path class="{kind}" stroke="{colour}" vector-effect="non-scaling-stroke" '
            f'd="{steps}"/></svg>'
        )

    def svg(self, label: str) -> str:
        self.rule(0, _TOP, 0, self.bottom, "cursor")
        style = f"margin-left:{self.left}px;width:calc(100% - {self.left + _RIGHT}px)"
        return (
            f'<svg class="chart" role="img" aria-label="{escape(label)}" height="{self.height}" '
            f'style="{style};overflow:visible" data-duration="{self.duration}">'
            f"{''.join(self.parts)}</svg>"
        )


def chart(plot: Plot, duration: float, width: int = 560, height: int = 250) -> str:
    """Return a plot over `duration` [s], `height` [px] high, for a place about `width` wide."""
    low, high = plot.extent()
    values = ticks(low, high, max(height // _Y_TICK_SPACING, 4))
    labels = [f"{value:.6g}" for value in values]
    left = max(_LEFT, round(_CHARACTER_WIDTH * max(map(len, labels))) + 22)
    canvas = _Canvas(duration, width, height, left)
    bottom = canvas.bottom

    def y_of(value: float) -> float:
        return bottom - (bottom - _TOP) * (value - low) / (high - low)

    for value, label in zip(values, labels, strict=True):
        canvas.rule(0, y_of(value), 100, y_of(value))
        canvas.text(0, y_of(value) + 4, label, "end", 'dx="-5"')
    turned = f'transform="rotate(-90)" dx="{-(_TOP + bottom) / 2}"'
    canvas.text(0, 12 - left, plot.unit, "middle", turned)
    if plot.limit:
        y = y_of(plot.limit.y)
        canvas.box(0, y, 100, bottom, palette.BREACH + "18")
        canvas.rule(0, y, 100, y, "limit")
    for value in plot.guides:
        canvas.rule(0, y_of(value), 100, y_of(value), "guide")
    for line in plot.lines:
        pen, steps = "M", []
        for t, value in zip(line.t.tolist(), line.y.tolist(), strict=True):
            if math.isfinite(value):
                steps.append(f"{pen}{canvas.x(t):.2f} {y_of(value):.1f}")
                if pen == "M":
                    steps.append("h0")  # a segment of zero length, so that a lone point shows
            pen = "L" if math.isfinite(value) else "M"
        canvas.curve("truth" if line.truth else "line", line.colour, "".join(steps))
    if plot.mark:
        x, y = canvas.x(plot.mark.t), y_of(plot.mark.y)
        canvas.parts.append(f'<circle class="mark" cx="{x:.2f}%" cy="{y:.1f}" r="4"/>')
    entries = [("dashed", palette.BREACH, plot.limit.label)] if plot.limit else []
    entries += [("ring", palette.INK, plot.mark.label)] if plot.mark else []
    return (legend(entries) if entries else "") + canvas.svg(f"{plot.unit} over time")


def _lanes(labels: Sequence[str], duration: float, width: int) -> tuple[_Canvas, list[int]]:
    """Return a canvas with a labelled lane for each label, and the lanes' tops."""
    longest = max(map(len, labels))
    above = longest > _MAX_LABEL_BESIDE
    pitch = _LANE_HEIGHT + (_LINE_HEIGHT if above else 0)
    left = _RIGHT if above else max(_LEFT, round(12 + _CHARACTER_WIDTH * longest))
    canvas = _Canvas(duration, width, _TOP + _BOTTOM + pitch * len(labels), left)
    tops = [_TOP + pitch * (lane + 1) - _LANE_HEIGHT for lane in range(len(labels))]
    for label, top in zip(labels, tops, strict=True):
        half = _MAX_LABEL // 2
        shown = label if len(label) <= _MAX_LABEL else f"{label[: half - 1]}…{label[-half:]}"
        if above:
            canvas.text(0, top - 1, shown, "start", 'dx="4"')
        else:
            canvas.text(0, top + 14, shown, "end", 'dx="-10"')
    return canvas, tops


def lanes(run: Run, robots: Sequence[int], width: int = 560) -> str:
    """Return a lane of statuses for each of some robots, with faults and the fleet's events."""
    names = [run.names[robot] for robot in robots]
    canvas, lane_tops = _lanes(["all robots", *names], run.duration, width)
    tops = dict(zip(["", *names], lane_tops, strict=True))
    intervals = run.digest.statuses.items
    edges = [canvas.x(t) for t, _ in intervals] + [100.0]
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


def intervention_lanes(run: Run, robots: Sequence[int], width: int = 560) -> str:
    """Return a lane for each of some robots, with a bar wherever the safety filter stepped in.

    A larger change has a taller and darker bar.
    """
    canvas, tops = _lanes([run.names[robot] for robot in robots], run.duration, width)
    shown = shown_interventions(run)
    edges = [canvas.x(t) for t, _ in run.digest.changes.items] + [100.0]
    for robot, top in zip(robots, tops, strict=True):
        bottom, start = top + _LANE_HEIGHT - 2, 0
        canvas.rule(0, bottom, 100, bottom)
        grades, own = np.full(len(edges) - 1, -1), shown.robot == robot
        grades[shown.interval[own]] = shown.grade[own]
        for grade, same in itertools.groupby(grades.tolist()):
            end = start + len(list(same))
            if grade >= 0:
                height = (_LANE_HEIGHT - 4) * (grade + 2) / (len(palette.FILTER_SHADES) + 1)
                colour = palette.FILTER_SHADES[grade]
                canvas.box(edges[start], bottom - height, edges[end], bottom, colour)
            start = end
    return canvas.svg("when the safety filter changed each robot's command")


def legend(entries: Sequence[tuple[str, str, str]]) -> str:
    """Return a legend from (shape, colour, label)."""
    items = (
        f'<span><i class="{shape}" style="color:{colour}"></i>{escape(label)}</span>'
        for shape, colour, label in entries
    )
    return f'<p class="key">{"".join(items)}</p>'


def line_entry(line: Line, prefix: str) -> tuple[str, str, str]:
    """Return a line's entry in a legend."""
    return "broad" if line.truth else "thin", line.colour, f"{prefix} {line.label}".strip()
