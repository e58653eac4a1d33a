"""Every margin of the safety filter, from the declared bounds. docs/safety.md derives them."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...compatibility import former_names
from ...scenario import Point, RobotModel, Scenario
from ...scenario.settings import UNFILTERED_LAWS, Safety

# Tuned. The theorem holds for any values of these, which only trade speed against the gap.
_TURN_WHILE_HELD = 0.4  # most that a robot turns while one command is in force [rad]
_CALM_TURN_RATE = 1.4  # top turn rate where no drift is declared [rad/s]
_TURN_IN_LAG = 0.2  # most that a heading, or a bearing, changes in one motor lag [rad]
_BEARING_AT_CONTACT = 0.5  # most that the bearing of a touching neighbour may be off [rad]
_WIDEST_TURN = 1.2  # cap on the angle that the look-ahead is sized for [rad]
_WIDEST_EDGE = 0.25  # most of the sensing range that its edge band takes
_EDGE_DELAYS = 4.0  # the edge band, in V T: two robots that part at top speed for 2 T
_SHORT_RANGE = 10.0  # radii; a shorter sensing range is named as what limits the speed
_LEAST_SPEED = 0.002  # [m/s] that the planner leaves room for, on a base with no speed grid
_SPARE, _SPARE_UNEQUAL = 0.2, 1.2  # more room, in D / gamma; unequal wheels widen every cone
_PLANS_PER_DELAY = 3.0
_STIFFEST, _SHORTEST_PLAN = 25.0, 0.0099  # [1/s], [s]: the planner runs at 100 Hz at the most
_CANCELLED_FOR = 1.0  # [s] for which a drift may be taken to cancel the wheels exactly
VISIBLE_TRAVEL = 0.004  # [m] commanded, that must show in a pose that is not rounded

_UNLIMITED = 1e12  # [m/s]; stands for no speed limit


def barrier_gain(delay: float, lag: float) -> float:
    """Return gamma [1/s] for a delay T and a motor lag lambda [s].

    gamma = max over x of (1 - lambda / x) exp(-T / x) / x, which is 1 / (e T) without a lag.
    """
    x = (delay + 2 * lag + math.hypot(delay, 2 * lag)) / 2
    return (1 - lag / x) * math.exp(-delay / x) / x


def hidden_travel(safety: Safety, duration: float) -> float:
    """Return the commanded travel [m] that a rounded pose may hide for `duration` [s].

    It is (2 epsilon + D t) / alpha: the weakest drive, against the drift, within the rounding.
    """
    drifted = safety.max_disturbance * min(duration, _CANCELLED_FOR)
    return (2 * safety.position_noise + drifted) / safety.min_effectiveness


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

    A margin or radius is the robot's share: that of a pair is the sum of their two.

    model:             the base.
    radius:            r, the safety radius.
    braking:           B, the longest that the base takes to reach a command.
    hold:              H, the longest that one command has any effect: command timeout + B.
    delay:             T = L + H, with the largest H in the fleet.
    gain:              gamma [1/s], the barrier's gain: 1 / (e T) if the motors have no lag.
    speed:             the top speed that it commands.
    speed_limit_key:   the scenario key that sets `speed`.
    wheel_speed:       the top rim speed that it commands.
    turn_rate:         Omega, the top turn rate that it commands.
    turn_rate_error:   the turn rate that unequal wheels can add.
    lookahead:         l, the look-ahead point's distance ahead of the axle.
    point_speed:       V, a bound on that point's true speed, drift included.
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
    lag_margin:        V lambda kappa, for the travel that the lag holds back.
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

        It is X + V (2 T + L). Beside the travel X that shows a frozen pose, it drives for L on
        commands still under way, 2 L until a state should show X, one command timeout each until
        it has counted and acted, and B while it brakes. A motor lag adds to that.
         A stale pose is noticed sooner.
        """
        latency = self.delay - self.hold  # or more, in a fleet with slower robots
        return self.frozen_travel + self.point_speed * (2 * self.delay + latency + self.model.lag)


