"""The colours of every view. They differ in lightness as well as hue, for the colour-blind."""

from __future__ import annotations

import math

from ..metrics.distances import is_breach

CLEAR, NEAR, BREACH, UNKNOWN = "#1f7fd0", "#f2b200", "#9c0f2e", "#9aa0a6"
INK, CELL, DENSITY = "#1b1f24", "#6b7280", "#3d7a63"
# Okabe and Ito's set, without its yellow, which is lost on white.
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f")

_NEAR_WITHIN = 0.2  # of the robot's radius: a tenth of the distance that two such robots keep

LEVELS = {
    CLEAR: "clear",
    NEAR: "within 10% of the limit",
    BREACH: "too close",
    UNKNOWN: "not measured",
}


def margin_colour(margin: float, radius: float, alone: bool = False) -> str:
    """Return the colour of a safety disc of `radius` [m] with `margin` [m] to the next one."""
    if not math.isfinite(margin):
        return CLEAR if alone else UNKNOWN
    if is_breach(margin):
        return BREACH
    return NEAR if margin < _NEAR_WITHIN * radius else CLEAR


def robot_colour(index: int) -> str:
    """Return the colour of a robot's path."""
    return SERIES[index % len(SERIES)]


def rgb(colour: str) -> tuple[int, int, int]:
    """Return "#rrggbb" as three numbers from 0 to 255."""
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue
