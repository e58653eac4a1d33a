"""One robot's stream of states: which to believe, and how old the believed one is."""

from __future__ import annotations

import math

from ..state import RobotState
from .margins import Margins

FOREIGN_AGE = 60.0  # [s]; a stamp older than this is from another clock
CLOCK_SLOP = 0.005  # [s] that a stamp may lie in the future
_LARGEST = 1e7  # [m], [m/s]; no real coordinate or speed is larger

# A jump is a step that the base could not make even at this multiple of its limits, plus a bit.
_JUMP_FACTOR, _JUMP_DISTANCE, _JUMP_ANGLE = 1.5, 0.02, 0.1


def wrap(angle: float) -> float:
    """Return an angle in [-pi, pi]."""
    return math.remainder(angle, math.tau)


def measured_velocity(state: RobotState) -> tuple[float, float] | None:
    """Return a state's world-frame velocity [m/s], if it has a usable one."""
    vx, vy = state.vx, state.vy
    try:
        if vx is not None and vy is not None and abs(vx) + abs(vy) < _LARGEST:
            return vx, vy
    except TypeError:
        pass
    return None


class Track:
    """The last believable state of one robot.

    state:    that state, or None if there has been none.
    time:     when it was true, on the agent's clock [s].
    foreign:  its stamp is from another clock, so `time` is its arrival.
    refusal:  why the newest state was not believed, or "".
    same_for: for how long the pose has repeated to the last bit [s].
    frozen:   the repeats began where a standing robot's would not: after noise, or at speed.
    left:     it was last seen near the edge of the sensing range, or beyond.
    """

    def __init__(self, margins: Margins, latency: float, drift: float) -> None:
        self.margins = margins
        self.state: RobotState | None = None
        self.time = -math.inf
        self.foreign = self.frozen = False
        self.left: bool | None = None
        self.refusal = ""
        self.same_for = 0.0
        self._latency = latency
        model = margins.model
        top_speed = model.max_speed + drift if model.differential else margins.point_speed
        self._top_speed = _JUMP_FACTOR * top_speed
        self._offered: RobotState | None = None
        self._before_gap: RobotState | None = None
        self._refused_at: float | None = None
        self._small_step = min(_JUMP_DISTANCE + self._top_speed * latency, margins.radius)
        self._last_change: tuple[RobotState, float] | None = None  # from where, and in how long
        self._trusting = False

    def offer(self, state: RobotState, now: float, farthest: float = math.inf) -> bool:
        """Take a state if it is new and believable, and return whether it was.

        `farthest` [m] bounds the robot's travel since its last state, where more is known than its
        top speed. While states are refused that bound does not grow, since the robot refuses them
        too and stands still: so swapped identities are never taken up, however long they last.
        """
        if state is self._offered:
            return False
        try:
            finite = abs(state.x) + abs(state.y) + abs(state.yaw) + 0.0 * state.stamp < _LARGEST
        except (AttributeError, TypeError, OverflowError):
            finite = False
        if not finite:
            self.refusal, self._offered = "is not finite", None
            return False
        offered = self._offered
        if offered is not None and state.stamp == offered.stamp and state == offered:
            return False
        self._offered = state
        age = now - state.stamp
        foreign = not -CLOCK_SLOP <= age <= (FOREIGN_AGE if state.stamp else self._latency + 1e-9)
        time = state.stamp if age > 0.0 else now
        if foreign:
            arrived = state.received
            time = arrived if isinstance(arrived, float) and arrived <= now else now
        last = self.state
        if last is not None and state.active and last.active and not self._trusting:
            if time < self.time and foreign == self.foreign:
                return False  # overtaken by a newer one
            dx, dy, turn = state.x - last.x, state.y - last.y, abs(state.yaw - last.yaw)
            step = math.hypot(dx, dy)
            if (step > self._small_step or turn > _JUMP_ANGLE) and self._jumps(
                last, state, time, farthest
            ):
                return False
            if step or turn:
                self.same_for, self.frozen = 0.0, False
                self._last_change = last, time - self.time
            else:
                self.same_for += time - self.time
                self.frozen = self._was_lively(state)
        else:
            self.same_for, self.frozen, self._last_change = 0.0, False, None
        self.state, self.time, self.foreign = state, time, foreign
        self.refusal, self._refused_at, self._trusting = "", None, False
        return True

    @property
    def refused(self) -> RobotState | None:
        """The newest state, if it is finite but was not believed."""
        return self._offered if self.refusal else None

    def restart(self, now: float) -> None:
        """After the clock has jumped back: keep the last state as stale, and believe the next."""
        self.time = now - self._latency - 1e-6
        self._trusting = True

    def trust(self) -> None:
        """Believe the newest or next finite state, wherever it is."""
        self._trusting, self._offered = True, None

    def _jumps(self, last: RobotState, state: RobotState, time: float, farthest: float) -> bool:
        margins = self.margins
        until = time if self._refused_at is None else min(time, self._refused_at + margins.delay)
        elapsed = max(until - self.time, 0.0) + self._latency
        allowed = self._top_speed * elapsed + 2 * margins.noise + _JUMP_DISTANCE
        if self._refused_at is not None:
            allowed = max(allowed, margins.radius)
        if state.x == state.y == 0.0:  # where Vicon puts a hidden body, however long it was silent
            farthest = min(farthest, margins.radius)
        distance = math.hypot(state.x - last.x, state.y - last.y)
        turn = abs(wrap(state.yaw - last.yaw))
        if distance > min(allowed, farthest):
            stood = self._before_gap
            if stood and math.hypot(state.x - stood.x, state.y - stood.y) < margins.radius:
                self._before_gap = None  # what came after the gap was another robot's pose
                return False
            self.refusal = f"jumped {distance:.2f} m"
        elif turn > _JUMP_FACTOR * margins.model.max_turn_rate * elapsed + _JUMP_ANGLE:
            self.refusal = f"turned {turn:.1f} rad at once"
        else:
            if distance > margins.radius and farthest == math.inf:
                self._before_gap = last
            return False
        if self._refused_at is None:
            self._refused_at = time
        return True

    def _was_lively(self, state: RobotState) -> bool:
        """Return whether the last change of pose was one that a robot does not stop dead after."""
        model = self.margins.model
        if self._last_change is None or not model.differential:
            return False
        last, elapsed = self._last_change
        dx, dy, turn = state.x - last.x, state.y - last.y, abs(state.yaw - last.yaw)
        step, sideways = math.hypot(dx, dy), abs(dy * math.cos(last.yaw) - dx * math.sin(last.yaw))
        return sideways > 2 * step * turn + 1e-5 or step > model.max_acceleration * elapsed**2
