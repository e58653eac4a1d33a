"""Cuts a robot's path into short segments, each with what was commanded and what happened."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...scenario import Point, Scenario
from .drive import Drive, Odometer
from .track import wrap
from .view import View

# Tuned: a segment is long enough for motion to show above the noise, and short enough to be nearly
# straight.
SHORTEST = 0.19  # [s]
_SHORTEST_PERIODS = 3.8  # for a holonomic robot at a high rate, whose drift changes faster
_LONGEST = 0.9  # [s]; beyond this the Drive no longer has the commands


@dataclass(slots=True)
class MotionSegment:
    """The motion between two of the robot's own states. World frame; m, rad and s.

    end:          the time of the later state.
    dx, dy, turn: the measured change of pose.
    yaw:          the measured heading half way.
    driven:       the integrals of the input, had the base got each command at once.
    delay_error:  the error of driven.u0 and driven.u1, had it got each as late as it may.
    follows:      it starts where the last segment ended.
    commanded:    the displacement at full effectiveness and without drift.
    """

    end: float
    duration: float
    dx: float
    dy: float
    turn: float
    yaw: float
    driven: Odometer
    delay_error: tuple[float, float]
    follows: bool
    commanded: Point


class Segmenter:
    """Cuts the segments of one robot."""

    def __init__(self, scenario: Scenario, drive: Drive) -> None:
        self._drive = drive
        self._lag = scenario.safety.max_latency + drive.margins.braking + drive.model.lag
        self._shortest = SHORTEST
        if not drive.model.differential:
            self._shortest = min(SHORTEST, _SHORTEST_PERIODS * scenario.period)
        self._start: View | None = None
        self._follows = False

    def completed_by(self, view: View) -> MotionSegment | None:
        """Return the segment that ends at the view's own state, if one does."""
        start = self._start
        if view.outlier or view.held:
            return None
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
        delay_error = abs(driven.u0 - late.u0), abs(driven.u1 - late.u1)
        turn = wrap(view.own.yaw - start.own.yaw)
        dx, dy = view.own.x - start.own.x, view.own.y - start.own.y
        yaw = start.own.yaw + turn / 2
        forward, sideways = driven.u0, 0.0 if drive.model.differential else driven.u1
        cos, sin = math.cos(yaw), math.sin(yaw)
        commanded = forward * cos - sideways * sin, forward * sin + sideways * cos
        duration = view.time - start.time
        return MotionSegment(
            view.time, duration, dx, dy, turn, yaw, driven, delay_error, follows, commanded
        )
