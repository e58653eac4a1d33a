"""One robot's stream of states: which to accept, and how old the accepted one is."""

from __future__ import annotations

import math
from collections.abc import Callable

from ...scenario.settings import Safety
from ..state import RobotState
from .fast_jumps import FastJumps
from .margins import SLOW_WHEELS, Margins

FOREIGN_AGE = 60.0  # [s]; a stamp older than this is from another clock
CLOCK_SLOP = 0.005  # [s] that a stamp may lie in the future, as synchronised clocks allow
_LOCALISER_LEAD = 1.5  # [s] for a localiser's; AMCL dates its transform up to 1 s ahead
TIME_ROUNDING = 1e-9  # [s]
_LARGEST = 1e7  # [m], [m/s]; no real coordinate or speed is larger

# A jump is a change of pose that the base could not make at this multiple of its top speeds, with
# this distance [m] and angle [rad] added. All three are tuned.
_JUMP_FACTOR, _JUMP_DISTANCE, _JUMP_ANGLE = 1.5, 0.02, 0.1

# Noise changes both coordinates of every pose. A stream is taken for rounded if more than this
# share of its changes left one as it was, or followed a repeat. Single precision gives some 0.002.
_ROUNDED_SHARE = 0.01
_LEAST_SIDEWAYS = 1e-5  # [m]; less is the rounding error of a simulator without noise


def wrap(angle: float) -> float:
    """Return an angle in [-pi, pi]."""
    return math.remainder(angle, math.tau)


def measured_velocity(state: RobotState) -> tuple[float, float] | None:
    """Return a state's world-frame velocity [m/s], if it has a usable one."""
    vx, vy = state.vx, state.vy
    try:
        if vx is not None and vy is not None and abs(vx) + abs(vy) < _LARGEST:
            return float(vx), float(vy)
    except TypeError:
        pass
    return None


def is_finite(state: RobotState) -> bool:
    """Return whether a state has a stamp and a pose that are numbers of a possible size."""
    try:
        return abs(state.x) + abs(state.y) + abs(state.yaw) + 0.0 * state.stamp < _LARGEST
    except (AttributeError, TypeError, OverflowError):
        return False


def time_of(state: RobotState, now: float, safety: Safety) -> tuple[float, bool]:
    """Return when a state was true [s], and whether its stamp is from another clock.

    Such a state is dated by its arrival, and so is one that a localiser has dated ahead.
    """
    age = now - state.stamp
    oldest = FOREIGN_AGE if state.stamp else safety.max_latency + TIME_ROUNDING  # 0: unstamped
    if -CLOCK_SLOP <= age <= oldest:
        return state.stamp if age > 0.0 else now, False
    arrived = state.received
    ahead = safety.position_offset > 0.0 and -_LOCALISER_LEAD <= age < 0.0
    return arrived if isinstance(arrived, float) and arrived <= now else now, not ahead


