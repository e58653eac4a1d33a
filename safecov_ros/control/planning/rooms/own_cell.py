"""The centroid of a robot's geodesic cell, with bounded work in each step. World frame, metres."""

from __future__ import annotations

import math

import numpy as np

from ....coverage.geodesic import Geodesic, Samples
from ....coverage.shapes import Array, lengths
from ....scenario import Point, Scenario
from ...budget import SAMPLING_WORK, Budget
from ...safety.view import View

# All of these are tuned.
_MAX_NEIGHBOURS = 18  # nearest neighbours that may bound the cell
_MOVE_TOLERANCE = 0.01  # [m] that a robot may move before its distances are computed again
_FIRST_SEARCHES, _SEARCHES = 12, 2  # in one step: for robots new to the view, and for the others
_SAMPLE_PERIOD = 0.25  # [s] between samplings of a moving density


class OwnCell:
    """One robot's cell. `earlier` is its cell under the previous mission, if it had one."""

    def __init__(
        self, scenario: Scenario, geodesic: Geodesic, earlier: OwnCell | None = None
    ) -> None:
        self._scenario, self._geodesic = scenario, geodesic
        self._nodes: dict[str, tuple[Point, int]] = {}  # where it was located, and at which node
        self._powers: dict[str, tuple[Point, Array]] = {}  # where it was, and d² - weight
        self._samples: Samples | None = None
        self._sampled_at = 0.0
        self._centroid: Point | None = None
        if earlier and earlier._geodesic.roadmap is geodesic.roadmap:
            self._nodes = earlier._nodes

    def node_of(self, name: str) -> int | None:
        """Return a node near a robot whose search is done, if that robot bounds the cell."""
        return self._nodes[name][1] if name in self._nodes else None

    def centroid(self, view: View, time: float, budget: Budget) -> Point:
        """Return the centre of mass, or if that is not in the cell, the nearest point that is."""
        samples, sample_time = self._samples, time // _SAMPLE_PERIOD * _SAMPLE_PERIOD
        outdated = self._geodesic.moves and sample_time != self._sampled_at
        if samples is None or (outdated and budget.left >= SAMPLING_WORK):
            samples, self._sampled_at = self._geodesic.samples(sample_time), sample_time
            budget.spent += SAMPLING_WORK
        bodies = [view.own, *[body for body in view.neighbours if body.active][:_MAX_NEIGHBOURS]]
        positions = {body.name: (body.x, body.y) for body in bodies}
        self._locate(positions, budget)
        known = self._powers if samples is self._samples else {}
        changed = known.keys() != self._nodes.keys()
        self._samples, self._powers = samples, {}
        for name, (_, node) in self._nodes.items():
            entry = known.get(name)
            if entry is None or math.dist(entry[0], positions[name]) > _MOVE_TOLERANCE:
                distances = self._geodesic.roadmap.distances(
                    positions[name], node, samples.points, samples.nodes
                )
                entry, changed = (
                    (positions[name], distances**2 - self._scenario.weight_of(name)),
                    True,
                )
            self._powers[name] = entry
        if changed or self._centroid is None:
            self._centroid = self._cell_centroid(samples, view.own.name) or positions[view.own.name]
        return self._centroid

    def _locate(self, positions: dict[str, Point], budget: Budget) -> None:
        """Find the roadmap nodes of new robots, or else of those that have moved the farthest."""
        roadmap = self._geodesic.roadmap
        nodes = {name: self._nodes[name] for name in positions if name in self._nodes}
        moved = sorted((-math.dist(at, positions[name]), name) for name, (at, _) in nodes.items())
        counts = _FIRST_SEARCHES, min(_SEARCHES, budget.left)
        first, later = (math.ceil(count / roadmap.search_cost) for count in counts)
        due = [name for name in positions if name not in nodes][:first]
        due = due or [name for negated, name in moved[:later] if -negated > roadmap.spacing / 2]
        for name in due:
            nodes[name] = positions[name], roadmap.locate(positions[name])
            self._powers.pop(name, None)
        self._nodes = nodes
        budget.spent += len(due) * roadmap.search_cost

    def _cell_centroid(self, samples: Samples, name: str) -> Point | None:
        own = self._powers[name][1]
        mine = own < np.inf
        for _, power in self._powers.values():
            mine &= own <= power
        cell = samples.where(mine if mine.any() else own < np.inf)
        moments = cell.moments()
        if moments is None:
            return None
        roadmap, centre = self._geodesic.roadmap, (moments.x, moments.y)
        distances = lengths(cell.points - centre)
        x, y = cell.points[np.argmin(distances)].tolist()
        inside = distances.min() < roadmap.spacing and roadmap.domain.contains(*centre)
        return centre if inside else (x, y)
