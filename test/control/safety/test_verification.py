"""A robot that does not go where it is sent stops and says why; a healthy one is left alone."""

import dataclasses
import math

import mistakes
import pytest

from safecov_ros import load_scenario, simulate
from safecov_ros.control.safety.signature import turns_of
from safecov_ros.scenario.settings import MISTAKES
from safecov_ros.sim.offline import Simulation

from fleets import Fleet, filtered, is_zero, ram, scenario

TRIO = (1.0, 1.0, 0.3), (1.0, 1.7, 0.0), (3.2, 3.0, 2.0)


def turned_by(angle, name="r0"):
    def tamper(_, states):
        return {**states, name: dataclasses.replace(states[name], yaw=states[name].yaw + angle)}

    return tamper


def strayed(fleet, seconds, name="r0"):
    start, farthest = fleet.bases[name].position, 0.0
    for _ in range(round(seconds * 20)):
        fleet.step()
        farthest = max(farthest, math.dist(start, fleet.bases[name].position))
    return farthest


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", MISTAKES)
def test_each_mistake_in_the_built_in_world_ends_in_a_stop_that_names_it(kind, seed):
    result = mistakes.run((kind, seed))
    assert result.holds and result.named, result


@pytest.mark.parametrize("angle", [0.61, -1.57, 3.14])
@pytest.mark.parametrize("drift", [0, 0.02])
@pytest.mark.parametrize("own_controller", [False, True])
def test_a_wrong_yaw_is_measured_and_the_key_is_named(angle, drift, own_controller):
    made = scenario(*TRIO, safety__max_disturbance=drift)
    fleet = Fleet(made, **({"agent": filtered(ram)} if own_controller else {}))
    fleet.tamper = turned_by(angle)
    assert strayed(fleet, 8) < 0.15 and fleet.least > 0.5
    command = fleet.commands["r0"]
    assert is_zero(command) and command.code == "yaw_offset" and "marker_offset" in command.reason
    advised = float(command.reason.split("to about ")[1].split(",")[0])
    assert math.remainder(advised - angle, math.tau) == pytest.approx(0, abs=0.15)
    assert {fleet.commands[name].status for name in ("r1", "r2")} == {"ok"}


def test_in_the_lab_a_body_defined_backwards_keeps_its_gap_and_stays_in_the_domain():
    mistake = {"robot": "tb1", "kind": "yaw_offset"}
    made = load_scenario("lab", {"simulation.mistakes": [mistake], "simulation.duration": 10})
    simulation = Simulation(made)
    *_, commands = simulation
    verdict = simulation.world.judge.verdict
    assert commands[0].code == "yaw_offset" and verdict.safe and verdict.min_wall_margin > 0
    assert math.dist(simulation.world.positions[0], made.robots["tb1"].start[:2]) < 0.15


@pytest.mark.parametrize("drift", [0, 0.02])
def test_a_small_offset_is_driven_with_and_named_as_an_angle(drift):
    fleet = Fleet(scenario((0.5, 0.5, 0.5), safety__max_disturbance=drift))
    fleet.tamper = turned_by(0.39)
    flagged = [p["r0"] for p in fleet.run(20) if p["r0"].status != "ok"]
    named = [command for command in flagged if command.code == "yaw_offset"]
    assert len(named) > 0.95 * len(flagged) > 100
    assert math.dist(fleet.bases["r0"].position, (2, 2)) < 0.05


@pytest.mark.parametrize("drift", [0, 0.02])
@pytest.mark.parametrize(
    "second", [(3.0, 2.0, math.pi), (1.0, 2.7, 0.0)], ids=["facing", "abreast"]
)
def test_crossed_bodies_that_would_make_the_same_moves_both_stop(second, drift):
    peak = [{"gaussian": {"mean": [2, 2 if second[2] else 2.35], "sigma": [0.2, 0.2]}}]
    fleet = Fleet(scenario((1.0, 2.0, 0.0), second, density=peak, safety__max_disturbance=drift))
    fleet.tamper = lambda _, states: {"r0": states["r1"], "r1": states["r0"]}
    strayed(fleet, 10)
    for name, other in (("r0", "r1"), ("r1", "r0")):
        command = fleet.commands[name]
        assert (command.code, command.subject) == ("crossed_bodies", other)
        assert math.dist(fleet.bases[name].position, fleet.scenario.robots[name].start[:2]) < 0.15