class Track:
    """The last accepted state of one robot.

    state:           that state, or None if there has been none.
    time:            when it was true, on the agent's clock [s].
    foreign_clock:   its stamp is from another clock, so `time` is its arrival.
    rejection:       why the newest state was rejected, as the end of "its pose ...", or "".
    repeated_for:    for how long the pose has repeated to the last bit [s].
    frozen:          it repeats where a standing robot's pose would not.
    near_range_edge: it was last seen near the edge of the sensing range, or beyond.
    steady:          `state`, if it is the newest, active, dated by its stamp and no repeat.
    top_turn_rate:   the fastest that it can really turn [rad/s].

    `farthest(now)` [m] bounds the robot's travel since its last state, where more is known than its
    top speed. While states are rejected that bound does not grow, since the robot rejects them too
    and stands still. So swapped identities are never accepted, however long they last.
    """

    def __init__(
        self, margins: Margins, safety: Safety, farthest: Callable[[float], float] | None = None
    ) -> None:
        self.margins, self._farthest = margins, farthest
        self.state: RobotState | None = None
        self.time = -math.inf
        self.foreign_clock = self.frozen = False
        self.steady: RobotState | None = None
        self.near_range_edge: bool | None = None
        self.rejection = ""
        self.repeated_for = 0.0
        self._safety, self._latency = safety, safety.max_latency
        model = margins.model
        top_speed = model.max_speed + safety.max_disturbance
        self._top_speed = _JUMP_FACTOR * (top_speed if model.differential else margins.point_speed)
        self.top_turn_rate = model.max_turn_rate
        if margins.excess_speed and model.differential:  # at speed, one weak wheel turns it faster
            self.top_turn_rate += margins.speed / model.wheel_separation
        fast = SLOW_WHEELS < model.max_speed < math.inf
        self._fast = FastJumps(margins, safety) if fast else None
        self._error = 2 * (margins.noise + margins.offset)  # between two poses of a still robot
        self._newest: RobotState | None = None  # the last finite state, accepted or not
        self._before_gap: RobotState | None = None  # where it was before a silence and a long move
        self._rejected_since: float | None = None
        self._small_step = min(_JUMP_DISTANCE + self._top_speed * self._latency, margins.radius)
        least_turned = _JUMP_FACTOR * self.top_turn_rate * self._latency if self._latency else 0.0
        self._small_turn = min(_JUMP_ANGLE + least_turned, math.pi)  # `_jumps` allows at least this
        self._last_change: tuple[RobotState, float] | None = None  # from where, and in how long
        self._changes = self._rounded_changes = 0
        self._resolution = 2 * safety.position_noise  # the finest change of x or y so far [m]
        self._accept_next = False

    def update(self, state: RobotState, now: float) -> bool:
        """Accept a state if it is new and plausible, and return whether it was."""
        if state is self._newest:
            return False
        # Nearly every state is fresh, and a small step from the last that changes both x and y.
        # None of the checks in `_examine` can then apply. A NaN fails every comparison.
        last = self.steady
        if last is not None:
            try:
                time, dx, dy = state.stamp, abs(state.x - last.x), abs(state.y - last.y)
                if (
                    self.time <= time < now <= time + self._latency
                    and dx > self._resolution
                    and dy > self._resolution
                    and dx + dy < self._small_step
                    and abs(state.yaw - last.yaw) < self._small_turn
                    and state.active
                    and not self._fast
                ):
                    self._last_change, self.time = (last, time - self.time), time
                    self.state = self.steady = self._newest = state
                    self._changes += 1
                    return True
            except (AttributeError, TypeError, OverflowError):
                pass
        accepted = self._examine(state, now)
        unusual = self.repeated_for or self.frozen or self.foreign_clock
        self.steady = state if accepted and state.active and not unusual else None
        return accepted

    def _examine(self, state: RobotState, now: float) -> bool:
        """Do `update` for any state."""
        newest = self._newest
        if not is_finite(state):
            self.rejection, self._newest = "is not finite", None
            return False
        if newest is not None and state.stamp == newest.stamp and state == newest:
            return False
        self._newest = state
        time, foreign = time_of(state, now, self._safety)
        last = self.state
        if last is not None and state.active and last.active and not self._accept_next:
            elapsed = time - self.time
            if elapsed < 0.0 and foreign == self.foreign_clock:
                return False  # a newer state overtook it
            dx, dy, turn = state.x - last.x, state.y - last.y, abs(state.yaw - last.yaw)
            step, fast = math.hypot(dx, dy), self._fast
            large = step > self._small_step or turn > _JUMP_ANGLE or (fast and fast.displaced)
            if large and self._jumps(last, state, time, now):
                if fast:
                    fast.reject(state, time, step, elapsed)
                return False
            if fast:
                fast.accept(step, elapsed)
            if step or turn:
                self._changes += 1
                if self.repeated_for or not (dx and dy):
                    self._rounded_changes += 1
                finest = self._resolution
                if abs(dx) < finest or abs(dy) < finest:
                    self._resolution = min(min(abs(dx), abs(dy)) or step or finest, finest)
                self.repeated_for, self.frozen = 0.0, False
                self._last_change = last, elapsed
            else:
                self.repeated_for += elapsed
                self.frozen = self._cannot_have_stopped(state)
        else:
            self.repeated_for, self.frozen, self._last_change = 0.0, False, None
            self._fast = self._fast and FastJumps(self.margins, self._safety)
        self.state, self.time, self.foreign_clock = state, time, foreign
        self.rejection, self._rejected_since, self._accept_next = "", None, False
        return True

    @property
    def may_repeat(self) -> bool:
        """Whether a small motion may leave the pose exactly as it was."""
        return self.margins.offset > 0.0 or self._rounded_changes >= _ROUNDED_SHARE * self._changes

    @property
    def rejected_state(self) -> RobotState | None:
        """The newest state, if it is finite but was rejected."""
        return self._newest if self.rejection else None

    def restart(self, now: float) -> None:
        """After the clock has jumped back: keep the last state as stale, and accept the next."""
        self.time = now - self._latency - CLOCK_SLOP
        self._accept_next, self.steady = True, None

    def accept_next(self) -> None:
        """Accept the newest or next finite state, wherever it is."""
        self._accept_next, self._newest, self.steady = True, None, None

    def _jumps(self, last: RobotState, state: RobotState, time: float, now: float) -> bool:
        """Return whether the robot cannot have made this change of pose; if so, note why."""
        margins, since = self.margins, self._rejected_since
        until = time if since is None else min(time, since + margins.stopping_time)
        elapsed = max(until - self.time, 0.0) + self._latency
        fast, speed = self._fast, self._top_speed
        if fast:
            speed = min(speed, _JUMP_FACTOR * fast.top_speed(elapsed))
        allowed = speed * elapsed + self._error + _JUMP_DISTANCE
        if since is not None:
            allowed = max(allowed, margins.radius)
        if fast and fast.goes_on_from_jump(state, time):
            allowed = -math.inf
        farthest = self._farthest(now) if self._farthest else math.inf
        if state.x == state.y == 0.0:  # where Vicon puts a hidden body, however long it was silent
            farthest = min(farthest, margins.radius)
        distance = math.hypot(state.x - last.x, state.y - last.y)
        turn = abs(wrap(state.yaw - last.yaw))
        turned = _JUMP_FACTOR * self.top_turn_rate * elapsed
        if distance > min(allowed, farthest):
            stood = self._before_gap
            if stood and math.hypot(state.x - stood.x, state.y - stood.y) < margins.radius:
                self._before_gap = None  # what came after the silence was another robot's pose
                return False
            self.rejection = f"jumped {distance:.2f} m"
        elif turn > turned + 2 * self._safety.heading_noise + _JUMP_ANGLE:
            self.rejection = f"turned {turn:.1f} rad at once"
        else:
            if distance > margins.radius and farthest == math.inf:
                self._before_gap = last
            return False
        if since is None:
            self._rejected_since = time
        return True

    def _cannot_have_stopped(self, state: RobotState) -> bool:
        """Return whether the last change of pose was one that no exact repeat can follow.

        Either it was noise, which wheels show by a sideways step, and noise does not repeat. Or it
        was too fast to stop from within one sample, however the poses are rounded. A localiser
        may follow any change with a repeat.
        """
        model = self.margins.model
        if self._last_change is None or not model.differential or self.margins.offset:
            return False
        last, elapsed = self._last_change
        dx, dy, turn = state.x - last.x, state.y - last.y, abs(state.yaw - last.yaw)
        step, sideways = math.hypot(dx, dy), abs(dy * math.cos(last.yaw) - dx * math.sin(last.yaw))
        noisy = sideways > 2 * step * turn + _LEAST_SIDEWAYS and not self.may_repeat
        return noisy or step - self._resolution > model.max_acceleration * elapsed**2
