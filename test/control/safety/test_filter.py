"""SafetyFilter on its own, behind controllers that do their worst."""

import ast
import math
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from safecov_ros import Agent, RobotState, SafetyFilter, ScenarioError, control
from safecov_ros.control import codes

from fleets import Fleet, filtered, is_zero, ram, scenario

RING = [
    (2 + 1.2 * math.cos(k * math.tau / 8), 2 + 1.2 * math.sin(k * math.tau / 8), 2 * k)
    for k in range(8)
]
ALONE = {"r0": RobotState(0.0, 2.0, 2.0)}


@pytest.mark.parametrize("law", ["certified", "nominal"])
@pytest.mark.parametrize("model", ["turtlebot3_burger", "turtlebot4"])
def test_eight_robots_that_ram_each_other_come_close_and_no_closer(model, law):
    made = scenario(*RING, fleet__model=model, control__law=law)
    fleet = Fleet(made, lag=0.1, noise=0.002, agent=filtered(ram))
    assert {c.code for period in fleet.run(20) for c in period.values()} == {""}
    assert 0.5 <= fleet.least < 0.56


@pytest.mark.parametrize("seed", range(3))
def test_they_keep_their_distance_in_gusts_at_half_their_drive(seed):
    made, draw = scenario(*RING, safety__max_disturbance=0.02), random.Random(seed)
    fleet = Fleet(made, lag=0.1, noise=0.002, agent=filtered(ram))
    for _ in range(20):
        for base in fleet.bases.values():
            angle = draw.uniform(0, math.tau)
            base.drift = (0.02 * math.cos(angle), 0.02 * math.sin(angle))
            base.theta = [draw.choice([0.5, 1.0])] * 2
        fleet.run(1.5)
    assert 0.5 <= fleet.least < 0.62


@pytest.mark.parametrize("independent", [False, True])
def test_while_nothing_pushes_no_push_is_detected_and_the_centres_stay_apart(independent):
    starts = [(2 + 0.6 * math.cos(a), 2 + 0.6 * math.sin(a), 2 * a) for a in range(6)]
    made = scenario(*starts, safety__independent_wheels=independent, safety__max_disturbance=0.02)
    fleet = Fleet(made, lag=0.1, noise=0.002, agent=filtered(ram))
    fleet.bases["r0"].theta = [0.5, 1.0 if independent else 0.5]
    seen = {command.code for period in fleet.run(12) for command in period.values()}
    assert fleet.least >= 0.5 and "infeasible" in seen and "infeasible_pushed" not in seen


def test_a_robot_that_rams_a_wall_keeps_its_clearance_and_follows_a_new_domain():
    fleet = Fleet(scenario((2, 2, 0)), lag=0.1, agent=filtered(lambda *_: (1.0, 0.0, 0.0)))
    fleet.agents["r0"].safety.set_mission(scenario((2, 2, 0), domain__polygon=[0, 0, 3, 4]))
    fleet.run(12)
    assert 0.125 < 3 - fleet.bases["r0"].x < 0.14


@pytest.mark.parametrize("kind", [tuple, list, np.array])
def test_a_safe_command_passes_unchanged(kind):
    command = SafetyFilter(scenario((2, 2, 0)), "r0").step(0.0, ALONE, kind([0.05, 0.0, -0.4]))
    assert (command.vx, command.vy, command.wz) == pytest.approx((0.05, 0.0, -0.4))
    assert (command.status, command.code) == ("ok", "")


def test_a_command_that_is_too_fast_keeps_its_curvature():
    fleet = Fleet(scenario((2, 1, 0)), agent=filtered(lambda *_: (2.0, 0.0, 4.0)))
    command = fleet.run(3)[-1]["r0"]
    assert command.vx > 0.17 and command.wz / command.vx == pytest.approx(2.0, rel=0.1)


def test_a_holonomic_robot_takes_vx_and_vy():
    safety = SafetyFilter(scenario((2, 2, 0), fleet__model="single_integrator"), "r0")
    command = safety.step(0.0, ALONE, (0.1, -0.2, 5.0))
    assert (command.vx, command.vy, command.wz) == (0.1, -0.2, 0.0)


@pytest.mark.parametrize(
    "given",
    [(math.nan, 0, 0), (0.1, 0, math.inf), (1e308, 1e308, 0), (0.1, 0), "go", 3, ("a", 0, 0)],
)
def test_a_command_that_is_not_three_finite_numbers_is_a_stop_with_a_reason(given):
    command = SafetyFilter(scenario((2, 2, 0)), "r0").step(0.0, ALONE, given)
    assert is_zero(command) and (command.status, command.code) == ("stopped", "invalid_command")


def test_no_command_means_zero_but_the_robot_still_backs_away_from_a_drifting_one():
    made = scenario((2, 2, 0), (2.7, 2, 0), safety__max_disturbance=0.02)
    fleet = Fleet(made, agent=filtered(lambda *_: None))
    fleet.kill("r1")
    assert is_zero(fleet.step()["r0"]) and fleet.commands["r0"].status == "ok"
    fleet.bases["r1"].drift = (-0.02, 0.0)
    fleet.run(25)
    assert fleet.least > 0.5 and fleet.bases["r0"].x < 1.75


