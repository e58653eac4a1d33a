"""Scans in the safety filter: what a robot keeps clear of, and which scans stop it."""

import cmath
import dataclasses
import math

import numpy as np
import pytest

from safecov_ros import RobotState, SafetyFilter, Scan
from safecov_ros.sim.offline import Simulation

from fleets import is_zero, scenario

BENCH = {"name": "bench", "polygon": [[2, 1.2], [2.3, 1.2], [2.3, 2.8], [2, 2.8]]}
LEG = {"name": "leg", "position": [2.01, 2], "radius": 0.01}
HALF_VIEW = {"field_of_view": math.pi, "beams": 181}
FORWARD, BACKWARD = (0.3, 0.0, 0.0), (-0.3, 0.0, 0.0)
NOW = 1000.0


def with_lidar(*starts, **overrides):
    return scenario(*starts, **{"control__law": "external", "lidar": {}, **overrides})


def driven(made, command):
    """Return the first robot's true positions, and its commands, under a steady command."""
    simulation = Simulation(made, lambda *_: command)
    poses, commands = zip(
        *((simulation.world.plant.poses[0], step[0]) for step in simulation), strict=True
    )
    return np.array(poses)[:, :2], commands


def ram(thing=BENCH, seconds=6, **overrides):
    overrides |= {"simulation__things": [thing], "simulation__duration": seconds}
    return driven(with_lidar((1.5, 2, 0), **overrides), FORWARD)


@pytest.mark.parametrize(
    ("mount", "scanner"),
    [
        ([0, 0, 0], {"no_return": "zero", "dropout": 0.1}),
        ([0.08, -0.05, 2.0], {"clockwise": True, "no_return": "nan", "dropout": 0.1}),
        ([0.05, 0, 0.3], {**HALF_VIEW, "clockwise": True}),
    ],
)
def test_a_robot_that_is_driven_at_a_bench_stops_at_the_clearance(mount, scanner):
    path, commands = ram(lidar__mount=mount, simulation__scanner=scanner)
    assert 0.2 <= 2 - path[:, 0].max() < 0.28
    assert {command.status for command in commands} == {"ok"}


def test_a_leg_is_remembered_inside_range_min():
    path, _ = ram(LEG, simulation__scanner={"range_min": 0.4})
    assert 0.2 <= np.hypot(*(path - (2, 2)).T).min() < 0.3


def test_a_lasting_position_error_does_not_widen_the_clearance():
    path, _ = ram(seconds=8, safety__position_offset=0.045)
    assert 0.2 <= 2 - path[:, 0].max() < 0.26


def test_the_clearance_holds_against_a_drift_with_no_view_behind():
    push = {"kind": "steady"}
    options = {"safety__max_disturbance": 0.02, "simulation__disturbance": push}
    path, _ = ram(seconds=10, simulation__scanner=HALF_VIEW, **options)
    assert 0.2 <= 2 - path[:, 0].max() < 0.32


def test_it_drives_on_once_the_bench_has_gone():
    path, _ = ram({**BENCH, "until": 5}, seconds=9)
    assert path[100, 0] < 1.8 and path[-1, 0] > 2.2


def test_a_robot_without_a_lidar_needs_no_scan():
    robots = [{"name": "r0", "lidar": False}, {"name": "r1"}]
    made = with_lidar(fleet__robots=robots)
    states = {"r0": RobotState(NOW, 1, 1), "r1": RobotState(NOW, 3, 3)}
    assert SafetyFilter(made, "r0").step(NOW, states, FORWARD).vx > 0
    assert SafetyFilter(made, "r1").step(NOW, states, FORWARD).code == "no_scan"


@pytest.mark.parametrize(("yaw", "allowed"), [(0.0, FORWARD), (math.pi, BACKWARD)])
def test_it_drives_only_where_it_looks(yaw, allowed):
    options = {"simulation__scanner": HALF_VIEW, "simulation__duration": 0.5}
    made = with_lidar((2, 2, 0), lidar__mount=[0, 0, yaw], **options)
    for command in (FORWARD, BACKWARD):
        moved = abs(driven(made, command)[0][-1, 0] - 2)
        assert moved > 0.02 if command == allowed else moved == 0


