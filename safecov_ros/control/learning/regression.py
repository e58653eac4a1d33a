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
from . import cholesky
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

_BELLS_PER_SEARCH = 100_000  # values of a kernel that take as long as a search; see budget.py
_STAGE_WORK = 1.0  # [searches] for a stage that goes over all the samples or all the pixels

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
) -> Generator[float, None, Fit]:
    """Estimate phi at `time`, with the likeliest of some models, the plainest given first.

    It yields the work of each stage, so that a fit can be spread over control periods.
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
    widths = [factor * length_scale for factor in _WIDTHS]
    variances = [_SPREAD**2 * weight for weight in _WEIGHTS]
    yield _STAGE_WORK

    parts, ages = [], time - times  # the steady and the drifting part of each panel of k
    for first, last in cholesky.panels(len(x)):
        rows, columns = np.s_[first:, None], np.s_[first:last]
        squares = (x[rows] - x[columns]) ** 2 + (y[rows] - y[columns]) ** 2
        spatial = sum(v * _bell(squares, w) for v, w in zip(variances, widths, strict=True))
        steady = spatial + 1.0 + shape[rows] * shape[columns]
        steady[np.diag_indices(last - first)] += noise[columns]
        parts.append((steady, spatial * np.minimum(ages[rows], ages[columns])))
        yield len(widths) * squares.size / _BELLS_PER_SEARCH

    best: tuple[float, Array, Model] = -math.inf, np.zeros(len(x)), models[0]
    for model in models:
        lower = (_covariance(steady, drift, model) for steady, drift in parts)
        log_determinant, solution = yield from cholesky.solve(lower, residuals)
        likelihood = -float(residuals @ solution) / 2 - log_determinant  # its ln, less a constant
        if likelihood > best[0] + _EVIDENCE:
            best = likelihood, solution, model
    _, solution, model = best

    z = expected.values * (1.0 + shape @ solution) + solution.sum()
    for variance, width in zip(variances, widths, strict=True):
        z += variance * (yield from _blurred(prior.pixels, x, y, solution, width))
    ceiling = np.maximum(math.asinh(_OVERSHOOT / knee), expected.values)
    estimate = knee * np.sinh(np.clip(z, 0.0, ceiling))
    # Noise would leave some mass all over an empty floor, and hold robots there.
    width = _LOCAL * length_scale
    total = yield from _blurred(prior.pixels, x, y, values, width)
    deviation = np.sqrt((yield from _blurred(prior.pixels, x, y, errors**2, width / math.sqrt(2))))
    unread = (yield from _blurred(prior.pixels, x, y, np.ones(len(x)), width)) < 1.0
    kept = (total > _EMPTY_BELOW * deviation) | (unread & (expected.values > 1.0))
    return Fit(highest * estimate * kept, model, True)


def _covariance(steady: Array, drift: Array, model: Model) -> Array:
    """Return a panel of k under a model."""
    panel = steady + drift / model.time_scale
    panel[np.diag_indices(panel.shape[1])] += model.roughness**2
    return panel


def _blurred(
    pixels: Pixels, x: Array, y: Array, values: Array, width: float
) -> Generator[float, None, Array]:
    """Return sum_i values_i exp(-|q - q_i|² / (2 width²)) at the pixels; the kernel separates."""
    across = _bell((pixels.xs[:, None] - x) ** 2, width)
    yield across.size / _BELLS_PER_SEARCH
    up = _bell((pixels.ys[:, None] - y) ** 2, width)
    blurred = np.asarray((up * values) @ across.T)
    yield 2 * up.size / _BELLS_PER_SEARCH  # the product takes about as long as the kernel
    return blurred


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
