"""The moves of a calibration, one command at a time.

The robot never reverses. Until its wheels are seen to agree, each rolls 2 x _PROBE at the most,
and _PROBE more until its frame is trusted. That stays within reach however the robot is wired or
tracked. Every other move is a turn on the spot, or a short leg that is aimed back across the start.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Generator, Iterator

from ..control.safety.track import wrap
from ..control.state import ZERO, Input
from ..scenario import Scenario
from .guard import Guard, require_poses
from .probe import Geometry, Move, geometry_of, require_motion, wheel_shares
from .record import Record, Sent, newest_place
from .room import require_room

# Tuned, for a drive that excites every parameter in under 30 s.
STAND = 2.0  # [s] at rest, before and after: they give the noise
WIDEST_DEAD_BAND = 0.07  # [m/s]: the top of the slow ramps of rim speed
_RAMP = 2.25  # [s] for each
_PROBE = 0.08  # [m] at the rim, of each first move
_PROBE_TURN = 2.0  # [rad] between the two first legs
_REST = 0.7  # [s] until a move has died away
_TOP_SPEED, _LEAST_SPEED = 0.1, 0.05  # [m/s]
_TOP_TURN = 0.75  # of the base's top turn rate, so that no wheel saturates
_FASTEST_TURN, _FASTEST_RIM = 2.0, 0.3  # [rad/s], [m/s]: for a base that could turn far faster
_STEPS = (-1.0, 1.0, 0.0, 0.5, -1.0, -0.5, 1.0, -1.0, 0.0)  # of that turn rate
_STEP = 0.48  # [s] for each
_PAST_START = 0.14  # [m] at which a leg ends
_LONGEST_LEG = 0.24  # [m]
_LEAD = 0.35  # [s] by which a turn is ended early, for the delays of the loop
_LONGEST_TURN = 2.5  # [s]
_LAST_LEG = 21.0  # [s] into the drive, after which no leg is begun
_SLOWEST, _FASTEST = 0.05, 0.01  # [s] between commands


def require_drivable(scenario: Scenario, name: str) -> None:
    """Raise ScenarioError unless the scenario has such a robot, and lets it drive these moves."""
    model = scenario.model_of(name)
    if not model.differential:
        hint = "name the model of its differential drive"
        raise scenario.error("fleet.model", f"{name} has no wheels to calibrate", hint)
    if (scenario.fleet.max_speed or math.inf) < _LEAST_SPEED:
        hint = f"give {_LEAST_SPEED} or more"
        raise scenario.error("fleet.max_speed", "is too low to tell a dead band from", hint)
    least_turn_rate = WIDEST_DEAD_BAND / (model.wheel_separation / 2)
    for key, limit, least in (
        ("max_speed", model.max_speed, _LEAST_SPEED),
        ("max_turn_rate", model.max_turn_rate, math.ceil(100 * least_turn_rate) / 100),
    ):
        if limit < least:
            problem, hint = "is too low to tell a dead band from", f"it must be {least:g} or more"
            raise scenario.error(f"fleet.models.{model.name}.{key}", problem, hint)


class Drive:
    """One robot's calibration drive. The caller adds poses to `record`, and calls `step`.

    period: the time between two steps [s].
    """

    def __init__(self, scenario: Scenario, name: str) -> None:
        require_drivable(scenario, name)
        self._scenario, self._name = scenario, name
        self._model = model = scenario.model_of(name)
        self._half_track = half_track = model.wheel_separation / 2
        top_speed = min(model.max_speed, scenario.fleet.max_speed or math.inf)
        self._speed = min(_TOP_SPEED, top_speed, model.max_turn_rate * half_track)
        self._turn_rate = min(
            _TOP_TURN * model.max_turn_rate, _FASTEST_TURN, _FASTEST_RIM / half_track
        )
        self.period = min(max(scenario.period, _FASTEST), _SLOWEST)
        self.record = Record()
        self._guard: Guard | None = None
        self._has_moved = False  # until then, the first move judges a pose that stands
        self._now, self._moves = 0.0, self._plan()

    def step(self, now: float) -> Input | None:
        """Return the command to send now, or None at the end. After a Fault, send zero."""
        self._now, commands = now, self.record.commands
        if self._guard:
            _, v, omega = commands[-1]
            fast = abs(v) + abs(omega) * self._half_track > WIDEST_DEAD_BAND
            self._guard.check(now, must_move=fast and self._has_moved)
        if (command := next(self._moves, None)) is None:
            return None
        v, omega = command
        if grid := self._model.resolution:
            v, omega = grid * round(v / grid), grid * round(omega / grid)
        if not commands or commands[-1][1:] != (v, omega):
            commands.append(Sent(now, v, omega))
        # A base truncates, so a value on its grid is sent a hair above it.
        return v * (1 + 1e-6), omega * (1 + 1e-6)

    def _plan(self) -> Iterator[Input]:
        yield from self._hold(ZERO, STAND)
        require_poses(self._name, self.record.poses, STAND)
        require_room(self._scenario, self._name, self.record)
        self._guard = guard = Guard(self._scenario, self._name, self.record)
        began = self._now
        guard.geometry = geometry = yield from self._probe()
        for sign in (1.0, -1.0):
            yield from self._ramp(sign)
        for level in _STEPS:
            yield from self._hold((0.0, level * self._turn_rate), _STEP)
        home = geometry.axle(guard.start).position
        side = 1.0
        while self._now - began < _LAST_LEG:
            yield from self._leg(geometry, home, side)
            side = -side
        yield from self._hold(ZERO, STAND)

    def _probe(self) -> Generator[Input, None, Geometry]:
        """Drive, turn and drive again, and judge each move before the next."""
        name, speed, others = self._name, self._speed, self.record.others
        track = 2 * self._half_track
        before = {other: newest_place(poses) for other, poses in others.items()}
        ahead = yield from self._move((speed, 0.0), _PROBE / speed)
        theirs = {
            other: ahead._replace(start=start, end=newest_place(others[other]))
            for other, start in before.items()
        }
        require_motion(name, ahead, theirs, track)
        self._has_moved = True
        rim = min(_PROBE, _PROBE_TURN * self._half_track)  # so that a small base turns under pi
        spin = yield from self._move((0.0, speed / self._half_track), rim / speed)
        shares = wheel_shares(name, ahead, spin, track)
        rate = abs(sum(shares)) / 2 * self._turn_rate
        left_to_turn = max(_PROBE_TURN - abs(spin.turn), 0.0)
        duration = min(left_to_turn / rate, _PROBE_TURN / self._turn_rate)
        turn = yield from self._move((0.0, self._turn_rate), duration)
        again = yield from self._move((speed, 0.0), _PROBE / speed)
        return geometry_of(name, (ahead, spin, turn, again), shares)

    def _move(self, command: Input, duration: float) -> Generator[Input, None, Move]:
        start, began = newest_place(self.record.poses), self._now
        yield from self._hold(command, duration)
        arc, rim = (part * (self._now - began) for part in command)
        rim *= self._half_track
        yield from self._hold(ZERO, _REST)
        return Move(start, newest_place(self.record.poses), arc - rim, arc + rim)

    def _ramp(self, sign: float) -> Iterator[Input]:
        """Turn on the spot ever faster, since a base's grid is far finer in omega than in v."""
        began = self._now
        while (share := (self._now - began) / _RAMP) < 1.0:
            yield 0.0, sign * share * WIDEST_DEAD_BAND / self._half_track

    def _leg(self, geometry: Geometry, home: complex, side: float) -> Iterator[Input]:
        """Go a little past the start, pivoting about one wheel and then about the other.

        A pivot shows where the standing wheel is. Without one, a marker that sits to one side
        is hard to tell from a wheel that is weak. A turn that does not end is followed by no leg.
        """
        began = self._now
        way = home - geometry.axle(newest_place(self.record.poses)).position
        half = min(abs(way) + _PAST_START, _LONGEST_LEG) / 2  # of the axle's path [m]
        # The two arcs' chord lies half of one arc's turn to the side of the first heading.
        aim = cmath.phase(way) - side * half / self._half_track / 2

        def error() -> float:
            return wrap(aim - geometry.axle(newest_place(self.record.poses)).yaw)

        sign = math.copysign(1.0, error())
        while abs(error()) > _LEAD * self._turn_rate:
            if self._now - began > _LONGEST_TURN:
                yield from self._hold(ZERO, _STEP)
                return
            yield 0.0, sign * self._turn_rate
        for turn in (side, -side):
            yield from self._hold(
                (self._speed, turn * self._speed / self._half_track), half / self._speed
            )
        yield from self._hold(ZERO, _STEP)

    def _hold(self, command: Input, duration: float) -> Iterator[Input]:
        until = self._now + duration - self.period / 2
        while self._now < until:
            yield command
