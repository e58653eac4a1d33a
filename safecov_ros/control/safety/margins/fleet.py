"""Derives the margins of each robot of a fleet, as docs/safety.md does."""

from __future__ import annotations

import math
from dataclasses import replace

from ....scenario import RobotModel, Scenario
from ....scenario.settings import UNFILTERED_LAWS
from ..speed_limit import TAIL_LAGS, distance_for_top_speed
from .bounds import LATE, VISIBLE_TRAVEL, barrier_gain, hidden_travel, position_error, time_scale
from .near_speed import TURN_IN_LAG, WIDEST_EDGE, NearSpeeds, largest
from .robot import Margins

# Tuned. The theorem holds for any values of these, which only trade speed against the gap.
_TURN_WHILE_HELD = 0.4  # most that a robot turns while one command is in force [rad]
_CALM_TURN_RATE = 1.4  # top turn rate where no drift is declared [rad/s]
_WIDEST_TURN = 1.2  # cap on the angle that the look-ahead is sized for [rad]
_EDGE_DELAYS = 4.0  # the edge band, in V T: two robots that part at top speed for 2 T
_TURN_SHARE = 0.75  # of a fast base's near speed: the most that turning takes at a wheel
_SLOWING_SHARE = 0.8  # of its acceleration: the most that slowing down takes; the rest steers
_LEAST_SPEED = 0.002  # [m/s] that the planner leaves room for, on a base with no speed grid
_SPARE, _SPARE_UNEQUAL = 0.2, 1.2  # more room, in D / gamma; unequal wheels widen every cone
_JUMP_SHARE = 0.5  # of the position offset: more room, so that a jump leaves the QP feasible
_PLANS_PER_DELAY = 3.0  # the most that the planner makes in T
_STIFFEST, _SHORTEST_PLAN = 25.0, 0.0099  # [1/s], [s]: the planner runs at 100 Hz at the most


class FleetMargins:
    """The margins of each robot of a scenario. A stranger gets those of the fleet's model.

    timeout:        tau [s], the longest that a base follows one command.
    largest_radius: of any robot, a stranger included [m].
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._stranger = scenario.models[scenario.fleet.model], scenario.safety.radius
        kinds = {self._kind(name) for name in scenario.robots}
        self._speeds = speeds = NearSpeeds(scenario, kinds)
        self.timeout = scenario.command_timeout
        self.largest_radius = max(radius for _, radius in kinds | {self._stranger})
        self._any_fast = any(speeds.is_fast(model) for model, _ in kinds)
        self._delay = speeds.delay
        self._gain = barrier_gain(speeds.delay, speeds.lag)
        self._fastest = 0.0
        if any(model.lag for model, _ in kinds):  # a first pass, since the speeds do not need it
            self._fastest = max(self._derive(*kind).point_speed for kind in kinds)
        near = {kind: self._derive(*kind) for kind in kinds | {self._stranger}}
        seen = self._speed_in_range([near[kind] for kind in kinds])
        self._by_kind = {kind: self._in_the_open(margins, seen) for kind, margins in near.items()}
        self._of_fleet = [self._by_kind[kind] for kind in kinds]
        self._by_name = {name: self._by_kind[self._kind(name)] for name in scenario.robots}

    def of(self, name: str) -> Margins:
        """Return a robot's margins."""
        return self._by_name.get(name) or self._by_kind[self._stranger]

    @property
    def range_edge(self) -> float:
        """Width of the band inside the sensing range where a silent robot has simply left [m]."""
        fastest = max(margins.point_speed for margins in self._by_kind.values())
        widest = WIDEST_EDGE * self._scenario.safety.sensing_range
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
        return self._scenario.model_of(name), self._scenario.radius_of(name)

    def _cone(self, model: RobotModel, speed: float, turning: float) -> float:
        """Return Phi for a neighbour in contact, seen from a robot that was not turning."""
        safety = self._scenario.safety
        travel = (speed + safety.max_disturbance) * (2 * self._delay + safety.max_latency)
        offset = 2 * safety.position_offset  # it lengthens the measured distance in contact too
        sine = (travel + 4 * safety.position_noise + offset) / (
            2 * self._speeds.least_radius + offset
        )
        return safety.heading_noise + turning + math.asin(min(sine, 1.0))

    def _speed_in_range(self, fleet: list[Margins]) -> float:
        """Return the highest speed [m/s] at which no fast robot needs more room than it can see."""
        if not self._any_fast:
            return 0.0
        inner = (1 - WIDEST_EDGE) * self._scenario.safety.sensing_range

        def sees_enough(speed: float) -> bool:
            opened = [self._in_the_open(margins, speed) for margins in fleet]
            fast = [margins for margins in opened if margins.excess_speed]
            return all(distance_for_top_speed(a, b) <= inner for a in fast for b in opened)

        tops = [self._speeds.top_speed(m.model)[0] for m in fleet if self._speeds.is_fast(m.model)]
        return largest(sees_enough, max(tops))

    def _in_the_open(self, near: Margins, in_range: float) -> Margins:
        """Return a robot's margins with its top speed, given the most that the range allows."""
        model, scenario = near.model, self._scenario
        top, key = self._speeds.top_speed(model)
        if not self._speeds.is_fast(model) or top <= near.wheel_speed:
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
        top, top_key = self._speeds.top_speed(model)
        limit, key, cause = self._speeds.near_speed(model, radius, 2 * holonomic_margin)
        speed, wheel_speed = min(top, limit), self._speeds.wheel_speed(model)
        if slowed := self._speeds.is_fast(model) and limit < wheel_speed:
            wheel_speed = limit
        braking = self._speeds.braking(model, wheel_speed)
        hold = self.timeout + braking
        # Lagging motors keep this share of any earlier speed, once the robot has settled.
        left = math.exp(-TAIL_LAGS) if model.lag and self._any_fast else 0.0
        tail = left * (top - speed) if left and self._speeds.is_fast(model) else 0.0
        turn_rate = rate_error = lookahead = turnaround = 0.0
        if model.differential:
            turn_rate = min(model.max_turn_rate, _TURN_WHILE_HELD / hold)
            if not drift:  # nothing has to be dodged, and slower turns narrow the cone
                turn_rate = min(turn_rate, _CALM_TURN_RATE)
            if model.lag:
                turn_rate = min(turn_rate, TURN_IN_LAG / model.lag)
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
            limit, key, cause = self._speeds.near_speed(model, radius, 4 * lookahead)
            speed = min(top, limit)
            if self._speeds.is_fast(model):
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
        lag_angle = model.lag * (turn_rate + rate_error + closing / self._speeds.least_radius)
        tail_margin = left * model.lag * (self._speeds.wheel_speed(model) + drift) if left else 0.0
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
            settling=self._delay + 2 * TAIL_LAGS * self._speeds.lag,
            time_scale=time_scale(self._delay, self._speeds.lag),
            offset=safety.position_offset,
        )
