"""Where each tracked person may be, from the states that have come. World frame; m and s."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from operator import attrgetter

import shapely.geometry

from ...coverage import Domain
from ...scenario import Bystander, Scenario
from .. import codes
from ..state import Reason, RobotState
from .margins import position_error
from .track import TIME_ROUNDING, is_finite, measured_velocity, time_of
from .view import Person, View

# All tuned. The constraints allow for a state's age whether or not it is called lost.
_LOST_AFTER = 0.5  # [s] beyond the latency
_LEFT_AFTER = 1.0  # [s] of silence, for one who was walking off the floor
_WAY_OUT = 0.5, 5.0  # [s] ahead, between which that person's straight path is off the floor
_JUMP_FACTOR, _JUMP_DISTANCE = (
    1.5,
    0.1,
)  # on their top speed, and [m] added, for a step to be a jump
_VELOCITY_WINDOW = 0.4  # [s] over which a velocity is taken from positions
_RANGE_BAND = (
    0.3  # [s] of walking, either side of the sensing range, where silence means leaving it
)

_DISTANCE = attrgetter("distance")


class _PersonTrack:
    """The last accepted state of one person, and when it was true.

    jumped: a newer state that they cannot have reached, and its time. They may be at either.
    gone:   they have left the floor or the sensing range, and count again from their next state.
    """

    def __init__(self, spec: Bystander, scenario: Scenario) -> None:
        self.spec, self._safety = spec, scenario.safety
        self.state: RobotState | None = None
        self.time, self.velocity = -math.inf, 0j
        self.jumped: tuple[RobotState, float] | None = None
        self.gone = self.foreign_clock = False
        self.walking_out: bool | None = None  # found when first needed
        self.last_distance = self.farthest = 0.0  # from the robot, when their state was fresh
        self._newest: RobotState | None = None
        self._path: deque[tuple[float, complex]] = deque()

    def update(self, state: RobotState, now: float) -> None:
        """Take a state, if it is new and finite."""
        newest, last, safety = self._newest, self.state, self._safety
        if state is newest or not is_finite(state):
            return
        if newest and state.stamp == newest.stamp and state == newest:
            return
        self._newest = state
        time, foreign = time_of(state, now, safety)
        if time < self.time and foreign == self.foreign_clock:
            return
        if last is not None:
            step, elapsed = math.hypot(state.x - last.x, state.y - last.y), time - self.time
            if state.x == state.y == 0.0 and step > self.spec.radius:
                return  # where Vicon puts a hidden body
            allowed = _JUMP_FACTOR * self.spec.max_speed * (max(elapsed, 0.0) + safety.max_latency)
            if step > allowed + 2 * position_error(safety) + _JUMP_DISTANCE:
                if last.active and not self.gone and elapsed < self.spec.forget_after:
                    self.jumped = state, time
                    return
                self._path.clear()
        if self.jumped or self.gone:
            self._path.clear()
        self.state, self.time, self.foreign_clock = state, time, foreign
        self.jumped, self.gone, self.walking_out = None, False, None
        self.velocity = self._velocity(state, time)

    def restart(self, now: float) -> None:
        """After the clock has jumped back: count the last state's age from now."""
        self.time, self.jumped = now - self._safety.max_latency, None
        self._path.clear()

    def _velocity(self, state: RobotState, time: float) -> complex:
        """Return the measured velocity, or else the mean of the last few states [m/s]."""
        here, path = complex(state.x, state.y), self._path
        path.append((time, here))
        while len(path) > 2 and path[1][0] <= time - _VELOCITY_WINDOW:
            path.popleft()
        if not state.active:
            return 0j
        if measured := measured_velocity(state):
            return complex(*measured)
        then, there = path[0]
        shows = time > then and abs(here - there) > 2 * self._safety.position_noise
        return (here - there) / (time - then) if shows else 0j


