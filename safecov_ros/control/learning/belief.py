"""A density estimated from readings, in bounded time and memory. World frame; m and s."""

from __future__ import annotations

import functools
import importlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...coverage import Density, Domain
from ...coverage.raster import Pixels, Raster
from ...scenario.grid import Mask
from ..budget import Budget, Pace
from .regression import Model, fit
from .sensor import Sample
from .survey import Survey

# All of these are tuned.
_LENGTH_SCALES_A_SIDE = 8  # by default, along the side of a square of the domain's area
_TILES_A_LENGTH_SCALE = 2.5
MIN_TILES_A_SIDE, MAX_TILES_A_SIDE = 20, 28
_MAX_PIXELS = 128 * 128
_FIT_PERIOD = 2.0  # [s], or as long as a fit takes
_FIT_RATE = 30.0  # [searches/s]; see budget.py
_TIME_SCALES = 1e6, 600.0, 200.0, 60.0, 20.0  # [s]; the first is as good as for ever
_ROUGHNESSES = 0.03, 0.06, 0.12, 0.24

_MAX_STEP = 10.0  # [s]; the longest control period. A clock that leaps farther has been reset


def shortest_length_scale(domain: Domain) -> float:
    """Return the least length scale [m] that the tiles of a domain resolve."""
    return _TILES_A_LENGTH_SCALE * math.sqrt(domain.shape.area) / MAX_TILES_A_SIDE


@functools.lru_cache(maxsize=4)
def _pixels_of(domain: Domain, size: float) -> tuple[Pixels, Mask]:
    """Return pixels over a domain, and which of them are on its floor. Beliefs share both."""
    pixels = Pixels(domain.bounds, size)
    return pixels, domain.mask(pixels.x, pixels.y)


def _pair(values: tuple[float, ...], value: float, up: int) -> tuple[float, ...]:
    """Return a value and the one after it, or with `up` zero the one before, in their order."""
    first = min(max(values.index(value) - 1 + up, 0), len(values) - 2)
    return values[first : first + 2]


class Belief:
    """The estimate of a mission's `learned` density, from all the readings that it is given.

    raster:     the estimate, in the readings' unit after conversion. It is updated in place, and
                is the prior until a reading has stood out from the noise; `found` says which.
    samples:    those that the estimate rests on.
    time:       a clock that only runs forward [s], on which samples are stamped.
    model:      the time scale, as given or as estimated, and the roughness.
    fits:       counts the updates of the estimate.

    `earlier` is the belief under the previous mission, whose samples are taken over.
    """

    def __init__(self, domain: Domain, prior: Density, earlier: Belief | None = None) -> None:
        assert prior.learned
        for module in ("scipy.linalg", "scipy.spatial"):  # too slow to load in a step
            importlib.import_module(module)
        self.spec, self._prior, self._domain = prior.learned, prior, domain
        side, (x0, y0, x1, y1) = math.sqrt(domain.shape.area), domain.bounds
        wanted = self.spec.length_scale or side / _LENGTH_SCALES_A_SIDE
        self.length_scale = max(wanted, shortest_length_scale(domain))
        self.tile = min(self.length_scale / _TILES_A_LENGTH_SCALE, side / MIN_TILES_A_SIDE)
        size = max(self.tile / 2, math.sqrt((x1 - x0) * (y1 - y0) / _MAX_PIXELS))
        self.pixels, self.on_floor = _pixels_of(domain, size)
        self._box = x0 - self.tile, y0 - self.tile, x1 + self.tile, y1 + self.tile
        self._expected = self._prior_at(0.0)
        self.raster = Raster(self.pixels, self._expected.values)
        self.survey = Survey(self.spec, self.tile, self.length_scale)
        self.samples: list[Sample] = []
        self.time = 0.0
        self.model = Model(self.spec.time_scale or _TIME_SCALES[0], _ROUGHNESSES[1])
        self.fits, self.found = 0, False
        self._run_time: float | None = None
        self._fit_at = 0.0
        self._work: Iterator[float] | None = None  # the fit that is under way
        self._pace = Pace(_FIT_RATE)
        if earlier and (earlier.spec.unit, earlier.spec.offset) == (
            self.spec.unit,
            self.spec.offset,
        ):
            self.time = earlier.time
            self.survey.adopt([each for each in earlier.samples if self._covers(each.x, each.y)])

    def add(self, robot: str, x: Any, y: Any, reading: Any) -> None:
        """Take a robot's reading. It is ignored unless it is a finite number, read on the floor."""
        try:
            x, y, reading = float(x), float(y), float(reading)
        except (TypeError, ValueError, OverflowError):
            return
        if math.isfinite(reading) and self._covers(x, y):
            self.survey.add(robot, self.time, x, y, reading)

    def advance(self, run_time: float, budget: Budget | None = None) -> None:
        """Do one control period's share of the estimation, at a run time [s]."""
        period = 0.0
        if self._run_time is not None and 0.0 < run_time - self._run_time <= _MAX_STEP:
            period = run_time - self._run_time
        self.time, self._run_time = self.time + period, run_time
        if self.time >= self._fit_at and not self._work:
            self._fit_at, self._work = self.time + _FIT_PERIOD, self._fit(run_time)
        if self._work:
            self._pace.advance(self._work, period, budget or Budget())

    def finish(self) -> None:
        """Bring the estimate up to date with every sample, at once."""
        for _ in self._fit(self._run_time or 0.0):
            pass

    def _covers(self, x: float, y: float) -> bool:
        x0, y0, x1, y1 = self._box
        return x0 <= x <= x1 and y0 <= y <= y1

    def _fit(self, run_time: float) -> Iterator[float]:
        samples = yield from self.survey.samples()
        if self._prior.moves:
            self._expected = self._prior_at(run_time)
        values, found = self._expected.values, False
        if samples:
            models = self._models()
            result = yield from fit(samples, self.time, self._expected, self.length_scale, models)
            if result.found and result.values[self.on_floor].any():
                values, self.model, found = result
        self.raster.values, self.samples, self.found = values, samples, found
        self.fits, self._work = self.fits + 1, None

    def _models(self) -> tuple[Model, ...]:
        """Return the present model and a neighbour of it, each of the neighbours in turn."""
        time_scale, roughness = self.model
        up = self.fits // 2 % 2
        if self.fits % 2 or self.spec.time_scale:
            return tuple(Model(time_scale, each) for each in _pair(_ROUGHNESSES, roughness, up))
        return tuple(Model(each, roughness) for each in _pair(_TIME_SCALES, time_scale, up))

    def _prior_at(self, run_time: float) -> Raster:
        """Return the known terms on the pixels; uniform if they have no mass on the floor."""
        values = self._prior.at(run_time).values(self.pixels.x, self.pixels.y)
        return Raster(self.pixels, values if values[self.on_floor].any() else np.ones_like(values))
