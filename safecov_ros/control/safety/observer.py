"""From the newest states to a View: which poses are fresh, and who is in range. World frame."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from operator import attrgetter

from ...scenario import Scenario
from .. import codes
from ..estimation.dead_band import creep_speed
from ..state import Reason, RobotState
from .drive import Drive, Odometer
from .margins import VISIBLE_TRAVEL, FleetMargins, hidden_travel, position_error
from .track import TIME_ROUNDING, Track, wrap
from .view import Body, View

_VISIBLE_TURN = 0.05  # [rad] commanded, that must show in a pose that is not rounded; tuned
_HELD_TURN = 0.3  # [rad] that a localiser may turn before it updates; Nav2's default is 0.2
_SIGMAS = 2.0  # that must fit within the declared error: 95% along any one direction
_MOST_OUTLIERS = 2  # in a row; a pose that stays off for longer has really moved; tuned
_SPEED_ERROR = 0.03  # [m/s] by which the speed may exceed the command, as a lag makes it; tuned
_DISTANCE = attrgetter("distance")


class NoValidPose(Exception):
    """The robot has no pose of its own that it can drive on."""

    def __init__(self, code: str, text: str) -> None:
        super().__init__(text)
        self.reason = Reason(code, text)


class Observer:
    """Keeps a Track of each robot that the robot `name` has heard."""

    def __init__(self, scenario: Scenario, name: str, fleet: FleetMargins, drive: Drive) -> None:
        self._name, self._fleet, self._drive = name, fleet, drive
        self._safety = safety = scenario.safety
        self._inner_range = safety.sensing_range - fleet.range_edge
        self._own = Track(fleet.of(name), safety, self._farthest)
        # How far it may move beyond the commands on record: by drift and noise, in the present
        # period, and one radius more, which is still too little to reach another robot's place.
        own = fleet.of(name)
        drifted = safety.max_disturbance * safety.max_latency + 2 * position_error(safety)
        self._unrecorded_travel = own.radius + drifted + own.near_point_speed * scenario.period
        self._period, self._error = scenario.period, position_error(safety)
        self._localised = safety.position_offset > 0.0 or scenario.localization is not None
        self._people = scenario.people
        self._others: dict[str, Track] = {}
        self._odometer_at_state = self._odometer_at_change = Odometer()
        self._frozen = False  # its own pose has not followed its commands since it last changed
        self._may_not_creep, self._creep_speed = False, creep_speed(own.model)
        self._inlier: tuple[RobotState, float] | None = None  # its last plausible state, and when
        self._outliers = 0  # in a row

    def restart(self, now: float, drive: Drive) -> None:
        """Begin again on a clock that has jumped back."""
        self._drive = drive
        self._odometer_at_state = self._odometer_at_change = Odometer()
        for track in (self._own, *self._others.values()):
            track.restart(now)

    def vouch_for(self, name: str) -> None:
        """Accept a robot's newest or next state, wherever it is."""
        if track := self._own if name == self._name else self._others.get(name):
            track.accept_next()

    def forget(self, name: str) -> None:
        """Drop all that is known of another robot."""
        self._others.pop(name, None)

    def observe(
        self, now: float, states: Mapping[str, RobotState], standing: Collection[str]
    ) -> View:
        """Return the view at `now`, given the robots known to stand still. Raises NoValidPose."""
        others = self._others
        for name, state in states.items():
            if name in others:
                others[name].update(state, now)
            elif name == self._name:
                self._update_own(state, now)
            elif name not in self._people:
                others[name] = Track(self._fleet.of(name), self._safety)
                others[name].update(state, now)
        own, warning = self._own_body(now), None
        if self._own.foreign_clock:
            warning = Reason(codes.FOREIGN_CLOCK, "its stamps come from another clock")
        neighbours: list[Body] = []
        irregular = []
        x, y, inner, outer = own.x, own.y, self._inner_range, self._safety.sensing_range
        # A steady track that is fresh needs none of the checks in `_neighbour`.
        oldest = math.inf if standing or self._localised else now - self._safety.max_latency
        for name, track in others.items():
            if (pose := track.steady) is not None and track.time >= oldest:
                distance = math.hypot(pose.x - x, pose.y - y)
                track.near_range_edge = distance > inner
                if distance <= outer:
                    neighbours.append(Body(name, track.margins, pose, distance))
            else:
                irregular.append(name)
        for name in irregular:
            track = others[name]
            if track.rejection and (moved := track.rejected_state):  # it may have been carried
                for obstacle in self._obstacle(f"{name} (moved)", track, moved, own, now):
                    obstacle.rejected = True
                    neighbours.append(obstacle)
            if name in standing:
                neighbours += self._obstacle(name, track, track.state, own, now)
            elif body := self._neighbour(name, track, own, now):
                neighbours.append(body)
                if track.foreign_clock and body.active and not warning:
                    text = f"the stamps of {name} come from another clock"
                    warning = Reason(codes.FOREIGN_CLOCK, text, name)
            elif name not in states:
                del others[name]
        neighbours.sort(key=_DISTANCE)
        if irregular:
            warning = next((body.warning for body in neighbours if body.warning), warning)
        view = View(now, self._own.time, own, neighbours, warning)
        view.outlier, view.may_not_creep = self._outliers > 0, self._may_not_creep
        if own.margins.offset and self._own.repeated_for:
            self._note_held(view)
        return view

    def _note_held(self, view: View) -> None:
        """Tell the view what the robot has been told to do while its localiser repeated a pose."""
        driven = self._drive.odometer_at(view.now).since(self._odometer_at_change)
        view.held, view.unseen_travel = True, max(driven.abs0, 0.0)
        if self._drive.model.differential:
            view.unseen_turn = abs(driven.u1)
        else:
            view.unseen_travel += max(driven.abs1, 0.0)

    def _excess_error(self, state: RobotState) -> float:
        """Return by how much a localiser's own uncertainty exceeds the declared bound [m]."""
        if not self._localised or state.position_sigma is None:
            return 0.0
        try:
            excess = _SIGMAS * abs(float(state.position_sigma)) - self._error
        except (TypeError, ValueError, OverflowError):
            return math.inf
        return math.inf if math.isnan(excess) else max(excess, 0.0)

    def _farthest(self, now: float) -> float:
        """Return how far [m] its commands can have taken the robot since its last state."""
        drive = self._drive
        driven = drive.odometer_before(now).since(self._odometer_at_state)
        travel = driven.abs0 if drive.model.differential else driven.abs0 + driven.abs1
        if drive.margins.excess_speed:  # the present period takes it farther than at its near speed
            travel += drive.speed_of(drive.input_at(now)) * self._period
        return travel + self._unrecorded_travel

    def _update_own(self, state: RobotState, now: float) -> None:
        """Take the robot's own state, unless it lies farther off than its commands explain."""
        track, drive = self._own, self._drive
        if track.update(state, now):
            self._odometer_at_state = drive.odometer_before(track.time - self._safety.max_latency)
            if not track.repeated_for:
                self._frozen = self._may_not_creep = False
                self._odometer_at_change = drive.odometer_before(track.time)
            if not (track.repeated_for and drive.margins.offset):
                self._note_outlier(state)

    def _note_outlier(self, state: RobotState) -> None:
        """Count the states in a row that lie farther from the last good one than it has driven."""
        safety, drive, time = self._safety, self._drive, self._own.time
        if self._inlier and self._outliers < _MOST_OUTLIERS:
            last, elapsed = self._inlier[0], abs(time - self._inlier[1])
            allowed = 2.0 * self._error + (safety.max_disturbance + _SPEED_ERROR) * elapsed
            dx, dy = state.x - last.x, state.y - last.y
            turn = abs(wrap(state.yaw - last.yaw)) - 2.0 * safety.heading_noise
            off = turn > self._own.top_turn_rate * elapsed
            if not off and (step := math.hypot(dx, dy)) > allowed:
                speed = drive.speed_of(drive.input_at(time))
                if drive.margins.excess_speed:  # it may be braking, from a much higher speed
                    earlier = time - elapsed - safety.max_latency - drive.model.lag
                    speed = max(speed, drive.speed_of(drive.input_at(earlier)))
                off = step > allowed + speed * elapsed
                if not off and drive.model.differential:
                    cos, sin = math.cos(last.yaw), math.sin(last.yaw)
                    off = abs(dy * cos - dx * sin) > allowed + step * max(turn, 0.0)
            if off:
                self._outliers += 1
                return
        self._inlier, self._outliers = (state, time), 0

    def _own_body(self, now: float) -> Body:
        track = self._own
        if track.rejection:
            code = codes.POSE_JUMP if track.rejected_state else codes.INVALID_POSE
            kidnapped = self._localised and track.rejected_state
            cause = ": it was carried off, or its localiser has lost it" if kidnapped else ""
            raise NoValidPose(code, f"its pose {track.rejection}{cause}")
        if track.state is None:
            raise NoValidPose(codes.NO_POSE, "it has no pose yet")
        if not track.state.active:
            raise NoValidPose(codes.RETIRED, "it is retired")
        if now - track.time > self._safety.max_latency + TIME_ROUNDING:
            raise NoValidPose(codes.STALE_POSE, f"its pose is stale ({now - track.time:.2f} s old)")
        if self._localised and (excess := self._excess_error(track.state)):
            text = (
                f"its localiser is unsure: {_SIGMAS:g} sigma is {self._error + excess:.3f} m; "
                "give it its pose again, or raise safety.position_offset"
            )
            raise NoValidPose(codes.UNCERTAIN_POSE, text)
        if track.repeated_for and not self._frozen and self._should_have_moved():
            driven = self._odometer_at_state.since(self._odometer_at_change)
            crept = self._drive.speed_of((driven.abs0, driven.abs1)) / track.repeated_for
            if track.may_repeat and crept <= self._creep_speed and not self._may_not_creep:
                # A dead band explains it too, or a drift that cancels the wheels. Count afresh.
                self._may_not_creep, self._odometer_at_change = True, self._drive.odometer_at(now)
            else:
                self._frozen = True
        if self._frozen and track.repeated_for:
            raise NoValidPose(codes.FROZEN_POSE, "its pose is frozen although it was told to move")
        return Body(self._name, track.margins, track.state)

    def _should_have_moved(self) -> bool:
        """Return whether the commands since the pose last changed must show in it."""
        safety, track = self._safety, self._own
        travel, turn = VISIBLE_TRAVEL, _VISIBLE_TURN
        if track.may_repeat:
            travel += hidden_travel(safety, track.repeated_for)
            turn += 2 * safety.heading_noise / safety.min_effectiveness
        if safety.position_offset:
            turn += _HELD_TURN / safety.min_effectiveness
        # Just after a change the span is negative, and then so are abs0 and abs1.
        driven = self._odometer_at_state.since(self._odometer_at_change)
        net0, net1 = min(abs(driven.u0), driven.abs0), min(abs(driven.u1), driven.abs1)
        if self._drive.model.differential:
            return net0 > travel or net1 > turn
        return math.hypot(max(net0, 0.0), max(net1, 0.0)) > travel

    def _obstacle(
        self, name: str, track: Track, state: RobotState | None, own: Body, now: float
    ) -> list[Body]:
        """Return the body of a robot that stands at a state, if it has one and is in range."""
        if state is None:
            return []
        body = Body(name, track.margins, state)
        body.active, body.distance = False, math.hypot(state.x - own.x, state.y - own.y)
        if track.frozen or now - track.time > self._safety.max_latency:  # it stopped unseen
            body.position_uncertainty = track.margins.blind_travel
        body.position_uncertainty += self._excess_error(state)
        return [body] if body.distance <= self._safety.sensing_range else []

    def _neighbour(self, name: str, track: Track, own: Body, now: float) -> Body | None:
        """Return the body of a robot that may be driving; None if it is out of range."""
        state, latency = track.state, self._safety.max_latency
        if state is None:
            body = Body(name, track.margins, RobotState(now, own.x, own.y, active=False))
            body.px = own.x  # it has no heading either
            body.distance = body.position_uncertainty = math.inf
            body.warning = _lost(name, track.rejection)
            return body
        distance = math.hypot(state.x - own.x, state.y - own.y)
        overdue = now - track.time - latency - TIME_ROUNDING if state.active else 0.0
        if overdue <= 0.0 or track.near_range_edge is None:
            track.near_range_edge = distance > self._inner_range
        if track.near_range_edge if overdue > 0.0 else distance > self._safety.sensing_range:
            return None
        body = Body(name, track.margins, state, distance)
        if overdue > 0.0:
            body.position_uncertainty, body.velocity = track.margins.point_speed * overdue, None
            body.warning = _lost(name, track.rejection or f"is {now - track.time:.2f} s old")
        elif track.frozen:  # it drives on until it notices, and then brakes
            body.position_uncertainty = track.margins.blind_travel
            body.warning = Reason(codes.NEIGHBOUR_FROZEN, f"the pose of {name} is frozen", name)
        elif track.rejection:
            text = f"the pose of {name} {track.rejection}"
            body.warning = Reason(codes.NEIGHBOUR_REJECTED, text, name)
        if self._localised and (excess := self._excess_error(state)):
            body.position_uncertainty += excess
            text = f"the localiser of {name} is unsure where it is"
            body.warning = body.warning or Reason(codes.NEIGHBOUR_UNCERTAIN, text, name)
        return body


def _lost(name: str, cause: str) -> Reason:
    return Reason(codes.NEIGHBOUR_LOST, f"{name} is lost: its pose {cause}", name)
