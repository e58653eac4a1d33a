"""The centroid of a robot's cell by distance through free space, for a bounded cost each step."""

from __future__ import annotations

import math

import numpy as np

from ....coverage.geodesic import Geodesic, Samples
from ....coverage.shapes import Array, lengths
from ....scenario import Point, Scenario
from ...safety.view import View

_RIVALS = 18  # nearest neighbours that may cut the cell
_STEADY = 0.01  # [m] that a robot may move before its distances are worked out again
_FIRST_SEARCHES, _SEARCHES = 8, 2  # in one step: for robots new to the view, and for the others
_SAMPLE_PERIOD = 0.25  # [s] of a moving density


class OwnCell:
    """`searched` is true if the last call did much of a step's share of searching."""

    def __init__(self, scenario: Scenario, geodesic: Geodesic) -> None:
        self._scenario, self._geodesic = scenario, geodesic
        self._nodes: dict[str, tuple[Point, int]] = {}  # where it was located, and at which node
        self._powers: dict[str, tuple[Point, Array]] = {}  # where it was, and d² - weight
        self._samples: Samples | None = None
        self._centroid: Point | None = None
        self.searched = False

    def centroid(self, view: View, time: float) -> Point:
        """Return the centre of mass, or if that is not in the cell, the nearest point that is."""
        samples = self._geodesic.samples(time // _SAMPLE_PERIOD * _SAMPLE_PERIOD)
        bodies = [view.own, *[body for body in view.neighbours if body.active][:_RIVALS]]
        positions = {body.name: (body.x, body.y) for body in bodies}
        self._locate(positions)
        known = self._powers if samples is self._samples else {}
        changed = known.keys() != self._nodes.keys()
        self._samples, self._powers = samples, {}
        for name, (_, node) in self._nodes.items():
            entry = known.get(name)
            if entry is None or math.dist(entry[0], positions[name]) > _STEADY:
                ways = self._geodesic.roadmap.distances(
                    positions[name], node, samples.points, samples.nodes
                )
                entry, changed = (positions[name], ways**2 - self._scenario.weight_of(name)), True
            self._powers[name] = entry
        if changed or self._centroid is None:
            self._centroid = self._of_cell(samples, view.own.name) or positions[view.own.name]
        return self._centroid

    def _locate(self, positions: dict[str, Point]) -> None:
        """Find the nodes of new robots, and of those that are farthest from theirs."""
        roadmap = self._geodesic.roadmap
        nodes = {name: self._nodes[name] for name in positions if name in self._nodes}
        moved = sorted((-math.dist(at, positions[name]), name) for name, (at, _) in nodes.items())
        first, later = (math.ceil(count / roadmap.effort) for count in (_FIRST_SEARCHES, _SEARCHES))
        due = [name for name in positions if name not in nodes][:first]
        due = due or [name for way, name in moved[:later] if -way > roadmap.spacing / 2]
        for name in due:
            nodes[name] = positions[name], roadmap.locate(positions[name])
            self._powers.pop(name, None)
        self._nodes, self.searched = nodes, len(due) * roadmap.effort > 1.9

    def _of_cell(self, samples: Samples, name: str) -> Point | None:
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
