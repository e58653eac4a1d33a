"""Checks that a robot moves the way that it is told, from its last few motion segments.

Its wheels may deliver anything from none of a command to all of it, late or through a dead band,
and still never run against it or move sideways. Such motion, beyond what noise and the declared
drift explain, means that the pose or the wiring is wrong. Vectors are complex, in the body frame.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from dataclasses import dataclass

from ...scenario import Scenario
from .drive import Drive
from .margins import position_error
from .segments import SHORTEST, MotionSegment

# All tuned.
_WINDOW = 6  # segments; every shorter window that ends now is tested too
_JUMP_PER_SEGMENT = 0.006  # [m] of a position offset's largest jump, for each segment more
_LONGEST_WINDOW = 40  # segments
_COASTING = 0.6  # [s], beside three declared lags, for which an earlier command may still act
_LEAST_TRAVEL = 0.02  # [m] commanded, for a window to count
_TOLERANCE = 0.003  # [m]
_PLAUSIBLE = 0.3, 1.3  # measured over commanded travel, outside which it is not the wheels' doing
STOP_ANGLE = 0.48  # [rad] between travel and heading from which a robot stops
_BRISK = 0.08  # [m/s] at a wheel, well above any dead band
_STILL = 0.15  # of the commanded motion
_STILL_FOR = 0.45  # [s], beside the lag and the latency


@dataclass(slots=True)
class Motion:
    """One segment in the body frame [m, s]; `most` bounds the distance that either wheel rolled."""

    duration: float
    travel: complex
    rim_turn: float  # the measured turn times half the wheel separation
    commanded: complex
    commanded_rim_turn: float
    most: float
    bent: float  # bound on what the heading's error adds to the travel


class DirectionCheck:
    """The check of one robot. Each segment sets:

    wrong: the motion is not that of a working robot with this pose, which must stop.
    angle: from its heading to its travel [rad], if it has surely moved sideways; else None.
    """

    def __init__(self, scenario: Scenario, drive: Drive) -> None:
        self._safety, self._half_track = scenario.safety, drive.model.wheel_separation / 2
        self._coasting = _COASTING + 3 * drive.model.lag + scenario.safety.max_latency
        cancelling = scenario.safety.max_disturbance / scenario.safety.min_effectiveness
        self._brisk = _BRISK + drive.model.dead_band + cancelling
        self._still_for = _STILL_FOR + drive.model.lag + scenario.safety.max_latency
        self._window = _WINDOW + math.ceil(2 * scenario.safety.position_offset / _JUMP_PER_SEGMENT)
        self._window = min(self._window, _LONGEST_WINDOW)
        kept = self._window + math.ceil(self._coasting / SHORTEST)
        self._motions: deque[Motion] = deque(maxlen=kept)
        self._failed: dict[tuple[str, int, float], float | None] = {}  # test, window, side: angle
        self._noise = 2 * position_error(scenario.safety) + _TOLERANCE
        self.wrong = False
        self.angle: float | None = None

    def update(self, segment: MotionSegment) -> Motion:
        """Take a new segment, and return it in the body frame."""
        if not segment.follows:
            self._motions.clear()
        driven, arm = segment.driven, self._half_track
        travel = complex(segment.dx, segment.dy) / cmath.rect(1.0, segment.yaw)
        commanded = complex(driven.u0, 0.0 if arm else driven.u1)
        most = driven.abs0 + (arm or 1.0) * driven.abs1
        swing = max(driven.abs1, abs(segment.turn)) / 2 if arm else 0.0
        bent = max(most, abs(travel)) * (self._safety.heading_noise + swing)
        motion = Motion(
            segment.duration, travel, arm * segment.turn, commanded, arm * driven.u1, most, bent
        )
        self._motions.append(motion)
        motions, before, self._failed = list(self._motions), self._failed, {}
        if sum([m.most for m in motions[-self._window :]]) >= _LEAST_TRAVEL:
            self._check_travel(motions)
            if self._is_still(motions):
                self._failed["still", 0, 0.0] = None
        self.wrong, self.angle = False, None
        # A test counts once it has failed alike on two windows that share neither end pose, since
        # one outlier cannot do that.
        for test, angle in self._failed.items():
            if test in before:
                self.wrong = self.wrong or angle is None or abs(angle) > STOP_ANGLE
                self.angle = self.angle if angle is None else angle
        return motion

    def _check_travel(self, motions: list[Motion]) -> None:
        safety, arm = self._safety, self._half_track
        travel = commanded = 0j
        rim_turn = commanded_turn = bent = duration = 0.0
        for count, motion in enumerate(reversed(motions[-self._window :]), start=1):
            travel, commanded = travel + motion.travel, commanded + motion.commanded
            rim_turn, duration = rim_turn + motion.rim_turn, duration + motion.duration
            commanded_turn += motion.commanded_rim_turn
            bent += motion.bent
            allowed = self._noise + safety.max_disturbance * duration
            # Each test below fails only if the motion is this far from the commanded one.
            if abs(travel - commanded) + abs(rim_turn - commanded_turn) <= allowed:
                continue
            size = abs(commanded)
            if size >= _LEAST_TRAVEL and _PLAUSIBLE[0] < abs(travel) / size < _PLAUSIBLE[1]:
                along = travel * size / commanded
                # A holonomic robot's late commands may point sideways; wheels never do.
                late = 0.0 if arm else self._opposed(motions, count, commanded / size, 0.0)
                if abs(along.imag) > allowed + bent + late:
                    self._failed["sideways", count, math.copysign(1, along.imag)] = cmath.phase(
                        along
                    )
            allowed += 2.0 * safety.heading_noise * arm
            for side in (-1.0, 1.0) if arm else (0.0,):
                told = commanded + side * commanded_turn
                if abs(told) >= _LEAST_TRAVEL:
                    way = told / abs(told)
                    backward = -((travel + side * rim_turn) / way).real - allowed
                    if backward > 0.0 and backward > self._opposed(motions, count, way, side):
                        self._failed["backward", count, side] = None

    def _opposed(self, motions: list[Motion], count: int, way: complex, side: float) -> float:
        """Return the most [m] that a wheel may have been told to roll other than along `way`.

        That counts the last `count` segments, and the commands that may still act in them.
        """
        total, earlier = 0.0, 0.0
        for index, motion in enumerate(reversed(motions)):
            if index >= count:
                if earlier > self._coasting:
                    break
                earlier += motion.duration
            along = ((motion.commanded + side * motion.commanded_rim_turn) / way).real
            net = abs(motion.commanded) + abs(motion.commanded_rim_turn)
            if self._half_track:  # what the mean opposes, and half of what cancels within it
                total += max(-along, 0.0) + (motion.most - net) / 2
            else:
                total += motion.most - along
        return total

    def _is_still(self, motions: list[Motion]) -> bool:
        """Return whether the pose has stood still through brisk and steady commands."""
        noise = self._safety.position_noise + 2 * self._safety.position_offset
        told, travel, told_turn, turn, duration = 0j, 0j, 0.0, 0.0, 0.0
        for motion in reversed(motions):
            if motion.most < self._brisk * motion.duration:
                return False
            told, told_turn = told + motion.commanded, told_turn + motion.commanded_rim_turn
            travel, turn = travel + motion.travel, turn + motion.rim_turn
            if (duration := duration + motion.duration) >= self._still_for:
                size, moved = abs(told) + abs(told_turn), abs(travel) + abs(turn)
                return size >= self._brisk * duration and moved + noise < _STILL * size
        return False
