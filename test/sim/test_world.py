"""The built-in world: actuators, faults, disturbances and sensors."""

import math

import numpy as np
import pytest

from safecov_ros.scenario import MODELS
from safecov_ros.scenario.settings import PUSHES
from safecov_ros.sim.plant import accepted_input
from safecov_ros.sim.world import World

from fleets import scenario

TRIO = (1, 2, 0), (3, 2, 0), (3, 3, 0)


@pytest.mark.parametrize(
    ("model", "twist", "wheels"),
    [
        ("turtlebot3_burger", (0.009, 0, -0.009), (0, 0)),
        ("turtlebot3_burger", (0.129, 0, 0), (0.12, 0.12)),
        ("turtlebot3_burger", (1, 0, 9), (0.211 - 0.2108, 0.267)),
        ("turtlebot3_burger", (math.nan, 0, 1), (0, 0)),
        ("turtlebot4", (-0.2, 0, 0), (0, 0)),
        ("turtlebot4", (0.3, 0, 1), (0.1835 * 0.306 / 0.4165, 0.306)),
        ("single_integrator", (30, -4, 0), (30, -4)),
    ],
)
def test_a_base_truncates_and_clips_as_its_firmware_does(model, twist, wheels):
    assert accepted_input(MODELS[model], *twist) == pytest.approx(wheels)


def test_a_robot_accelerates_at_its_limit_and_loses_drive_on_schedule():
    fault = {"robot": "r0", "at": 1.0, "effectiveness": 0.5}
    world = World(scenario(*TRIO, simulation__faults=[fault]))
    world.plant.command(0, 0.2, 0, 0)
    world.advance_to(2.0)
    assert world.positions[0] == pytest.approx((1 + 0.2 - 0.2**2 / (2 * 2.5) + 0.1, 2))


def test_a_weak_left_wheel_turns_the_robot_left():
    fault = {"robot": "r0", "effectiveness": 0.5, "wheel": "left"}
    world = World(scenario(*TRIO, simulation__faults=[fault]))
    world.plant.command(0, 0.2, 0, 0)
    world.advance_to(1.0)
    assert world.plant.velocities[0, 2] == pytest.approx(0.1 / 0.16)


@pytest.mark.parametrize("kind", PUSHES)
def test_each_disturbance_pushes_at_the_bound_in_its_own_way(kind):
    world = World(
        scenario(*TRIO, safety__max_disturbance=0.02, simulation__disturbance={"kind": kind})
    )
    world.advance_to(0.01)
    first = world.drift
    world.advance_to(3.0)
    assert np.hypot(*world.drift.T) == pytest.approx([0.02] * 3)
    if kind == "nearest":
        assert first == pytest.approx(np.array([[0.02, 0], [0, 0.02], [0, -0.02]]))
    elif kind == "squeeze":
        assert first[0] == pytest.approx(0.02 * np.array([4, 1]) / math.sqrt(17))
    else:
        assert np.allclose(first, first[0]) == (kind == "wind")
        assert not np.allclose(first, world.drift, atol=1e-3)


def test_measurements_use_their_bounds_and_keep_inside_them():
    world = World(scenario(*TRIO))
    world.advance_to(1.0)
    states = [world.sensors.measure(0.05, 0.1)[0] for _ in range(500)]
    ages = [1.0 - state.stamp for state in states]
    assert (min(ages), max(ages)) == pytest.approx((0.05, 0.1))
    assert 0.0019 < max(math.hypot(s.x - 1, s.y - 2) for s in states) <= 0.002
    assert 0.019 < max(abs(state.yaw) for state in states) <= 0.02
