"""A fast robot is fast in the open, and at its near speed wherever anything is near."""

import dataclasses
import itertools
import math
import re

import attack_fast
import pytest

from safecov_ros import RobotState, SafetyFilter, ScenarioError
from safecov_ros.cli import main
from safecov_ros.control import FleetMargins
from safecov_ros.control.safety.speed_limit import distance_for_top_speed
from safecov_ros.scenario import MODELS, dump_scenario, with_overrides
from safecov_ros.scenario.loader import live_overrides

from fleets import OWN_MODELS, Fleet, filtered, is_zero, ram, scenario

AHEAD = 1.0, 0.0, 0.0
FAR_PEAK = [{"gaussian": {"mean": [25, 10], "sigma": [0.3, 0.3]}}]


def hall(*starts, **overrides):
    """Rovers of 1 m/s and 2 m/s² in a hall of 30 m by 20 m."""
    given = {"fleet__models": OWN_MODELS, "fleet__model": "rover", "safety__radius": 0.4}
    given |= {"domain__polygon": [0, 0, 30, 20], "safety__sensing_range": 8}
    given |= {"safety__max_disturbance": 0.02}
    return scenario(*starts or [(3, 10, 0)], density=FAR_PEAK, **given | overrides)


def cruising(*others, **overrides):
    """Return a fleet whose r0 a caller has brought to its top speed. The others stand."""
    driver = filtered(lambda name, now, states: AHEAD if name == "r0" else None)
    fleet = Fleet(hall((3, 10, 0), *others, **overrides), agent=driver)
    assert fleet.run(4)[-1]["r0"].vx == pytest.approx(1.0)
    return fleet


def speeds(fleet, seconds):
    return [commands["r0"].vx for commands in fleet.run(seconds)]


def test_the_coverage_law_reaches_the_top_speed_and_the_gap_at_rest_stays_small():
    made = hall((3, 10, 3))  # it faces away from its goal, and turns round before it speeds up
    driven = speeds(Fleet(made), 8)
    assert max(driven) > 0.95 and min(driven) > -0.2
    assert 2 * FleetMargins(made).of("r0").rest_radius < 0.95


@pytest.mark.parametrize("live", [False, True])
def test_a_caller_slows_for_a_wall_without_a_stop_and_keeps_clear(live):
    overrides = {"safety__command_timeout": 0.1, "safety__command_jitter": 0.01} if live else {}
    fleet = cruising(domain__polygon=[0, 0, 9, 20], **overrides)
    driven = speeds(fleet, 10)
    assert max(a - b for a, b in itertools.pairwise(driven)) <= 0.1 + 1e-9
    assert 8.5 < fleet.bases["r0"].x < 9 - 0.35


def test_two_that_ram_each_other_at_top_speed_are_slow_when_they_are_near():
    def charge(name, now, states):
        return 1.0, 0.0, ram(name, now, states)[2]

    fleet = Fleet(hall((10, 10, 0), (20, 10, math.pi)), lag=0.1, agent=filtered(charge))
    own, bases, seen = FleetMargins(fleet.scenario).of("r0"), fleet.bases, []
    fleet.each_substep = lambda: seen.append((bases["r1"].x - bases["r0"].x, bases["r0"].vx))
    fleet.run(12)
    near = 0.8 + 4 * own.lookahead + 2 * own.delay * own.near_point_speed
    assert max(speed for _, speed in seen) > 0.99 and 0.8 <= fleet.least < 1.0
    assert max(speed for distance, speed in seen if distance < near) <= own.near_speed + 1e-9


def test_a_lost_neighbour_far_off_slows_it_and_then_stops_it():
    fleet = cruising((8, 14, 0))
    fleet.tamper = lambda listener, states: {listener: states[listener]}
    near_speed = FleetMargins(fleet.scenario).of("r0").near_speed
    assert speeds(fleet, 1)[-1] == pytest.approx(near_speed)
    last = fleet.run(5)[-1]["r0"]
    assert is_zero(last) and last.code == "neighbour_lost"


def step_beside(fleet, now, distance):
    """Return r0's command at a time, with a robot that has appeared to its left."""
    base = fleet.bases["r0"]
    states = {"r0": RobotState(now, base.x, base.y, 0.0)}
    states["r1"] = RobotState(now, base.x, base.y + distance, 0.0)
    return fleet.agents["r0"].safety.step(now, states, AHEAD)


def test_it_may_slow_by_steps_only_while_it_is_on_time_and_nothing_is_near():
    def command(late, distance):
        fleet = cruising((25, 18, 0))
        fleet.agents["r0"].safety.forget("r1")
        return step_beside(fleet, fleet.now + late, distance)

    assert command(0.0, 2.0).vx == pytest.approx(0.92)
    assert is_zero(command(0.1, 2.0)) and is_zero(command(0.0, 1.2))


def test_after_the_clock_jumps_back_it_comes_to_rest_before_it_drives():
    fleet = cruising()
    safety, base = fleet.agents["r0"].safety, fleet.bases["r0"]
    sent = []
    for period in range(12):
        now = 5 + 0.05 * period
        own = RobotState(now, base.x + 1e-4 * period, base.y, 0.0)
        sent.append(safety.step(now, {"r0": own}, AHEAD).vx)
    assert not any(sent[:10]) and sent[-1] > 0


