"""Eight Burgers on physics that we did not write, with motors that nobody has declared."""

import collections
import math

import numpy as np
import pytest

from safecov_ros import load_scenario

pytest.importorskip("mujoco", reason="MuJoCo is not installed; it needs Python 3.11 or later")

from mujoco_fleet import TIMESTEP, WHEEL_SEPARATION, Burgers, MujocoFleet

BEST_COST = 0.0411  # of eight robots that keep their gaps on this density
DEAD_BAND = 0.033  # [m/s]


def lone_burger(v, omega=0.0):
    burger = Burgers({"r0": (0.0, 0.0, 0.0)})
    burger.advance(0.5)  # it settles on its wheels
    burger.command(0, v, omega)
    return burger


def cost(positions, scenario):
    """Return H by the midpoint rule, with none of the package's own integration."""
    (term,), side, cells = scenario.density, np.max(scenario.domain.polygon), 350
    axis = (np.arange(cells) + 0.5) * side / cells
    points = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    mean, sigma = np.array(term.gaussian.mean), np.array(term.gaussian.sigma)
    density = np.exp(-(((points - mean) / sigma) ** 2).sum(axis=1) / 2) / (math.tau * sigma.prod())
    nearest = ((points[:, None] - positions) ** 2).sum(axis=2).min(axis=1)
    return term.gaussian.weight * (density * nearest).sum() * (side / cells) ** 2


@pytest.mark.parametrize("v", [0.01, 0.03, 0.04, 0.1, 0.2, -0.1])
def test_the_wheels_have_a_dead_band(v):
    burger = lone_burger(v)
    burger.advance(1.0)
    assert burger.speeds[0] == pytest.approx(max(abs(v) - DEAD_BAND, 0.0), abs=0.001)


def test_the_wheels_lag_by_up_to_a_tenth_of_a_second():
    burger, speeds = lone_burger(0.15), []
    for _ in range(round(1.0 / TIMESTEP)):
        burger.advance()
        speeds.append(burger.speeds[0])
    lag = TIMESTEP * (1 + np.argmax(np.array(speeds) >= (1 - 1 / math.e) * speeds[-1]))
    assert 0.08 <= lag <= 0.105


def test_a_burger_turns_left_on_the_spot():
    burger = lone_burger(0.0, 1.0)
    burger.advance(1.0)
    before = burger.yaws[0]
    burger.advance(1.0)
    assert burger.yaws[0] - before == pytest.approx(1 - 2 * DEAD_BAND / WHEEL_SEPARATION, abs=0.02)
    assert np.hypot(*burger.positions[0]) < 0.005


def test_eight_burgers_keep_apart_raise_no_alarm_and_cover():
    scenario = load_scenario("sim_8_agents", ["safety.max_disturbance=0"])
    fleet = MujocoFleet(scenario)
    commands = [command for period in fleet.run(40) for command in period.values()]
    conditions = collections.Counter((command.status, command.code) for command in commands)
    assert fleet.least >= 0.5
    assert conditions["ok", ""] >= 0.98 * len(commands), conditions
    assert cost(fleet.burgers.positions, scenario) <= 1.25 * BEST_COST
