"""The density phi(q, t) [1/m²]: how much each point of the world frame matters at run time t."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from shapely.geometry import Polygon

from ..scenario import Point
from ..scenario.mission import DensityTerm, GaussianSpec, RegionSpec
from .cell import clip
from .gaussian import gaussian_moments
from .image import Image
from .measured import measured_image
from .polygon import Moments, Region, area_moments, combine, edges
from .shapes import Area, Array, Patch, logarithm, rings

_PATCH_SIGMAS = 4.0  # standard deviations to either side of a peak that count as its support
_MIN_EDGE = 1e-9  # [m]; a shorter edge has no reliable direction
_MIN_AREA = 1e-10  # [m²]; a smaller area is rounding error


class Term(Protocol):
    """One summand of a density. `time` is the run time [s]."""

    def moments(self, region: Region, time: float) -> Moments | None:
        """Integrate the term over a convex region; None if it has no mass there."""

    def log_values(self, x: Array, y: Array, time: float, blur: float = 0.0) -> Array:
        """Return ln phi at points. An image is averaged over squares of side `blur` [m]."""

    def patch(self, time: float) -> Patch | None:
        """Return where nearly all of the term's mass lies; None if that is everywhere."""


class Uniform(NamedTuple):
    """phi = level."""

    level: float

    def moments(self, region: Region, time: float) -> Moments | None:
        """Integrate the term over a region."""
        area = area_moments(region)
        return area and area._replace(log_mass=area.log_mass + math.log(self.level))

    def log_values(self, x: Array, y: Array, time: float, blur: float = 0.0) -> Array:
        """Return ln phi at points."""
        return np.full(np.broadcast(x, y).shape, math.log(self.level))

    def patch(self, time: float) -> None:
        """Return None: a uniform term has mass everywhere."""


class Gaussian:
    """phi = weight exp(-|z|²/2) / (2 pi det L), with q = mean(t) + L z and covariance = L L'."""

    def __init__(self, spec: GaussianSpec) -> None:
        self._spec, self._log_weight = spec, math.log(spec.weight)
        self._waypoints = np.array(spec.waypoints or ()).T
        if spec.covariance:
            (xx, xy), (_, yy) = spec.covariance
            self._cholesky = math.sqrt(xx), xy / math.sqrt(xx), math.sqrt(yy - xy * xy / xx)
        elif spec.sigma:
            self._cholesky = spec.sigma[0], 0.0, spec.sigma[1]  # L = [[a, 0], [b, c]]

    def mean(self, time: float) -> Point:
        """Return the peak [m]. Before the first waypoint and after the last, it waits there."""
        if self._spec.mean:
            return self._spec.mean
        times, xs, ys = self._waypoints
        time -= self._spec.start or 0.0
        if self._spec.repeat and time > times[-1] > times[0]:
            time = times[0] + (time - times[0]) % (times[-1] - times[0])
        return float(np.interp(time, times, xs)), float(np.interp(time, times, ys))

    def moments(self, region: Region, time: float) -> Moments | None:
        """Integrate the term over a region."""
        return gaussian_moments(region, self.mean(time), self._cholesky, self._log_weight)

    def log_values(self, x: Array, y: Array, time: float, blur: float = 0.0) -> Array:
        """Return ln phi at points."""
        (mx, my), (a, b, c) = self.mean(time), self._cholesky
        u = (x - mx) / a
        square = u * u + ((y - my - b * u) / c) ** 2
        return self._log_weight - math.log(math.tau * a * c) - square / 2

    def patch(self, time: float) -> Patch:
        """Return the parallelogram in which both components of z are within `_PATCH_SIGMAS`."""
        a, b, c = self._cholesky
        half = _PATCH_SIGMAS * np.array([[a, b], [0.0, c]])
        return Patch(self.mean(time) - half.sum(axis=0), 2 * half)


class UniformRegion:
    """phi = weight inside a polygon, and 0 outside."""

    def __init__(self, spec: RegionSpec) -> None:
        self._area, self._level = Area(Polygon(spec.polygon)), Uniform(spec.weight)
        self._ring = rings(self._area.shape)[0]

    def moments(self, region: Region, time: float) -> Moments | None:
        """Integrate the term over a convex region."""
        ring = self._ring if region else []
        for (ax, ay), (bx, by) in edges(region):
            if ring and math.hypot(bx - ax, by - ay) > _MIN_EDGE:
                ring = clip(ring, by - ay, ax - bx, (by - ay) * ax + (ax - bx) * ay)
        moments = self._level.moments([ring], time) if ring else None
        # Clipping a non-convex polygon may leave only degenerate edges, whose area is not quite 0.
        return moments if moments and moments.mass > _MIN_AREA * self._level.level else None

    def log_values(self, x: Array, y: Array, time: float, blur: float = 0.0) -> Array:
        """Return ln phi at points."""
        return logarithm(np.where(self._area.contains(x, y), self._level.level, 0.0))

    def patch(self, time: float) -> Patch:
        """Return the smallest rectangle round the polygon."""
        corners = np.array(self._area.shape.minimum_rotated_rectangle.exterior.coords)
        return Patch(corners[0], corners[[1, 3]] - corners[0])


class Density:
    """The sum of a mission's terms. `moves` is true if it depends on the run time, `time`.

    `learned` is the mission's term of that name, if any. The sum is then only the prior: that of
    the other terms, or uniform if there are none.
    """

    def __init__(self, terms: Sequence[DensityTerm]) -> None:
        self.terms: list[Term] = [Gaussian(term.gaussian) for term in terms if term.gaussian]
        self.terms += [Uniform(term.uniform) for term in terms if term.uniform]
        self.terms += [UniformRegion(term.region) for term in terms if term.region]
        self.terms += [Image(term.image) for term in terms if term.image]
        self.terms += [measured_image(term.measured) for term in terms if term.measured]
        self.learned = next((term.learned for term in terms if term.learned), None)
        if self.learned and not self.terms:
            self.terms.append(Uniform(1.0))
        self.moves = any(term.gaussian and term.gaussian.waypoints for term in terms)
        self.time = 0.0

    def at(self, time: float) -> Density:
        """Return the density at a run time [s]."""
        later = copy.copy(self)
        later.time = time
        return later

    def replaced_by(self, term: Term) -> Density:
        """Return a density of one term, such as a belief, which may change at any time."""
        other = copy.copy(self)
        other.terms, other.moves = [term], True
        return other

    def moments(self, region: Region) -> Moments | None:
        """Integrate phi over a convex region; None if it has no mass there."""
        if len(self.terms) == 1:
            return self.terms[0].moments(region, self.time)
        return combine([part for term in self.terms if (part := term.moments(region, self.time))])

    def values(self, x: Array, y: Array) -> Array:
        """Evaluate phi at points."""
        return np.asarray(sum(np.exp(term.log_values(x, y, self.time)) for term in self.terms))
