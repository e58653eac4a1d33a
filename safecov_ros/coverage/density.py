"""The density phi(q) [1/m²]: how much each point of the world frame matters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..scenario.mission import DensityTerm, GaussianSpec
from .gaussian import normal_moments
from .polygon import Moments, Region, area_moments, combine

Array = NDArray[np.float64]


class Term(Protocol):
    """One summand of a density."""

    def moments(self, region: Region) -> Moments | None:
        """Integrate the term over a region; None if it has no mass there."""

    def values(self, x: Array, y: Array) -> Array:
        """Evaluate the term at points."""


class Uniform:
    """phi = level."""

    def __init__(self, level: float) -> None:
        self._level = level

    def moments(self, region: Region) -> Moments | None:
        """Integrate the term over a region."""
        area = area_moments(region)
        return area and area._replace(log_mass=area.log_mass + math.log(self._level))

    def values(self, x: Array, y: Array) -> Array:
        """Evaluate the term at points."""
        return np.full(np.broadcast(x, y).shape, self._level)


class Gaussian:
    """phi = weight exp(-|z|²/2) / (2 pi sigma_x sigma_y), with z = (q - mean) / sigma."""

    def __init__(self, spec: GaussianSpec) -> None:
        self._spec = spec

    def moments(self, region: Region) -> Moments | None:
        """Integrate the term over a region."""
        (mx, my), (sx, sy) = self._spec.mean, self._spec.sigma
        z = normal_moments([[((x - mx) / sx, (y - my) / sy) for x, y in ring] for ring in region])
        if z is None:
            return None
        spread = max(sx * sx * z.xx + sy * sy * z.yy, 0.0)
        log_mass = z.log_mass + math.log(self._spec.weight)
        return Moments(log_mass, mx + sx * z.x, my + sy * z.y, spread)

    def values(self, x: Array, y: Array) -> Array:
        """Evaluate the term at points."""
        (mx, my), (sx, sy) = self._spec.mean, self._spec.sigma
        square = ((x - mx) / sx) ** 2 + ((y - my) / sy) ** 2
        return self._spec.weight / (math.tau * sx * sy) * np.exp(-square / 2)


class Density:
    """The sum of a mission's terms."""

    def __init__(self, terms: Sequence[DensityTerm]) -> None:
        self._terms: list[Term] = [Gaussian(term.gaussian) for term in terms if term.gaussian]
        self._terms += [Uniform(term.uniform) for term in terms if term.uniform]

    def moments(self, region: Region) -> Moments | None:
        """Integrate phi over a region; None if the region is empty."""
        return combine([part for term in self._terms if (part := term.moments(region))])

    def values(self, x: Array, y: Array) -> Array:
        """Evaluate phi at points."""
        return np.asarray(sum(term.values(x, y) for term in self._terms))
