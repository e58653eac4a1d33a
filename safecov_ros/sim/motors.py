"""What real motors add to an ideal base: `simulation.motors`. Arrays are (N, 2), left and right."""

from __future__ import annotations

import numpy as np

from ..coverage.shapes import Array
from ..scenario import Scenario

_REVERSED = {"left_reversed": (-1, 1), "right_reversed": (1, -1), "both_reversed": (-1, -1)}


class Motors:
    """The motors of a fleet. A robot without wheels has ideal ones.

    gain: each wheel's speed over its motor's: below 1 by the imbalance, negative if reversed.
    """

    def __init__(self, scenario: Scenario) -> None:
        given, names = scenario.simulation.motors, list(scenario.robots)
        models = [scenario.model_of(name) for name in names]
        wheeled = np.array([model.differential for model in models])
        lags = [model.lag if given.lag is None else given.lag for model in models]
        bands = [
            model.dead_band if given.dead_band is None else given.dead_band for model in models
        ]
        self._dead_band, self._friction = np.where(wheeled, bands, 0.0), given.friction
        self._lagging = (np.where(wheeled, lags, 0.0) > 0.0)[:, None]
        self._lag = np.array([[lag or 1.0] for lag in lags])  # unused where it is not lagging
        self._any_lag, self._speeds = bool(self._lagging.any()), np.zeros((len(names), 2))
        random = np.random.default_rng([scenario.simulation.seed, 2])
        self.gain: Array = np.ones((len(names), 2))
        for index in np.flatnonzero(wheeled):
            self.gain[index, random.integers(2)] -= random.uniform(0.0, given.imbalance)
        for mistake in scenario.simulation.mistakes:
            self.gain[names.index(mistake.robot)] *= _REVERSED.get(mistake.kind, (1, 1))

    def target(self, index: int, wheels: tuple[float, float]) -> list[float]:
        """Return what the dead band leaves of one robot's commanded rim speeds [m/s]."""
        band = float(self._dead_band[index])
        lost = band if self._friction else 0.0
        return [0.0 if abs(u) < band else u - lost if u > 0.0 else u + lost for u in wheels]

    def follow(self, inputs: Array, dt: float) -> Array:
        """Return the mean rim speeds [m/s] over dt [s] of lag dw/dt = input - w, times the gain."""
        if not self._any_lag:
            return inputs * self.gain
        decay, behind = np.exp(-dt / self._lag), (self._speeds - inputs) * self._lagging
        self._speeds = inputs + behind * decay
        return np.asarray((inputs + behind * (1 - decay) * self._lag / dt) * self.gain)
