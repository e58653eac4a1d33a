"""Where, when and by how much the safety filter changed a caller's commands, for drawing."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ..coverage.shapes import Array, Indices
from . import palette
from .plots import Line, Plot
from .record.run import Run

# The sizes at which an intervention is drawn a grade darker [m/s]. They are fixed, so that runs can
# be compared, and chosen to tell apart the changes of both slow and fast robots.
_GRADE_EDGES = 0.05, 0.1, 0.2, 0.5
GRADE_LABELS = (
    f"under {_GRADE_EDGES[0]:g}",
    *(f"{low:g} to {high:g}" for low, high in itertools.pairwise(_GRADE_EDGES)),
    f"over {_GRADE_EDGES[-1]:g} m/s",
)


class ShownInterventions(NamedTuple):
    """Each robot's largest intervention in each interval of the digest, the smallest first.

    t, x, y:     when [s], and where in the world frame [m].
    grade:       of its size, as an index into GRADE_LABELS and `palette.FILTER_SHADES`.
    speed, turn: the largest changes in that interval [m/s, rad/s].
    """

    interval: Indices
    robot: Indices
    t: Array
    x: Array
    y: Array
    grade: Indices
    speed: Array
    turn: Array


def shown_interventions(run: Run) -> ShownInterventions:
    """Return the interventions that downsampling has kept."""
    places = np.reshape(run.digest.change_places.items, (-1, len(run.names), 4))
    interval, robot = np.nonzero(np.isfinite(places).all(axis=2))
    order = np.argsort(places[interval, robot, 0], kind="stable")
    interval, robot = interval[order], robot[order]
    size, t, x, y = places[interval, robot].T
    speed, turn = _changes(run)[interval, robot].T
    return ShownInterventions(
        interval, robot, t, x, y, np.digitize(size, _GRADE_EDGES), speed, turn
    )


def change_plots(run: Run) -> list[Plot]:
    """Return the fleet's largest change of speed, and of turn rate, over time."""
    changes, t = _changes(run), np.array([t for t, _ in run.digest.changes.items])
    counted = run.digest.interventions.stepped_in(changes)[..., None]
    largest = np.fmax.reduce(changes * counted, axis=1)  # stays NaN where nothing was requested
    return [
        Plot(unit, [Line("", t, y, palette.FILTER)], (0.0,))
        for unit, y in zip(("speed [m/s]", "turn rate [rad/s]"), largest.T, strict=True)
    ]


def most_changed(run: Run, limit: int) -> list[int]:
    """Return the indices of up to `limit` robots, those changed most often, in fleet order."""
    shares = run.summary["interventions"]["share_by_robot"]
    return sorted(map(run.names.index, sorted(shares, key=shares.get, reverse=True)[:limit]))


def _changes(run: Run) -> Array:
    return np.reshape([change for _, change in run.digest.changes.items], (-1, len(run.names), 2))
