"""A measure against a varied key, as SVG text: means, confidence intervals and the single runs.

Coordinates are in px, with y down. Sizes are chosen to stay legible at a phone's width.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

from ..report import palette
from ..report.html.svg import ticks
from .estimates import Interval, with_error

_WIDTH, _HEIGHT = 380, 240
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 374, 8, 196
_CHARACTER_WIDTH = 7  # on average
_Y_TICKS = 6
_PADDING = 0.06  # share of the range of values that is added at each end
_INSET = 40  # from the frame to the first and the last number along the x axis
_SERIES_STEP, _SERIES_SPREAD = 18, 0.7  # series stand so far apart, within this share of a gap
_DOT_OFFSET = 6  # single runs stand so far left of their interval's bar, which would hide them
_MIN_GAP = 12  # between two values on a true scale; closer ones are spaced evenly instead
_MAX_DOTS = 600  # single runs in a chart
_FLAT = 1e-9  # a range of values below this share of their size is rounding error


class Axis(NamedTuple):
    """The x axis: a key, a short label for each of its values, and those if they are numbers."""

    key: str
    labels: list[str]
    numbers: list[float] | None

    def places(self) -> tuple[list[float], str]:
        """Return each value's x, and the axis's title."""
        count, title = len(self.labels), self.key
        even = [_LEFT + (_RIGHT - _LEFT) * (rank + 0.5) / count for rank in range(count)]
        if not self.numbers or count == 1:
            return even, title
        low, high = min(self.numbers), max(self.numbers)
        scale = (_RIGHT - _LEFT - 2 * _INSET) / (high - low)
        order = sorted(self.numbers)
        gaps = [scale * (b - a) for a, b in itertools.pairwise(order)]
        if min(gaps) >= _MIN_GAP or max(gaps) < 2 * min(gaps):
            return [_LEFT + _INSET + scale * (number - low) for number in self.numbers], title
        return [even[order.index(number)] for number in self.numbers], f"{title} (not to scale)"


class Mark(NamedTuple):
    """One combination: its value's index on the axis, its series, and what it measured."""

    level: int
    series: int
    name: str
    interval: Interval
    values: list[float]


def extent(marks: Sequence[Mark], possible: tuple[float, float]) -> tuple[float, float]:
    """Return a range of y that holds the marks, as far as their values are `possible`."""
    values = [v for mark in marks for v in (*mark.interval, *mark.values) if v is not None]
    low, high = min(values), max(values)
    if high - low <= _FLAT * abs(high):
        half = abs(high) / 10 or 1.0
        low, high = low - half, high + half
    low, high = max(low, possible[0]), min(high, possible[1])
    return low - _PADDING * (high - low), high + _PADDING * (high - low)


def chart(title: str, axis: Axis, marks: Sequence[Mark], span: tuple[float, float]) -> str:
    """Return the SVG, with y over `span`. The means of a series are joined if x is a number."""
    (low, high), (places, x_title) = span, axis.places()
    series = 1 + max((mark.series for mark in marks), default=0)
    gap = min((b - a for a, b in itertools.pairwise(sorted(places))), default=_WIDTH)
    step = min(_SERIES_STEP, _SERIES_SPREAD * gap / series)

    def x_of(mark: Mark) -> float:
        return places[mark.level] + step * (mark.series - (series - 1) / 2)

    def y_of(value: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * (min(max(value, low), high) - low) / (high - low)

    parts = [_text((_LEFT + _RIGHT) / 2, _HEIGHT - 6, x_title), *_x_labels(places, axis.labels)]
    for value in ticks(low, high, _Y_TICKS):
        parts.append(f'<path class="grid" d="M{_LEFT} {y_of(value):.1f}H{_RIGHT}"/>')
        parts.append(_text(_LEFT - 5, y_of(value) + 4, f"{value:.6g}", "end"))
    for index in range(series):
        own = sorted((mark for mark in marks if mark.series == index), key=x_of)
        parts.append(f'<g color="{palette.SERIES[index]}">')
        if axis.numbers and own:
            means = "L".join(f"{x_of(mark):.1f} {y_of(mark.interval.mean):.1f}" for mark in own)
            parts.append(f'<path class="trend" d="M{means}"/>')
        for mark in own:
            x, (mean, bottom, top) = x_of(mark), mark.interval
            for value in _thinned(mark.values, _MAX_DOTS // len(marks)):
                place = f'cx="{x - min(_DOT_OFFSET, step / 2):.1f}" cy="{y_of(value):.1f}"'
                parts.append(f'<circle class="run" {place} r="2"/>')
            tip = with_error(mark.interval)
            if bottom is not None and top is not None:
                bar = f"M{x:.1f} {y_of(bottom):.1f}V{y_of(top):.1f}"
                for end in (bottom, top):  # an end that is out of view gets no cap
                    bar += f"M{x - 4:.1f} {y_of(end):.1f}h8" if low <= end <= high else ""
                parts.append(f'<path class="interval" d="{bar}"/>')
                tip = f"{mean:.4g}, from {bottom:.4g} to {top:.4g}"
            parts.append(
                f'<circle class="mean" cx="{x:.1f}" cy="{y_of(mean):.1f}" r="4">'
                f"<title>{escape(f'{mark.name}: {tip}'.lstrip(': '))}</title></circle>"
            )
        parts.append("</g>")
    box = f'viewBox="0 0 {_WIDTH} {_HEIGHT}"'
    return f'<svg role="img" aria-label="{escape(title)}" {box}>{"".join(parts)}</svg>'


def fits(labels: Sequence[str]) -> bool:
    """Return whether labels have room side by side along the x axis."""
    return _CHARACTER_WIDTH * len(labels) * (1 + max(map(len, labels))) <= _RIGHT - _LEFT


def _x_labels(places: Sequence[float], labels: Sequence[str]) -> Iterator[str]:
    """Yield a tick for each value, and its label unless that would touch the one before."""
    free_from = 0.0
    for x, label in sorted(zip(places, labels, strict=True)):
        yield f'<path class="grid" d="M{x:.1f} {_TOP}V{_BOTTOM + 4}"/>'
        if x - (half := _CHARACTER_WIDTH * (len(label) + 1) / 2) >= free_from - 1:
            yield _text(x, _BOTTOM + 18, label)
            free_from = x + half


def _thinned(values: Sequence[float], most: int) -> list[float]:
    """Return evenly spaced quantiles if there are too many values; the extremes are among them."""
    order, count = sorted(values), max(most, 2)
    if len(order) <= count:
        return order
    return [order[round(rank * (len(order) - 1) / (count - 1))] for rank in range(count)]


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'
