"""A smooth density given on a lattice, as a learned one is. World frame, metres."""

from __future__ import annotations

import math

import numpy as np

from .polygon import Moments, Region, edges
from .shapes import Array, logarithm

_MIN_EDGE = 1e-9  # [m]; a shorter edge has no reliable direction


class Pixels:
    """Square pixels of side `size` that fill a box; (xs[column], ys[row]) is a pixel's centre."""

    def __init__(self, box: tuple[float, float, float, float], size: float) -> None:
        x0, y0, x1, y1 = box
        self.corner, self.size = (x0, y0), size
        self.xs = x0 + size * (np.arange(max(math.ceil((x1 - x0) / size - 1e-9), 2)) + 0.5)
        self.ys = y0 + size * (np.arange(max(math.ceil((y1 - y0) / size - 1e-9), 2)) + 0.5)
        self.x, self.y = np.meshgrid(self.xs, self.ys)
        x, y = self.x.ravel() - x0, self.y.ravel() - y0
        self.powers = np.array([np.ones_like(x), x, y, x * x + y * y])  # about the corner


class Raster:
    """phi is `values` (rows, columns) at the pixels' centres, and bilinear between them.

    An integral is a sum over the pixels, each weighted by about the share of it that is inside.
    That is several times quicker than the exact integral of an Image, and as good for a belief.
    """

    def __init__(self, pixels: Pixels, values: Array) -> None:
        self.pixels, self.values = pixels, values

    def moments(self, region: Region, time: float) -> Moments | None:
        """Integrate the term over a convex region."""
        (x0, y0), size, powers = self.pixels.corner, self.pixels.size, self.pixels.powers
        lines = []  # for each edge, 1/2 + the distance inside it in pixels, as a + b x + c y
        for (ax, ay), (bx, by) in edges(region):
            if (length := math.hypot(bx - ax, by - ay)) > _MIN_EDGE:
                nx, ny = (ay - by) / length / size, (bx - ax) / length / size
                lines.append((0.5 - nx * (ax - x0) - ny * (ay - y0), nx, ny))
        if not lines:
            return None
        shares = np.maximum((np.array(lines) @ powers[:3]).min(axis=0), 0.0)
        mass, x, y, square = (powers @ (np.minimum(shares, 1.0) * self.values.ravel())).tolist()
        if not mass > 0.0:
            return None
        x, y = x / mass, y / mass
        spread = max(square / mass - x * x - y * y, 0.0) + size**2 / 6
        return Moments(math.log(mass) + 2 * math.log(size), x0 + x, y0 + y, spread)

    def at(self, x: Array, y: Array) -> Array:
        """Return phi at points. Beyond the outermost centres it is that of the edge."""
        pixels, phi = self.pixels, self.values
        u = np.clip((x - pixels.xs[0]) / pixels.size, 0, len(pixels.xs) - 1)
        v = np.clip((y - pixels.ys[0]) / pixels.size, 0, len(pixels.ys) - 1)
        column = np.minimum(u.astype(int), len(pixels.xs) - 2)
        row = np.minimum(v.astype(int), len(pixels.ys) - 2)
        u, v = u - column, v - row
        below = (1 - u) * phi[row, column] + u * phi[row, column + 1]
        above = (1 - u) * phi[row + 1, column] + u * phi[row + 1, column + 1]
        return np.asarray((1 - v) * below + v * above)

    def log_values(self, x: Array, y: Array, time: float, blur: float = 0.0) -> Array:
        """Return ln phi at points."""
        return logarithm(self.at(np.asarray(x), np.asarray(y)))

    def patch(self, time: float) -> None:
        """Return None: it may have mass everywhere."""
