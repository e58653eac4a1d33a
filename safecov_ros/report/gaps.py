"""How close the robots are at one instant."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..coverage.density import Array


class Gaps(NamedTuple):
    """One entry a robot, in m; inf where it was not measured against any other.

    distances: min_j |p_i - p_j|.
    margins:   min_j |p_i - p_j| - r_i - r_j, which is negative in a breach.
    pair:      the two robots with the least margin.
    """

    distances: Array
    margins: Array
    pair: tuple[int, int] | None


def gaps_of(positions: Array, radii: Array, nearest: Array | None = None) -> Gaps:
    """Measure world-frame positions (N, 2) [m], NaN where unknown, with safety radii (N,) [m].

    `nearest` is each robot's least distance on the way there, which may be less than at the end.
    A robot for which it is not finite had no fresh pose, and is left out.
    """
    distances, margins = np.full((2, len(radii)), np.inf)
    known = np.flatnonzero(np.isfinite(positions.sum(axis=1) + (0 if nearest is None else nearest)))
    if len(known) < 2:
        return Gaps(distances, margins, None)
    apart, own = cdist(positions[known], positions[known]), radii[known]
    each = np.arange(len(known))
    apart[each, each] = np.inf
    if nearest is not None:
        closest = apart.argmin(axis=1)
        apart[each, closest] = np.minimum(apart[each, closest], nearest[known])
    slack = apart - own - own[:, None]
    distances[known], margins[known] = apart.min(axis=1), slack.min(axis=1)
    first, second = sorted(divmod(int(slack.argmin()), len(known)))
    return Gaps(distances, margins, (int(known[first]), int(known[second])))