class People:
    """One robot's tracks of the scenario's bystanders. One who was never heard is not there."""

    def __init__(self, scenario: Scenario) -> None:
        self._safety = scenario.safety
        self._tracks = {spec.name: _PersonTrack(spec, scenario) for spec in scenario.bystanders}

    def update(self, now: float, states: Mapping[str, RobotState]) -> None:
        """Take the newest states. Call it every period, even without a pose of the robot's own."""
        for name, track in self._tracks.items():
            if name in states:
                track.update(states[name], now)

    def restart(self, now: float) -> None:
        """Go on after the clock has jumped back."""
        for track in self._tracks.values():
            track.restart(now)

    def forget(self, name: str) -> None:
        """Take a person to have left, until a new state comes."""
        if track := self._tracks.get(name):
            track.gone = True

    def around(
        self, view: View, states: Mapping[str, RobotState], domain: Domain
    ) -> tuple[list[Person], Reason | None]:
        """Return those who may be on the floor, nearest first, and a premise that fails, if any."""
        people, warning = [], None
        for name, track in self._tracks.items():
            if track.state is None or track.gone:
                continue
            person = self._person(view, track.spec, track.state, track.time)
            age = view.now - track.time
            if not person.age:
                track.last_distance = person.distance
                track.farthest = max(track.farthest, person.distance)
            elif name not in states and self._left_range(track):
                track.gone = True
                continue
            if track.jumped:
                people.append(self._person(view, track.spec, *track.jumped))
                person.warning = _lost(name, "jumped farther than their max_speed allows")
            elif person.age > self._safety.max_latency + _LOST_AFTER:
                person.warning = _lost(name, f"is {age:.1f} s old")
            else:
                person.velocity = track.velocity
            if person.age > _LEFT_AFTER and _walked_out(track, track.state, domain):
                track.gone = not track.jumped
            elif person.age > track.spec.forget_after:
                text = f"{name} has been lost for {age:.0f} s, and is no longer allowed for"
                warning = Reason(codes.BYSTANDER_LOST, text, name)
            else:
                people.append(person)
                if track.foreign_clock and not warning:
                    text = f"the stamps of {name} come from another clock"
                    warning = Reason(codes.FOREIGN_CLOCK, text, name)
        people.sort(key=_DISTANCE)
        return people, warning

    def _person(self, view: View, spec: Bystander, state: RobotState, time: float) -> Person:
        x, y, age = float(state.x), float(state.y), view.now - time
        if not state.active or age <= self._safety.max_latency + TIME_ROUNDING:
            age = 0.0
        distance = math.hypot(x - view.own.x, y - view.own.y)
        speed = spec.max_speed if state.active else 0.0
        return Person(spec.name, spec.radius, speed, x, y, distance, age)

    def _left_range(self, track: _PersonTrack) -> bool:
        """Return whether they were last heard at the sensing range, and never from beyond it."""
        reach, spec = self._safety.sensing_range, track.spec
        band = min(spec.max_speed * _RANGE_BAND + spec.radius / 2, reach / 4)
        return reach - band < track.last_distance and track.farthest < reach + band


def _walked_out(track: _PersonTrack, state: RobotState, domain: Domain) -> bool:
    """Return whether their last motion led off the floor. A hole in the domain is no way out."""
    if track.walking_out is None:
        ends = [complex(state.x, state.y) + track.velocity * ahead for ahead in _WAY_OUT]
        path = shapely.geometry.MultiPoint([(end.real, end.imag) for end in ends]).convex_hull
        parts = getattr(domain.shape, "geoms", [domain.shape])
        floors = (shapely.geometry.Polygon(part.exterior) for part in parts)
        track.walking_out = not any(floor.intersects(path) for floor in floors)
    return track.walking_out


def _lost(name: str, cause: str) -> Reason:
    return Reason(codes.BYSTANDER_LOST, f"{name} is lost: their pose {cause}", name)
