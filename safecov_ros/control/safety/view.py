"""What one robot believes about itself and its neighbours, at one time. World frame."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from operator import attrgetter

from ...scenario import Point, Scenario
from ..state import RobotState
from .drive import Drive, Odometer
from .margins import FleetMargins, Margins
from .track import Track, measured_velocity

# Commanded travel [m] or turn [rad] that must show in the robot's own pose.
_VISIBLE_TRAVEL, _VISIBLE_TURN = 0.004, 0.05
_DISTANCE = attrgetter("distance")


@dataclass(slots=True)
class Body:
    """A robot as seen.

    (x, y) is its centre, (cos, sin) its heading and (px, py) its look-ahead point [m].
    `position_uncertainty` [m]
    is how much farther from there it may be than a fresh state allows, and `trouble` names a
    premise that fails.
    """

    name: str
    margins: Margins
    x: float
    y: float
    yaw: float
    cos: float
    sin: float
    px: float
    py: float
    velocity: Point | None
    active: bool
    distance: float = 0.0  # from the observer, centre to centre
    position_uncertainty: float = 0.0
    trouble: str = ""
    rejected: bool = False  # made from a pose that was not believed


@dataclass(slots=True)
class View:
    """The robot's own body, measured at `time`, and its neighbours, nearest first."""

    now: float
    time: float
    own: Body
    neighbours: list[Body]
    warning: str  # a premise about the data that fails, or ""
    pushed: bool = False  # its recent motion proves that something pushes it


class NoValidPose(Exception):
    """The robot has no pose of its own that it can drive on; the message says why."""


