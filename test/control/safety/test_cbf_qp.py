"""The QP's two back ends, and what the CBF-QP does with their answers."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linprog

from safecov_ros import Agent, RobotState
from safecov_ros.control import FleetMargins
from safecov_ros.control.safety.barriers import BarrierConstraint, half_planes, input_rows
from safecov_ros.control.safety.cbf_qp import CbfQp
from safecov_ros.control.safety.drive import Drive
from safecov_ros.control.safety.qp import satisfies, solve_exact, solve_osqp

from fleets import Fleet, scenario

BOX = [(1, 0, -1), (-1, 0, -1), (0, 1, -1), (0, -1, -1)]


def drawn_problem(seed):
    random = np.random.default_rng(seed)
    angles = random.uniform(0, math.tau, random.integers(1, 12))
    if seed % 3 == 0:  # parallel and repeated rows
        angles = np.round(angles / (math.pi / 2)) * (math.pi / 2)
    rows = [(math.cos(a), math.sin(a), random.uniform(-0.8, 0.2)) for a in angles]
    return tuple(random.uniform(-2, 2, 2)), BOX + rows


def test_the_back_ends_agree_with_each_other_and_on_feasibility_with_highs():
    pytest.importorskip("osqp")
    feasible = 0
    for seed in range(300):
        target, rows = drawn_problem(seed)
        exact, other = solve_exact(target, rows), solve_osqp(target, rows)
        table = -np.array(rows, dtype=float)
        solvable = linprog([0, 0], table[:, :2], table[:, 2], bounds=(None, None)).success
        assert (exact is not None) == (other is not None) == solvable, seed
        if solvable:
            feasible += 1
            assert satisfies(exact, rows) and satisfies(other, rows), seed
            assert exact == pytest.approx(other, abs=1e-6), seed
    assert 100 < feasible < 290


def test_a_fleet_on_osqp_settles_where_one_on_the_exact_solver_does():
    pytest.importorskip("osqp")
    starts = (1.4, 2.0, 0.0), (2.6, 2.1, 3.0)
    fleets = [Fleet(scenario(*starts, control__solver=solver)) for solver in ("exact", "osqp")]
    for fleet in fleets:
        assert {c.status for period in fleet.run(6) for c in period.values()} == {"ok"}
    assert fleets[0].least > 0.5
    assert fleets[1].least == pytest.approx(fleets[0].least, abs=0.002)


def test_the_api_imports_neither_ros_nor_osqp():
    code = (
        "import sys; from safecov_ros import Agent, load_scenario;"
        "Agent(load_scenario('sim_8_agents'), 'robot_0').step(0.0, {});"
        "print([m for m in ('rclpy', 'osqp', 'matplotlib') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def qp_with(solver, **overrides):
    made = scenario((1, 1, 0), **overrides)
    return CbfQp(made, Drive(FleetMargins(made).of("r0"), made.period), solver)


AHEAD = BarrierConstraint("r1", away=math.pi, cone=0.3, min_speed=-0.01, slack=0.01)


@pytest.mark.parametrize(
    "solver",
    [lambda *_: None, lambda *_: (math.nan, 0.0), lambda target, _: target],
    ids=["nothing", "NaN", "an answer that breaks its rows"],
)
def test_a_failing_solver_gives_a_stop_with_a_reason_never_the_nominal_input(solver):
    qp = qp_with(solver, safety__max_disturbance=0.02)
    decision = qp.solve(0, (0.1, 0), [AHEAD], [])
    assert decision.input == (0.0, 0.0) and decision.status == "stopped" and decision.reason
    assert (
        qp.solve(0, (0.1, 0), [AHEAD], [BarrierConstraint("r1", math.pi, 0.3, 0.01, 0.0)]) is None
    )
    assert qp.nearest(0, (0.1, 0), qp.centre_rows([AHEAD])) is None


def test_constraints_to_back_away_on_both_sides_leave_no_input():
    ahead, behind = (
        BarrierConstraint("r1", math.pi, 0.3, 0.02, 0.0),
        BarrierConstraint("r2", 0.0, 0.3, 0.01, 0.0),
    )
    qp = qp_with(solve_exact, safety__max_disturbance=0.02)
    assert qp.solve(0.0, (0.2, 0.0), [], [ahead, behind]) is None


@pytest.mark.parametrize("model", ["turtlebot3_burger", "single_integrator"])
@pytest.mark.parametrize("side", [1, -1])
def test_a_robot_whose_qp_is_infeasible_makes_for_the_wider_gap(model, side):
    starts = (2, 2, 0), (2 - side * 0.505, 2, 0), (2 + side * 0.535, 2, 0)
    agent = Agent(scenario(*starts, fleet__model=model, safety__max_disturbance=0.02), "r0")
    command = agent.step(0.0, {f"r{i}": RobotState(0.0, *start) for i, start in enumerate(starts)})
    assert command.status == "degraded" and side * command.vx > 0.005


def test_a_robot_whose_qp_is_infeasible_says_by_whom():
    fleet = Fleet(scenario((2, 2, 0), (1.44, 2, 0), (2.56, 2, 0), safety__max_disturbance=0.02))
    command = fleet.step()["r0"]
    assert command.status == "degraded"
    assert all(word in command.reason for word in ("infeasible", "r1", "r2"))


@pytest.mark.parametrize("independent", [False, True])
def test_every_answer_meets_its_constraint_for_every_direction_and_effectiveness(independent):
    """The step of the proof from rows to constraints, checked by brute force."""
    random = np.random.default_rng(0)
    overrides = {"safety__max_disturbance": 0.02, "safety__independent_wheels": independent}
    margins = FleetMargins(scenario((1, 1, 0), **overrides)).of("r0")
    shares = np.linspace(0.5, 1, 4)
    thetas = [(a, b) for a in shares for b in shares if independent or a == b]
    checked = 0
    for _ in range(400):
        away, cone, min_speed = random.uniform([-3, 0, -0.1], [3, 2, 0.02])
        planes = half_planes([BarrierConstraint("", away, cone, min_speed, 0.0)], 0.5)
        rows = input_rows(planes, margins, margins.lookahead, 0.5 if independent else 1.0)
        if (u := solve_exact(tuple(random.uniform(-1, 1, 2) * [0.3, 3]), rows)) is None:
            continue
        checked += 1
        angles = away + np.linspace(-cone, cone, 41)
        for theta_left, theta_right in thetas:
            left, right = theta_left * (u[0] - 0.08 * u[1]), theta_right * (u[0] + 0.08 * u[1])
            ahead, aside = (left + right) / 2, margins.lookahead * (right - left) / 0.16
            assert min(ahead * np.cos(angles) + aside * np.sin(angles)) >= min_speed - 1e-8
    assert checked > 300


@pytest.mark.parametrize("model", ["turtlebot3_burger", "turtlebot3_waffle_pi", "turtlebot4"])
def test_commands_stay_inside_the_base_s_limits_and_on_its_grid(model):
    made = scenario((0.6, 0.6, 3.0), (3.4, 3.4, 0.5), fleet__model=model)
    limits, fleet = made.model_of("r0"), Fleet(made)
    commands = [command for period in fleet.run(15) for command in period.values()]
    assert max(abs(command.vx) for command in commands) > 0.15
    for command in commands:
        assert abs(command.vx) <= limits.max_speed and abs(command.wz) <= limits.max_turn_rate
        rim = abs(command.vx) + abs(command.wz) * limits.wheel_separation / 2
        assert rim <= limits.max_wheel_speed + 1e-7 and command.vy == 0.0
        assert limits.reverses or command.vx >= 0.0
        if limits.resolution:
            assert int(command.vx * 100) / 100 == pytest.approx(command.vx, abs=1e-9)
    assert fleet.least > 0.5
