"""A robot's path cut into short segments, each with what was commanded and what happened."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...scenario import Point, Scenario
from .drive import Drive, Odometer
from .track import wrap
from .view import View

_SHORTEST, _LONGEST = 0.19, 0.9  # [s]; past the longest, the commands are no longer on record


@dataclass(slots=True)
class MotionSegment:
    """The motion between two of the robot's own states. World frame; m, rad and s.

    `slop` and `turn_slop` bound the error in the commanded travel and turn that comes from not
    knowing just when, within the delay, the base obeyed.
    """

    duration: float
    dx: float
    dy: float
    turn: float
    yaw: float  # half way
    driven: Odometer
    slop: float
    turn_slop: float
    follows: bool  # it starts where the last segment ended
    commanded: Point  # the displacement at full effectiveness and without drift


class Segmenter:
    """Cuts the segments."""

    def __init__(self, scenario: Scenario, drive: Drive) -> None:
        self._drive = drive
        self._lag = scenario.safety.max_latency + drive.margins.braking
        self._shortest = min(_SHORTEST, 4 * scenario.period * 0.95)
        self._start: View | None = None
        self._follows = False

    def completed_by(self, view: View) -> MotionSegment | None:
        """Return the segment that ends at the view's own state, if one does."""
        start = self._start
        if start is not None and 0.0 <= view.time - start.time < self._shortest:
            return None
        self._start = view
        follows, self._follows = self._follows, False
        if start is None or not 0.0 < view.time - start.time < _LONGEST:
            return None
        self._follows = True
        drive = self._drive
        driven = drive.odometer_at(view.time).since(drive.odometer_at(start.time))
        late = drive.odometer_at(view.time - self._lag)
        late = late.since(drive.odometer_at(start.time - self._lag))
        slop, turn_slop = abs(driven.u0 - late.u0), abs(driven.u1 - late.u1)
        if not drive.model.differential:
            slop, turn_slop = math.hypot(slop, turn_slop), 0.0
        turn = wrap(view.own.yaw - start.own.yaw)
        dx, dy = view.own.x - start.own.x, view.own.y - start.own.y
        yaw = start.own.yaw + turn / 2
        forward, sideways = driven.u0, 0.0 if drive.model.differential else driven.u1
        cos, sin = math.cos(yaw), math.sin(yaw)
        commanded = forward * cos - sideways * sin, forward * sin + sideways * cos
        duration = view.time - start.time
        return MotionSegment(
            duration, dx, dy, turn, yaw, driven, slop, turn_slop, follows, commanded
        )