def test_an_unverified_robot_that_has_to_move_keeps_to_its_near_speed():
    made = hall((3, 10, 0), (7, 10, 0))
    safety, base = SafetyFilter(made, "r0"), Fleet(made).bases["r0"]
    base.yaw, fastest = math.pi / 2, 0.0
    for period in range(20):  # the other seems to rush at it, so it cannot stop for its turns
        now = 1 + 0.05 * period
        states = {"r0": RobotState(now, base.x, base.y, base.yaw)}
        states["r1"] = RobotState(now, 7, 10, 0.0, -3.0, 0.0)
        command = safety.step(now, states, AHEAD)
        base.command(command.vx, command.wz)
        base.advance(0.05)
        fastest = max(fastest, command.vx)
    assert fastest == pytest.approx(FleetMargins(made).of("r0").near_speed)


@pytest.mark.parametrize("offset", [-0.6, 0.6j, 1.0])
def test_poses_that_go_on_from_a_jump_at_speed_stay_rejected_until_they_jump_back(offset):
    def displaced(listener, states):
        x, y = states["r0"].x + offset.real, states["r0"].y + offset.imag
        return states | {"r0": dataclasses.replace(states["r0"], x=x, y=y)}

    fleet = cruising((8, 14.5, 0))
    fleet.tamper = displaced
    for commands in fleet.run(2)[2:]:
        assert (commands["r0"].code, commands["r1"].code) == ("pose_jump", "neighbour_lost")
    fleet.tamper = lambda listener, states: states
    last = fleet.run(1)[-1]
    assert last["r0"].status == last["r1"].status == "ok" and last["r0"].vx > 0.4


def test_a_robot_whose_pose_has_jumped_by_its_stopping_distance_is_not_rammed():
    case = attack_fast.Case(
        2, fleet=("racer",), driver="ram", event="jump", sensing_range=6, watchdog=True, seed=84
    )
    result = attack_fast.run(case, until=12)
    assert result.struck and result.worst >= 0


@pytest.mark.parametrize("model", MODELS)
def test_a_shipped_model_has_one_speed_limit(model):
    own = FleetMargins(hall(fleet__model=model, safety__radius=0.25)).of("r0")
    assert (own.excess_speed, own.near_speed) == (0.0, own.speed)


@pytest.mark.parametrize("sensing_range", [2.5, 3, 4, 6, 10, 30])
def test_no_robot_of_a_mixed_fleet_needs_more_room_than_it_can_see(sensing_range):
    models = {"fleet__robots__1__model": "cart", "fleet__robots__2__model": "turtlebot3_burger"}
    starts = (3, 3, 0), (6, 6, 0), (9, 9, 0)
    made = hall(*starts, safety__radius=0.5, safety__sensing_range=sensing_range, **models)
    fleet = FleetMargins(made)
    margins = [fleet.of(name) for name in made.robots]
    for own in margins:
        assert own.near_wheel_speed / own.model.max_acceleration <= own.delay - 0.15 + 1e-9
        needed = max(distance_for_top_speed(own, other) for other in margins)
        assert not own.excess_speed or needed <= sensing_range - fleet.range_edge
    assert (margins[1].speed == 2.0) == (sensing_range == 30)


def checked(made, tmp_path, capsys):
    (file := tmp_path / "fleet.yaml").write_text(dump_scenario(made))
    assert main(["check", str(file)]) == 0
    return capsys.readouterr().out


def test_check_names_the_least_range_that_gives_the_top_speed(tmp_path, capsys):
    made = hall(safety__sensing_range=3)
    text = checked(made, tmp_path, capsys)
    needed = float(re.search(r"a sensing range of ([\d.]+) m gives 1.000 m/s", text)[1])
    live = with_overrides(made, live_overrides(made))
    short, enough = (
        FleetMargins(with_overrides(live, {"safety.sensing_range": given})).of("r0").speed
        for given in (needed - 0.15, needed)
    )
    assert short < enough == 1.0


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({}, "the braking of a rover (fleet.models.rover.max_acceleration)"),
        ({"safety__acceleration": 1}, "the braking of a rover (safety.acceleration)"),
        ({"safety__max_latency": 0.3}, "the latency (safety.max_latency)"),
        ({"safety__command_timeout": 0.4}, "the command timeout (safety.command_timeout)"),
        ({"fleet__model": "turtlebot4", "safety__radius": 0.25}, "the braking of a turtlebot4"),
    ],
)
def test_check_names_the_true_cause_of_a_limit(overrides, cause, tmp_path, capsys):
    assert f"set by {cause}" in checked(hall(**overrides), tmp_path, capsys)


def test_a_base_that_brakes_too_weakly_is_not_told_to_see_farther():
    made = hall(safety__sensing_range=3, fleet__models__rover__max_acceleration=0.05)
    with pytest.raises(ScenarioError) as refusal:
        SafetyFilter(made, "r0")
    assert refusal.value.key == "fleet.models.rover.max_acceleration"


@pytest.mark.parametrize("event", ["hang", "freeze"])
def test_the_attack_on_a_mixed_fleet_fails(event):
    fleet = "racer", "rover", "turtlebot3_burger"
    case = attack_fast.Case(3, fleet=fleet, driver="ram", event=event, watchdog=True, jitter=True)
    result = attack_fast.run(case, until=12)
    assert result.worst >= 0 and result.struck and result.speed_share > 0.8
