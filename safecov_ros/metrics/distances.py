"""Distances and safety margins between the robots at one instant."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..coverage.shapes import Array, Indices, lengths

MARGIN_TOLERANCE = 1e-12  # [m]; floating-point error, so that exactly the limit counts as safe

# trajectory.csv rounds each coordinate to 1e-6 m, so a distance computed from it may be off by
# sqrt(2) * 1e-6 m. This is that bound, rounded up.
ROUNDING_TOLERANCE = 2e-6  # [m]

# Up to this many robots, comparing all pairs is quicker than building a k-d tree. The result is the
# same either way, so this is only a chosen, rough crossover.
_MAX_BRUTE_FORCE = 32


class Gaps(NamedTuple):
    """Each robot's distance and margin to the others [m]; inf if it was compared with none.

    With positions p and safety radii r:

    distances: min_j |p_i - p_j|, shape (N,).
    margins:   min_j (|p_i - p_j| - r_i - r_j), shape (N,); negative in a breach.
    pair:      the indices of the two robots with the least margin.
    """

    distances: Array
    margins: Array
    pair: tuple[int, int] | None


def is_breach(margin: float) -> bool:
    """Return whether a margin |p_i - p_j| - r_i - r_j [m] is negative by more than rounding."""
    return bool(margin < -ROUNDING_TOLERANCE)


def closest_approach(offsets: Array, changes: Array) -> Array:
    """Return the relative positions (..., 2) [m] at which pairs in straight motion are closest.

    If a pair's relative position is d at the start of a segment and changes by e along it, that is

        d + s e,  with s = clip(-(d . e) / |e|^2, 0, 1).
    """
    squares = np.maximum((changes * changes).sum(axis=-1), 1e-30)
    fraction = -(offsets * changes).sum(axis=-1) / squares
    return np.asarray(offsets + np.clip(fraction, 0.0, 1.0)[..., None] * changes)


def gaps_of(positions: Array, radii: Array, nearest: Array | None = None) -> Gaps:
    """Return the gaps for world-frame positions (N, 2) [m] and safety radii (N,) [m].

    An unknown position is NaN. `nearest` (N,) [m] is each robot's least distance to another since
    the previous period, which may be less than its distance now. A robot whose `nearest` is not
    finite had no fresh pose, and is left out.
    """
    distances, margins = np.full((2, len(radii)), np.inf)
    known = np.flatnonzero(np.isfinite(positions.sum(axis=1) + (0 if nearest is None else nearest)))
    if len(known) < 2:
        return Gaps(distances, margins, None)
    points, known_radii = positions[known], radii[known]
    others = _candidates(points, known_radii)
    pair_distances = lengths(points[:, None] - points[others])
    rows = np.arange(len(known))
    pair_distances[others == rows[:, None]] = np.inf
    if nearest is not None:
        closest = pair_distances.argmin(axis=1)
        pair_distances[rows, closest] = np.minimum(pair_distances[rows, closest], nearest[known])
    pair_margins = pair_distances - known_radii[others] - known_radii[:, None]
    distances[known], margins[known] = pair_distances.min(axis=1), pair_margins.min(axis=1)
    row, column = divmod(int(pair_margins.argmin()), others.shape[1])
    first, second = sorted((int(known[row]), int(known[others[row, column]])))
    return Gaps(distances, margins, (first, second))


def _candidates(points: Array, radii: Array) -> Indices:
    """Return indices (N, M) of the robots to compare each robot with.

    The least margin is to the nearest robot of some radius. So it is enough to take the two nearest
    of each radius, one of which may be the robot itself.
    """
    if len(points) <= _MAX_BRUTE_FORCE:
        return np.broadcast_to(np.arange(len(points)), (len(points),) * 2)
    groups = (np.flatnonzero(radii == radius) for radius in np.unique(radii))
    return np.hstack([k[cKDTree(points[k]).query(points, [1, min(len(k), 2)])[1]] for k in groups])
