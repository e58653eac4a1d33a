"""Runs inside the declared bounds that broke the separation, or came nearest to it."""

import json

import pytest
from attack import Case, run

from safecov_ros import load_scenario
from safecov_ros.cli import main
from safecov_ros.sim.campaign import violation_bound
from safecov_ros.sim.trials import draw_trial, run_trial

BURGER, POINT = "turtlebot3_burger", "single_integrator"
DEAD = {"latency": "oldest", "flattering_noise": True, "dead": True}
UNEQUAL = {"independent_wheels": True, "velocities": False}
CARRIED = {"start": "spread", "peak": "sharp", "faults": "inner", "latency": "own fresh"}
CARRIED |= {"flattering_noise": True, "independent_wheels": True, "dead": True, "seed": 999}
CASES = {
    "a packed crowd on flickering wheels": (
        Case(17, push="pinch", faults="flicker", latency="own oldest", seed=723, **UNEQUAL),
        6,
    ),
    "a packed crowd on unequal wheels": (Case(19, push="pinch", seed=2, **UNEQUAL), 6),
    "a dead robot among rounded poses and jittered commands": (
        Case(8, push="nearest", seed=355, rounded=True, jitter=True, **DEAD),
        12,
    ),
    "thirty squeezed": (Case(30, latency="oldest", velocities=False, seed=3), 6),
    "a crowd pressed into a corner": (
        Case(17, POINT, "sideways", "lattice", "corner", "all", "own oldest", True, seed=752),
        10,
    ),
    "a dead robot squeezed into the others": (Case(9, **CARRIED), 14),
    "a dead robot that chases the nearest": (Case(9, push="nearest", **CARRIED), 14),
    "holonomic robots whose drift turns round": (
        Case(17, POINT, "pinch", "line", "middle", "inner", "own oldest", True, False, seed=587),
        6,
    ),
    "a dead robot in a pinched crowd": (
        Case(12, push="pinch", faults="inner", flattering_noise=True, dead=True, seed=575),
        24,
    ),
    "packed rows pinched on unequal wheels": (
        Case(9, BURGER, "pinch", "line", "corner", "inner", "oldest", seed=569, **UNEQUAL),
        4,
    ),
    "a dead holonomic robot that chases the nearest": (
        Case(14, POINT, "nearest", "lattice", "sharp", "flicker", "oldest", dead=True, seed=502),
        24,
    ),
    "two robots abreast that flee the same way": (
        Case(8, push="pinch", seed=932, **UNEQUAL, **DEAD),
        13,
    ),
    "a push along the wheels that is slow to prove": (
        Case(5, push="nearest", peak="sharp", seed=827, **UNEQUAL, **DEAD),
        15,
    ),
    "a packed row whose push turns round": (
        Case(14, BURGER, "pinch", "line", "middle", "all", "drawn", True, False, False, True, 969),
        11,
    ),
    "a robot that needs all the speed that the centre's rows allow": (
        Case(
            12, BURGER, "pinch", "lattice", "sharp", "all", "own fresh", True, True, True, True, 33
        ),
        16,
    ),
    "holonomic robots squeezed in a row": (
        Case(8, POINT, "squeeze", "line", "sharp", "all", "own oldest", True, False, seed=735),
        4,
    ),
    "thirty pushed across their wheels whichever way they turn": (
        Case(30, BURGER, "sideways", "lattice", "sharp", "inner", "oldest", True, False, seed=597),
        6,
    ),
    "a struggle that outlasts the proof of a push": (
        Case(30, latency="oldest", independent_wheels=True, dead=True, seed=691),
        14,
    ),
    "a dead robot that pushes others into a corner": (
        Case(6, POINT, "pinch", peak="corner", faults="flicker", seed=432, **DEAD),
        30,
    ),
    "bases that cannot reverse": (Case(7, "turtlebot4", latency="oldest"), 15),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.long
def test_the_attack_fails(name):
    distance, wall_margin, _, _ = run(*CASES[name])
    assert distance >= 0.5 and wall_margin >= 0


def test_two_robots_pushed_together_side_by_side_turn_apart():
    made = draw_trial(load_scenario("sim_8_agents", ["simulation.duration=14"]), 8103, 8)
    assert run_trial(made).min_distance >= 0.5


@pytest.mark.parametrize("friction", [False, True])
def test_a_packed_robot_whose_dead_band_forbids_creeping_still_gets_away(friction):
    keys = ["safety.dead_band=0.035", "safety.motor_lag=0.1", "safety.max_disturbance=0.01"]
    keys += [f"simulation.motors={{delay: 0.025, friction: {friction}}}", "simulation.duration=7"]
    made = load_scenario("sim_8_agents", [*keys, "domain.polygon=[-1, -1, 4.5, 4.5]"])
    assert run_trial(draw_trial(made, 2100039, 8, packed=True)).min_distance >= 0.52


def test_a_campaign_counts_violations_and_its_worst_run_replays(tmp_path, capsys):
    options = ["--runs", "4", "--robots", "3", "--duration", "10", "--set", "control.law=nominal"]
    assert main(["campaign", "sim_8_agents", *options, "--out", str(tmp_path / "c")]) == 1
    summary = json.loads((tmp_path / "c/campaign.json").read_text())
    assert summary["runs"] == 4 and summary["violations"] >= 1
    assert f"{summary['violations']} violations in 4 runs" in capsys.readouterr().out
    rows = (tmp_path / "c/runs.csv").read_text()
    assert all(kind in rows for kind in ("wind", "gusts", "squeeze", "nearest"))
    assert main(["sim", str(tmp_path / "c/worst.yaml"), "--out", str(tmp_path / "r")]) == 1
    replayed = json.loads((tmp_path / "r/summary.json").read_text())
    assert replayed["min_distance"] == summary["distributions"]["min_distance"]["min"]


def test_the_confidence_bound_is_clopper_pearson_s():
    assert violation_bound(0, 1000) == pytest.approx(1 - 0.05 ** (1 / 1000))
    assert violation_bound(1, 10) == pytest.approx(0.3942, abs=1e-4)
    assert violation_bound(5, 5) == 1


def test_check_prints_margins_that_add_up_and_refuses_what_cannot_be_held(capsys):
    assert main(["check", "sim_8_agents"]) == 0
    lines = [line for line in capsys.readouterr().out.splitlines() if " mm   " in line]
    *parts, gap, _ = (float(line.split(" mm")[0].split()[-1]) for line in lines)
    assert gap > 600, "the margins of a ROS graph come first"
    assert parts[0] == 500 and sum(parts) == pytest.approx(gap, abs=0.3)
    assert main(["check", "sim_8_agents", "--set", "safety.min_effectiveness=0.1"]) == 2
    assert "no authority" in capsys.readouterr().err
