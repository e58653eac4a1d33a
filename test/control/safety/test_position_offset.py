"""A robot's own localisation: a lasting error that jumps, held poses, and a localiser in doubt."""

import cmath
import math
import random
from dataclasses import replace

import pytest

from safecov_ros import Agent, RobotState
from safecov_ros.control import FleetMargins
from safecov_ros.control.state import sigma_of

from fleets import Fleet, filtered, is_zero, ram, scenario

OFFSET = 0.045
THREE = (0.6, 0.6, 0), (3.4, 0.8, 2), (2, 3.4, -1)


def localised(*starts, **overrides):
    return scenario(*starts, safety__position_offset=OFFSET, **overrides)


def shifted(state, error):
    return replace(state, x=state.x + error.real, y=state.y + error.imag)


def codes_of(periods):
    return {command.code for commands in periods for command in commands.values()}


def test_the_offset_enters_the_gap_once_and_leaves_the_speed_alone():
    plain, off = (FleetMargins(made(*THREE)).of("r0") for made in (scenario, localised))
    assert off.rest_radius == pytest.approx(plain.rest_radius + OFFSET)
    assert (off.speed, off.turn_rate, off.gain) == (plain.speed, plain.turn_rate, plain.gain)


def test_robots_that_ram_keep_the_gap_with_errors_that_hide_it():
    fleet = Fleet(localised((1.4, 2, 0), (2.6, 2, math.pi)), agent=filtered(ram))
    errors = {"r0": -OFFSET, "r1": OFFSET}
    fleet.tamper = lambda _, states: {n: shifted(s, errors[n]) for n, s in states.items()}
    fleet.run(15)
    assert 0.5 <= fleet.least < 0.53


@pytest.mark.parametrize("velocities", [True, False])
def test_jumps_across_the_whole_bound_trip_nothing(velocities):
    fleet, draw, errors = Fleet(localised(*THREE), velocities=velocities), random.Random(2), {}
    fleet.tamper = lambda _, states: {n: shifted(s, errors[n]) for n, s in states.items()}
    periods = []
    for _ in range(30):
        errors.update({n: cmath.rect(OFFSET, draw.uniform(0, math.tau)) for n in fleet.bases})
        periods += fleet.run(0.7)
    assert codes_of(periods) == {""} and fleet.least >= 0.5
    assert all(command.note == "" for command in periods[-1].values())
    assert all(math.dist(base.position, (2, 2)) < 0.55 for base in fleet.bases.values())


def test_a_pose_that_is_held_between_updates_is_not_frozen():
    fleet, held = Fleet(localised(*THREE), noise=0.0, velocities=False), {}

    def hold(_, states):
        for name, state in states.items():
            last = held.setdefault(name, state)
            turned = abs(math.remainder(state.yaw - last.yaw, math.tau))
            if math.hypot(state.x - last.x, state.y - last.y) > 0.035 or turned > 0.2:
                held[name] = state
        return {name: replace(held[name], stamp=state.stamp) for name, state in states.items()}

    fleet.tamper = hold
    assert codes_of(fleet.run(25)) == {""} and fleet.least >= 0.5
    assert all(math.dist(base.position, (2, 2)) < 0.55 for base in fleet.bases.values())


def test_a_pose_that_really_freezes_stops_its_robot_short_of_a_wall():
    fleet = Fleet(localised((2.4, 2, 0)), agent=filtered(lambda *_: (0.2, 0.0, 0.0)))
    while fleet.bases["r0"].x < 3.0:
        fleet.step()
    frozen = RobotState(0.0, *fleet.bases["r0"].position)
    fleet.tamper = lambda _, states: {"r0": replace(frozen, stamp=states["r0"].stamp)}
    assert fleet.run(8)[-1]["r0"].code == "frozen_pose" and fleet.bases["r0"].x < 3.6


def test_a_pose_that_faces_backward_is_still_found_out():
    fleet = Fleet(localised((1, 1, 0.8)))
    fleet.tamper = lambda _, states: {"r0": replace(states["r0"], yaw=states["r0"].yaw + math.pi)}
    assert fleet.run(10)[-1]["r0"].status == "stopped"
    assert math.dist(fleet.bases["r0"].position, (1, 1)) < 0.35


@pytest.mark.parametrize(("ahead", "code"), [(0.9, ""), (5.0, "foreign_clock")])
def test_a_stamp_that_a_localiser_dates_ahead_is_aged_by_its_arrival(ahead, code):
    agent, states = Agent(localised((1, 1, 0)), "r0"), {"r0": RobotState(10.0 + ahead, 1.0, 1.0)}
    assert agent.step(10.0, states).code == code
    assert agent.step(10.3, states).code == "stale_pose"


@pytest.mark.parametrize("sigma", [0.03, math.nan, math.inf, "wide"])
def test_a_robot_stops_while_its_localiser_is_unsure(sigma):
    fleet = Fleet(localised(*THREE[:2]))
    given = [0.02]
    fleet.tamper = lambda _, s: {**s, "r0": replace(s["r0"], position_sigma=given[0])}
    assert codes_of(fleet.run(0.5)) == {""}
    given[0] = sigma
    commands = fleet.step()
    assert is_zero(commands["r0"]) and commands["r0"].code == "uncertain_pose"
    assert commands["r1"].code == "neighbour_uncertain"
    given[0] = 0.02
    assert codes_of(fleet.run(0.5)) == {""}


def test_a_covariance_is_not_read_under_motion_capture():
    state = RobotState(1.0, 1.0, 1.0, position_sigma=1.0)
    assert Agent(scenario((1, 1, 0)), "r0").step(1.0, {"r0": state}).status == "ok"


def test_sigma_is_along_the_least_certain_direction():
    assert sigma_of(0.02, 0.02, 0.02) == pytest.approx(0.2)
    assert sigma_of(math.nan, 0.0, 0.0) == math.inf


def test_a_kidnapped_robot_stops_until_someone_vouches_for_it():
    fleet = Fleet(localised((0.6, 0.6, 0)))
    fleet.run(3)
    fleet.bases["r0"].y += 0.6
    fleet.run(0.1)
    periods = fleet.run(5)
    assert codes_of(periods) == {"pose_jump"} and "carried off" in periods[-1]["r0"].reason
    fleet.agents["r0"].vouch_for("r0")
    assert fleet.run(1)[-1]["r0"].status == "ok"
