"""Poses that repeat because they were rounded, within safety.position_noise."""

import dataclasses
import itertools
import math

import pytest

from fleets import Fleet, is_zero, scenario


def rounded(fleet, grid, yaw_grid=0.01):
    def on_grid(state):
        x, y = (round(value / grid) * grid for value in (state.x, state.y))
        return dataclasses.replace(state, x=x, y=y, yaw=round(state.yaw / yaw_grid) * yaw_grid)

    fleet.tamper = lambda _, states: {name: on_grid(state) for name, state in states.items()}
    return fleet


@pytest.mark.parametrize("grid", [0.001, 0.002, 0.0028])
@pytest.mark.parametrize(("bearing", "yaw"), [(0.0, 0.0), (0.0, 1.6), (math.pi / 4, 3.0), (2, 0.5)])
@pytest.mark.parametrize("closing", [0.0, 0.01, 0.02])
def test_a_pushed_robot_keeps_its_distance_from_a_dead_one(grid, bearing, yaw, closing):
    dx, dy = math.cos(bearing), math.sin(bearing)
    made = scenario((2, 2, yaw), (2 + 0.62 * dx, 2 + 0.62 * dy, 0), safety__max_disturbance=0.02)
    fleet = rounded(Fleet(made, lag=0.1, noise=0.0), grid)
    fleet.kill("r1")
    fleet.bases["r1"].drift = (-closing * dx, -closing * dy)
    fleet.bases["r0"].drift, fleet.bases["r0"].theta = (0.02 * dx, 0.02 * dy), [0.5, 0.5]
    commands = [period["r0"] for period in fleet.run(20)]
    assert fleet.least > 0.5
    # Wheels that cancel the drift exactly look like a frozen pose, and the robot stops to find
    # out. It must do so only where zero meets its constraints.
    stops = [(a, b) for a, b in itertools.pairwise(commands) if a.code != "frozen_pose" == b.code]
    margins = fleet.agents["r0"].safety.drive.margins
    assert all(before.barrier >= 2 * margins.drift_margin for before, _ in stops)
    assert not (closing and stops)


@pytest.mark.parametrize("noise", [0.0, 0.0005])
@pytest.mark.parametrize("drift", [0, 0.02])
def test_a_fleet_on_rounded_poses_raises_no_alarm_and_gathers(noise, drift):
    starts = (0.8, 2.0, 0.0), (3.2, 2.0, 2.0), (1.0, 1.0, math.pi / 4), (2.2, 3.3, 1.0)
    fleet = rounded(Fleet(scenario(*starts, safety__max_disturbance=drift), noise=noise), 0.002)
    fleet.bases["r0"].theta = [0.5, 0.5]
    assert {command.code for period in fleet.run(25) for command in period.values()} == {""}
    assert 0.5 < fleet.least < 0.62


@pytest.mark.parametrize("drift", [0, 0.02])
@pytest.mark.parametrize("after", [0.0, 2.0])
def test_a_rounded_pose_that_really_freezes_stops_its_robot_within_the_blind_travel(drift, after):
    made = scenario((0.8, 2.0, 0.0), (3.2, 2.0, math.pi), safety__max_disturbance=drift)
    fleet = rounded(Fleet(made, lag=0.1, noise=0.0), 0.002)
    fleet.run(after)
    on_grid, held = fleet.tamper, []

    def freeze(listener, states):
        states = on_grid(listener, states)
        held.append(states["r0"])
        return {**states, "r0": dataclasses.replace(held[0], stamp=states["r0"].stamp)}

    fleet.tamper = freeze
    fleet.run(1)
    assert all(is_zero(p["r0"]) and p["r0"].code == "frozen_pose" for p in fleet.run(10))
    unseen = math.dist(fleet.bases["r0"].position, (held[0].x, held[0].y))
    assert unseen < fleet.agents["r0"].safety.drive.margins.blind_travel
    assert fleet.least > 0.5 or not after


def test_a_neighbour_taken_for_frozen_is_still_backed_away_from():
    """Noise may repeat a pose by chance, so a suspicion may only add constraints."""
    made = scenario((2, 2, 0), (2.7, 2, 0), safety__max_disturbance=0.02)
    fleet, shown = Fleet(made, lag=0.1), []
    fleet.kill("r1")
    fleet.bases["r1"].drift = (-0.01, 0.0)
    fleet.bases["r0"].drift, fleet.bases["r0"].theta = (0.02, 0.0), [0.5, 0.5]

    def repeat_every_other(_, states):
        shown.append(states["r1"] if len(shown) % 2 == 0 else shown[-1])
        return {**states, "r1": dataclasses.replace(shown[-1], stamp=states["r1"].stamp)}

    fleet.tamper = repeat_every_other
    assert "neighbour_frozen" in {period["r0"].code for period in fleet.run(20)}
    assert fleet.least > 0.5
