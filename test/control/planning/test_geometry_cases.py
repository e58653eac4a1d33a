"""Arrangements that break coverage and collision-avoidance software, in closed loop."""

import dataclasses
import math

import pytest

from safecov_ros import Agent, RobotState, ScenarioError
from safecov_ros.control import FleetMargins

from fleets import Fleet, is_zero, least_distance, scenario

UNIFORM = [{"uniform": 1}]


def peak(x, y, sigma=0.1):
    return [{"gaussian": {"mean": [x, y], "sigma": [sigma, sigma]}}]


def test_a_lone_robot_on_a_uniform_density_goes_to_the_middle():
    fleet = Fleet(scenario((0.5, 3.0, 1.0), density=UNIFORM))
    fleet.run(20)
    assert fleet.bases["r0"].position == pytest.approx((2, 2), abs=0.015)
    assert fleet.commands["r0"].centroid == pytest.approx((2, 2))


def test_when_four_robots_drop_to_two_the_two_share_the_arena():
    fleet = Fleet(scenario((1, 1, 0), (3, 1, 0), (1, 3, 0), (3, 3, 0), density=UNIFORM))
    fleet.run(1)
    assert fleet.commands["r0"].centroid == pytest.approx((1, 1), abs=0.01)
    for name in ("r2", "r3"):
        fleet.kill(name)
    fleet.tamper = lambda _, states: {
        name: dataclasses.replace(state, active=name not in fleet.dead)
        for name, state in states.items()
    }
    fleet.run(12)
    assert fleet.bases["r0"].position == pytest.approx((1, 2), abs=0.05)
    assert fleet.bases["r1"].position == pytest.approx((3, 2), abs=0.05)


def test_two_robots_at_one_place_both_stop_with_a_reason():
    made = scenario((1, 1, 0), (3, 3, 0))
    states = dict.fromkeys(made.robots, RobotState(0.0, 1.0, 1.0))
    for name, other in (("r0", "r1"), ("r1", "r0")):
        command = Agent(made, name).step(0.0, states)
        assert is_zero(command) and command.status == "stopped" and other in command.reason


@pytest.mark.parametrize("start", [(0, 2, 1.57), (-0.4, 2, 3.14), (4.3, 4.3, 0.8), (0, 0, 0)])
@pytest.mark.parametrize("drift", [0, 0.02])
def test_a_robot_on_the_edge_or_outside_returns(start, drift):
    fleet = Fleet(scenario(start, safety__max_disturbance=drift))
    first = fleet.step()["r0"]
    assert first.status == "degraded" and "wall" in first.reason
    fleet.run(25)
    assert fleet.bases["r0"].position == pytest.approx((2, 2), abs=0.03)
    assert fleet.commands["r0"].status == "ok"


def test_a_robot_far_outside_stops_with_a_reason():
    command = Fleet(scenario((9, 9, 0))).step()["r0"]
    assert is_zero(command) and "outside the domain" in command.reason


def test_a_robot_where_the_density_underflows_heads_for_the_peak():
    fleet = Fleet(scenario((3.5, 3.5, 0), (2.5, 2.5, 0), density=peak(0.5, 0.5, 0.05)))
    assert fleet.step()["r0"].centroid == pytest.approx((3, 3), abs=0.01)
    fleet.run(25)
    assert math.dist(fleet.bases["r0"].position, (0.5, 0.5)) < 0.6 and fleet.least > 0.5


@pytest.mark.parametrize("yaws", [(0, math.pi), (math.pi / 2, math.pi / 2), (math.pi, 0), (0, 0)])
@pytest.mark.parametrize(("gap", "drift"), [(0.3, 0), (0.45, 0), (0.3, 0.02), (0.45, 0.02)])
def test_two_robots_that_start_too_close_report_it_and_separate(yaws, gap, drift):
    starts = (2 - gap / 2, 2, yaws[0]), (2 + gap / 2, 2, yaws[1])
    fleet = Fleet(scenario(*starts, safety__max_disturbance=drift))
    assert {command.status for command in fleet.step().values()} == {"degraded"}
    fleet.run(8)
    assert fleet.least >= gap - 1e-9
    assert least_distance(fleet.bases) > 0.5
    assert {command.status for command in fleet.commands.values()} == {"ok"}


