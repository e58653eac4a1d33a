"""Barriers.constraints against the formulas of docs/safety.md, written out here a second time."""

import cmath
import math

import numpy as np
import pytest

from safecov_ros import RobotState, SafetyFilter, ScenarioError
from safecov_ros.control import FleetMargins
from safecov_ros.control.safety.barriers import WALL, Barriers, half_planes, input_rows
from safecov_ros.control.safety.qp import satisfies

from fleets import scenario

# The default bounds, and a Burger at 20 Hz.
R, ALPHA, L, EPSILON, ETA, SPEED = 0.25, 0.5, 0.1, 0.002, 0.02, 0.211
H = 0.05 + SPEED / 2.5
T = L + H
GAMMA = 1 / (math.e * T)


def symbols(D):
    omega = min(0.4 / H, 2.635) if D else 1.4
    ahead = D / (ALPHA * omega * math.cos(omega * H))
    return omega, ahead, math.hypot(SPEED, ahead * omega) + D


def constraints(D, poses, turn_rate=0.0, **overrides):
    made = scenario(*poses, safety__max_disturbance=D, **overrides)
    safety = SafetyFilter(made, "r0")
    view = safety.observe(0.0, {f"r{i}": RobotState(0.0, *p) for i, p in enumerate(poses)})
    return Barriers(made, "r0", view.own.margins).constraints(view, safety.domain, turn_rate)


def assert_is(constraint, away, cone, min_speed, slack):
    assert math.remainder(constraint.away - away, math.tau) == pytest.approx(0, abs=1e-9)
    found = constraint.cone, constraint.min_speed, constraint.slack
    assert found == pytest.approx((cone, min_speed, slack), abs=1e-9)


@pytest.mark.parametrize("D", [0.0, 0.02])
@pytest.mark.parametrize("distance", [0.45, 0.53, 0.56, 0.6, 0.75])
def test_a_neighbour_s_constraints(D, distance):
    random, (omega, ahead, V) = np.random.default_rng(0), symbols(D)
    for bearing, yaw, their_yaw, turn_rate in random.uniform(
        [-3, -3, -3, 0], [3, 3, 3, 2], (20, 4)
    ):
        p, z = 2 + 2j, 2 + 2j + cmath.rect(distance, bearing)
        found = constraints(D, [(2, 2, yaw), (z.real, z.imag, their_yaw)], turn_rate)
        assert [len(group) for group in found] == [1, 1 if D else 0]
        for group, l_, D_ in zip(found, (0.0, ahead), (0.0, D), strict=True):
            n = p + cmath.rect(l_, yaw) - z - cmath.rect(l_, their_yaw)
            slack = abs(n) - 2 * R - 2 * l_ - 2 * (EPSILON + l_ * ETA) - D_ * L
            s = max(slack, 0.0)
            b = max(D_ - GAMMA * s / 2, 2 * D_ - GAMMA * s)
            moved = V * (2 * T + L) + 4 * (EPSILON + ahead * ETA)
            cone = ETA + turn_rate * L + omega * H + math.asin(moved / abs(n))
            for constraint in group:
                assert_is(constraint, cmath.phase(n) - yaw, cone, b, slack)


@pytest.mark.parametrize("D", [0.0, 0.02])
@pytest.mark.parametrize("x", [0.1, 0.15, 0.22])
def test_a_wall_s_constraints(D, x):
    omega, ahead, _ = symbols(D)
    found = constraints(D, [(x, 2, 1.0)], turn_rate=0.5)
    assert [[c.name for c in group] for group in found] == [[WALL], [WALL] if D else []]
    for group, l_, D_ in zip(found, (0.0, ahead), (0.0, D), strict=True):
        slack = x + l_ * math.cos(1.0) - 0.125 - l_ - (EPSILON + l_ * ETA)
        for constraint in group:
            cone = ETA + 0.5 * L + omega * H
            assert_is(constraint, -1.0, cone, D_ - GAMMA * max(slack, 0.0), slack)


def test_the_cone_of_a_corner_allows_for_its_bearing():
    omega, _, V = symbols(0.0)
    hole = [[[2, 2], [3, 2], [3, 3], [2, 3]]]
    centre, _ = constraints(0.0, [(1.85, 1.85, 0.0)], domain__holes=hole)
    distance = math.hypot(0.15, 0.15)
    cone, slack = ETA + omega * H + math.asin((V * T + EPSILON) / distance), distance - 0.127
    assert len(centre) == 2  # one for each side that ends there
    for constraint in centre:
        assert_is(constraint, -0.75 * math.pi, cone, -GAMMA * slack, slack)


@pytest.mark.parametrize("D", [0.0, 0.02])
def test_a_neighbour_is_left_out_only_where_no_input_could_break_its_constraint(D):
    omega, ahead, _ = symbols(D)
    for distance in np.arange(0.7, 1.2, 0.005).tolist():
        if not constraints(D, [(1, 2, 0), (1 + distance, 2, math.pi)])[0]:
            break
    assert 0.7 < distance < 1.19
    s = distance - 2 * R - 4 * ahead - 2 * (EPSILON + ahead * ETA) - D * L
    assert D - GAMMA * s / 2 <= -math.hypot(SPEED, ahead * omega)


def test_a_lost_neighbour_adds_a_constraint_and_takes_none_away():
    made = scenario((2, 2, 0), (2.55, 2, 0), safety__max_disturbance=0.02)
    fresh, lost = (
        SafetyFilter(made, "r0")
        .observe(1.0, {"r0": RobotState(1.0, 2, 2), "r1": RobotState(stamp, 2.55, 2)})
        .lookahead_constraints
        for stamp in (1.0, 0.7)
    )
    assert fresh[0].min_speed > 0 and lost[0] == fresh[0]
    assert [(c.precautionary, c.min_speed) for c in lost[1:]] == [(True, 0.0)]
    assert lost[1].cone > fresh[0].cone


def test_the_fan_s_cosine_is_needed_and_enough():
    centre, _ = constraints(0.0, [(2, 2, 0), (2.6, 2, 0)])
    (constraint,), margins = centre, FleetMargins(scenario((2, 2, 0))).of("r0")
    rows = half_planes(centre, ALPHA)
    step = 2 * constraint.cone / (len(rows) - 1)
    between = cmath.rect(constraint.min_speed, constraint.away + step / 2)  # the fan's corner
    assert satisfies((between.real, between.imag), rows)
    assert not satisfies((1.001 * between.real, 1.001 * between.imag), rows)
    assert len(input_rows(rows, margins, 0.0, ALPHA)) == 3 * len(rows)


@pytest.mark.parametrize("sensing_range", [1.0, 1.5, 3.0])
@pytest.mark.parametrize("model", ["turtlebot3_burger", "turtlebot4", "single_integrator"])
def test_the_top_speed_keeps_unheard_robots_from_binding(model, sensing_range):
    made = scenario((2, 2, 0), fleet__model=model, safety__sensing_range=sensing_range)
    fleet = FleetMargins(made)
    assert fleet.least_range("r0") <= sensing_range - fleet.range_edge


def test_margins_that_leave_an_unheard_robot_able_to_bind_are_refused():
    full_speed = FleetMargins(scenario((2, 2, 0)))
    with pytest.raises(ScenarioError, match=r"sensing_range.*give 0\.78 or more"):
        SafetyFilter(scenario((2, 2, 0), safety__sensing_range=0.7), "r0", full_speed)