@pytest.mark.parametrize(
    ("now", "own", "code"),
    [
        (0.0, None, "no_pose"),
        (0.0, RobotState(0.0, math.nan, 2.0), "invalid_pose"),
        (1.0, RobotState(0.5, 2.0, 2.0), "stale_pose"),
        (0.0, RobotState(0.0, 2.0, 2.0, active=False), "retired"),
        (0.0, RobotState(0.0, 2000.0, 2000.0), "outside_domain"),
        (math.nan, RobotState(0.0, 2.0, 2.0), "invalid_clock"),
    ],
)
def test_the_filter_and_the_agent_stop_with_the_same_code(now, own, code):
    made, states = scenario((2, 2, 0)), {"r0": own} if own else {}
    for command in (
        SafetyFilter(made, "r0").step(now, states, (0.1, 0.0, 0.0)),
        Agent(made, "r0").step(now, states),
    ):
        assert is_zero(command) and (command.status, command.code) == ("stopped", code)


def test_a_condition_stays_the_same_while_only_the_figures_of_its_reason_change():
    fleet = Fleet(scenario((1, 2, 0), (3, 2, 0)))
    fleet.run(0.2)
    fleet.tamper = lambda listener, states: {listener: states[listener]}
    first, last = (period["r0"] for period in fleet.run(1)[5::14])
    assert first.reason != last.reason
    assert first.condition == last.condition == ("degraded", "neighbour_lost", "r1")


def test_after_a_stop_a_robot_that_must_back_away_is_ok_only_once_its_base_surely_does():
    made = scenario((2, 2, 0), (2.545, 2, 0), safety__max_disturbance=0.02)
    safety, seen = SafetyFilter(made, "r0"), []
    for k in range(20):
        wobble = 1e-4 * math.sin(k)
        states = {
            n: RobotState(k / 20, r.start[0] + wobble, 2 + wobble) for n, r in made.robots.items()
        }
        command = safety.step(k / 20, states, None, hold="wait" if 8 <= k < 10 else "")
        seen.append(command.code)
        assert command.vx < 0 or command.code == "held"
    # L + B is 184 ms, which is four periods.
    assert seen[:16] == 4 * ["resuming"] + 4 * [""] + 2 * ["held"] + 4 * ["resuming"] + 2 * [""]


def test_two_robots_that_take_turns_at_stopping_do_not_claim_the_guarantee():
    made = scenario((1.7, 2, 0), (2.3, 2, 0), safety__max_disturbance=0.02)
    fleet = Fleet(made, agent=filtered(lambda *_: None))
    fleet.bases["r0"].drift, fleet.bases["r1"].drift = (0.02, 0.0), (-0.02, 0.0)
    fleet.bases["r0"].theta = fleet.bases["r1"].theta = [0.5, 0.5]
    margin, pressed = 2 * fleet.agents["r0"].safety.drive.margins.drift_margin, 0
    for k in range(200):
        blind = f"r{1 - k % 2}"
        fleet.tamper = lambda to, states, b=blind: {**states, b: None} if to == b else states
        command = fleet.step()[f"r{k % 2}"]
        if command.barrier is not None and command.barrier < margin:
            pressed += 1
            assert command.status != "ok"
    assert pressed > 50


def test_the_agent_sends_what_its_filter_returns(monkeypatch):
    agent, returned, real = Agent(scenario((1, 2, 0)), "r0"), [], SafetyFilter.step
    assert type(agent.safety) is SafetyFilter
    monkeypatch.setattr(SafetyFilter, "step", lambda *a: returned.append(real(*a)) or returned[-1])
    command = agent.step(0.0, {"r0": RobotState(0.0, 1.0, 2.0)})
    assert [(c.vx, c.wz) for c in returned] == [(command.vx, command.wz)] and command.vx > 0


def test_the_filter_refuses_an_unknown_robot_and_bounds_that_it_cannot_hold():
    with pytest.raises(ScenarioError, match="did you mean 'r0'"):
        SafetyFilter(scenario((2, 2, 0)), "r00")
    with pytest.raises(ScenarioError, match="no authority"):
        SafetyFilter(scenario((2, 2, 0), safety__max_disturbance=0.2, control__law="nominal"), "r0")


def test_the_filter_imports_no_planning():
    for path in (Path(control.__file__).parent / "safety").glob("*.py"):
        imports = [
            n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.ImportFrom)
        ]
        assert not {(n.module or "").split(".")[0] for n in imports} & {"planning", "laws", "agent"}
    code = (
        "import sys; from safecov_ros import SafetyFilter, load_scenario;"
        "made = load_scenario('office'); SafetyFilter(made, list(made.robots)[0]).step(0, {});"
        "print([m for m in sys.modules if '.planning' in m])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_the_manual_explains_every_code():
    manual = (Path(__file__).parents[3] / "docs/status.md").read_text()
    words = [value for name, value in vars(codes).items() if name.isupper()]
    assert len(words) > 20 and not [word for word in words if f"`{word}`" not in manual]