def test_it_backs_away_from_a_thing_that_creeps_up():
    cart = {"name": "cart", "radius": 0.1, "path": [[2.6, 2], [2, 2]], "speed": 0.06}
    options = {"simulation__things": [{**cart, "waits": False}], "simulation__duration": 10}
    path, _ = driven(with_lidar((2, 2, 1.2), lidar__obstacle_speed=0.06, **options), None)
    cart_at = np.column_stack([np.linspace(2.6, 2, len(path)), np.full(len(path), 2)])
    assert np.hypot(*(path - cart_at).T).min() >= 0.1 + 0.2


def test_returns_from_a_wall_and_a_teammate_change_no_command():
    options = {"simulation__duration": 5, "safety__radius": 0.15}
    for starts in ([(3.6, 2, 0)], [(1.7, 2, 0), (2.4, 2, math.pi)]):
        made = with_lidar(*starts, **options)
        with_scans, without = (
            driven(made, FORWARD),
            driven(dataclasses.replace(made, lidar=None), FORWARD),
        )
        assert np.array_equal(with_scans[0], without[0])


def room(stamp=NOW, **changes):
    """Return a scan with a return 1.5 m off in every direction."""
    return dataclasses.replace(Scan(stamp, 0.0, math.tau / 360, [1.5] * 360, 0.12, 3.5), **changes)


def step(safety, scan, now=NOW, command=FORWARD, yaw=0.0):
    return safety.step(now, {"r0": RobotState(now, 2.0, 2.0, yaw)}, command, scan=scan)


@pytest.fixture
def safety():
    return SafetyFilter(with_lidar((2, 2, 0)), "r0")


@pytest.mark.parametrize(
    ("scan", "code"),
    [
        (None, "no_scan"),
        (room(NOW - 0.6), "stale_scan"),
        ("scan", "invalid_scan"),
        (room(math.nan), "invalid_scan"),
        (room(ranges=[]), "invalid_scan"),
        (room(ranges=None), "invalid_scan"),
        (room(ranges=["far"] * 360), "invalid_scan"),
        (room(ranges=[[1.0] * 360]), "invalid_scan"),
        (room(angle_increment=0.0), "invalid_scan"),
        (room(angle_increment=1.0), "invalid_scan"),
        (room(angle_min=math.inf), "invalid_scan"),
        (room(range_min=5.0), "invalid_scan"),
        (room(range_max=0.3), "invalid_scan"),
        (room(time_increment=math.nan), "invalid_scan"),
        (room(angle_min=1.0, ranges=[1.5] * 60), "invalid_scan"),  # it looks only to the side
        (room(ranges=[0.0] * 360), "blinded"),
        (room(ranges=[math.nan] * 360), "blinded"),
        (room(ranges=[-math.inf] * 360), "blinded"),
        (room(ranges=[0.03] * 300 + [1.5] * 60), "blinded"),
    ],
)
def test_a_scan_that_is_unfit_stops_the_robot_until_a_good_one_comes(safety, scan, code):
    command = step(safety, scan)
    assert is_zero(command) and (command.status, command.code) == ("stopped", code)
    assert step(safety, room(NOW + 0.05), NOW + 0.05).vx > 0


@pytest.mark.parametrize("nothing", [0.0, math.nan, math.inf, 0.01, -1.0, 99.0])
def test_a_beam_with_no_return_is_no_thing(safety, nothing):
    command = step(safety, room(ranges=[nothing] * 40 + [1.5] * 280 + [nothing] * 40))
    assert command.status == "ok" and command.vx > 0


def test_an_empty_scan_is_blind_after_a_full_one_until_an_operator_vouches(safety):
    empty = [math.inf] * 360
    assert step(safety, room(ranges=empty), command=None).code == "empty_scan"
    step(safety, room(NOW + 0.05), NOW + 0.05, None)
    assert step(safety, room(NOW + 0.1, ranges=empty), NOW + 0.1).code == "blinded"
    safety.vouch_for("r0")
    assert step(safety, room(NOW + 0.15, ranges=empty), NOW + 0.15).status == "ok"


