"""The limits and margins of one robot. fleet.py derives them."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ....compatibility import former_names
from ....scenario import Point, RobotModel
from .bounds import VISIBLE_TRAVEL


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
