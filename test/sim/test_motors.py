"""The built-in world's motors and outliers, against their closed forms."""

import math

import pytest

from safecov_ros import ScenarioError
from safecov_ros.sim.world import World

from fleets import scenario


def travel(v, seconds, **motors):
    world = World(scenario((1, 2, 0), simulation__motors=motors))
    world.plant.command(0, v, 0.0, 0.0)
    world.advance_to(seconds)
    return world.plant.poses[0] - (1, 2, 0)


def test_a_delay_and_a_lag_each_hold_back_their_time_of_travel():
    ideal = travel(0.1, 3)[0]
    assert ideal - travel(0.1, 3, delay=0.05)[0] == pytest.approx(0.005)
    assert ideal - travel(0.1, 3, lag=0.2)[0] == pytest.approx(0.02, abs=1e-5)


def test_a_dead_band_takes_slow_commands_and_as_friction_a_part_of_all():
    assert travel(0.03, 2, dead_band=0.035)[0] == 0
    assert travel(0.1, 2, dead_band=0.035)[0] == travel(0.1, 2)[0]
    assert travel(0.1, 2, dead_band=0.04, friction=True)[0] == pytest.approx(travel(0.06, 2)[0])


def test_unequal_wheels_bend_the_path_within_their_bound():
    assert 0 < abs(travel(0.1, 2, imbalance=0.1)[2]) <= 0.1 * 0.2 / 0.16


def test_outliers_have_their_share_and_size():
    world = World(scenario((1, 2, 0), simulation__outliers={"share": 0.1, "size": 0.05}))
    errors = [
        math.dist((s.x, s.y), (1, 2)) for _ in range(2000) for s in world.sensors.measure(0, 0)
    ]
    far = [error for error in errors if error > 0.002]
    assert 150 < len(far) < 250 and far == pytest.approx([0.05] * len(far), abs=0.002)


def test_a_mistake_must_name_robots_of_the_fleet():
    with pytest.raises(ScenarioError, match=r"mistakes\[0\]\.other"):
        scenario((1, 2, 0), simulation__mistakes=[{"robot": "r0", "kind": "crossed_bodies"}])
