"""A short sequence of turns on the spot that differs from robot to robot, and the check of it.

No drift turns a robot, so the measured yaw must follow the sequence. If it does not, the pose is
another robot's, the frame is mirrored, or the motors are off.
"""

from __future__ import annotations

import itertools
import math

from ...scenario import Scenario
from .drive import Drive
from .motion_log import LARGEST_GAIN, MotionLog

# All tuned.
_RIM_SPEED = 0.08  # [m/s] above the declared dead band
_TURN_RATE = 1.0  # [rad/s] at the least
_MOST_RIM_SPEED = 0.15  # [m/s] for that rate, since with a reversed wheel the base drives at it
_SLOT = 0.3  # [s] for each turn, beside the declared lag
_SETTLE = 0.15  # [s] after the last, beside the latency and the lag
_FEWEST_SLOTS, _MOST_SLOTS = 3, 6  # six give 32 sequences; a larger fleet repeats them
_LAGS = (0.0, 0.05, 0.15, 0.3)  # [s] above the declared one
_UNEXPLAINED = 0.3  # share of the squared turns that a healthy robot's fit may leave
_LEAST_GAIN = 0.12  # of the commanded turns; less is a stall
_STALL_EVIDENCE = 3.0  # times the squared noise, that the weakest drive must have turned
_SLOW = 0.8  # of _RIM_SPEED, below which a dead band may take the turns

_ROUNDING, _TINY = 1e-6, 1e-18


def turns_of(index: int, robots: int) -> tuple[int, ...]:
    """Return a robot's turns, +1 for left. All begin to the left, so none is another's mirror."""
    slots = min(max(math.ceil(math.log2(robots)) + 1, _FEWEST_SLOTS), _MOST_SLOTS)
    sequences = [(1, *rest) for rest in itertools.product((-1, 1), repeat=slots - 1)]
    return sorted(sequences, key=lambda turns: abs(sum(turns)))[index % len(sequences)]


class Signature:
    """The turns of one robot. They can be checked after `duration` [s]."""

    def __init__(self, scenario: Scenario, name: str, drive: Drive) -> None:
        self._safety, model = scenario.safety, drive.model
        self._turns = turns_of(list(scenario.robots).index(name), len(scenario.robots))
        self._lag, self._slot = model.lag, max(_SLOT, 2 * scenario.period) + model.lag
        rim_speed = _RIM_SPEED + model.dead_band
        half_track = model.wheel_separation / 2
        least_rate = min(_TURN_RATE, _MOST_RIM_SPEED / half_track)
        self._rate = min(max(rim_speed / half_track, least_rate), drive.margins.turn_rate)
        self._slow = self._rate * half_track < _SLOW * rim_speed
        self._period, self._turned = scenario.period, 0.0  # [s], and [rad] commanded in all
        self.duration = (
            self._slot * len(self._turns) + _SETTLE + scenario.safety.max_latency + model.lag
        )

    def turn_rate(self, now: float, since: float) -> float:
        """Return omega [rad/s] for a signature begun at `since` [s]; zero after the last turn.

        The sequence repeats on the fleet's clock, so that no delay makes two robots' alike.
        """
        if now - since + _ROUNDING >= self._slot * len(self._turns):
            return 0.0
        omega = self._rate * self._turns[int((now + _ROUNDING) // self._slot) % len(self._turns)]
        self._turned += omega * self._period
        return omega

    def turn_back(self) -> float:
        """Return omega [rad/s] that undoes, period by period, what the turns have added up to."""
        omega = max(-self._rate, min(-self._turned / self._period, self._rate))
        self._turned += omega * self._period
        return omega if abs(omega) > _ROUNDING else 0.0

    def stayed_in_place(self, log: MotionLog, since: float) -> bool:
        """Return whether the robot moved by no more than the noise while it turned."""
        times = log.times(since + self._safety.max_latency + self._slot)
        times = times[times <= since + self._slot * len(self._turns) + self._safety.max_latency]
        if len(times) < _FEWEST_SLOTS:
            return False
        return bool(abs(log.path(times).travel.sum()) <= 2 * self._safety.position_noise)

    def is_followed(self, log: MotionLog, since: float) -> bool:
        """Return whether the yaw has followed the turns, for some gain, lag and delay."""
        times = log.times(since)
        if len(times) < _FEWEST_SLOTS:
            return True
        turn, fits = log.path(times).turn, []
        for lag, delay in itertools.product(_LAGS, (0.0, self._safety.max_latency)):
            told = log.response(times, self._lag + lag, delay)[1]
            size = float(told @ told) + _TINY
            gain = min(max(float(told @ turn) / size, 0.0), LARGEST_GAIN)
            fits.append((float(((turn - gain * told) ** 2).sum()), gain, size))
        error = self._safety.heading_noise
        if self._safety.position_offset:  # a localiser may hold its pose through part of a turn
            error += self._rate * max(log.longest_gap(since) - self._slot / 2, 0.0) / 2
        (residual, gain, _), noise = min(fits), error**2 * len(turn)
        total = float(turn @ turn)
        # The constraints or the turn rate may have left too little turning to expect any to show.
        expected = self._safety.min_effectiveness**2 * fits[0][2]
        if expected > _STALL_EVIDENCE * noise and not self._slow:
            turned = gain >= _LEAST_GAIN and total - residual > noise
            return turned and residual <= _UNEXPLAINED * total + noise / 2
        return residual <= _UNEXPLAINED * total + 2 * noise