def test_a_frozen_scan_from_another_clock_goes_stale(safety):
    codes = [step(safety, room(5.0), NOW + k / 20, None).code for k in range(14)]
    assert (codes[0], codes[-1]) == ("foreign_clock", "stale_scan")


def test_the_robots_own_body_is_no_thing_but_too_close_to_measure_is(safety):
    assert step(safety, room(ranges=[0.08] * 10 + [1.5] * 350, range_min=0.05)).vx > 0
    near = room(NOW + 0.05, ranges=[-math.inf] * 10 + [1.5] * 350)
    assert step(safety, near, NOW + 0.05).vx <= 0


def test_a_reading_inside_the_footprint_is_a_thing_if_things_may_move():
    safety = SafetyFilter(with_lidar((2, 2, 0), lidar__obstacle_speed=0.3), "r0")
    assert step(safety, room(ranges=[0.08] * 10 + [1.5] * 350, range_min=0.05)).vx <= 0


@pytest.mark.parametrize("range_min", [0.12, 0.3])  # under the clearance, and over it
def test_a_moving_thing_that_comes_inside_range_min_stops_it_until_it_has_left(range_min):
    safety, codes = SafetyFilter(with_lidar((2, 2, 0), lidar__obstacle_speed=0.3), "r0"), []
    for k, (first, reading) in enumerate([(0, range_min + 0.03), (40, 0), (90, 0), (0, 1.5)]):
        ranges = [1.5] * first + [reading] * 20 + [1.5] * (340 - first)
        scan = room(NOW + k / 5, ranges=ranges, range_min=range_min)
        state = RobotState(scan.stamp, 2 + k * 1e-4, 2, 0)  # one that repeats would be frozen
        codes.append(safety.step(scan.stamp, {"r0": state}, None, scan=scan).code)
    assert codes[1:] == ["blinded", "blinded", ""]


def test_no_push_sets_passive_safety_aside():
    """An infeasible QP may drop the centre's constraints, but never the passive ones."""
    safety = SafetyFilter(with_lidar((2, 2, 0), lidar__obstacle_speed=0.3), "r0")
    scan = room(ranges=[0.3] * 10 + [1.5] * 350)
    view = safety.observe(NOW, {"r0": RobotState(NOW, 2.0, 2.0)}, scan=scan)
    assert view.passive_constraints and view.passive_constraints == view.centre_constraints


@pytest.mark.parametrize("time_increment", [0.0, 0.1 / 360])
def test_a_return_is_placed_by_the_pose_at_which_it_was_measured(safety, time_increment):
    """The robot turns at 1 rad/s. Beam 270 looks to its right, 0.3 s and less before the end."""
    scan = room(NOW, ranges=[1.5] * 270 + [0.3] + [1.5] * 89, time_increment=time_increment)
    for k in range(7):
        now, states = NOW + k / 20, {"r0": RobotState(NOW + k / 20, 2.0, 2.0, k / 20)}
        view = safety.observe(now, states, scan=scan if k > 1 else None)
    (constraint,) = view.centre_constraints
    away = math.pi / 2 + 270 * time_increment - 0.3
    assert abs(cmath.phase(cmath.rect(1, constraint.away - away))) <= math.pi / 24


@pytest.mark.parametrize(("blocked", "drives"), [(1.5, True), (0.0, False)])
def test_a_thing_that_came_inside_range_min_counts_while_it_blocks_the_beams(
    safety, blocked, drives
):
    for k, ahead in enumerate([0.13, *[blocked] * 8]):
        now = NOW + k / 5
        ranges = [ahead] * 20 + [1.5] * 40 + [0.0] + [1.5] * 279 + [ahead] * 20
        command = step(safety, room(now, ranges=ranges), now, FORWARD if k == 8 else None)
    assert (command.vx > 0) == drives


def test_a_pose_that_was_lost_for_long_leaves_no_false_thing(safety):
    ranges = [1.5] * 170 + [0.45] * 20 + [1.5] * 169 + [0.0]
    for now in [NOW, NOW + 0.05, *(NOW + 5 + k / 20 for k in range(6))]:
        command = step(safety, room(now - 0.1, ranges=ranges), now, None)
    assert command.status == "ok" and command.barrier is None