class Observer:
    """Turns the newest states into a View."""

    def __init__(self, scenario: Scenario, name: str, fleet: FleetMargins, drive: Drive) -> None:
        self._name, self._fleet, self._drive = name, fleet, drive
        self._safety = scenario.safety
        self._inner_range = self._safety.sensing_range - fleet.range_edge
        self._own = self._new_track(name)
        # How far it may move beyond the commands on record: this period, by drift, and a margin.
        own = fleet.of(name)
        drifted = self._safety.max_disturbance * self._safety.max_latency
        self._unrecorded = own.radius + drifted + own.point_speed * scenario.period
        self._others: dict[str, Track] = {}
        self._at_last_state = self._at_last_change = Odometer()

    def restart(self, now: float, drive: Drive) -> None:
        """Begin again on a clock that has jumped back."""
        self._drive = drive
        self._at_last_state = self._at_last_change = Odometer()
        for track in (self._own, *self._others.values()):
            track.restart(now)

    def vouch_for(self, name: str) -> None:
        """Believe a robot's newest or next state, wherever it is."""
        if track := self._own if name == self._name else self._others.get(name):
            track.trust()

    def forget(self, name: str) -> None:
        """Drop all that is known of another robot."""
        self._others.pop(name, None)

    def observe(
        self, now: float, states: Mapping[str, RobotState], standing: Collection[str]
    ) -> View:
        """Return the view at `now`, given the robots known to stand still. Raises NoValidPose."""
        for name, state in states.items():
            if track := self._others.get(name):
                track.offer(state, now)
            elif name == self._name:
                self._offer_own(state, now)
            else:
                self._others[name] = self._new_track(name)
                self._others[name].offer(state, now)
        own = self._own_body(now)
        warning = "its stamps come from another clock" if self._own.foreign else ""
        neighbours = []
        for name, track in list(self._others.items()):
            if track.refusal and (moved := track.refused):  # it may really have been carried there
                for obstacle in self._obstacle(f"{name} (moved)", track, moved, own, now):
                    obstacle.rejected = True
                    neighbours.append(obstacle)
            if name in standing:
                neighbours += self._obstacle(name, track, track.state, own, now)
            elif body := self._neighbour(name, track, own, now):
                neighbours.append(body)
                if track.foreign and body.active:
                    warning = warning or f"the stamps of {name} come from another clock"
            elif name not in states:
                del self._others[name]
        neighbours.sort(key=_DISTANCE)
        for body in neighbours:
            if body.trouble:
                warning = body.trouble
                break
        return View(now, self._own.time, own, neighbours, warning)

    def _new_track(self, name: str) -> Track:
        return Track(self._fleet.of(name), self._safety.max_latency, self._safety.max_disturbance)

    def _offer_own(self, state: RobotState, now: float) -> None:
        """A robot knows how far it has driven, so it is taken up again only where it stood."""
        track, drive = self._own, self._drive
        reading, before = drive.odometer_before(now), self._at_last_state
        travel = reading.size0 - before.size0
        if not drive.model.differential:
            travel += reading.size1 - before.size1
        if track.offer(state, now, travel + self._unrecorded):
            self._at_last_state = drive.odometer_before(track.time - self._safety.max_latency)
            if not track.same_for:
                self._at_last_change = drive.odometer_before(track.time)

    def _own_body(self, now: float) -> Body:
        track = self._own
        if track.refusal:
            raise NoValidPose(f"its pose {track.refusal}")
        if track.state is None:
            raise NoValidPose("it has no pose yet")
        if not track.state.active:
            raise NoValidPose("it is retired")
        if now - track.time > self._safety.max_latency + 1e-9:
            raise NoValidPose(f"its pose is stale ({now - track.time:.2f} s old)")
        if track.same_for:
            driven = self._at_last_state.since(self._at_last_change)
            turning = _VISIBLE_TURN if self._drive.model.differential else _VISIBLE_TRAVEL
            if driven.size0 > _VISIBLE_TRAVEL or driven.size1 > turning:
                raise NoValidPose("its pose is frozen although it was told to move")
        return _body(self._name, track.margins, track.state)

    def _obstacle(
        self, name: str, track: Track, state: RobotState | None, own: Body, now: float
    ) -> list[Body]:
        """Return the body, if any is in range, of a robot that stands at a state."""
        if state is None:
            return []
        body = _body(name, track.margins, state)
        body.active, body.distance = False, math.hypot(state.x - own.x, state.y - own.y)
        if track.frozen or now - track.time > self._safety.max_latency:  # it stopped unseen
            body.position_uncertainty = track.margins.blind_travel
        return [body] if body.distance <= self._safety.sensing_range else []

    def _neighbour(self, name: str, track: Track, own: Body, now: float) -> Body | None:
        state, latency = track.state, self._safety.max_latency
        if state is None:
            body = Body(name, track.margins, own.x, own.y, 0.0, 1.0, 0.0, own.x, own.y, None, False)
            body.distance = body.position_uncertainty = math.inf
            body.trouble = f"{name} is lost: its pose {track.refusal}"
            return body
        distance = math.hypot(state.x - own.x, state.y - own.y)
        overdue = now - track.time - latency - 1e-9 if state.active else 0.0
        if overdue <= 0.0 or track.left is None:
            track.left = distance > self._inner_range
        if track.left if overdue > 0.0 else distance > self._safety.sensing_range:
            return None
        body = _body(name, track.margins, state, distance)
        if overdue > 0.0:
            body.position_uncertainty, body.velocity = track.margins.point_speed * overdue, None
            cause = track.refusal or f"is {now - track.time:.2f} s old"
            body.trouble = f"{name} is lost: its pose {cause}"
        elif track.frozen:  # it drives on until it notices, and then brakes
            body.position_uncertainty = track.margins.blind_travel
            body.trouble = f"the pose of {name} is frozen"
        elif track.refusal:
            body.trouble = f"the pose of {name} {track.refusal}"
        return body


def _body(name: str, margins: Margins, state: RobotState, distance: float = 0.0) -> Body:
    x, y, yaw = float(state.x), float(state.y), float(state.yaw)
    cos, sin, ahead = math.cos(yaw), math.sin(yaw), margins.lookahead
    px, py, velocity = x + ahead * cos, y + ahead * sin, measured_velocity(state)
    return Body(name, margins, x, y, yaw, cos, sin, px, py, velocity, bool(state.active), distance)
