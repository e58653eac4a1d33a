"""The colours of every view. They differ in lightness as well as hue, for the colour-blind."""

from __future__ import annotations

import math

from ..metrics.distances import is_breach

CLEAR, NEAR, BREACH, UNKNOWN = "#1f7fd0", "#f2b200", "#9c0f2e", "#9aa0a6"
INK, CELL, DENSITY = "#1b1f24", "#6b7280", "#3d7a63"
PEAK, FILTER = "#14452f", "#8e2fb0"  # a moving peak; what the safety filter changed
PERSON, THING, SCAN = "#5b4bb7", "#b08a5a", "#00695c"
# For ever larger changes by the safety filter.
FILTER_SHADES = ("#d9b3e8", "#b877d4", FILTER, "#5e167a", "#2e0840")
# Okabe and Ito's set, without its yellow, which is lost on white.
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f")

# A margin below this share of the safety radius is shown as near. For two equal robots that is 10%
# of the required distance; chosen as an early warning.
_NEAR_WITHIN = 0.2
_UNIFORM_ABOVE = 0.99  # least over peak density; chosen as a difference too small to see

LEVELS = {
    CLEAR: "clear",
    NEAR: "within 10% of the limit",
    BREACH: "too close",
    UNKNOWN: "not measured",
}


def margin_colour(margin: float, radius: float, alone: bool = False) -> str:
    """Return the colour of a safety disc of `radius` [m] whose least margin is `margin` [m].

    A robot that is `alone` in its fleet has no margin to measure, and is clear.
    """
    if not math.isfinite(margin):
        return CLEAR if alone else UNKNOWN
    if is_breach(margin):
        return BREACH
    return NEAR if margin < _NEAR_WITHIN * radius else CLEAR


def is_uniform(least: float, peak: float) -> bool:
    """Return whether a density is flat enough to be drawn pale, since it would show nothing."""
    return least > _UNIFORM_ABOVE * peak


def robot_colour(index: int) -> str:
    """Return the colour of a robot's path."""
    return SERIES[index % len(SERIES)]


def rgb(colour: str) -> tuple[int, int, int]:
    """Return "#rrggbb" as three numbers from 0 to 255."""
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue
