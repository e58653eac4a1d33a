"""One robot's stream of readings, thinned to two a second and rid of outliers. m and s."""

from __future__ import annotations

import math
import statistics
from collections import deque
from typing import NamedTuple

from ...scenario.learned import LearnedSpec

_BATCH_PERIOD = 0.5  # [s], in which a TurtleBot3 moves 0.1 m; tuned
_NOISE_STEPS = 60  # differences between readings, from which the noise is estimated; tuned
_MEDIAN_STEP = 0.6745 * math.sqrt(2)  # the median of |a - b| for standard normal a and b
_MEDIAN_ERROR = math.sqrt(math.pi / 2)  # the standard error of a median over that of a mean
_MAX_DENSITY = 1e150  # so that sums and products stay finite

SIGNIFICANT = 5.0  # [standard errors] that noise does not explain


class Sample(NamedTuple):
    """The density `value` at (x, y), with its standard `error`, as `robot` read it at `time`.

    `weight` counts the batches that have been averaged into it.
    """

    x: float
    y: float
    value: float
    error: float
    time: float
    robot: str
    weight: float = 1.0


class Sensor:
    """Takes the median of each batch of readings, and then the median of three such in a row.

    The first removes single outliers from a fast sensor, the second from a slow one.

    heard_at: the time of the last reading that was a finite number.
    negative: the last batch was below zero by more than its noise, and counted as zero.
    """

    def __init__(self, robot: str, spec: LearnedSpec) -> None:
        self._robot, self._spec = robot, spec
        self._batch: list[tuple[float, float, float]] = []  # value, x, y
        self._steps: deque[float] = deque(maxlen=_NOISE_STEPS)
        self._medians: deque[Sample] = deque(maxlen=3)
        self._last: float | None = None
        self._opened = self.heard_at = -math.inf
        self.negative = False

    def add(self, time: float, x: float, y: float, reading: float) -> Sample | None:
        """Take a finite reading, in the sensor's unit. Return a sample if one is complete."""
        value = max(min(self._spec.density_of(reading), _MAX_DENSITY), -_MAX_DENSITY)
        if self._last is not None:
            self._steps.append(abs(value - self._last))
        self._last, self.heard_at = value, time
        sample = None
        if time - self._opened >= _BATCH_PERIOD - 1e-9:
            sample = self._close() if self._batch else None
            self._opened, self._batch = time, []
        self._batch.append((value, x, y))
        return sample

    def _close(self) -> Sample | None:
        batch = sorted(self._batch)
        value, x, y = batch[(len(batch) - 1) // 2]
        noise = self._spec.noise_at(value)
        if noise is None:
            noise = statistics.median(self._steps) / _MEDIAN_STEP
        if (upper := batch[len(batch) // 2][0]) - value < SIGNIFICANT * noise:
            value = (value + upper) / 2  # of an even number, unless the upper one is an outlier
        error = noise * _MEDIAN_ERROR / math.sqrt(len(batch))
        self.negative = value < -SIGNIFICANT * error
        value = 0.0 if self.negative else value
        self._medians.append(Sample(x, y, value, error, self._opened, self._robot))
        if len(self._medians) < 3:
            return None
        _, middle, _ = self._medians
        return middle._replace(value=statistics.median(each.value for each in self._medians))
