"""Robot models: the limits that a base's firmware enforces, and its size."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace


@dataclass(frozen=True, slots=True)
class RobotModel:
    """A base. Lengths in m, speeds in m/s and rad/s, acceleration in m/s² at the wheel's rim."""

    name: str
    footprint: float  # radius about the axle's middle that holds the whole body
    max_speed: float = math.inf
    max_turn_rate: float = math.inf
    max_wheel_speed: float = math.inf
    max_acceleration: float = math.inf
    wheel_separation: float = 0.0  # 0: no wheels; the base moves in any direction
    wheel_radius: float = 0.0
    resolution: float = 0.0  # v and omega are truncated to multiples of this
    reverses: bool = True
    # Past the wheel limit, true scales both wheel speeds down; false clips each on its own.
    scales_wheels_together: bool = False
    dead_band: float = 0.0  # rim speed below which a wheel may not turn
    lag: float = 0.0  # bound on the time constant of its motors [s]
    like: str = ""  # for a model of one's own: the shipped model that it descends from, if any
    differential: bool = field(init=False)  # false for a single integrator

    def __post_init__(self) -> None:
        object.__setattr__(self, "differential", self.wheel_separation > 0.0)

    def with_motors(
        self, dead_band: float | None, lag: float | None, acceleration: float | None
    ) -> RobotModel:
        """Return this base with the worse of its own and these bounds, if it has wheels."""
        if not self.differential:
            return self
        return replace(
            self,
            dead_band=max(self.dead_band, dead_band or 0.0),
            lag=max(self.lag, lag or 0.0),
            max_acceleration=min(self.max_acceleration, acceleration or math.inf),
        )


# ROBOTIS publishes no acceleration limit for the TurtleBot3: 2.5 m/s² is an assumption.
_TURTLEBOT3_ACCELERATION = 2.5

MODELS = {
    model.name: model
    for model in (
        RobotModel(
            "turtlebot3_burger",
            footprint=0.125,
            max_speed=0.211,
            max_turn_rate=2.635,
            max_wheel_speed=0.267,
            max_acceleration=_TURTLEBOT3_ACCELERATION,
            wheel_separation=0.160,
            wheel_radius=0.033,
            resolution=0.01,
        ),
        RobotModel(
            "turtlebot3_waffle_pi",
            footprint=0.238,
            max_speed=0.266,
            max_turn_rate=1.854,
            max_wheel_speed=0.267,
            max_acceleration=_TURTLEBOT3_ACCELERATION,
            wheel_separation=0.287,
            wheel_radius=0.033,
            resolution=0.01,
        ),
        RobotModel(
            "turtlebot4",
            footprint=0.175,
            max_speed=0.306,
            max_turn_rate=1.9,
            max_wheel_speed=0.306,
            max_acceleration=0.9,
            wheel_separation=0.233,
            wheel_radius=0.03575,
            reverses=False,  # the Create 3 reverses only a short distance
            scales_wheels_together=True,
        ),
        RobotModel("single_integrator", footprint=0.0),
    )
}
