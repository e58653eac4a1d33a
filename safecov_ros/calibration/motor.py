"""The model of one wheel: from its commanded rim speed to the travel of its rim."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from .timing import Array

GRID = 0.01  # [s] between the times at which the travel is computed
_EDGE = 0.002  # [m/s] over which the threshold is smoothed: about one step of the slow ramps
_NO_LAG = 1e-6  # [s]; avoids a division by zero


class Motor(NamedTuple):
    """A wheel whose rim speed w tends to r = gain (|u| - friction) sign(u) for a command u [m/s].

    threshold:    r is zero for a command below this [m/s].
    lag:          the time constant tau [s].
    acceleration: the limit a at the rim [m/s²].
    profiled:     true: firmware ramps r at a, and dw/dt = (r - w) / tau follows the ramp.
                  False: the torque is limited, and dw/dt = clip((r - w) / tau, -a, a).
    """

    gain: float
    friction: float
    threshold: float
    lag: float
    acceleration: float
    profiled: bool

    def travel(self, times: Array, commands: Array, grid: Array) -> Array:
        """Return the rim's travel [m] at the `grid`, from rest, for commands that start at `times`.

        The grid is GRID apart, and starts with the first command.
        """
        size = np.abs(commands)
        passed = np.clip((size - self.threshold) / _EDGE + 0.5, 0.0, 1.0)
        targets = self.gain * np.sign(commands) * np.maximum(size - self.friction, 0.0) * passed
        lag = max(self.lag, _NO_LAG)
        if not self.profiled:
            return _limited(times, targets, grid, self.acceleration, lag)
        ramped = _limited(times, targets, grid, self.acceleration, _NO_LAG)
        # The lag is linear, so it may act on the travel. This is its exact first-order hold.
        decay = math.exp(-GRID / lag)
        mean = lag / GRID * (1 - decay)
        return np.asarray(lfilter([1 - mean, mean - decay], [1.0, -decay], ramped))


def _limited(times: Array, targets: Array, grid: Array, limit: float, lag: float) -> Array:
    """Integrate dw/dt = clip((r - w) / tau, -a, a) twice, in closed form.

    After each command the error r - w falls at the rate a until it is a tau, and then decays.
    """
    speed, speeds, spans = 0.0, [0.0], np.diff(times)
    for target, span in zip(targets.tolist(), spans.tolist(), strict=False):
        error = target - speed
        ramping = min(max(abs(error) / limit - lag, 0.0), span)
        error -= math.copysign(limit * ramping, error)
        speed = target - error * math.exp((ramping - span) / lag)
        speeds.append(speed)
    errors = targets - np.array(speeds)

    def since(index: slice | NDArray[np.intp], elapsed: Array) -> Array:
        error = errors[index]
        ramping = np.clip(np.abs(error) / limit - lag, 0.0, elapsed)
        rest = error - np.sign(error) * limit * ramping
        lost = (error + rest) / 2 * ramping - rest * lag * np.expm1((ramping - elapsed) / lag)
        return np.asarray(targets[index] * elapsed - lost)

    starts = np.concatenate([[0.0], np.cumsum(since(slice(-1), spans))])
    index = np.searchsorted(times, grid, side="right") - 1
    return np.asarray(starts[index] + since(index, grid - times[index]))
