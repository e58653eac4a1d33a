"""Every margin of the safety filter, from the declared bounds. docs/safety.md derives them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ...compatibility import former_names
from ...scenario import Point, RobotModel, Scenario
from ...scenario.settings import UNFILTERED_LAWS, Safety
from .speed_limit import TAIL_LAGS, distance_for_top_speed

# Tuned. The theorem holds for any values of these, which only trade speed against the gap.
_TURN_WHILE_HELD = 0.4  # most that a robot turns while one command is in force [rad]
_CALM_TURN_RATE = 1.4  # top turn rate where no drift is declared [rad/s]
_TURN_IN_LAG = 0.2  # most that a heading, or a bearing, changes in one motor lag [rad]
_BEARING_AT_CONTACT = 0.5  # most that the bearing of a touching neighbour may be off [rad]
_WIDEST_TURN = 1.2  # cap on the angle that the look-ahead is sized for [rad]
_WIDEST_EDGE = 0.25  # most of the sensing range that its edge band takes
_EDGE_DELAYS = 4.0  # the edge band, in V T: two robots that part at top speed for 2 T
_SHORT_RANGE = 10.0  # radii; a shorter sensing range is named as what limits the speed
SLOW_WHEELS = 0.31  # [m/s]; a base that is no faster, as no TurtleBot is, has one speed limit
_TURN_SHARE = 0.75  # of a fast base's near speed: the most that turning takes at a wheel
_SLOWING_SHARE = 0.8  # of its acceleration: the most that slowing down takes; the rest steers
_LONG_TIMEOUT = 2.5  # periods; a longer command timeout is named in place of the control rate
_LEAST_SPEED = 0.002  # [m/s] that the planner leaves room for, on a base with no speed grid
_SPARE, _SPARE_UNEQUAL = 0.2, 1.2  # more room, in D / gamma; unequal wheels widen every cone
_JUMP_SHARE = 0.5  # of the position offset: more room, so that a jump leaves the QP feasible
_PLANS_PER_DELAY = 3.0
_STIFFEST, _SHORTEST_PLAN = 25.0, 0.0099  # [1/s], [s]: the planner runs at 100 Hz at the most
_CANCELLED_FOR = 1.0  # [s] for which a drift may be taken to cancel the wheels exactly
VISIBLE_TRAVEL = 0.004  # [m] commanded, that must show in a pose that is not rounded

LATE = 1.05  # times the command timeout, after which a period counts as missed; tuned

BY_RANGE = "the sensing range"  # as a `near_speed_cause`
ENDLESS_RANGE = 1e6  # [m]: the longest that a scenario may have

_UNLIMITED = 1e12  # [m/s]; stands for no speed limit
_BISECTIONS = 30  # leave a billionth of the interval


def time_scale(delay: float, lag: float) -> float:
    """Return the x [s] at which `barrier_gain` has its maximum. It is T without a lag."""
    return (delay + 2 * lag + math.hypot(delay, 2 * lag)) / 2


def barrier_gain(delay: float, lag: float) -> float:
    """Return gamma [1/s] for a delay T and a motor lag lambda [s].

    gamma = max over x of (1 - lambda / x) exp(-T / x) / x, which is 1 / (e T) without a lag.
    """
    x = time_scale(delay, lag)
    return (1 - lag / x) * math.exp(-delay / x) / x


def largest(holds: Callable[[float], bool], high: float) -> float:
    """Return the largest value up to `high` at which a condition holds, or else 0, by bisection."""
    if holds(high):
        return high
    low = 0.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def with_range(scenario: Scenario, sensing_range: float) -> Scenario:
    """Return the scenario with another sensing range [m]."""
    return replace(scenario, safety=replace(scenario.safety, sensing_range=sensing_range))


def position_error(safety: Safety) -> float:
    """Return epsilon + o, the most that a position is off [m]. Two may differ by twice that."""
    return safety.position_noise + safety.position_offset


def hidden_travel(safety: Safety, duration: float) -> float:
    """Return the commanded travel [m] that a rounded or held pose may hide for `duration` [s].

    It is (2 (epsilon + o) + D t) / alpha: the weakest drive, against the drift, within the error.
    """
    drifted = safety.max_disturbance * min(duration, _CANCELLED_FOR)
    return (2 * position_error(safety) + drifted) / safety.min_effectiveness


@former_names(
    skew="latency_margin",
    idle="drift_margin",
    rest="rest_radius",
    reach="barrier_radius",
    leeway="steering_margin",
    swerve="turn_rate_error",
    turnaround="turnaround_margin",
    reserve="holonomic_margin",
    start_share="start_radius",
    guarded_point="lookahead_point",
)
@dataclass(frozen=True, slots=True)
class Margins:
    """The limits and margins of one robot, in m, s and rad.

    A margin or radius is the robot's share: that of a pair is the sum of their two. All are
    sized for its near speed, which a fast robot exceeds only in the open; see speed_limit.py.

    model:             the base.
    radius:            r, the safety radius.
    braking:           B, the longest that the base takes to reach a command, from its near speed.
    hold:              H, the longest that one command has any effect: command timeout + B.
    delay:             T = L + H, with the largest H in the fleet.
    gain:              gamma [1/s], the barrier's gain: 1 / (e T) if the motors have no lag.
    speed:             the top speed that it commands.
    speed_limit_key:   the scenario key that sets `speed`.
    wheel_speed:       the top rim speed that it commands.
    turn_rate:         Omega, the top turn rate that it commands.
    turn_rate_error:   the turn rate that unequal wheels can add.
    lookahead:         l, the look-ahead point's distance ahead of the axle.
    point_speed:       U, a bound on its true speed, drift included.
    noise:             epsilon + l eta, a bound on that point's measurement error.
    holonomic_margin:  D / gamma for a holonomic robot, which has no look-ahead to spare.
    latency_margin:    D L for a pair: the drift between the times of two states.
    drift_margin:      D / gamma; with less slack than this it must back away.
    turnaround_margin: the drift while a base that cannot reverse turns side-on.
    steering_margin:   room that the planner adds, so that no constraint is active at rest.
    barrier_radius:    the distance between look-ahead points at which the slack is zero.
    rest_radius:       the distance between them at which the planner settles.
    stiffness:         the rate at which the planner closes a gap [1/s].
    plan_period:       the least time between two plans.
    contact_cone:      Phi for a neighbour in contact, seen from a robot that was not turning.
    frozen_travel:     X, the most commanded travel before it takes its repeating pose for frozen.
    lag_angle:         kappa, the most that a neighbour's direction turns in one motor lag lambda.
    lag_margin:        V lambda kappa, for the travel that the lag holds back, and `tail_margin`.
    tail_margin:       the travel left in lagging motors from when a fleet was last fast.
    excess_speed:      its top speed less its near speed; 0 unless it is fast.
    near_speed_key:    the scenario key that sets its near speed, and `near_speed_cause` in words.
    speed_drop:        by how much each command is slower than the last, while it must slow down.
    deceleration:      beta [m/s²], the least that this comes to.
    reaction:          L + tau + Delta t, from a state until the command after its own is reached.
    settling:          for how long it must have been slow before anything is near.
    time_scale:        x; a gap shrinks by e in no less than this.
    offset:            o, a bound on the lasting error of its position.
    """

    model: RobotModel
    radius: float
    braking: float
    hold: float
    delay: float
    gain: float
    speed: float
    speed_limit_key: str
    wheel_speed: float
    turn_rate: float
    turn_rate_error: float
    lookahead: float
    point_speed: float
    noise: float
    holonomic_margin: float
    latency_margin: float
    drift_margin: float
    turnaround_margin: float
    steering_margin: float
    barrier_radius: float
    rest_radius: float
    stiffness: float
    plan_period: float
    contact_cone: float
    frozen_travel: float = VISIBLE_TRAVEL
    lag_angle: float = 0.0
    lag_margin: float = 0.0
    tail_margin: float = 0.0
    excess_speed: float = 0.0
    near_speed_key: str = ""
    near_speed_cause: str = ""
    speed_drop: float = math.inf
    deceleration: float = math.inf
    reaction: float = 0.0
    settling: float = 0.0
    time_scale: float = 0.0
    offset: float = 0.0

    @property
    def near_speed(self) -> float:
        """The top speed that it commands near a robot or a wall."""
        return self.speed - self.excess_speed

    @property
    def near_wheel_speed(self) -> float:
        """W, the top rim speed that it commands there."""
        return self.wheel_speed - self.excess_speed

    @property
    def near_point_speed(self) -> float:
        """V, a bound on the true speed of its look-ahead point there, drift included."""
        return self.point_speed - self.excess_speed

    @property
    def stopping_time(self) -> float:
        """The longest time from a state that stops it until it is at rest, lag aside."""
        return self.delay + self.excess_speed / self.model.max_acceleration

    @property
    def start_radius(self) -> float:
        """Its share of the least distance between look-ahead points at the start (premise P7)."""
        return self.barrier_radius + self.noise + self.drift_margin + self.turnaround_margin

    def lookahead_point(self, x: float, y: float, yaw: float) -> Point:
        """Return the look-ahead point of a pose, in the same frame."""
        return x + self.lookahead * math.cos(yaw), y + self.lookahead * math.sin(yaw)

    @property
    def blind_travel(self) -> float:
        """How far it may drive from its last true pose before it has noticed and stopped.

        It is X + U (2 T + L). Beside the travel X that shows a frozen pose, it drives for L on
        commands still under way, 2 L until a state should show X, one command timeout each until
        it has counted and acted, and B while it brakes. A motor lag adds to that, and so does
        braking from above its near speed. A stale pose is noticed sooner.
        """
        latency = self.delay - self.hold  # or more, in a fleet with slower robots
        travel = self.frozen_travel + self.point_speed * (2 * self.delay + latency + self.model.lag)
        return travel + self.excess_speed**2 / (2 * self.model.max_acceleration)


class FleetMargins:
    """The margins of each robot of a scenario. A stranger gets those of the fleet's model."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._stranger = scenario.models[scenario.fleet.model], scenario.safety.radius
        kinds = {self._kind(name) for name in scenario.robots}
        self.timeout = scenario.command_timeout
        self._lag = max(model.lag for model, _ in kinds)
        self._least_radius = min(radius for _, radius in kinds)
        self._largest_radius = max(radius for _, radius in kinds)
        self.largest_radius = max(self._largest_radius, scenario.safety.radius)  # or a stranger's
        self._any_fast = any(self._is_fast(model) for model, _ in kinds)
        self._longest_braking, self._slowest_to_brake = self._fleet_braking(kinds)
        self._delay = self._delay_with(self._longest_braking)
        self._gain = barrier_gain(self._delay, self._lag)
        self._fastest = 0.0
        if any(model.lag for model, _ in kinds):  # a first pass, since the speeds do not need it
            self._fastest = max(self._derive(*kind).point_speed for kind in kinds)
        near = {kind: self._derive(*kind) for kind in kinds | {self._stranger}}
        seen = self._speed_in_range([near[kind] for kind in kinds])
        self._by_kind = {kind: self._in_the_open(margins, seen) for kind, margins in near.items()}
        self._of_fleet = [self._by_kind[kind] for kind in kinds]

    def of(self, name: str) -> Margins:
        """Return a robot's margins."""
        return self._by_kind[self._kind(name)]

    @property
    def range_edge(self) -> float:
        """Width of the band inside the sensing range where a silent robot has simply left [m]."""
        fastest = max(margins.point_speed for margins in self._by_kind.values())
        widest = _WIDEST_EDGE * self._scenario.safety.sensing_range
        return min(_EDGE_DELAYS * fastest * self._delay, widest)

    def least_range(self, name: str) -> float:
        """Return the sensing range [m] beyond which no robot can constrain this one.

        That is where h >= 2 V / gamma for the look-ahead points, whichever way both robots face.
        """
        own = self.of(name)
        other = max(m.radius + 2 * m.lookahead for m in self._of_fleet)
        margins = own.radius + 2 * own.lookahead + other + 2 * position_error(self._scenario.safety)
        return margins + 2 * own.near_point_speed / own.gain

    def _kind(self, name: str) -> tuple[RobotModel, float]:
        if name not in self._scenario.robots:
            return self._stranger
        return self._scenario.model_of(name), self._scenario.radius_of(name)

    def _top_speed(self, model: RobotModel) -> tuple[float, str]:
        """Return the speed that the base and `fleet.max_speed` allow, and the key that sets it."""
        given = self._scenario.fleet.max_speed or math.inf
        return min((model.max_speed, "fleet.model"), (given, "fleet.max_speed"))

    def _is_fast(self, model: RobotModel) -> bool:
        """Return whether a base gets a near speed, so that its margins need not cover its top."""
        filtered = self._scenario.control.law not in UNFILTERED_LAWS
        return filtered and SLOW_WHEELS < self._wheel_speed(model) < math.inf

    def _wheel_speed(self, model: RobotModel) -> float:
        speed, _ = self._top_speed(model)
        if not model.differential:
            return speed
        spinning = model.max_turn_rate * model.wheel_separation / 2
        return min(model.max_wheel_speed, max(speed, spinning))

    def _braking(self, model: RobotModel, wheel_speed: float) -> float:
        if math.isinf(model.max_acceleration):
            return 0.0
        return max(self._scenario.period, wheel_speed / model.max_acceleration)

    def _delay_with(self, braking: float) -> float:
        return self._scenario.safety.max_latency + self.timeout + braking

    def _fleet_braking(self, kinds: set[tuple[RobotModel, float]]) -> tuple[float, RobotModel]:
        """Return the longest B in the fleet, and whose it is.

        A fast base brakes from its near speed. That is the highest which the delay allows, where
        the delay includes the braking from that very speed.
        """
        slow = [model for model, _ in kinds if not self._is_fast(model)]
        found = [(self._braking(model, self._wheel_speed(model)), model) for model in slow]
        least = max((braking for braking, _ in found), default=0.0)

        def near_speed(model: RobotModel, radius: float) -> float:
            def allowed(speed: float) -> bool:
                delay = self._delay_with(max(least, self._braking(model, speed)))
                return speed <= min(self._speed_limits(model, radius, 0.0, delay).values())

            return largest(allowed, self._wheel_speed(model))

        found += [(self._braking(m, near_speed(m, r)), m) for m, r in kinds if self._is_fast(m)]
        return max(found, key=lambda entry: (entry[0], entry[1].name))

    def _cone(self, model: RobotModel, speed: float, turning: float) -> float:
        """Return Phi for a neighbour in contact, seen from a robot that was not turning."""
        safety = self._scenario.safety
        travel = (speed + safety.max_disturbance) * (2 * self._delay + safety.max_latency)
        offset = 2 * safety.position_offset  # it lengthens the measured distance in contact too
        sine = (travel + 4 * safety.position_noise + offset) / (2 * self._least_radius + offset)
        return safety.heading_noise + turning + math.asin(min(sine, 1.0))

    def _speed_limits(
        self, model: RobotModel, radius: float, spent: float, delay: float
    ) -> dict[str, float]:
        """Return the limits on the near speed by name. Margins take `spent` [m] of the range."""
        safety = self._scenario.safety
        noise, drift = safety.position_noise, safety.max_disturbance
        # Slow enough that the bearing of a touching neighbour stays within _BEARING_AT_CONTACT.
        travel = 2 * self._least_radius * math.sin(_BEARING_AT_CONTACT) - 4 * noise
        by_bearing = travel / (2 * delay + safety.max_latency) - drift
        # Slow enough that a robot in the edge band, or beyond, has a slack of 2 V / gamma or more.
        # Its constraint then cannot bind, so it does not matter whether that robot is heard.
        seen = (1 - _WIDEST_EDGE) * safety.sensing_range - radius - self._largest_radius
        seen -= spent + 4 * position_error(safety) + drift * safety.max_latency
        return {
            "noise" if travel < 4 * noise else "delay": by_bearing,
            "lag": _TURN_IN_LAG * self._least_radius / (model.lag or 1e-12) - drift,
            "range": seen * barrier_gain(delay, self._lag) / 2 - drift,
        }

    def _near_speed(self, model: RobotModel, radius: float, spent: float) -> tuple[float, str, str]:
        """Return the least of those limits [m/s], the key that sets it, and its cause in words."""
        scenario, safety = self._scenario, self._scenario.safety
        if scenario.control.law in UNFILTERED_LAWS:
            return _UNLIMITED, "fleet.model", ""
        limits = self._speed_limits(model, radius, spent, self._delay)
        name = min(limits, key=limits.__getitem__)
        speed, braking = max(limits[name], 0.0), max(self._longest_braking, scenario.period)
        if self._is_fast(model) and self._braking(model, self._wheel_speed(model)) > braking:
            speed = min(speed, model.max_acceleration * braking)  # it brakes within the fleet's B
        key, cause = self._longest_delay()
        if name == "noise":
            key, cause = "safety.position_noise", "the position noise"
        elif name == "lag":
            own = model.lag > (safety.motor_lag or 0.0)
            key = f"fleet.models.{model.name}.motor_lag" if own else "safety.motor_lag"
            cause = "the motor lag"
        elif name == "range":
            short = safety.sensing_range < _SHORT_RANGE * radius
            key, cause = "safety.sensing_range" if short else key, BY_RANGE
        return speed, key, cause

    def _longest_delay(self) -> tuple[str, str]:
        """Return the key and the name of the largest part of 2 T + L = 3 L + 2 tau + 2 B."""
        scenario, safety, model = self._scenario, self._scenario.safety, self._slowest_to_brake
        if self._longest_braking > max(1.5 * safety.max_latency, self.timeout):
            key = "safety.radius"  # a shipped model brakes as it does, so give it more room
            if model.max_acceleration == safety.acceleration:
                key = "safety.acceleration"
            elif model.name in scenario.fleet.models:
                key = f"fleet.models.{model.name}.max_acceleration"
            return key, f"the braking of a {model.name}"
        if self.timeout < safety.max_latency:
            return "safety.max_latency", "the latency"
        if self.timeout > _LONG_TIMEOUT * scenario.period:
            return "safety.command_timeout", "the command timeout"
        return "control.rate", "the control period"

    def _speed_in_range(self, fleet: list[Margins]) -> float:
        """Return the highest speed [m/s] at which no fast robot needs more room than it can see."""
        if not self._any_fast:
            return 0.0
        inner = (1 - _WIDEST_EDGE) * self._scenario.safety.sensing_range

        def sees_enough(speed: float) -> bool:
            opened = [self._in_the_open(margins, speed) for margins in fleet]
            fast = [margins for margins in opened if margins.excess_speed]
            return all(distance_for_top_speed(a, b) <= inner for a in fast for b in opened)

        tops = [self._top_speed(m.model)[0] for m in fleet if self._is_fast(m.model)]
        return largest(sees_enough, max(tops))

    def _in_the_open(self, near: Margins, in_range: float) -> Margins:
        """Return a robot's margins with its top speed, given the most that the range allows."""
        model, scenario = near.model, self._scenario
        top, key = self._top_speed(model)
        if not self._is_fast(model) or top <= near.wheel_speed:
            return near
        if in_range < top:
            top, key = max(in_range, near.speed), "safety.sensing_range"
        excess = top - near.speed
        # Each command may differ from the last by `step`, and must land on the base's grid.
        step = model.max_acceleration * (scenario.period - scenario.command_jitter)
        drop = min(_SLOWING_SHARE * step, max(step - model.resolution, step / 3))
        # A holonomic robot can slow at once. It keeps to a gentler ramp, so as not to chatter.
        deceleration = drop / (LATE * self.timeout) if model.differential else top / near.delay
        return replace(
            near,
            speed=top,
            speed_limit_key=key,
            wheel_speed=top,
            point_speed=near.point_speed + excess,
            excess_speed=excess,
            speed_drop=drop,
            deceleration=deceleration,
        )

    def _derive(self, model: RobotModel, radius: float) -> Margins:
        """Return the margins of a robot that keeps to its near speed."""
        scenario, safety = self._scenario, self._scenario.safety
        alpha, drift = safety.min_effectiveness, safety.max_disturbance
        gain = self._gain
        drift_margin = drift / gain
        holonomic_margin = 0.0 if model.differential else drift_margin
        top, top_key = self._top_speed(model)
        limit, key, cause = self._near_speed(model, radius, 2 * holonomic_margin)
        speed, wheel_speed = min(top, limit), self._wheel_speed(model)
        if slowed := self._is_fast(model) and limit < wheel_speed:
            wheel_speed = limit
        braking = self._braking(model, wheel_speed)
        hold = self.timeout + braking
        # Lagging motors keep this share of any earlier speed, once the robot has settled.
        left = math.exp(-TAIL_LAGS) if model.lag and self._any_fast else 0.0
        tail = left * (top - speed) if left and self._is_fast(model) else 0.0
        turn_rate = rate_error = lookahead = turnaround = 0.0
        if model.differential:
            turn_rate = min(model.max_turn_rate, _TURN_WHILE_HELD / hold)
            if not drift:  # nothing has to be dodged, and slower turns narrow the cone
                turn_rate = min(turn_rate, _CALM_TURN_RATE)
            if model.lag:
                turn_rate = min(turn_rate, _TURN_IN_LAG / model.lag)
            if slowed:
                rim = _TURN_SHARE * max(wheel_speed, _LEAST_SPEED)
                turn_rate = min(turn_rate, rim / (model.wheel_separation / 2))
            turned = turn_rate * (hold + model.lag)
            if safety.independent_wheels:  # it may turn the wrong way, so the whole cone counts
                rate_error = (1 - alpha) * (speed + tail) / model.wheel_separation
                turned = min(
                    self._cone(model, speed, turned + rate_error * self._delay), _WIDEST_TURN
                )
            # Long enough that turning alone cancels a sideways drift: alpha l Omega cos >= D.
            lookahead = drift / (alpha * turn_rate * math.cos(turned))
            limit, key, cause = self._near_speed(model, radius, 4 * lookahead)
            speed = min(top, limit)
            if self._is_fast(model):
                wheel_speed = min(wheel_speed, limit)
            if not model.reverses:
                turnaround = drift * (math.pi / 2) / (alpha * turn_rate)
        if top <= limit and scenario.control.law not in UNFILTERED_LAWS:
            key, cause = top_key, ""
        spare = _SPARE_UNEQUAL if rate_error else _SPARE
        forward = speed + model.dead_band / 2  # a wheel that stands no longer opposes the other
        forward += tail
        if model.dead_band:
            rate_error += model.dead_band / model.wheel_separation
        if safety.independent_wheels:  # spinning on unequal wheels moves the axle too
            forward += (1 - alpha) * turn_rate * model.wheel_separation / 4
        noise = safety.position_noise + lookahead * safety.heading_noise
        latency_margin = drift * safety.max_latency
        point_speed = math.hypot(forward, lookahead * (turn_rate + rate_error)) + drift
        closing = max(point_speed, self._fastest)  # of either robot of a pair
        lag_angle = model.lag * (turn_rate + rate_error + closing / self._least_radius)
        tail_margin = left * model.lag * (self._wheel_speed(model) + drift) if left else 0.0
        lag_margin = point_speed * model.lag * lag_angle + tail_margin
        barrier_radius = radius + lookahead + holonomic_margin + noise + latency_margin / 2
        barrier_radius += lag_margin + safety.position_offset
        steering_margin = (
            max(model.resolution, _LEAST_SPEED) / gain
            + safety.position_noise
            + spare * drift_margin
        )
        if drift:
            steering_margin += _JUMP_SHARE * safety.position_offset
        return Margins(
            model=model,
            radius=radius,
            braking=braking,
            hold=hold,
            delay=self._delay,
            gain=gain,
            speed=speed,
            speed_limit_key=key,
            wheel_speed=wheel_speed,
            turn_rate=turn_rate,
            turn_rate_error=rate_error,
            lookahead=lookahead,
            point_speed=point_speed,
            noise=noise,
            holonomic_margin=holonomic_margin,
            latency_margin=latency_margin,
            drift_margin=drift_margin,
            turnaround_margin=turnaround,
            steering_margin=steering_margin,
            barrier_radius=barrier_radius,
            rest_radius=barrier_radius + drift_margin + turnaround + steering_margin,
            stiffness=min(gain, _STIFFEST),
            plan_period=max(self._delay / _PLANS_PER_DELAY, _SHORTEST_PLAN),
            contact_cone=self._cone(model, speed, (turn_rate + rate_error) * hold + lag_angle),
            lag_angle=lag_angle,
            lag_margin=lag_margin,
            frozen_travel=2 * (VISIBLE_TRAVEL + hidden_travel(safety, math.inf)),
            tail_margin=tail_margin,
            near_speed_key=key,
            near_speed_cause=cause,
            reaction=safety.max_latency + self.timeout + scenario.period,
            settling=self._delay + 2 * TAIL_LAGS * self._lag,
            time_scale=time_scale(self._delay, self._lag),
            offset=safety.position_offset,
        )
