"""A density that is constant on each cell of a raster. (u, v) counts cells from its corner.

With F_a(u, v) = ∫_0^u phi s^a ds, from running sums along each row, Green's theorem gives
∫∫ phi u^a v^b = ∮ F_a v^b dv. Within a cell that is a cubic along an edge, so two Gauss points
for each cell that an edge crosses make it exact.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..scenario.grid import ImageSpec
from .polygon import Moments, Region, edges
from .shapes import Array, Patch, logarithm

_MAX_CELLS = 512 * 512  # a finer image is averaged down to this many
_GAUSS_NODES = 0.5 + np.array([[-0.5], [0.5]]) / math.sqrt(3)  # two-point rule on [0, 1]
# Fractions of the image's mass below which a region's, or a blurred sample's, is rounding error.
_MIN_REGION_MASS, _MIN_SAMPLE_MASS = 1e-9, 1e-12
_MIN_EXTENT = 1e-12  # [cells] along an axis, below which an edge crosses none of its grid lines


class Image:
    """phi = weight x shade / 255."""

    def __init__(self, spec: ImageSpec) -> None:
        shades = spec.shades()
        rows, columns = np.flatnonzero(shades.any(axis=1)), np.flatnonzero(shades.any(axis=0))
        shades = shades[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        block = math.ceil(math.sqrt(shades.size / _MAX_CELLS))
        height, width = (math.ceil(side / block) for side in shades.shape)
        padding = (0, height * block - shades.shape[0]), (0, width * block - shades.shape[1])
        blocks = np.pad(shades, padding).reshape(height, block, width, block)
        a, b, d, e, x, y = spec.to_world()
        axes = np.array([[a, d], [b, e]])
        corner = np.array([x, y]) + np.array([columns[0], rows[0]]) @ axes
        phi = blocks.mean(axis=(1, 3)) * (spec.weight / 255)
        self._place(phi, corner, axes * block, spec.resolution * block)

    @classmethod
    def of_values(cls, phi: Array, corner: Array, size: float) -> Image:
        """Return the term for phi (rows, columns), in upright cells of `size` [m] from a corner."""
        image = cls.__new__(cls)
        image._place(phi, corner, size * np.eye(2), size)
        return image

    def _place(self, phi: Array, corner: Array, axes: Array, size: float) -> None:
        self._phi, self._corner, self._axes, self._size = phi, corner, axes, size
        self._inverse, width = np.linalg.inv(axes), phi.shape[1]
        powers = [np.diff(np.arange(width + 1.0) ** n) / n for n in (1, 2, 3)]
        self._sums = np.pad([np.cumsum(self._phi * p, axis=1) for p in powers], [(0,), (0,), (1,)])
        self._summed_area = np.pad(np.cumsum(self._sums[0, :, :-1], axis=0), [(1, 0), (0, 0)])

    def moments(self, region: Region, time: float) -> Moments | None:
        """Integrate the term over a region."""
        if not region:
            return None
        sides = (np.array(list(edges(region))) - self._corner) @ self._inverse
        u, v, dv = np.concatenate([self._gauss_points(*side) for side in sides], axis=1)
        height, width = self._phi.shape
        dv, u = np.where((v >= 0) & (v < height), dv, 0.0), np.clip(u, 0, width)
        row, column = np.clip(v, 0, height - 1).astype(int), np.minimum(u, width - 1).astype(int)
        f0, f1, f2 = (
            dv * (sums[row, column] + self._phi[row, column] * (u**n - column**n) / n)
            for n, sums in enumerate(self._sums, 1)
        )
        mass = float(f0.sum())
        if mass <= _MIN_REGION_MASS * self._summed_area[-1, -1]:
            return None
        mean = np.array([f1.sum(), f0 @ v]) / mass
        spread = float((f2.sum() + f0 @ (v * v)) / mass - mean @ mean) * self._size**2
        x, y = (self._corner + mean @ self._axes).tolist()
        return Moments(math.log(mass * self._size**2), x, y, max(spread, 0.0))

    def log_values(self, x: Array, y: Array, time: float, blur: float = 0.0) -> Array:
        """Return ln phi at points, averaged over squares of side `blur` [m]."""
        cells = (np.stack(np.broadcast_arrays(x, y), axis=-1) - self._corner) @ self._inverse
        u, v = cells[..., 0], cells[..., 1]
        height, width = self._phi.shape
        half = blur / self._size / 2
        if half <= 0.5:
            inside = (u >= 0) & (u < width) & (v >= 0) & (v < height)
            phi = self._phi[_index(v, height - 1), _index(u, width - 1)]
            return logarithm(np.where(inside, phi, 0.0))
        left, right = _index(u - half + 0.5, width), _index(u + half + 0.5, width)
        low, high = _index(v - half + 0.5, height), _index(v + half + 0.5, height)
        total = self._summed_area
        mass = total[high, right] - total[high, left] - total[low, right] + total[low, left]
        mass = np.where(mass > _MIN_SAMPLE_MASS * total[-1, -1], mass, 0.0)
        return logarithm(mass / (2 * half) ** 2)

    def patch(self, time: float) -> Patch:
        """Return the rectangle round the cells that are not blank."""
        height, width = self._phi.shape
        return Patch(self._corner, self._axes * [[width], [height]])

    def _gauss_points(self, start: Array, end: Array) -> Array:
        """Return u, v and the weight dv of the points along one edge."""
        cuts = [np.array([0.0, 1.0])]
        for a, b, cells in zip(start, end, self._phi.shape[::-1], strict=True):
            if abs(b - a) > _MIN_EXTENT:
                lines = np.arange(max(math.ceil(min(a, b)), 0), min(max(a, b), cells + 0.5))
                cuts.append((lines - a) / (b - a))
        shares = np.sort(np.concatenate(cuts))
        steps = np.diff(shares)
        at, (du, dv) = (shares[:-1] + _GAUSS_NODES * steps).ravel(), end - start
        return np.array([start[0] + at * du, start[1] + at * dv, np.tile(steps, 2) * dv / 2])


def _index(values: Array, last: int) -> Any:
    return np.clip(values, 0, last).astype(int)
