"""What a declared dead band can make of an input (v, omega): Lemma 5 of docs/safety.md.

A wheel that is commanded u loses up to min(|u|, z) of it, with z the dead band. Equal wheels lose
by one rule: either all of a command below some threshold, or a constant, as friction takes it.
Independent wheels may each lose any part.
"""

from __future__ import annotations

import itertools
import math

from ...scenario import RobotModel
from ..state import ZERO, Input
from .qp import Row, satisfies


class DeadBand:
    """The dead band of one base."""

    def __init__(self, model: RobotModel, independent_wheels: bool) -> None:
        self._z, self._half_track = model.dead_band, model.wheel_separation / 2
        self._independent = independent_wheels

    def holds(self, u: Input, rows: list[Row]) -> bool:
        """Return whether all that the base may make of u meets the rows, given that u does."""
        return u == ZERO or all(satisfies(outcome, rows) for outcome in self._outcomes(u))

    def tightened(self, rows: list[Row]) -> list[Row]:
        """Return rows whose inputs meet `rows` even if each wheel loses the whole dead band."""
        z, half_track = self._z, self._half_track
        return [(a0, a1, b + z * max(abs(a0), abs(a1) / half_track)) for a0, a1, b in rows]

    def _outcomes(self, u: Input) -> list[Input]:
        """Return inputs whose convex hull, with u, holds all that the base may follow."""
        z, rim = self._z, u[1] * self._half_track
        left, right = u[0] - rim, u[0] + rim
        if self._independent:
            losses = list(itertools.product((0.0, z), repeat=2))
        else:
            slower = min(abs(left), abs(right), z)
            losses = [(slower, slower), (z, z)]
            if slower < z and abs(left) != abs(right):  # a threshold between the two wheels
                losses.append((z, 0.0) if abs(left) < abs(right) else (0.0, z))
        wheels = [(_less(left, a), _less(right, b)) for a, b in losses]
        return [((a + b) / 2, (b - a) / (2 * self._half_track)) for a, b in wheels]


def _less(speed: float, loss: float) -> float:
    return math.copysign(max(abs(speed) - loss, 0.0), speed)
