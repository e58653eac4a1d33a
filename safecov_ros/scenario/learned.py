"""The `learned` density term, and the conversion between a sensor's unit and a density."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .fields import Choice, Number, key

UNIT = Choice(("linear", "db", "dbm"))

_MAX_DECIBELS = 3000.0  # 10^300, which is near the largest float


def to_linear(value: float, unit: str) -> float:
    """Return 10^(value / 10) for decibels, which is mW for dBm; otherwise the value itself."""
    return value if unit == "linear" else float(10.0 ** (min(value, _MAX_DECIBELS) / 10.0))


@dataclass(frozen=True)
class LearnedSpec:
    """A density that the robots learn from their readings. Any other terms are its prior."""

    length_scale: float | None = key(
        Number(1e-2, 1e4),
        "the width of the field's features, in m; default: an eighth of the root of the area",
        None,
    )
    noise: float | None = key(
        Number(0, 1e12),
        "standard deviation of one reading, in its own unit; default: estimated from the readings",
        None,
    )
    time_scale: float | None = key(
        Number(1, 1e9),
        "the time in which the field changes by as much as it varies from place to place, in s; "
        "default: estimated from the readings",
        None,
    )
    unit: str = key(UNIT, "of the readings; decibels r mean a density of 10^(r / 10)", "linear")
    offset: float = key(Number(-1e12, 1e12), "taken off each reading first, as a baseline", 0.0)

    def density_of(self, reading: float) -> float:
        """Return the density that a reading stands for."""
        return to_linear(reading - self.offset, self.unit)

    def reading_of(self, density: float) -> float | None:
        """Return the reading that stands for a density; None if decibels cannot express it."""
        if self.unit == "linear":
            return density + self.offset
        return 10.0 * math.log10(density) + self.offset if density > 0.0 else None

    def noise_at(self, density: float) -> float | None:
        """Return `noise` as a density, to first order about this one."""
        if self.noise is None or self.unit == "linear":
            return self.noise
        return density * self.noise * math.log(10.0) / 10.0
