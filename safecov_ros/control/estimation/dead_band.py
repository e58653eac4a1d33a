"""Learns the rim speed below which a robot's wheels do not turn, so that it can steer above it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...scenario import RobotModel, Scenario

if TYPE_CHECKING:
    from ..safety.drive import Drive
    from ..safety.segments import MotionSegment

# [m/s]. ROBOTIS's motor values for the TurtleBot3 give 0.033, so this much raises no alarm.
_USUAL_DEAD_BAND = 0.04
_SHOWS = 1.5  # times the noise between two poses, for commanded motion that must show; tuned
_STILL = 0.5  # of that motion, below which the wheels are taken not to have turned; tuned


def creep_speed(model: RobotModel) -> float:
    """Return the rim speed [m/s] up to which a command may be lost to a dead band."""
    return max(_USUAL_DEAD_BAND, model.dead_band) if model.differential else 0.0


class DeadBandEstimator:
    """`estimate` is the fastest creep [m/s] that was seen to move nothing, or the declared band."""

    def __init__(self, scenario: Scenario, drive: Drive) -> None:
        self._safety, self._half_track = scenario.safety, drive.model.wheel_separation / 2
        self._creep_speed = creep_speed(drive.model)
        self.estimate = drive.model.dead_band
        self._reset()

    def _reset(self) -> None:
        self._time = self._rolled = self._told = self._told_turn = self._turn = 0.0
        self._travel = 0j

    def update(self, segment: MotionSegment) -> None:
        """Take a new segment."""
        safety, driven = self._safety, segment.driven
        rolled = driven.abs0 + self._half_track * driven.abs1
        if not self.estimate * segment.duration < rolled <= self._creep_speed * segment.duration:
            self._reset()
            return
        self._time, self._rolled = self._time + segment.duration, self._rolled + rolled
        self._told, self._told_turn = self._told + driven.u0, self._told_turn + driven.u1
        self._travel += complex(segment.dx, segment.dy)
        self._turn += segment.turn
        alpha = safety.min_effectiveness
        travel = alpha * abs(self._told) - safety.max_disturbance * self._time
        turn = alpha * abs(self._told_turn)
        if safety.independent_wheels:
            turn -= (1 - alpha) * abs(self._told) / (2 * self._half_track)
        for least, measured, noise in (
            (travel, abs(self._travel), 2 * (safety.position_noise + safety.position_offset)),
            (turn, abs(self._turn), 2 * safety.heading_noise),
        ):
            if least > _SHOWS * noise / (1 - _STILL) and least > 0.0:
                if measured < _STILL * least:
                    self.estimate = self._rolled / self._time
                self._reset()
                return
