"""The fleet and its surroundings as rviz markers, built only while something subscribes.

The sizes are chosen for legibility, as multiples of a safety radius. The heights, of a few cm, only
set the order in which the markers cover each other when seen from above.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from ...control import OK
from ...coverage import Coverage, Domain
from ...coverage.polygon import Region, edges
from ...metrics.events import is_weak
from ...metrics.sample import RobotSample
from ...metrics.snapshot import FleetSnapshot
from ...metrics.surroundings import Surroundings
from ...report import palette
from ...scenario import Scenario
from ..bringup.viewers import beside
from ..common import names
from ..common.node import Node
from .fleet_scans import FleetScans

# Markers expire, so that a dead monitor does not go on showing a safe fleet. Chosen to be far
# longer than the time between two updates.
_LIFETIME = 5  # [s]
_TRAIL_POINTS = 60  # chosen, with the step, for a trail 15 radii long
_TRAIL_STEP = 0.25  # between two points of a trail, in safety radii

_Position = Sequence[float]


class Markers:
    """Publishes safecov/markers."""

    def __init__(self, node: Node, scenario: Scenario, scans: FleetScans | None = None) -> None:
        self._scenario, self._scans = scenario, scans
        self._publisher = node.ros.create_publisher(MarkerArray, names.MARKERS, 1)
        self._trails: dict[str, deque[_Position]] = {
            name: deque(maxlen=_TRAIL_POINTS) for name in scenario.robots
        }
        self._unit = min(map(scenario.radius_of, scenario.robots))  # scales lines and text [m]
        self._shown: set[tuple[str, int]] = set()

    def publish(
        self,
        snapshot: FleetSnapshot,
        coverage: Coverage,
        surroundings: Surroundings | None = None,
        has_truth: bool = False,
    ) -> None:
        """Extend the trails, and publish the markers if anything subscribes.

        `has_truth` says that a learned density's true field is drawn beside the domain.
        """
        for name, sample in snapshot.samples.items():
            trail, step = self._trails[name], _TRAIL_STEP * self._scenario.radius_of(name)
            if not trail or math.dist(trail[-1], sample.pose[:2]) > step:
                trail.append(sample.pose[:2])
        if self._publisher.get_subscription_count():
            markers = [
                *self._markers(snapshot, coverage),
                *self._surroundings(surroundings or Surroundings()),
                *(self._captions(coverage.domain) if has_truth else ()),
            ]
            markers = [marker for marker in markers if marker.points or marker.type not in _LISTS]
            shown = {(marker.ns, marker.id) for marker in markers}
            for kind, number in sorted(self._shown - shown):
                markers.append(self._marker(kind, number, Marker.CUBE, palette.INK, 1.0))
                markers[-1].action = Marker.DELETE
            self._shown = shown
            self._publisher.publish(MarkerArray(markers=markers))

    def _markers(self, snapshot: FleetSnapshot, coverage: Coverage) -> Iterator[Any]:
        unit, samples = self._unit, snapshot.samples.values()
        generators = [(sample.pose[0], sample.pose[1]) for sample in samples if sample.active]
        weights = [snapshot.scenario.weight_of(sample.robot) for sample in samples if sample.active]
        cells = [ring for cell in coverage.cells(generators, weights) for ring in cell.region]
        yield self._outline("walls", coverage.domain.region, palette.INK, 0.1 * unit, 0.012)
        yield self._outline("cells", cells, palette.CELL, 0.04 * unit, 0.005)
        centroids = self._marker("centroids", 0, Marker.SPHERE_LIST, palette.INK, 0.2 * unit)
        found = (sample.command.centroid for sample in samples if sample.command and sample.active)
        centroids.points = _points(
            (centroid for centroid in found if centroid and math.isfinite(sum(centroid))), 0.05
        )
        yield centroids
        for index, name in enumerate(self._scenario.robots):
            if name in snapshot.samples:
                margin, alone = snapshot.gaps.margins[index], len(self._scenario.robots) == 1
                colour = palette.margin_colour(margin, self._scenario.radius_of(name), alone)
                yield from self._robot(index, snapshot.samples[name], colour)
        if (closest := snapshot.closest_pair()) and snapshot.gaps.pair:
            first, second = (snapshot.samples[name].pose for name in closest[:2])
            breach = snapshot.in_breach(snapshot.gaps.pair[0])
            colour = palette.BREACH if breach else palette.INK
            line = self._marker("closest", 0, Marker.LINE_LIST, colour, 0.08 * unit)
            line.points = _points([first, second], 0.06)
            yield line
            middle = (first[0] + second[0]) / 2, (first[1] + second[1]) / 2 + 0.3 * unit
            yield self._text("closest", 1, middle, f"{closest[2]:.3f} m", colour)

    def _surroundings(self, now: Surroundings) -> Iterator[Any]:
        for index, (name, person) in enumerate(self._scenario.people.items()):
            if at := now.people.get(name):
                lost = name in now.lost
                colour = palette.UNKNOWN if lost else palette.PERSON
                yield self._disc("people", index, at, person.radius, colour)
                yield self._text("people_names", index, at, name + "\nlost" * lost, palette.INK)
        for index, thing in enumerate(self._scenario.simulation.things):
            if (at := now.things.get(thing.name)) and thing.radius:
                yield self._disc("things", index, at, thing.radius, palette.THING)
            elif at and thing.polygon:
                edge = self._marker(
                    "things", index, Marker.LINE_STRIP, palette.THING, 0.15 * self._unit
                )
                ring = (*thing.polygon, thing.polygon[0])
                edge.points = _points(((at[0] + x, at[1] + y) for x, y in ring), 0.02)
                yield edge
        returns = self._scans.returns() if self._scans else {}
        for index, name in enumerate(self._scenario.robots):
            if name in returns:
                colour = palette.robot_colour(index)
                dots = self._marker("scans", index, Marker.POINTS, colour, 0.1 * self._unit)
                # One point for each dot's width, since the rest would only be drawn over it.
                _, apart = np.unique(returns[name] // dots.scale.x, axis=0, return_index=True)
                dots.points = _points(returns[name][apart].tolist(), 0.03)
                yield dots

    def _captions(self, domain: Domain) -> Iterator[Any]:
        x0, _, x1, y1 = domain.bounds
        for number, (text, shift) in enumerate((("belief", 0.0), ("truth", beside(domain)))):
            above = (x0 + x1) / 2 + shift, y1 + 0.5 * self._unit
            yield self._text("captions", number, above, text, palette.INK)

    def _disc(self, kind: str, number: int, at: _Position, radius: float, colour: str) -> Any:
        disc = self._marker(kind, number, Marker.CYLINDER, colour, 2 * radius, (*at, 0.02))
        disc.scale.z, disc.color.a = 0.01, 0.55
        return disc

    def _robot(self, index: int, sample: RobotSample, colour: str) -> Iterator[Any]:
        (x, y, yaw), radius = sample.pose, self._scenario.radius_of(sample.robot)
        yield self._disc("discs", index, (x, y), radius, colour)
        arrow = self._marker("robots", index, Marker.ARROW, palette.INK, 0.2 * radius, (x, y, 0.05))
        arrow.scale.x = 0.9 * radius
        arrow.pose.orientation.z, arrow.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        yield arrow
        lines, command = [sample.robot], sample.command
        if command is None or command.status != OK:
            lines.append(command.status if command else "silent")
        elif is_weak(command.effectiveness):
            lines.append(f"drive {command.effectiveness:.2f}")
        yield self._text("names", index, (x, y - 0.6 * radius), "\n".join(lines), palette.INK)
        colour = palette.robot_colour(index)
        trail = self._marker("trails", index, Marker.LINE_STRIP, colour, 0.05 * self._unit)
        trail.points = _points([*self._trails[sample.robot], sample.pose], 0.01)
        yield trail

    def _outline(self, kind: str, region: Region, colour: str, width: float, z: float) -> Any:
        marker = self._marker(kind, 0, Marker.LINE_LIST, colour, width)
        marker.points = _points((end for edge in edges(region) for end in edge), z)
        return marker

    def _text(self, kind: str, number: int, position: _Position, text: str, colour: str) -> Any:
        height = 0.4 * self._unit
        marker = self._marker(
            kind, number, Marker.TEXT_VIEW_FACING, colour, height, (*position, 0.2)
        )
        marker.text, marker.scale.x = text, height / 2  # x is the width of a space
        return marker

    def _marker(
        self,
        kind: str,
        number: int,
        shape: int,
        colour: str,
        size: float,
        at: _Position = (0, 0, 0),
    ) -> Any:
        """Return an opaque marker. Its stamp stays zero, which is right on any clock."""
        marker = Marker(ns=kind, id=number, type=shape)
        marker.header.frame_id, marker.lifetime.sec = self._scenario.frame, _LIFETIME
        marker.pose.position.x, marker.pose.position.y, marker.pose.position.z = map(float, at)
        marker.scale.x = marker.scale.y = marker.scale.z = float(size)
        marker.color.r, marker.color.g, marker.color.b = (c / 255 for c in palette.rgb(colour))
        marker.color.a = 1.0
        return marker


_LISTS = (Marker.LINE_LIST, Marker.SPHERE_LIST, Marker.POINTS)  # left out when they are empty


def _points(positions: Iterable[_Position], z: float) -> list[Any]:
    return [Point(x=float(position[0]), y=float(position[1]), z=z) for position in positions]
