"""Gaussian process regression of the density on the samples. World frame; m and s.

The regression is of z = asinh(phi / c), which is linear in phi below c and logarithmic above. c
follows the noise and the highest sample, so the readings may have any scale. With l the length
scale, a the age of a sample and T the time scale, the covariance of z is

    k(q, q') = s² (1 + min(a, a') / T) sum_j w_j exp(-|q - q'|² / (2 (f_j l)²))  +  b(q) . b(q')

The first factor makes the field a random walk in time: an old sample yields to a newer one nearby,
but stands where there is none. The last term fits a constant and a multiple of the prior. Each
sample also has its own noise, and a roughness r for detail that is too fine for the tiles. T and r
are chosen by their marginal likelihood, a step at a time.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ...coverage.raster import Pixels, Raster
from ...coverage.shapes import Array
from .sensor import Sample

# All of these are tuned.
_WIDTHS, _WEIGHTS = (0.8, 2.4), (0.5, 0.5)  # f_j and w_j
_KNEE_SHARE, _KNEE_ERRORS = 0.1, 3.0  # c is this share of the highest sample, and so many errors
_SPREAD = 0.8  # s
_EMPTY_BELOW = 3.5  # [standard errors] of the samples' local mean: the floor there is empty
_LOCAL = 1.0  # [length scales] over which that mean is taken
_FOUND = 8.0  # [standard errors] at which a sample stands out from the noise
_OVERSHOOT = 1.5  # times the highest sample, which the estimate may reach between samples
_MAX_PRIOR = 100.0  # times the highest sample, which a prior may reach where nothing was read
_EVIDENCE = 3.0  # gain in ln(likelihood) for which the later of two models is taken

_EXPONENT_FLOOR = -50.0  # exp of anything less is zero in effect, and slow where it underflows


class Model(NamedTuple):
    """T [s] and r."""

    time_scale: float
    roughness: float


class Fit(NamedTuple):
    """The estimate of phi on the prior's pixels, and the model that it was made with.

    `found` is false if no sample stands out from the noise; the estimate is then of no use.
    """

    values: Array
    model: Model
    found: bool


def fit(
    samples: list[Sample],
    time: float,
    prior: Raster,
    length_scale: float,
    models: tuple[Model, ...],
) -> Generator[None, None, Fit]:
    """Estimate phi at `time`, with the likeliest of some models, the plainest given first.

    It yields between its stages, so that the work can be spread over several control periods.
    """
    x, y, values, errors, times, weights = np.array([(*s[:5], s.weight) for s in samples]).T
    highest, found = float(values.max()), bool((values > _FOUND * errors / np.sqrt(weights)).any())
    if not found:
        return Fit(prior.values, models[0], False)
    values, errors = values / highest, np.minimum(errors, highest) / highest / np.sqrt(weights)
    error = float(np.median(errors))
    knee = _KNEE_SHARE + _KNEE_ERRORS * error
    values = np.maximum(values, -knee)
    expected = Raster(prior.pixels, _warped_prior(prior.values, highest, knee))
    shape = expected.at(x, y)
    residuals = np.arcsinh(values / knee) - shape
    noise = errors**2 / (knee**2 + values**2)
    squares = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2
    widths = [factor * length_scale for factor in _WIDTHS]
    variances = [_SPREAD**2 * weight for weight in _WEIGHTS]
    spatial = sum(v * _bell(squares, width) for v, width in zip(variances, widths, strict=True))
    steady = spatial + 1.0 + shape[:, None] * shape + np.diag(noise)
    drift = spatial * np.minimum.outer(time - times, time - times)

    best = -math.inf, np.zeros(len(x)), models[0]
    for model in models:
        yield
        covariance = steady + drift / model.time_scale
        covariance[np.diag_indices(len(x))] += model.roughness**2
        likelihood, solution = _solve(covariance, residuals)
        if likelihood > best[0] + _EVIDENCE:
            best = likelihood, solution, model
    _, solution, model = best

    yield
    z = expected.values * (1.0 + shape @ solution) + solution.sum()
    for variance, width in zip(variances, widths, strict=True):
        z += variance * _blurred(prior.pixels, x, y, solution, width)
    ceiling = np.maximum(math.asinh(_OVERSHOOT / knee), expected.values)
    estimate = knee * np.sinh(np.clip(z, 0.0, ceiling))
    # Noise would leave some mass all over an empty floor, and hold robots there.
    width = _LOCAL * length_scale
    total = _blurred(prior.pixels, x, y, values, width)
    deviation = np.sqrt(_blurred(prior.pixels, x, y, errors**2, width / math.sqrt(2)))
    unread = _blurred(prior.pixels, x, y, np.ones(len(x)), width) < 1.0
    kept = (total > _EMPTY_BELOW * deviation) | (unread & (expected.values > 1.0))
    return Fit(highest * estimate * kept, model, True)


def _blurred(pixels: Pixels, x: Array, y: Array, values: Array, width: float) -> Array:
    """Return sum_i values_i exp(-|q - q_i|² / (2 width²)) at the pixels; the kernel separates."""
    across = _bell((pixels.xs[:, None] - x) ** 2, width)
    up = _bell((pixels.ys[:, None] - y) ** 2, width)
    return np.asarray((up * values) @ across.T)


def _warped_prior(prior: Array, highest: float, knee: float) -> Array:
    """Return z for the prior, less its least value; zero for a uniform prior.

    The prior's unit may not be the readings', so its peak is kept within reach of the samples'.
    """
    peak = float(prior.max())
    if not peak > 0.0:
        return np.zeros_like(prior)
    height = min(max(peak, highest), _MAX_PRIOR * highest) / highest
    z = np.arcsinh(prior / peak * height / knee)
    return np.asarray(z - z.min())


def _bell(squares: Array, width: float) -> Array:
    return np.asarray(np.exp(np.maximum(squares * (-0.5 / width**2), _EXPONENT_FLOOR)))


def _solve(covariance: Array, residuals: Array) -> tuple[float, Array]:
    """Return ln of the marginal likelihood, less a constant, and covariance⁻¹ residuals."""
    from scipy.linalg import cho_factor, cho_solve  # loaded by `Belief`, before the first step

    factor = cho_factor(covariance, lower=True, overwrite_a=True, check_finite=False)
    solution = cho_solve(factor, residuals, check_finite=False)
    return float(-residuals @ solution / 2 - np.log(np.diag(factor[0])).sum()), solution
