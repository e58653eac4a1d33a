"""Every margin of the certified law, from the declared bounds. docs/safety.md derives them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from ..scenario import MODELS, Point, RobotModel, Scenario

# Design choices, not premises: the theorem holds for any values, which only trade speed for gap.
_TURN_WHILE_HELD = 0.4  # most that a robot turns while one command is in force [rad]
_CALM_TURN_RATE = 1.4  # [rad/s]
_BEARING_AT_CONTACT = 0.5  # most that the bearing of a touching neighbour may be off [rad]
_UNLIMITED = 1e12  # [m/s]
_STIFFEST = 25.0  # [1/s]; the steering plans at 100 Hz at the most
_OCTAGON = math.cos(math.pi / 8)  # inradius of the octagon that bounds a holonomic input

_MENDS = {  # for each key that can hold the speed down
    "fleet.max_speed": "raise it, or lower safety.max_disturbance",
    "safety.sensing_range": "raise it",
    "control.rate": "raise it, or lower safety.max_latency or safety.max_disturbance",
    "safety.max_latency": "lower it, or raise control.rate or safety.radius",
    "safety.position_noise": "lower it, or raise safety.radius",
}


@dataclass(frozen=True)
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
    swerve: float  # turn rate that unequal wheels can add
    lookahead: float  # l: the guarded point's distance ahead of the axle
    point_speed: float  # bound on that point's true speed, drift included
    noise: float  # bound on that point's measurement error
    reserve: float  # D / gamma for a holonomic robot, which has no look-ahead to spare
    skew: float  # D x latency: drift between the times of two states
    idle: float  # D / gamma: its share of the slack below which it must back off
    turnaround: float  # drift while a base that cannot reverse turns side-on
    leeway: float  # slack that the steering adds so that the guard rests

    @cached_property
    def reach(self) -> float:
        """Its share of the distance between look-ahead points at which the slack is zero."""
        return self.radius + self.lookahead + self.reserve + self.noise + self.skew / 2

    @property
    def start_share(self) -> float:
        """Its share of the least distance between look-ahead points that the theorem starts at."""
        return self.reach + self.noise + self.idle + self.turnaround

    @cached_property
    def stiffness(self) -> float:
        """k [1/s]: the rate at which the steering closes a gap."""
        return min(self.gain, _STIFFEST)

    @cached_property
    def plan_period(self) -> float:
        """The least time [s] between two plans of the steering: a third of the delay, or 10 ms."""
        return max(self.delay / 3, 0.0099)

    def guarded_point(self, x: float, y: float, yaw: float) -> Point:
        """Return the look-ahead point of a pose."""
        return x + self.lookahead * math.cos(yaw), y + self.lookahead * math.sin(yaw)

    @property
    def blind_travel(self) -> float:
        """How far it may get from its last true pose before it notices a fault and has stopped."""
        return 2.5 * self.point_speed * self.delay

    @cached_property
    def rest(self) -> float:
        """Its share of the distance between look-ahead points at which the steering settles."""
        return self.reach + self.idle + self.turnaround + self.leeway


class FleetMargins:
    """The margins of each robot of a scenario. A stranger gets those of the fleet's model."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._stranger = MODELS[scenario.fleet.model], scenario.safety.radius
        kinds = {self._kind(name) for name in scenario.robots}
        self.timeout = scenario.safety.command_timeout or scenario.period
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

    def require_authority(self, name: str) -> None:
        """Raise ScenarioError unless the robot can back away from a neighbour that only drifts.

        That takes alpha V cos(Phi) >= 2 D, with Phi the cone of a neighbour in contact.
        """
        scenario, own = self._scenario, self.of(name)
        safety, model = scenario.safety, own.model
        if model.max_acceleration * scenario.period < 1.5 * model.resolution:
            highest = model.max_acceleration / (1.5 * model.resolution)
            problem = f"a {model.name} cannot reach its least speed within one period"
            raise scenario.error("control.rate", problem, f"give {highest:.0f} or less")
        cone = self._cone(model, own.speed, (own.turn_rate + own.swerve) * own.hold)
        if cone > 1.4:
            noisy = "heading_noise" if safety.heading_noise > 0.4 else "independent_wheels"
            problem = f"{name} cannot tell which way is away from a neighbour"
            raise scenario.error(f"safety.{noisy}", problem, "lower it, or fleet.max_speed")
        share = safety.min_effectiveness * math.cos(cone) * (1 if model.differential else _OCTAGON)
        needed = max(2 * safety.max_disturbance / share, model.resolution, 1e-3)
        if own.speed >= needed:
            return
        if model.max_speed < needed or own.speed_limit_key == "fleet.model":
            problem = f"a {model.name} has no authority to back away from so strong a drift"
            mend = (
                f"give under {share * model.max_speed / 2:.3f}, or raise safety.min_effectiveness"
            )
            raise scenario.error("safety.max_disturbance", problem, mend)
        problem = f"{name} may drive {own.speed:.3f} m/s, but needs {needed:.3f} m/s to back away"
        raise scenario.error(own.speed_limit_key, problem, _MENDS[own.speed_limit_key])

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

    def _speed(self, model: RobotModel, radius: float, lookahead: float) -> tuple[float, str]:
        """Return V and the key that sets it."""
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
        reserve = 0.0 if model.differential else drift * math.e * self._delay
        seen -= 4 * (lookahead + noise) + 2 * reserve + drift * safety.max_latency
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
        speed, key = self._speed(model, radius, 0.0)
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
            speed, key = self._speed(model, radius, lookahead)
            if not model.reverses:
                turnaround = drift * (math.pi / 2) / (alpha * turn_rate)
        spare = 1.2 if swerve else 0.2  # unequal wheels widen every cone
        forward = speed
        if safety.independent_wheels:  # spinning on unequal wheels moves the axle too
            forward += (1 - alpha) * turn_rate * model.wheel_separation / 4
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
            swerve=swerve,
            lookahead=lookahead,
            point_speed=math.hypot(forward, lookahead * (turn_rate + swerve)) + drift,
            noise=safety.position_noise + lookahead * safety.heading_noise,
            reserve=0.0 if model.differential else drift / gain,
            skew=drift * safety.max_latency,
            idle=drift / gain,
            turnaround=turnaround,
            leeway=max(model.resolution, 0.002) / gain
            + safety.position_noise
            + spare * drift / gain,
        )
