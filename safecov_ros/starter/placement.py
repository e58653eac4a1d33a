"""Finds starts and a density peak on connected free floor. World frame, metres."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from shapely.ops import polylabel

from ..control import FleetMargins
from ..control.planning.site import wall_gap
from ..coverage import domain_of
from ..coverage.roadmap import roadmap_of
from ..coverage.shapes import Area, Array, parts
from ..scenario import Point, Scenario, with_overrides
from ..scenario.loader import live_overrides

_DECIMALS = 2  # positions are written to 1 cm
_SPARE = 0.02  # [m] beyond what the guarantee needs, for that rounding and for polygonal arcs
_ARC_SEGMENTS = 8  # per quarter circle; the chords cut 0.5% into a radius
_PEAK_TOLERANCE = 0.05  # [m] to which the most open place is found; one cell of a usual map
# Added to the gaps between starts and to the walls, the first that leaves room for the fleet [m].
# Chosen: a crowd that starts packed is the hardest case for the safety filter.
_EXTRA_GAPS = (0.2, 0.0)
_APPROACH = 4.0  # [m] from the first start to the peak, at most; chosen as some 30 s of driving
_CANDIDATES_PER_SPACING = 6  # along each axis; tuned for a tight packing against time
_MAX_CANDIDATES = 500_000  # in the floor's bounding box; chosen to take about a second


class Placement(NamedTuple):
    """The starts, the most open place of the floor that they connect to, and its area [m²]."""

    starts: list[Point]
    peak: Point
    area: float


class Gaps(NamedTuple):
    """The least distances [m] from a start to another and to a wall, at any heading."""

    to_robot: float
    to_wall: float


def start_gaps(scenario: Scenario) -> Gaps:
    """Return the gaps for the scenario's first robot, in a ROS graph, where they are widest."""
    live, name = with_overrides(scenario, live_overrides(scenario)), scenario.fleet.robots[0].name
    own = FleetMargins(live).of(name)
    reach = max(own.start_radius + own.lookahead, own.rest_radius) + _SPARE
    return Gaps(2 * reach, reach - own.radius + scenario.wall_clearance_of(name))


def place(scenario: Scenario, count: int) -> Placement | None:
    """Place `count` robots like the scenario's first, or as many as fit; None if none does.

    They stand together in the largest connected part of the free configuration space.
    """
    domain, gaps = domain_of(scenario.domain), start_gaps(scenario)
    live = with_overrides(scenario, live_overrides(scenario))
    passage = wall_gap(live, FleetMargins(live), scenario.fleet.robots[0].name)
    standing_room = domain.shape.buffer(-gaps.to_wall, _ARC_SEGMENTS)
    pieces = parts(domain.shape.buffer(-passage, _ARC_SEGMENTS))
    floor = next((piece for piece in pieces if piece.intersects(standing_room)), None)
    if floor is None:
        return None
    x, y = np.round(polylabel(floor, _PEAK_TOLERANCE).coords[0], _DECIMALS).tolist()
    starts: list[Point] = []
    for extra in _EXTRA_GAPS:
        room = parts(floor.intersection(standing_room.buffer(-extra, _ARC_SEGMENTS)))
        if room and len(starts) < count:
            candidates = _candidates(room, gaps.to_robot / _CANDIDATES_PER_SPACING)
            ordered = candidates[_order(scenario, passage, candidates, (x, y))]
            starts = max(starts, _packed(ordered, gaps.to_robot + extra, count), key=len)
    return Placement(starts, (x, y), floor.buffer(passage).area) if starts else None


def _candidates(room: list[Any], step: float) -> Array:
    """Return (K, 2) points in some polygons: a square lattice, and one more point in each."""
    boxes = np.array([part.bounds for part in room]).reshape(-1, 2, 2)
    step = max(step, math.sqrt(np.diff(boxes, axis=1).prod(axis=2).sum() / _MAX_CANDIDATES))
    points = [np.array([part.representative_point().coords[0] for part in room])]
    for part, ((x0, y0), (x1, y1)) in zip(room, boxes, strict=True):
        x, y = np.meshgrid(np.arange(x0 + _SPARE, x1, step), np.arange(y0 + _SPARE, y1, step))
        if x.size:
            inside = Area(part).contains(x, y)
            points.append(np.column_stack([x[inside], y[inside]]))
    return np.asarray(np.round(np.concatenate(points), _DECIMALS))


def _order(scenario: Scenario, passage: float, points: Array, peak: Point) -> Any:
    """Return the points' indices, by geodesic distance from one a short drive off the peak."""
    roadmap = roadmap_of(domain_of(scenario.domain), passage)
    nodes = cKDTree(roadmap.nodes).query(points)[1]
    to_peak = roadmap.distances(peak, roadmap.locate(peak), points, nodes)
    first = int(np.argmin(np.abs(to_peak - _APPROACH)))
    x, y = points[first]
    return np.argsort(roadmap.distances((x, y), int(nodes[first]), points, nodes), kind="stable")


def _packed(points: Array, spacing: float, count: int) -> list[Point]:
    """Take up to `count` of the points in order, each at least `spacing` from those before."""
    index, free, taken = cKDTree(points), np.ones(len(points), bool), list[Point]()
    while len(taken) < count and free.any():
        x, y = points[np.argmax(free)].tolist()
        taken.append((x, y))
        free[index.query_ball_point((x, y), spacing)] = False
    return taken
