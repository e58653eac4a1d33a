"""`simulation.people` and `simulation.things`: what shares the floor with a simulated fleet."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

from .errors import ScenarioError
from .fields import ListOf, Number, Section, Vector, flag, key
from .fleet import ROS_NAME
from .mission import Point, Ring, ring
from .tracks import MAX_WAYPOINTS, TIME, TrackFile

MAX_THINGS = 1000
_XY = Vector(("x", "y"))
_PLACES = ("position", "path", "waypoints")

Waypoint = tuple[float, float, float]  # t [s], x [m], y [m]


def check_interval(start: float, until: float | None, at: str) -> None:
    """Refuse an entry whose `until` is not after its `at`."""
    if until is not None and until <= start:
        raise ScenarioError(f"{at}.until", f"{until:g} s is not after {start:g} s", "raise it")


@dataclass(frozen=True)
class Motion:
    """Where a person or a thing is, and when. It moves in straight lines between waypoints."""

    name: str = key(ROS_NAME, "a person's name under bystanders; any name for a thing")
    position: Point | None = key(_XY, "[x, y] where it stands, in m", None)
    path: tuple[Point, ...] | None = key(
        ListOf(_XY, MAX_WAYPOINTS, least=2),
        "instead: [[x, y], ...] in m, followed at `speed` from the time `at`",
        None,
    )
    speed: float | None = key(Number(1e-3, 100), "along the path, in m/s", None)
    waypoints: tuple[Waypoint, ...] | None = key(
        ListOf(Vector(("t", "x", "y")), MAX_WAYPOINTS, least=1),
        "instead: [[t, x, y], ...] in s and m",
        None,
    )
    repeat: bool = key(flag, "true: begin again at the end, which must be the beginning", False)
    at: float = key(TIME, "when it appears, in s", 0.0)
    until: float | None = key(TIME, "when it goes, in s; default: never", None)

    @property
    def schedule(self) -> tuple[Waypoint, ...]:
        """Its waypoints, whichever way they were given."""
        if self.path and self.speed:
            legs = map(math.dist, self.path, self.path[1:])
            lengths = itertools.accumulate(legs, initial=0.0)
            return tuple(
                (self.at + length / self.speed, x, y)
                for length, (x, y) in zip(lengths, self.path, strict=True)
            )
        return self.waypoints or ((self.at, *(self.position or (0.0, 0.0))),)

    @property
    def is_placed(self) -> bool:
        """Whether it has a position, a path or waypoints."""
        return any(getattr(self, name) for name in _PLACES)

    def check(self, at: str) -> None:
        """Refuse two ways of placing it, times out of order, and a repeat that would be a jump."""
        given = [name for name in _PLACES if getattr(self, name)]
        if len(given) > 1:
            raise ScenarioError(at, f"has both {given[0]} and {given[1]}", "keep one")
        if self.path and not self.speed:
            raise ScenarioError(f"{at}.speed", "is missing", "add the speed along the path, in m/s")
        if self.speed and not self.path:
            raise ScenarioError(f"{at}.speed", "is given without a path", "add one, or remove it")
        check_interval(self.at, self.until, at)
        for index, (before, after) in enumerate(itertools.pairwise(self.waypoints or ()), 1):
            if after[0] <= before[0]:
                problem = f"{after[0]:g} s is not after {before[0]:g} s"
                raise ScenarioError(f"{at}.waypoints[{index}]", problem, "list them in order")
        if self.repeat and self.schedule[0][1:] != self.schedule[-1][1:]:
            problem = "would jump from the last point to the first"
            raise ScenarioError(f"{at}.repeat", problem, "end where it begins")


@dataclass(frozen=True)
class Person(Motion):
    """One entry of `simulation.people`."""

    track: TrackFile | None = key(
        Section(TrackFile), "instead: a recorded track, which is read in as waypoints", None
    )
    lost: tuple[tuple[float, float], ...] = key(
        ListOf(Vector(("from", "until"), TIME), 10_000), "when tracking has lost them, in s", ()
    )
    waits: bool = key(flag, "true: they pause rather than come within a robot's gap", False)

    def check(self, at: str) -> None:
        """Require a place, and intervals that end after they begin."""
        super().check(at)
        if not self.is_placed:
            raise ScenarioError(at, "is nowhere", "add position, path, waypoints or track")
        for index, (start, until) in enumerate(self.lost):
            if until <= start:
                problem = f"{until:g} s is not after {start:g} s"
                raise ScenarioError(f"{at}.lost[{index}]", problem, "give [from, until]")


@dataclass(frozen=True)
class Thing(Motion):
    """One entry of `simulation.things`: an obstacle that the domain does not show."""

    radius: float | None = key(Number(1e-3, 100), "of a disc, in m", None)
    polygon: Ring | None = key(
        ring, "instead: corners in m, counted from its position if it has one", None
    )
    waits: bool = key(flag, "true: it pauses rather than come within a robot's clearance", True)

    def check(self, at: str) -> None:
        """Require one shape, and a place for a disc."""
        super().check(at)
        if self.radius and self.polygon:
            raise ScenarioError(at, "has both radius and polygon", "keep one")
        if not (self.radius or self.polygon):
            raise ScenarioError(at, "has no shape", "add radius or polygon")
        if self.radius and not self.is_placed:
            raise ScenarioError(at, "is nowhere", "add position, path or waypoints")
