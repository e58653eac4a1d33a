"""A robot's model of its own base: the inputs that it allows, and a record of those sent.

An input is (v [m/s], omega [rad/s]) for a differential drive, and the body-frame (vx, vy) for a
holonomic robot.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from ..state import ZERO, Input
from .margins import LATE, Margins
from .qp import Row, satisfies, solve_exact, span

_MEMORY = 1.0  # [s] of commands kept, beyond the delay; longer than any MotionSegment
_LAGS_KEPT = 8  # time constants, after which under 0.1 mm of a command's travel is left
_SIDES = 8  # of the polygon inside the circle |u| <= V that bounds a holonomic input
POLYGON_INRADIUS = math.cos(math.pi / _SIDES)  # over V
_TIME_ROUNDING = 1e-9  # [s]
_NUDGE = 1 + 1e-12  # so that firmware that truncates does not make 0.28 of 0.29
_LATE = 1.5  # periods between two commands, after which a watchdog may have sent a zero
_HEADING_TIME_CONSTANT = 1.3  # [delays, T]; a quicker turn would overshoot; tuned
_NO_INPUT: Row = (0.0, 0.0, 1.0)
_LARGEST = 1e100  # of a command, so that no sum overflows


@dataclass(slots=True)
class Odometer:
    """Integrals over time of the input (u0, u1) that the base follows, at full effectiveness."""

    u0: float = 0.0
    u1: float = 0.0
    abs0: float = 0.0  # of |u0|
    abs1: float = 0.0  # of |u1|

    def since(self, earlier: Odometer) -> Odometer:
        """Return the integrals from an earlier reading to this one."""
        abs0, abs1 = self.abs0 - earlier.abs0, self.abs1 - earlier.abs1
        return Odometer(self.u0 - earlier.u0, self.u1 - earlier.u1, abs0, abs1)


@dataclass(slots=True)
class _Ramp:
    """From `time` the base goes from `start` to `command` in `length` seconds, then stays."""

    time: float
    start: Input
    command: Input
    length: float
    odometer: Odometer

    def input_at(self, time: float) -> Input:
        elapsed = time - self.time
        if elapsed >= self.length:
            return self.command
        share = elapsed / self.length
        (a0, a1), (b0, b1) = self.start, self.command
        return a0 + share * (b0 - a0), a1 + share * (b1 - a1)

    def turned_at(self, time: float) -> float:
        elapsed = time - self.time
        if elapsed >= self.length:
            half, b1 = 0.5 * self.length, self.command[1]
        else:
            half, b1 = 0.5 * elapsed, self.input_at(time)[1]
        return self.odometer.u1 + self.start[1] * half + b1 * (elapsed - half)

    def odometer_at(self, time: float) -> Odometer:
        elapsed = time - self.time
        if elapsed >= self.length:
            half, (b0, b1) = 0.5 * self.length, self.command
        else:
            half, (b0, b1) = 0.5 * elapsed, self.input_at(time)
        (a0, a1), steady, before = self.start, elapsed - half, self.odometer
        return Odometer(
            before.u0 + a0 * half + b0 * steady,
            before.u1 + a1 * half + b1 * steady,
            before.abs0 + abs(a0) * half + abs(b0) * steady,
            before.abs1 + abs(a1) * half + abs(b1) * steady,
        )


class Drive:
    """A base that ramps to each command at its acceleration limit.

    Commands are sent `period` [s] apart, and may reach it up to `jitter` [s] closer together.

    speed_limit: this period's limit on `speed_of` an input [m/s].
    sight_rows:  keep it from driving where its scanner does not look. Zero meets them.
    turn_time:   the time [s] in which a steering law should shrink a heading error by e.
    """

    def __init__(self, margins: Margins, period: float, jitter: float = 0.0) -> None:
        self.margins, self.model = margins, margins.model
        self._period, self._jitter = period, jitter
        self._half_track = self.model.wheel_separation / 2
        self._memory = margins.delay + _MEMORY + _LAGS_KEPT * self.model.lag
        self._ramps: list[_Ramp] = []
        self._times: list[float] = []  # of those ramps
        self._turn_rates: list[float] = []  # their commands' |omega|
        self._step = self.model.max_acceleration * (period - jitter)  # [m/s] at a wheel
        # From when to when the command in force changed, and by how much in u0 and u1.
        self._changes: deque[tuple[float, float, float, float]] = deque()
        self._braking_until = -math.inf  # when it is surely at rest, after a stop from speed
        self.speed_limit = margins.near_wheel_speed
        self.sight_rows: list[Row] = []
        self.turn_time = _HEADING_TIME_CONSTANT * margins.delay
        speed, turn = margins.speed, margins.turn_rate
        if self.model.differential:
            # The wheels' rows in `limits` imply a bound on v of the wheels' top speed or more.
            backwards = speed if self.model.reverses else 0.0
            box = [(1.0, 0.0, -backwards), (-1.0, 0.0, -speed)]
            self._box = [row for row in box if row[2] > -margins.wheel_speed]
            self._turn_rows = [(0.0, 1.0, -turn), (0.0, -1.0, -turn)]
        else:
            angles = [(side + 0.5) * math.tau / _SIDES for side in range(_SIDES)]
            self._box = [(math.cos(a), math.sin(a), -speed * POLYGON_INRADIUS) for a in angles]

    def record(self, now: float, command: Input) -> None:
        """Note the command that is sent at `now`."""
        ramps, changes, (u0, u1) = self._ramps, self._changes, command
        last = ramps[-1] if ramps else _Ramp(now, ZERO, ZERO, 0.0, Odometer())
        start, before = last.input_at(now), last.command
        change = abs(u0 - start[0]) + self._half_track * abs(u1 - start[1])
        length = change / self.model.max_acceleration
        if length > self._period - self._jitter + _TIME_ROUNDING and command == ZERO:
            self._braking_until = now + length + self._jitter
        ramps.append(_Ramp(now, start, command, length, last.odometer_at(now)))
        self._times.append(now)
        self._turn_rates.append(abs(u1))
        if now - last.time > _LATE * self._period:
            # A base that a watchdog has stopped takes longer than B to regain a high speed.
            longer = self.margins.excess_speed / self.model.max_acceleration
            changes.append((last.time, now + longer, abs(before[0]), abs(before[1])))
        if command != before:
            # A stop from above the near speed takes longer than B, and counts as a longer change.
            longer = max(length - self.margins.braking, 0.0) if self.margins.excess_speed else 0.0
            changes.append((now, now + longer, abs(u0 - before[0]), abs(u1 - before[1])))
        forgotten = now - self._memory
        while changes and changes[0][1] < forgotten:
            changes.popleft()
        while len(ramps) > 1 and ramps[1].time < forgotten:
            del ramps[0], self._times[0], self._turn_rates[0]

    def allow(self, now: float, excess: float, may_ramp: bool) -> None:
        """Set this period's speed limit: `excess` [m/s] above the near speed.

        A robot that is faster than that and `may_ramp` need only be one `speed_drop` slower than
        at its last command, unless that was too long ago. If no input within the limit can be
        reached, the filter sends zero.
        """
        margins = self.margins
        self.speed_limit = margins.near_wheel_speed + excess
        if may_ramp and self._ramps:
            last = self._ramps[-1]
            if now - last.time <= LATE * (margins.hold - margins.braking):
                slower = self.speed_of(last.command) - margins.speed_drop
                self.speed_limit = max(self.speed_limit, slower)

    def await_rest(self, now: float) -> None:
        """After the clock has jumped back, let a base that may be fast come to rest first."""
        if self.margins.excess_speed:
            self._braking_until = now + self._jitter
            self._braking_until += self.margins.wheel_speed / self.model.max_acceleration

    def input_at(self, time: float) -> Input:
        """Return the input that the base was following at a recent time."""
        begun = bisect_right(self._times, time)
        return self._ramps[begun - 1].input_at(time) if begun else ZERO

    def odometer_at(self, time: float) -> Odometer:
        """Return the odometer at a recent time."""
        begun = bisect_right(self._times, time)
        return self._ramps[begun - 1].odometer_at(time) if begun else self.odometer_before(time)

    def turned_at(self, time: float) -> float:
        """Return that odometer's u1 alone, which is quicker."""
        begun = bisect_right(self._times, time)
        return self._ramps[begun - 1].turned_at(time) if begun else self.odometer_before(time).u1

    def odometer_before(self, time: float) -> Odometer:
        """Return the odometer at the last step up to a recent time, which is quicker."""
        if begun := bisect_right(self._times, time):
            return self._ramps[begun - 1].odometer
        return self._ramps[0].odometer if self._ramps else Odometer()

    def timing_error(self, start: float, end: float, lag: float) -> tuple[float, float]:
        """Return bounds on the error of the odometer's u0 and u1 between two recent times.

        The base may follow any mix of the commands in force during the last `lag` seconds, and so
        does this model. So each change of command adds its size while it is that recent, and
        then fades with the motors' own lag.
        """
        error0, error1, motor_lag = 0.0, 0.0, self.model.lag
        if self._ramps and (silent := end - self._ramps[-1].time - self._period) > 0.0:
            error0, error1 = (abs(u) * silent for u in self._ramps[-1].command)  # a watchdog's zero
        for first, last, size0, size1 in self._changes:
            if last + lag <= start and not motor_lag:
                continue
            if (overlap := min(last + lag, end) - max(first, start)) > 0.0:
                error0 += size0 * overlap
                error1 += size1 * overlap
            if motor_lag and (late := end - last - lag) > 0.0:
                early = max(start - last - lag, 0.0)
                tail = motor_lag * (math.exp(-early / motor_lag) - math.exp(-late / motor_lag))
                error0, error1 = error0 + size0 * tail, error1 + size1 * tail
        return error0, error1

    def peak_turn_rate(self, since: float) -> float:
        """Return the largest |omega| [rad/s] among the commands in force from a time on."""
        if not (self.model.differential and self._ramps):
            return 0.0
        begun = bisect_right(self._times, since)
        return max(self._turn_rates[begun - 1 if begun else 0 :])

    def peak_input(self, since: float) -> Input:
        """Return the largest |u0| and |u1| among the commands in force from a time on."""
        peak0 = peak1 = 0.0
        for ramp in reversed(self._ramps):
            peak0, peak1 = max(peak0, abs(ramp.command[0])), max(peak1, abs(ramp.command[1]))
            if ramp.time <= since:
                break
        return peak0, peak1

    def limits(self, now: float, top_speed: float = math.inf) -> list[Row]:
        """Return rows for the inputs that the base allows, and reaches before the next arrives.

        Zero may always be sent instead. While the base brakes to a stop, nothing else may.
        `top_speed` [m/s] lowers the limit on each wheel, or on a holonomic robot's speed.
        """
        top = top_speed if top_speed < self.speed_limit else self.speed_limit
        if not self.model.differential:
            least = -top * POLYGON_INRADIUS
            return [(a0, a1, max(b, least)) for a0, a1, b in self._box] + self.sight_rows
        if now < self._braking_until - _TIME_ROUNDING:
            return [_NO_INPUT]
        (v, omega), step, half_track = self.input_at(now), self._step, self._half_track
        rows = self._box + self.sight_rows
        if abs(omega) + step / half_track > self.margins.turn_rate:  # else it is out of reach
            rows += self._turn_rows
        left, right = v - half_track * omega, v + half_track * omega
        rows += (
            (1.0, -half_track, left - step if left - step > -top else -top),
            (-1.0, half_track, -left - step if left + step < top else -top),
            (1.0, half_track, right - step if right - step > -top else -top),
            (-1.0, -half_track, -right - step if right + step < top else -top),
        )
        return rows

    def steered(self, now: float, u: Input) -> Input:
        """Return u within the speed limit, and above the near speed within one period's reach.

        The QP weighs speed far above turning, and would not steer for as long as a fast base takes
        to change its speed. So turning gets up to half of the wheels' acceleration first.
        """
        u = self.slowed(u, self.speed_limit)
        if not self._half_track or self.speed_limit <= self.margins.near_wheel_speed:
            return u
        (v, omega), step = self.input_at(now), self._step
        dv, rim = u[0] - v, (u[1] - omega) * self._half_track
        if abs(dv) + abs(rim) <= step or u == ZERO:
            return u
        rim = math.copysign(min(abs(rim), max(step - abs(dv), step / 2)), rim)
        dv = math.copysign(min(abs(dv), step - abs(rim)), dv)
        return v + dv, omega + rim / self._half_track

    def on_grid(self, u: Input, rows: Sequence[Row]) -> Input | None:
        """Return an input near u that the base does not truncate and that meets the rows."""
        step = self.model.resolution
        if not step:
            return u if satisfies(u, rows) else None
        v, omega = round(u[0] / step), round(u[1] / step)
        if satisfies(nearest := (v * step, omega * step), rows):
            return nearest
        side = 1 if u[0] >= v * step else -1
        for v_try in (v, v + side, v - side, 0):  # nearest first
            if room := span((v_try * step, 0.0), (0.0, step), rows):
                low, high = math.ceil(room[0]), math.floor(room[1])
                found = v_try * step, min(max(omega, low), high) * step
                if satisfies(found, rows):
                    return found
        return None

    def nearest_allowed(self, now: float, u: Input) -> Input:
        """Return the input nearest to u, in wheel speeds, that the base allows."""
        limits, arm = self.limits(now), self._half_track or 1.0
        found = solve_exact((u[0], u[1] * arm), [(a0, a1 / arm, b) for a0, a1, b in limits])
        return (found and self.on_grid((found[0], found[1] / arm), limits)) or ZERO

    def input_of(self, twist: Sequence[float]) -> Input | None:
        """Return the input for a body-frame (vx, vy, wz); None unless it is three finite numbers.

        The part that the base cannot make is dropped. An input that is too fast is scaled down as
        a whole, so that the path keeps its curvature.
        """
        try:
            vx, vy, wz = map(float, twist)
        except (TypeError, ValueError, OverflowError):
            return None
        if not abs(vx) + abs(vy) + abs(wz) < _LARGEST:
            return None
        if self.model.differential:
            return self.slowed((vx, wz), self.margins.wheel_speed)
        return self.slowed((vx, vy), self.margins.speed)

    def speed_of(self, u: Input) -> float:
        """Return the rim speed of the faster wheel, or a holonomic robot's speed [m/s]."""
        return abs(u[0]) + abs(u[1]) * self._half_track if self._half_track else math.hypot(*u)

    def slowed(self, u: Input, top: float) -> Input:
        """Return an input scaled down so that its `speed_of` is at most `top` [m/s]."""
        speed = self.speed_of(u)
        return u if speed <= top else (u[0] * top / speed, u[1] * top / speed)

    def twist(self, u: Input) -> tuple[float, float, float]:
        """Return (vx, vy, wz) for an input."""
        nudge = _NUDGE if self.model.resolution else 1.0
        u0, u1 = u[0] * nudge + 0.0, u[1] * nudge + 0.0  # adding 0.0 turns -0.0 into 0.0
        if u0 < 0.0 and not self.model.reverses:  # the solver's rounding
            u0 = 0.0
        return (u0, 0.0, u1) if self.model.differential else (u0, u1, 0.0)
