"""The robots' readings of the true field. World frame; m and s."""

from __future__ import annotations

import numpy as np

from ..coverage import Density, domain_of
from ..coverage.raster import Pixels
from ..coverage.shapes import Array
from ..scenario import Scenario
from ..scenario.field import learned_spec
from ..scenario.learned import LearnedSpec

_PEAK_PIXELS = 200  # along the longer side of the domain, in the search for the peak; chosen
_STREAM = 16  # keeps the readings' noise apart from the world's other draws


class FieldSensors:
    """Reads `simulation.field` with normal noise, in the unit that the `learned` term expects.

    peak: the field's highest value on the floor at the start, of which the noise is a share.
    """

    def __init__(self, scenario: Scenario) -> None:
        field = scenario.simulation.field
        assert field
        self._density, self._unit = Density(field.density), learned_spec(scenario) or LearnedSpec()
        domain = domain_of(scenario.domain)
        x0, y0, x1, y1 = domain.bounds
        pixels = Pixels(domain.bounds, max(x1 - x0, y1 - y0) / _PEAK_PIXELS)
        values = self._density.values(pixels.x, pixels.y)
        self.peak = float(values[domain.mask(pixels.x, pixels.y)].max(initial=0.0))
        self._noise = field.noise * self.peak
        names = list(scenario.robots)
        by_time = sorted(field.stuck, key=lambda sensor: sensor.at)
        self._stuck = [(names.index(sensor.robot), sensor) for sensor in by_time]
        self._random = np.random.default_rng([scenario.simulation.seed, _STREAM])

    def read(self, run_time: float, positions: Array) -> list[float | None]:
        """Return a reading at each of the fleet's (N, 2) positions; None if a sensor gives none."""
        values = self._density.at(run_time).values(positions[:, 0], positions[:, 1])
        values = values + self._noise * self._random.standard_normal(len(values))
        readings = [self._unit.reading_of(value) for value in values.tolist()]
        for index, sensor in self._stuck:
            if run_time >= sensor.at:
                readings[index] = sensor.reading
        return readings
