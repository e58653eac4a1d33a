"""Every margin of the certified law, from the declared bounds. docs/safety.md derives them."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...compatibility import former_names
from ...scenario import MODELS, Point, RobotModel, Scenario

# Design choices, not premises: the theorem holds for any values, which only trade speed for gap.
_TURN_WHILE_HELD = 0.4  # most that a robot turns while one command is in force [rad]
_CALM_TURN_RATE = 1.4  # [rad/s]
_BEARING_AT_CONTACT = 0.5  # most that the bearing of a touching neighbour may be off [rad]
_UNLIMITED = 1e12  # [m/s]
_STIFFEST, _SHORTEST_PLAN = 25.0, 0.0099  # [1/s], [s]: the steering plans at 100 Hz at the most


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
    """The limits and margins of one robot, in m, s and rad."""

    model: RobotModel
    radius: float  # r: its share of the separation
    braking: float  # longest that its base takes to reach a command
    hold: float  # longest that one command has any effect: command timeout + braking
    delay: float  # T: latency + hold, the largest in the fleet
    gain: float  # gamma = 1 / (e T)
    speed: float  # V: the top speed that it commands
    speed_limit_key: str  # the scenario key that sets V
    wheel_speed: float  # the top rim speed that it commands
    turn_rate: float  # Omega: the top turn rate that it commands
    turn_rate_error: float  # turn rate that unequal wheels can add
    lookahead: float  # l: the guarded point's distance ahead of the axle
    point_speed: float  # bound on that point's true speed, drift included
    noise: float  # bound on that point's measurement error
    holonomic_margin: float  # D / gamma for a holonomic robot, which has no look-ahead to spare
    latency_margin: float  # D x latency: drift between the times of two states
    drift_margin: float  # D / gamma: its share of the slack below which it must back off
    turnaround_margin: float  # drift while a base that cannot reverse turns side-on
    steering_margin: float  # slack that the steering adds so that the guard rests
    barrier_radius: (
        float  # its share of the distance between look-ahead points at which the slack is zero
    )
    rest_radius: float  # its share of the distance between them at which the steering settles
    stiffness: float  # k [1/s]: the rate at which the steering closes a gap
    plan_period: float  # least time between two plans of the steering
    contact_cone: float  # Phi for a neighbour in contact, seen from a robot that was not turning

    @property
    def start_radius(self) -> float:
        """Its share of the least distance between look-ahead points that the theorem starts at."""
        return self.barrier_radius + self.noise + self.drift_margin + self.turnaround_margin

    def lookahead_point(self, x: float, y: float, yaw: float) -> Point:
        """Return the look-ahead point of a pose."""
        return x + self.lookahead * math.cos(yaw), y + self.lookahead * math.sin(yaw)

    @property
    def blind_travel(self) -> float:
        """How far it may get from its last true pose before it notices a fault and has stopped."""
        return 2.5 * self.point_speed * self.delay


class FleetMargins:
    """The margins of each robot of a scenario. A stranger gets those of the fleet's model."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._stranger = MODELS[scenario.fleet.model], scenario.safety.radius
        kinds = {self._kind(name) for name in scenario.robots}
        self.timeout = scenario.command_timeout
        self._delay = scenario.safety.max_latency + self.timeout
        self._delay += max(self._braking(model) for model, _ in kinds)
        self._least_radius = min(radius for _, radius in kinds)
        self._largest_radius = max(radius for _, radius in kinds)
        self._by_kind = {kind: self._derive(*kind) for kind in kinds | {self._stranger}}

    def of(self, name: str) -> Margins:
        """Return a robot's margins."""
        return self._by_kind[self._kind(name)]

    @property
    def range_edge(self) -> float:
        """Width of the band inside the sensing range where a silent robot has simply left [m]."""
        fastest = max(margins.point_speed for margins in self._by_kind.values())
        return min(4 * fastest * self._delay, self._scenario.safety.sensing_range / 4)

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
        """Return V and the key that sets it, if margins use up `spent` of the sensing range."""
        scenario, safety = self._scenario, self._scenario.safety
        noise, drift = safety.position_noise, safety.max_disturbance
        if scenario.control.law != "certified":
            return min(model.max_speed, scenario.fleet.max_speed or _UNLIMITED), "fleet.model"
        # Slow enough that a neighbour's bearing stays known.
        travel = 2 * self._least_radius * math.sin(_BEARING_AT_CONTACT) - 4 * noise
        by_bearing = travel / (2 * self._delay + safety.max_latency) - drift
        delay_key = "control.rate" if self.timeout >= safety.max_latency else "safety.max_latency"
        # Slow enough that the rows of a robot out of range would not bind.
        seen = 0.75 * safety.sensing_range - radius - self._largest_radius
        seen -= spent + 4 * noise + drift * safety.max_latency
        by_range = seen / (2 * math.e * self._delay) - drift
        speed, key = min(
            (model.max_speed, "fleet.model"),
            (scenario.fleet.max_speed or math.inf, "fleet.max_speed"),
            (by_bearing, "safety.position_noise" if travel < 4 * noise else delay_key),
            (by_range, "safety.sensing_range" if safety.sensing_range < 10 * radius else delay_key),
        )
        return max(speed, 0.0), key

    def _derive(self, model: RobotModel, radius: float) -> Margins:
        safety = self._scenario.safety
        alpha, drift = safety.min_effectiveness, safety.max_disturbance
        braking = self._braking(model)
        hold = self.timeout + braking
        gain = 1 / (math.e * self._delay)
        idle = drift / gain
        reserve = 0.0 if model.differential else idle
        speed, key = self._speed(model, radius, 2 * reserve)
        turn_rate = swerve = lookahead = turnaround = 0.0
        if model.differential:
            turn_rate = min(model.max_turn_rate, _TURN_WHILE_HELD / hold)
            if not drift:  # nothing has to be dodged, and slower turns narrow the cone
                turn_rate = min(turn_rate, _CALM_TURN_RATE)
            turned = turn_rate * hold
            if safety.independent_wheels:  # it may turn the wrong way, so the whole cone counts
                swerve = (1 - alpha) * speed / model.wheel_separation
                turned = min(self._cone(model, speed, turned + swerve * self._delay), 1.2)
            lookahead = drift / (alpha * turn_rate * math.cos(turned))
            speed, key = self._speed(model, radius, 4 * lookahead)
            if not model.reverses:
                turnaround = drift * (math.pi / 2) / (alpha * turn_rate)
        spare = 1.2 if swerve else 0.2  # unequal wheels widen every cone
        forward = speed
        if safety.independent_wheels:  # spinning on unequal wheels moves the axle too
            forward += (1 - alpha) * turn_rate * model.wheel_separation / 4
        noise = safety.position_noise + lookahead * safety.heading_noise
        skew = drift * safety.max_latency
        reach = radius + lookahead + reserve + noise + skew / 2
        leeway = max(model.resolution, 0.002) / gain + safety.position_noise + spare * idle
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
            turn_rate_error=swerve,
            lookahead=lookahead,
            point_speed=math.hypot(forward, lookahead * (turn_rate + swerve)) + drift,
            noise=noise,
            holonomic_margin=reserve,
            latency_margin=skew,
            drift_margin=idle,
            turnaround_margin=turnaround,
            steering_margin=leeway,
            barrier_radius=reach,
            rest_radius=reach + idle + turnaround + leeway,
            stiffness=min(gain, _STIFFEST),
            plan_period=max(self._delay / 3, _SHORTEST_PLAN),
            contact_cone=self._cone(model, speed, (turn_rate + swerve) * hold),
        )
