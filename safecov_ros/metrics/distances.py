"""How close the robots are at one instant."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..coverage.shapes import Array, Indices, lengths

# trajectory.csv rounds each coordinate to 1e-6 m, so a distance computed from it may be off by
# sqrt(2) * 1e-6 m. This is that bound, rounded up.
ROUNDING_TOLERANCE = 2e-6  # [m]

_FEW = 32  # robots, up to which comparing each with all is quicker than a k-d tree


class Gaps(NamedTuple):
    """One entry a robot, in m; inf where it was not measured against any other.

    distances: min_j |p_i - p_j|.
    margins:   min_j |p_i - p_j| - r_i - r_j, which is negative in a breach.
    pair:      the two robots with the least margin.
    """

    distances: Array
    margins: Array
    pair: tuple[int, int] | None


def is_breach(margin: float) -> bool:
    """Return whether a margin |p_i - p_j| - r_i - r_j [m] is negative by more than rounding."""
    return bool(margin < -ROUNDING_TOLERANCE)


def gaps_of(positions: Array, radii: Array, nearest: Array | None = None) -> Gaps:
    """Measure world-frame positions (N, 2) [m], NaN where unknown, with safety radii (N,) [m].

    `nearest` is each robot's least distance on the way there, which may be less than at the end.
    A robot for which it is not finite had no fresh pose, and is left out.
    """
    distances, margins = np.full((2, len(radii)), np.inf)
    known = np.flatnonzero(np.isfinite(positions.sum(axis=1) + (0 if nearest is None else nearest)))
    if len(known) < 2:
        return Gaps(distances, margins, None)
    points, own = positions[known], radii[known]
    others = _candidates(points, own)
    apart = lengths(points[:, None] - points[others])
    each = np.arange(len(known))
    apart[others == each[:, None]] = np.inf
    if nearest is not None:
        closest = apart.argmin(axis=1)
        apart[each, closest] = np.minimum(apart[each, closest], nearest[known])
    slack = apart - own[others] - own[:, None]
    distances[known], margins[known] = apart.min(axis=1), slack.min(axis=1)
    row, column = divmod(int(slack.argmin()), others.shape[1])
    first, second = sorted((int(known[row]), int(known[others[row, column]])))
    return Gaps(distances, margins, (first, second))


def _candidates(points: Array, radii: Array) -> Indices:
    """Return for each robot some robots, among them its nearest other of every radius."""
    if len(points) <= _FEW:
        return np.broadcast_to(np.arange(len(points)), (len(points),) * 2)
    kinds = (np.flatnonzero(radii == radius) for radius in np.unique(radii))
    return np.hstack([k[cKDTree(points[k]).query(points, [1, min(len(k), 2)])[1]] for k in kinds])
