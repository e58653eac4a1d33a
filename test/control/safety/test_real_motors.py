"""Dead bands, motor lag and outliers: Lemmas 5 and 6 of docs/safety.md, and healthy fleets."""

import collections
import math

import numpy as np
import pytest

from safecov_ros import ScenarioError, load_scenario
from safecov_ros.control import FleetMargins
from safecov_ros.control.safety.barriers import BarrierConstraint, allow_for_lag, half_planes
from safecov_ros.control.safety.cbf_qp import CbfQp
from safecov_ros.control.safety.drive import Drive
from safecov_ros.control.safety.margins import barrier_gain
from safecov_ros.control.safety.qp import solve_exact
from safecov_ros.coverage import Coverage
from safecov_ros.sim.offline import Simulation

from fleets import Fleet, filtered, ram, scenario

CALM = {"safety.max_disturbance": 0, "simulation.disturbance.kind": "none"}


def run(seconds, **keys):
    overrides = {key.replace("__", "."): value for key, value in keys.items()}
    made = load_scenario("sim_8_agents", {**CALM, "simulation.duration": seconds, **overrides})
    simulation = Simulation(made)
    periods = list(simulation)
    codes = collections.Counter(command.code for commands in periods for command in commands)
    assert simulation.world.judge.verdict.safe
    return simulation, periods, codes


@pytest.mark.parametrize("key", ["safety__dead_band", "simulation__motors__dead_band"])
def test_a_fleet_with_a_dead_band_lag_and_outliers_raises_no_alarm_and_rests(key):
    real = {"simulation__motors__lag": 0.1, "simulation__outliers__share": 0.005, key: 0.035}
    simulation, periods, codes = run(45, **real)
    assert codes[""] >= 0.98 * codes.total()
    assert Coverage(simulation.scenario).cost(simulation.world.positions) <= 1.25 * 0.0411
    assert np.mean([abs(c.wz) for commands in periods[-100:] for c in commands]) < 0.1


def test_one_outlier_in_a_hundred_poses_is_outlived():
    _, _, codes = run(15, simulation__outliers__share=0.01)
    assert codes[""] >= 0.99 * codes.total()


def test_a_long_lag_is_named_unless_it_is_declared():
    motors = {"simulation__motors__lag": 0.3, "simulation__motors__delay": 0.05}
    _, _, codes = run(12, **motors)
    assert codes["excess_lag"] > 0.9 * (codes.total() - codes[""]) > 0
    assert set(run(12, **motors, safety__motor_lag=0.3)[2]) == {""}


@pytest.mark.parametrize("friction", [False, True])
@pytest.mark.parametrize(("lag", "band"), [(0.3, 0.0), (0.0, 0.05), (0.15, 0.035)])
def test_robots_that_ram_each_other_on_declared_motors_keep_their_distance(lag, band, friction):
    starts = [(2 + 0.7 * math.cos(a), 2 + 0.7 * math.sin(a), 2 * a) for a in range(0, 6, 2)]
    keys = {"safety__motor_lag": lag, "safety__dead_band": band, "simulation__duration": 20}
    made = scenario(*starts, **keys, simulation__motors__friction=friction)
    simulation = Simulation(made)
    simulation.agents = [filtered(ram)(made, name) for name in made.robots]
    assert {command.code for commands in simulation for command in commands} == {""}
    assert 0.5 <= simulation.world.judge.verdict.min_distance < 0.68


def test_a_robot_that_holds_its_place_against_a_steady_drift_hardly_turns():
    fleet = Fleet(scenario((2, 2, 1.0), safety__max_disturbance=0.02), lag=0.1, noise=0.002)
    fleet.bases["r0"].drift, fleet.bases["r0"].theta = (0.012, -0.016), [0.5, 0.5]
    assert np.mean([abs(period["r0"].wz) for period in fleet.run(30)[-200:]]) < 0.1


def test_exact_poses_that_a_dead_band_keeps_still_are_not_taken_for_frozen():
    exact = {"simulation__position_noise": 0, "simulation__heading_noise": 0}
    keys = {"simulation__motors__dead_band": 0.035, "simulation__duration": 20}
    periods = list(Simulation(scenario((1.5, 1.8, 0), **exact, **keys)))
    assert {commands[0].code for commands in periods} == {""}


@pytest.mark.parametrize(
    "keys",
    [
        {"safety__position_noise": 0.05},
        {"control__gain": 20},
        {"safety__position_noise": 0.02, "fleet__max_speed": 0.05},
    ],
)
def test_a_noisy_or_slow_robot_still_sets_off(keys):
    fleet = Fleet(scenario((1, 2, 0), **keys))
    fleet.run(12)
    assert fleet.bases["r0"].x > 1.2


@pytest.mark.parametrize("independent", [False, True])
def test_an_answer_meets_its_constraint_whatever_the_dead_band_makes_of_it(independent):
    random, z, checked = np.random.default_rng(0), 0.035, 0
    keys = {"safety__dead_band": z, "safety__independent_wheels": independent}
    made = scenario((1, 1, 0), safety__max_disturbance=0.005, **keys)
    margins = FleetMargins(made).of("r0")
    for _ in range(300):
        away, cone, b = random.uniform([-3, 0, -0.05], [3, 0.6, 0.01])
        qp = CbfQp(made, Drive(margins, made.period), solve_exact)
        nominal = tuple(random.uniform(-1, 1, 2) * [0.08, 1.0])
        decision = qp.solve(0.0, nominal, [], [BarrierConstraint("", away, cone, b, 0.0)])
        if decision is None:
            continue
        checked += any(decision.input)
        wheels = decision.input[0] + np.array([-0.08, 0.08]) * decision.input[1]
        angles = away + np.linspace(-cone, cone, 21)
        for band in random.uniform(0, z, (6, 2 if independent else 1)):
            threshold = np.where(abs(wheels) < band, 0.0, wheels)
            for left, right in (threshold, np.sign(wheels) * np.maximum(abs(wheels) - band, 0)):
                ahead, aside = (left + right) / 2, margins.lookahead * (right - left) / 0.16
                for theta in (0.5, 1.0):
                    assert (
                        min(theta * (ahead * np.cos(angles) + aside * np.sin(angles))) >= b - 1e-8
                    )
    assert checked > 150


def test_a_constraint_tightened_for_lag_leaves_kappa_times_the_speed_to_spare():
    random = np.random.default_rng(0)
    for away, cone, b, kappa in random.uniform([-3, 0, -0.1, 0], [3, 0.6, 0.03, 0.6], (300, 4)):
        constraint = BarrierConstraint("", away, cone, b, 0.0)
        allow_for_lag(constraint, kappa)
        u = solve_exact(tuple(random.uniform(-0.3, 0.3, 2)), half_planes([constraint], 1.0))
        angles = away + np.linspace(-cone, cone, 21)
        assert (
            min(u[0] * np.cos(angles) + u[1] * np.sin(angles)) >= b + kappa * math.hypot(*u) - 1e-8
        )


@pytest.mark.parametrize("lag", [0.0, 0.1, 0.5])
def test_the_gain_is_the_largest_that_the_proof_allows(lag):
    x = np.linspace(lag + 1e-3, 3, 30_000)
    assert barrier_gain(0.25, lag) == pytest.approx(max((1 - lag / x) * np.exp(-0.25 / x) / x))


def test_a_dead_band_that_leaves_no_speed_is_refused():
    with pytest.raises(ScenarioError, match=r"safety\.dead_band"):
        Fleet(scenario((1, 1, 0), safety__dead_band=0.1, fleet__max_speed=0.1))
