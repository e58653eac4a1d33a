"""A density from measured points, by Gaussian kernel regression (Nadaraya and Watson).

    v(q) = sum_i w_i v_i / sum_i w_i,    w_i = exp(-|q - q_i|² / (2 s²))

The values are averaged in their own unit, so decibels are converted afterwards. The density ends
two smoothing radii s beyond the points' bounding box. World frame, metres.
"""

from __future__ import annotations

import functools

import numpy as np

from ..scenario.points import MeasuredSpec
from .image import Image
from .shapes import Array

_CELLS = 160  # along the longer side; chosen to be finer than a survey by hand or by robot
_MARGIN = 2.0  # [smoothing radii]
_PROBES = 41  # along each side, at which the spacing of the points is sampled
_RADII_PER_GAP = 1.25  # on a square grid, the median distance to a point is 0.4 of the spacing
_MIN_SMOOTHING = 0.05  # [m]; chosen, for points that all coincide
_FAR_WEIGHT = 1e-30  # of the nearest point, which so decides where the other weights vanish
_BATCH = 5000  # points at a time, which bounds the memory


@functools.lru_cache(maxsize=8)
def measured_image(spec: MeasuredSpec) -> Image:
    """Return the term for some measured points."""
    from scipy.spatial import cKDTree  # slow to import

    table = spec.table()
    points, values = table[:, :2], table[:, 2]
    low, high, tree = points.min(axis=0), points.max(axis=0), cKDTree(points)
    probes = np.random.default_rng(0).uniform(low, high, (_PROBES**2, 2))
    gap = float(np.median(tree.query(probes)[0]))
    radius = spec.smoothing or max(_RADII_PER_GAP * gap, _MIN_SMOOTHING)
    low, high = low - _MARGIN * radius, high + _MARGIN * radius
    size = float((high - low).max()) / _CELLS
    xs, ys = (np.arange(a + size / 2, b + size, size) for a, b in zip(low, high, strict=True))

    nearest = values[tree.query(np.stack(np.meshgrid(xs, ys), axis=-1))[1]]
    total, weight = _FAR_WEIGHT * nearest, np.full(nearest.shape, _FAR_WEIGHT)
    for batch in np.array_split(table, len(table) // _BATCH + 1):
        across, up = _kernel(xs, batch[:, 0], radius), _kernel(ys, batch[:, 1], radius)
        total += (up * batch[:, 2]) @ across.T
        weight += up @ across.T
    mean = total / weight
    phi = np.maximum(mean, 0.0) if spec.unit == "linear" else 10.0 ** (mean / 10.0)
    return Image.of_values(phi, low, size)


def _kernel(centres: Array, points: Array, radius: float) -> Array:
    return np.asarray(np.exp(-0.5 * ((centres[:, None] - points) / radius) ** 2))