@pytest.mark.parametrize("drift", [0, 0.02])
def test_two_robots_head_on_in_perfect_symmetry_pass_each_other(drift, monkeypatch):
    """Voronoi cells never send two robots through each other, so here their goals are fixed."""
    goals = {"r0": (3.0, 2.0), "r1": (1.0, 2.0)}
    centroid = "safecov_ros.control.planning.goals._centroid"
    monkeypatch.setattr(centroid, lambda mission, time, body, *_: goals[body.name])
    fleet = Fleet(scenario((1, 2, 0), (3, 2, math.pi), safety__max_disturbance=drift), noise=0)
    fleet.run(30)
    assert fleet.least > 0.5
    for name, goal in goals.items():
        assert fleet.bases[name].position == pytest.approx(goal, abs=0.03)


def retire(fleet, *names):
    fleet.dead.update(names)
    fleet.tamper = lambda _, states: {
        name: dataclasses.replace(state, active=name not in names) for name, state in states.items()
    }


def test_a_robot_passes_one_that_stands_exactly_in_its_way():
    fleet = Fleet(scenario((1, 2, 0), (2, 2, math.pi), density=peak(3, 2)), noise=0)
    retire(fleet, "r1")
    fleet.run(30)
    assert fleet.least > 0.5 and fleet.bases["r0"].position == pytest.approx((3, 2), abs=0.03)


def test_a_robot_that_stays_stuck_says_so():
    corridor = {"domain__polygon": [0, 1.6, 4, 2.4]}
    fleet = Fleet(scenario((1, 2, 0), (2, 2, 0), density=peak(3.5, 2), **corridor))
    retire(fleet, "r1")
    fleet.run(35)
    assert fleet.least > 0.5 and "stuck" in fleet.commands["r0"].reason


@pytest.mark.parametrize("model", ["turtlebot3_burger", "turtlebot4"])
@pytest.mark.parametrize("goal", [(2, 2.6), (1.4, 2), (2, 1.95), (1.95, 2)])
def test_a_centroid_beside_or_behind_is_reached_without_oscillation_under_150_ms_of_lag(
    model, goal
):
    made = scenario((2, 2, 0), density=peak(*goal), safety__max_latency=0.15, fleet__model=model)
    fleet = Fleet(made, lag=0.15, noise=0.002)
    approach = fleet.run(14)
    assert fleet.bases["r0"].position == pytest.approx(goal, abs=0.015)
    signature = 3 * 0.3 * 1.0  # [rad]: the start-up's three turns, of 0.3 s at 1 rad/s
    turned = sum(abs(period["r0"].wz) for period in approach) * made.period
    assert turned - signature < 1.5 * math.pi
    assert all(is_zero(period["r0"]) for period in fleet.run(3))


@pytest.mark.parametrize("overrides", [{"control__rate": 2}, {"safety__sensing_range": 0.8}])
def test_a_low_rate_or_a_short_range_lowers_the_speed_to_fit(overrides):
    made = scenario((1.2, 2, 0), (2.8, 2, math.pi), **overrides)
    assert FleetMargins(made).of("r0").speed < 0.12
    fleet = Fleet(made, lag=0.0)
    fleet.run(30)
    assert 0.5 < fleet.least < 0.65


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("control.rate", 0.5),
        ("control.rate", 500),
        ("safety.sensing_range", 0.6),
        ("safety.max_disturbance", 0.06),
        ("safety.max_latency", 2),
        ("safety.heading_noise", 1.0),
        ("fleet.max_speed", 0.05),
    ],
)
def test_bounds_that_no_speed_fits_are_refused_by_their_key(key, value):
    made = scenario((1, 1, 0), **{"safety.max_disturbance": 0.02, key: value})
    with pytest.raises(ScenarioError) as refusal:
        Agent(made, "r0")
    assert refusal.value.key == key


def test_set_mission_takes_effect_on_the_next_step():
    fleet = Fleet(scenario((2, 2, 0)))
    assert fleet.step()["r0"].centroid == pytest.approx((2, 2))
    fleet.agents["r0"].set_mission(scenario((2, 2, 0), density=peak(3, 1)))
    assert fleet.step()["r0"].centroid == pytest.approx((3, 1))


def test_only_robots_in_sensing_range_cut_the_cell():
    made = scenario((0.5, 2, 0), (3.9, 2, 0), density=UNIFORM)
    assert Fleet(made, noise=0).step()["r0"].centroid == pytest.approx((2, 2))