@pytest.mark.parametrize("robots", [2, 8, 32])
def test_no_two_robots_turn_alike_or_as_each_other_s_mirror(robots):
    turns = {turns_of(index, robots) for index in range(robots)}
    assert len(turns) == robots and not turns & {tuple(-t for t in one) for one in turns}


@pytest.mark.parametrize("theta", [(-1.0, 1.0), (-1.0, -1.0)])
def test_wheels_that_reverse_at_speed_stop_the_robot_until_it_is_vouched_for(theta):
    fleet = Fleet(scenario((0.4, 0.4, 0.8)))
    fleet.run(6)
    fleet.bases["r0"].theta = theta
    assert strayed(fleet, 3) < 0.15
    fleet.bases["r0"].theta = [1.0, 1.0]
    assert all(is_zero(p["r0"]) for p in fleet.run(3)) and fleet.agents["r0"].disabled
    fleet.agents["r0"].vouch_for("r0")
    assert fleet.run(10)[-1]["r0"].status == "ok"
    assert fleet.bases["r0"].position == pytest.approx((2, 2), abs=0.05)


def test_a_robot_pushed_against_its_command_stops_and_tries_again_once_set_down():
    fleet = Fleet(scenario((0.8, 2.0, 0.0), safety__max_disturbance=0.02))
    fleet.run(4)
    fleet.bases["r0"].drift = (-0.28, 0.0)
    command = fleet.run(2)[-1]["r0"]
    assert is_zero(command) and command.status == "stopped"
    fleet.bases["r0"].drift = (0.0, 0.0)
    assert fleet.run(16)[-1]["r0"].status == "ok" and fleet.bases["r0"].x > 1.9


@pytest.mark.parametrize("degrees", [0, 75, 90, 105, 180])
@pytest.mark.parametrize("after", [0, 2.5])
def test_motors_that_are_off_are_a_stall_whichever_way_the_robot_faces(degrees, after):
    bounds = {"safety__independent_wheels": True, "safety__max_disturbance": 0.02}
    fleet = Fleet(scenario((0.6, 2.0, math.radians(degrees)), **bounds))
    fleet.run(after)
    fleet.bases["r0"].theta = [0.0, 0.0]
    assert fleet.run(10)[-1]["r0"].code == "stalled"


def test_an_unverified_robot_near_another_is_slow_whichever_way_it_goes():
    made = scenario((2, 2, math.pi), (2.62, 2, 0))
    fleet = Fleet(made, agent=filtered(lambda *_: (0.3, 0.0, 0.0)))
    fleet.kill("r1")
    commands = [period["r0"] for period in fleet.run(4)]
    gain = fleet.agents["r0"].safety.drive.margins.gain
    assert 0.05 < commands[1].vx <= gain * 0.12 / 2 and commands[1].note == "verifying"
    assert commands[-1].vx > 0.2 and commands[-1].note == ""


def test_a_hold_in_the_middle_of_the_turns_is_no_fault():
    fleet = Fleet(scenario((0.5, 0.5, 0.8)))
    fleet.run(0.9)
    fleet.tamper = lambda *_: {}
    fleet.run(0.6)
    fleet.tamper = lambda _, states: states
    assert {period["r0"].status for period in fleet.run(8)} == {"ok"}
    assert fleet.commands["r0"].note == ""


def test_robots_too_near_to_tell_the_way_out_say_so():
    command = Fleet(scenario((2, 2, 0), (2.1, 2, 1))).step()["r0"]
    assert command.code == "inside_margin" and "move them apart by hand" in command.reason


@pytest.mark.parametrize("seed", [8840, 8847, 8863, 8916])
def test_a_crossed_robot_stops_although_its_pose_stands_still(seed):
    assert mistakes.run(("crossed_bodies", seed)).holds


def test_a_caller_without_feedback_gets_its_heading_back_after_the_turns():
    made = scenario(*[(0.5, 0.5 + row, 0) for row in range(4)], safety__max_disturbance=0)
    run = simulate(made, {"simulation.duration": 6}, controller=lambda *_: (0.15, 0.0, 0.0))
    assert abs(run.commands[:, :, 2]).max(axis=0).min() >= 1  # each has made its turns
    assert abs(run.poses[-1, :, 2]).max() < 0.05 and run.poses[-1, :, 0].min() > 1
