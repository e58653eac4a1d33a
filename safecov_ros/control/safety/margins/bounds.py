"""What follows from the declared bounds alone, whatever the robot."""

from __future__ import annotations

import math

from ....scenario.settings import Safety

VISIBLE_TRAVEL = 0.004  # [m] commanded, that must show in a pose that is not rounded
LATE = 1.05  # times the command timeout, after which a period counts as missed; tuned
_CANCELLED_FOR = 1.0  # [s] for which a drift may be taken to cancel the wheels exactly; tuned


def time_scale(delay: float, lag: float) -> float:
    """Return the x [s] at which `barrier_gain` has its maximum. It is T without a lag."""
    return (delay + 2 * lag + math.hypot(delay, 2 * lag)) / 2


def barrier_gain(delay: float, lag: float) -> float:
    """Return gamma [1/s] for a delay T and a motor lag lambda [s].

    gamma = max over x of (1 - lambda / x) exp(-T / x) / x, which is 1 / (e T) without a lag.
    """
    x = time_scale(delay, lag)
    return (1 - lag / x) * math.exp(-delay / x) / x


def position_error(safety: Safety) -> float:
    """Return epsilon + o, the most that a position is off [m]. Two may differ by twice that."""
    return safety.position_noise + safety.position_offset


def hidden_travel(safety: Safety, duration: float) -> float:
    """Return the commanded travel [m] that a rounded or held pose may hide for `duration` [s].

    It is (2 (epsilon + o) + D t) / alpha: the weakest drive, against the drift, within the error.
    """
    drifted = safety.max_disturbance * min(duration, _CANCELLED_FOR)
    return (2 * position_error(safety) + drifted) / safety.min_effectiveness
