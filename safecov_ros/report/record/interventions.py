"""How often, and by how much, the safety filter changed the commands that a caller asked for."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...coverage.shapes import Array
from ...scenario import Scenario

# A smaller change is none [m/s, rad/s]. Chosen as ten times the last digit in trajectory.csv.
_LEAST_CHANGE = 1e-3
_DIGITS = 4  # as in trajectory.csv


def changes_of(requested: Array, sent: Array) -> Array:
    """Return the size of the change from one body-frame command (..., 3) to another, as (..., 2).

    The two sizes are |(vx, vy) - (vx_in, vy_in)| [m/s] and |wz - wz_in| [rad/s]. They are NaN
    where nothing was requested.
    """
    change = sent - requested
    return np.stack([np.hypot(change[..., 0], change[..., 1]), np.abs(change[..., 2])], axis=-1)


class Interventions:
    """Counts the periods in which the filter changed a robot's command, and sums the changes.

    A change counts whatever its cause: a barrier, the base's limits, the start-up check or a stop.
    Rounding to the base's resolution does not.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._names = list(scenario.robots)
        resolutions = np.array([scenario.model_of(name).resolution for name in self._names])
        self._rounding = np.maximum(resolutions, _LEAST_CHANGE)
        self._requested, self._changed = np.zeros((2, len(self._names)), dtype=int)
        self._total, self._largest = np.zeros((2, 2))

    def stepped_in(self, changes: Array) -> NDArray[np.bool_]:
        """Return which of the `changes_of` (..., robots, 2) count, as (..., robots)."""
        return np.asarray(changes.max(axis=-1) > self._rounding)

    def add(self, changes: Array) -> None:
        """Take one period's `changes_of` (robots, 2)."""
        counted = self.stepped_in(changes)
        self._requested += np.isfinite(changes).all(axis=1)
        self._changed += counted
        self._total += changes[counted].sum(axis=0)
        self._largest = np.maximum(self._largest, changes[counted].max(axis=0, initial=0.0))

    def summary(self) -> dict[str, Any] | None:
        """Return the entry `interventions` of summary.json; None if nothing was requested."""
        requested, changed = int(self._requested.sum()), int(self._changed.sum())
        if not requested:
            return None
        mean, largest = (self._total / max(changed, 1)).tolist(), self._largest.tolist()
        counts = zip(self._names, self._changed.tolist(), self._requested.tolist(), strict=True)
        return {
            "periods_requested": requested,
            "periods_changed": changed,
            "share": changed / requested,
            "mean_speed_change": round(mean[0], _DIGITS),
            "max_speed_change": round(largest[0], _DIGITS),
            "mean_turn_rate_change": round(mean[1], _DIGITS),
            "max_turn_rate_change": round(largest[1], _DIGITS),
            "share_by_robot": {name: part / whole for name, part, whole in counts if whole},
        }