class FleetMargins:
    """The margins of each robot of a scenario. A stranger gets those of the fleet's model."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._stranger = scenario.models[scenario.fleet.model], scenario.safety.radius
        kinds = {self._kind(name) for name in scenario.robots}
        self.timeout = scenario.command_timeout
        self._delay = scenario.safety.max_latency + self.timeout
        self._delay += max(self._braking(model) for model, _ in kinds)
        self._gain = barrier_gain(self._delay, max(m.lag for m, _ in kinds))
        self._least_radius = min(radius for _, radius in kinds)
        self._largest_radius = max(radius for _, radius in kinds)
        self._fastest = 0.0
        if any(model.lag for model, _ in kinds):  # a first pass, since the speeds do not need it
            self._fastest = max(self._derive(*kind).point_speed for kind in kinds)
        self._by_kind = {kind: self._derive(*kind) for kind in kinds | {self._stranger}}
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
        margins = own.radius + 2 * own.lookahead + other + 2 * self._scenario.safety.position_noise
        return margins + 2 * own.point_speed / own.gain

    def _kind(self, name: str) -> tuple[RobotModel, float]:
        if name not in self._scenario.robots:
            return self._stranger
        return self._scenario.model_of(name), self._scenario.radius_of(name)

    def _wheel_speed(self, model: RobotModel) -> float:
        speed = min(model.max_speed, self._scenario.fleet.max_speed or math.inf)
        if not model.differential:
            return speed
        spinning = model.max_turn_rate * model.wheel_separation / 2
        return min(model.max_wheel_speed, max(speed, spinning))

    def _braking(self, model: RobotModel) -> float:
        if math.isinf(model.max_acceleration):
            return 0.0
        return max(self._scenario.period, self._wheel_speed(model) / model.max_acceleration)

    def _cone(self, model: RobotModel, speed: float, turning: float) -> float:
        """Return Phi for a neighbour in contact, seen from a robot that was not turning."""
        safety = self._scenario.safety
        travel = (speed + safety.max_disturbance) * (2 * self._delay + safety.max_latency)
        sine = (travel + 4 * safety.position_noise) / (2 * self._least_radius)
        return safety.heading_noise + turning + math.asin(min(sine, 1.0))

    def _speed(self, model: RobotModel, radius: float, spent: float) -> tuple[float, str]:
        """Return the top speed and the key that sets it. Margins take `spent` [m] of the range."""
        scenario, safety = self._scenario, self._scenario.safety
        noise, drift = safety.position_noise, safety.max_disturbance
        if scenario.control.law in UNFILTERED_LAWS:
            return min(model.max_speed, scenario.fleet.max_speed or _UNLIMITED), "fleet.model"
        # Slow enough that the bearing of a touching neighbour stays within _BEARING_AT_CONTACT.
        travel = 2 * self._least_radius * math.sin(_BEARING_AT_CONTACT) - 4 * noise
        by_bearing = travel / (2 * self._delay + safety.max_latency) - drift
        delay_key = "control.rate" if self.timeout >= safety.max_latency else "safety.max_latency"
        # Slow enough that a robot in the edge band, or beyond, has a slack of 2 V / gamma or more.
        # Its constraint then cannot bind, so it does not matter whether that robot is heard.
        seen = (1 - _WIDEST_EDGE) * safety.sensing_range - radius - self._largest_radius
        seen -= spent + 4 * noise + drift * safety.max_latency
        by_range = seen * self._gain / 2 - drift
        short_range = safety.sensing_range < _SHORT_RANGE * radius
        speed, key = min(
            (model.max_speed, "fleet.model"),
            (scenario.fleet.max_speed or math.inf, "fleet.max_speed"),
            (by_bearing, "safety.position_noise" if travel < 4 * noise else delay_key),
            (_TURN_IN_LAG * self._least_radius / (model.lag or 1e-12) - drift, "safety.motor_lag"),
            (by_range, "safety.sensing_range" if short_range else delay_key),
        )
        return max(speed, 0.0), key

    def _derive(self, model: RobotModel, radius: float) -> Margins:
        safety = self._scenario.safety
        alpha, drift = safety.min_effectiveness, safety.max_disturbance
        braking = self._braking(model)
        hold = self.timeout + braking
        gain = self._gain
        drift_margin = drift / gain
        holonomic_margin = 0.0 if model.differential else drift_margin
        speed, key = self._speed(model, radius, 2 * holonomic_margin)
        turn_rate = rate_error = lookahead = turnaround = 0.0
        if model.differential:
            turn_rate = min(model.max_turn_rate, _TURN_WHILE_HELD / hold)
            if not drift:  # nothing has to be dodged, and slower turns narrow the cone
                turn_rate = min(turn_rate, _CALM_TURN_RATE)
            if model.lag:
                turn_rate = min(turn_rate, _TURN_IN_LAG / model.lag)
            turned = turn_rate * (hold + model.lag)
            if safety.independent_wheels:  # it may turn the wrong way, so the whole cone counts
                rate_error = (1 - alpha) * speed / model.wheel_separation
                turned = min(
                    self._cone(model, speed, turned + rate_error * self._delay), _WIDEST_TURN
                )
            # Long enough that turning alone cancels a sideways drift: alpha l Omega cos >= D.
            lookahead = drift / (alpha * turn_rate * math.cos(turned))
            speed, key = self._speed(model, radius, 4 * lookahead)
            if not model.reverses:
                turnaround = drift * (math.pi / 2) / (alpha * turn_rate)
        spare = _SPARE_UNEQUAL if rate_error else _SPARE
        forward = speed + model.dead_band / 2  # a wheel that stands no longer opposes the other
        if model.dead_band:
            rate_error += model.dead_band / model.wheel_separation
        if safety.independent_wheels:  # spinning on unequal wheels moves the axle too
            forward += (1 - alpha) * turn_rate * model.wheel_separation / 4
        noise = safety.position_noise + lookahead * safety.heading_noise
        latency_margin = drift * safety.max_latency
        point_speed = math.hypot(forward, lookahead * (turn_rate + rate_error)) + drift
        closing = max(point_speed, self._fastest)  # of either robot of a pair
        lag_angle = model.lag * (turn_rate + rate_error + closing / self._least_radius)
        lag_margin = point_speed * model.lag * lag_angle
        barrier_radius = radius + lookahead + holonomic_margin + noise + latency_margin / 2
        barrier_radius += lag_margin
        steering_margin = (
            max(model.resolution, _LEAST_SPEED) / gain
            + safety.position_noise
            + spare * drift_margin
        )
        return Margins(
            model=model,
            radius=radius,
            braking=braking,
            hold=hold,
            delay=self._delay,
            gain=gain,
            speed=speed,
            speed_limit_key=key,
            wheel_speed=self._wheel_speed(model),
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
        )
