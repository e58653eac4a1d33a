"""What a robot does about the places that its scanner does not see.

Those are inside `range_min`, outside the field of view, and along a beam with no return. It
remembers the returns that were last seen there, and it drives only in directions that it sees.
Points are complex numbers in the world frame [m].
"""

from __future__ import annotations

import math

import numpy as np

from ...coverage.shapes import Array
from ...scenario.settings import Safety
from .drive import Drive
from .qp import Row
from .sweep import Points, Sweep
from .view import View

_CELL = 0.007  # [m]; one point is remembered in each square of this side; tuned
_CELL_DIAGONAL = _CELL * math.sqrt(2)
_UNANSWERED_FOR = 1.0  # [s] of no return after which a thing in sight has gone; tuned
_INTRUDES_FOR = 30.0  # [s] for which blocked beams are put down to a thing that was near; tuned
_SPARE_ANGLE = 0.35  # [rad] that the field of view must reach on both sides of the travel; tuned
_BLIND_TRAVEL = 0.03  # [m] that it may back away unseeing, when a constraint demands it; tuned


class Memory:
    """The returns that a newer scan could neither confirm nor refute.

    A point farther off than `radius` [m] is dropped, since the robot would face it before it came
    near. One nearer than `intruding` [m] came by itself, as a person does. It is kept only while
    something may be blocking its beam, or for a while if it is outside the field of view.
    Otherwise it would shut the robot in after it has left.

    points, errors: where each was seen, and a bound on the error of that [m].
    """

    def __init__(self, radius: float, intruding: float) -> None:
        self._radius, self._intruding = radius, intruding
        self.clear()

    def clear(self) -> None:
        """Forget every point."""
        self.points: Points = np.empty(0, complex)
        self.errors: Array = np.empty(0)
        self._until: Array = np.empty(0)  # when each is dropped, if it stays in sight unanswered

    def update(self, points: Points, errors: Array, sweep: Sweep, pose_error: float) -> None:
        """Add the last scan's points, and drop all that the new `sweep` speaks for.

        `pose_error` [m] bounds the error of that sweep's position.
        """
        renewed = sweep.time + _UNANSWERED_FOR
        until, errors = np.full(len(points), renewed), errors + _CELL_DIAGONAL
        if len(self.points):
            points = np.concatenate([self.points, points])
            errors = np.concatenate([self.errors, errors])
            until = np.concatenate([self._until, until])
        beams, distances, in_sight = sweep.toward(points, errors + pose_error)
        if sweep.too_close is not None:
            in_sight &= ~sweep.too_close[beams]
        intruded = np.abs(points - sweep.last[0]) < self._intruding
        unseen = ~in_sight & ~(intruded & sweep.returned[beams])
        until[unseen] = np.maximum(until[unseen], renewed)
        if sweep.half_width < math.pi:  # no beam tells if an intruder has left from beside it
            aside = intruded & ((beams == 0) | (beams == len(sweep.ranges) - 1))
            aside[: len(self.points)] = False
            until[aside] = sweep.time + _INTRUDES_FOR
        kept = ~(in_sight & sweep.returned[beams]) & (until > sweep.time)
        which = (kept & (distances < self._radius + sweep.range_min)).nonzero()[0]
        if len(which) > 1:  # in each cell, keep the point whose disc holds the others'
            which = which[np.argsort(-errors[which])]
            which = which[np.unique(np.round(points[which] / _CELL), return_index=True)[1]]
        self.points, self.errors, self._until = points[which], errors[which], until[which]


class Intrusion:
    """Notices a moving thing that has come inside `range_min`, where it may be on any side.

    It then blocks beams that returned before it came near.
    """

    def __init__(self) -> None:
        self._blocked_before = 0
        self._until = -math.inf

    def clear(self) -> None:
        """Take the thing to have gone."""
        self._until = -math.inf

    def check(self, sweep: Sweep, was_near: bool) -> bool:
        """Take a new sweep, and return whether one is there. `was_near` is of the last sweep."""
        lost = ~sweep.returned
        blocked = int(np.count_nonzero(lost[2:] & lost[1:-1] & lost[:-2]))  # not a lone dropout
        waiting = sweep.time < self._until
        if not (was_near or waiting):
            self._blocked_before = blocked
        elif blocked <= self._blocked_before:
            self.clear()
        elif not waiting:
            self._until = sweep.time + _INTRUDES_FOR
        return sweep.time < self._until


class Sight:
    """The directions in which one robot may drive."""

    def __init__(self, safety: Safety, drive: Drive) -> None:
        self._drive, self._alpha = drive, safety.min_effectiveness
        self._backing_from: complex | None = None

    def rows(self, view: View, sweep: Sweep) -> list[Row] | None:
        """Return rows on the input that zero meets; None if it sees no way that it can drive."""
        if sweep.half_width == math.pi:
            return []
        if self._drive.model.differential:
            ahead, behind = senses(sweep)
            if not (ahead or (behind and self._drive.model.reverses)):
                return None
            normals = [] if ahead and behind else [0.0 if ahead else math.pi]
        elif (half := min(sweep.half_width - _SPARE_ANGLE, math.pi / 2)) > 0.0:
            normals = [sweep.middle + side * (math.pi / 2 - half) for side in (-1, 1)]
        else:
            return None
        least = -self._blind_speed(view)
        return [(math.cos(a), round(math.sin(a), 15), least) for a in normals]

    def _blind_speed(self, view: View) -> float:
        """Return the speed [m/s] at which it may back away from what it knows to be there.

        It is enough to hold off a drift, and ends a short way from where it was first needed.
        """
        here = complex(view.own.x, view.own.y)
        needed = max((c.min_speed for c in view.lookahead_constraints), default=0.0)
        if self._backing_from is not None and abs(here - self._backing_from) > _BLIND_TRAVEL:
            if needed <= 0.0:
                self._backing_from = None
            return 0.0
        if needed <= 0.0:
            return 0.0
        if self._backing_from is None:
            self._backing_from = here
        model = self._drive.model
        return 2 * needed / self._alpha + model.resolution + model.dead_band


def senses(sweep: Sweep | None) -> tuple[bool, bool]:
    """Return whether a differential drive sees enough to drive forward, and to reverse."""
    if sweep is None or sweep.half_width == math.pi:
        return True, True
    return sweep.spare_angle(0.0) >= _SPARE_ANGLE, sweep.spare_angle(math.pi) >= _SPARE_ANGLE
