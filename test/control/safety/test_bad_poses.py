"""What an Agent does with poses and clocks that cannot be trusted."""

import dataclasses
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from safecov_ros import Agent, RobotState

from fleets import Fleet, is_zero, least_distance, scenario

PAIR = (0.8, 2.0, 0.0), (3.2, 2.0, math.pi)


def change(fleet, name, how, listeners=None):
    """From now on, robots get `how(state)` as the state of `name`; None drops it."""

    def tamper(listener, states):
        if listeners is None or listener in listeners:
            states[name] = how(states[name])
        return {key: state for key, state in states.items() if state is not None}

    fleet.tamper = tamper


def frozen():
    held = []

    def how(state):
        held.append(state)
        return dataclasses.replace(held[0], stamp=state.stamp)

    return how


HIDDEN = {
    "at the origin": lambda: lambda state: RobotState(state.stamp, 0.0, 0.0, 0.0),
    "NaN": lambda: lambda state: RobotState(state.stamp, math.nan, math.nan, math.nan),
    "frozen": frozen,
    "absent": lambda: lambda state: None,
}


@pytest.mark.parametrize("kind", HIDDEN)
@pytest.mark.parametrize("after", [0.3, 3.0, 4.5])
def test_a_hidden_robot_stops_is_kept_clear_of_and_resumes(kind, after):
    fleet = Fleet(scenario(*PAIR))
    fleet.run(after)
    change(fleet, "r0", HIDDEN[kind]())
    fleet.run(0.7)
    for period in fleet.run(15):
        assert is_zero(period["r0"]) and period["r0"].status == "stopped" and period["r0"].reason
        assert period["r1"].status != "ok" and "r0" in period["r1"].reason
    assert fleet.least > 0.5
    change(fleet, "r0", lambda state: state)
    fleet.run(15)
    assert fleet.least > 0.5 and least_distance(fleet.bases) < 0.55
    assert {command.status for command in fleet.commands.values()} == {"ok"}


def test_a_link_that_fails_one_way_keeps_the_separation():
    fleet = Fleet(scenario(*PAIR))
    fleet.run(1)
    change(fleet, "r0", lambda state: None, listeners={"r1"})
    fleet.run(20)
    assert fleet.least > 0.5 and fleet.commands["r0"].status == "ok"
    assert is_zero(fleet.commands["r1"]) and "r0 is lost" in fleet.commands["r1"].reason


@pytest.mark.parametrize(("field", "by", "word"), [("x", 0.3, "jumped"), ("yaw", 2.0, "turned")])
def test_a_pose_that_jumps_or_turns_too_fast_is_rejected_and_flagged(field, by, word):
    fleet = Fleet(scenario(*PAIR))
    fleet.run(1)
    change(fleet, "r0", lambda s: dataclasses.replace(s, **{field: getattr(s, field) + by}))
    commands = fleet.step()
    assert is_zero(commands["r0"]) and word in commands["r0"].reason
    assert commands["r1"].status == "degraded" and word in commands["r1"].reason
    change(fleet, "r0", lambda state: state)
    assert {command.status for command in fleet.step().values()} == {"ok"}


@pytest.mark.parametrize("after", [1.0, 10.0])
@pytest.mark.parametrize("hidden_first", [0.0, 8.0])
def test_swapped_identities_are_never_driven_on(after, hidden_first):
    fleet = Fleet(scenario(*PAIR))
    fleet.run(after)
    fleet.tamper = lambda _, states: {}
    fleet.run(hidden_first)
    fleet.tamper = lambda _, states: {"r0": states["r1"], "r1": states["r0"]}
    assert all(is_zero(command) for period in fleet.run(40) for command in period.values())
    fleet.tamper = lambda _, states: states
    fleet.run(12)
    assert {command.status for command in fleet.commands.values()} == {"ok"} and fleet.least > 0.5


def test_a_robot_that_was_carried_is_taken_up_only_on_the_operator_s_word():
    fleet = Fleet(scenario(*PAIR))
    fleet.run(1)
    fleet.bases["r0"].y = 3.0
    assert "jumped" in fleet.run(20)[-1]["r0"].reason
    for agent in fleet.agents.values():
        agent.vouch_for("r0")
    fleet.run(1)
    assert {command.status for command in fleet.commands.values()} == {"ok"}


def test_a_robot_carried_in_from_out_of_range_is_avoided_where_it_is_put_down():
    fleet = Fleet(scenario((0.4, 2.0, 0.0), (3.9, 3.9, 0.0)))
    fleet.run(0.5)
    fleet.bases["r1"].x, fleet.bases["r1"].y = 1.6, 2.0
    fleet.run(10)
    assert fleet.least > 0.5 and fleet.bases["r0"].x > 0.8


def test_poses_in_millimetres_are_not_driven_on():
    fleet = Fleet(scenario(*PAIR))
    fleet.tamper = lambda _, states: {
        name: dataclasses.replace(s, x=1000 * s.x, y=1000 * s.y) for name, s in states.items()
    }
    command = fleet.step()["r0"]
    assert is_zero(command) and "mocap.units" in command.reason


def test_wheel_odometry_given_as_poses_is_not_driven_on():
    fleet = Fleet(scenario(*PAIR))
    fleet.tamper = lambda _, states: {n: RobotState(s.stamp, 0.0, 0.0) for n, s in states.items()}
    assert all(is_zero(c) and "odometry" in c.reason for c in fleet.run(1)[-1].values())


@pytest.mark.parametrize("clock", [lambda t: 0.0, lambda t: t + 5, lambda t: t - 500])
def test_stamps_from_another_clock_drive_as_degraded_and_still_go_stale(clock):
    fleet, last = Fleet(scenario(*PAIR)), {}

    def restamp(_, states):
        last.update({n: dataclasses.replace(s, stamp=clock(s.stamp)) for n, s in states.items()})
        return dict(last)

    fleet.tamper = restamp
    command = fleet.run(2)[-1]["r0"]
    assert command.status == "degraded" and "another clock" in command.reason and command.vx > 0
    fleet.tamper = lambda *_: {name: dataclasses.replace(state) for name, state in last.items()}
    fleet.run(0.15)
    assert all(is_zero(p["r0"]) and "stale" in p["r0"].reason for p in fleet.run(10))


def test_a_steady_delay_over_the_bound_stops_the_robot():
    command = Fleet(scenario(*PAIR), lag=1.0).run(3)[-1]["r0"]
    assert is_zero(command) and "stale" in command.reason


def test_a_clock_that_jumps_back_gives_no_stale_command():
    made = scenario((1, 2, 0))
    agent, state = Agent(made, "r0"), RobotState(50.0, 1.0, 2.0)
    assert agent.step(50.0, {"r0": state}).vx > 0
    assert all(is_zero(agent.step(now, {"r0": state})) for now in (1.0, 1.05, 1.1))
    assert agent.step(1.15, {"r0": RobotState(1.15, 0.5, 2.0)}).status == "ok"


@pytest.mark.parametrize(("x", "status"), [(3.45, "ok"), (2.0, "degraded")])
@pytest.mark.parametrize("kept", [False, True])
def test_a_robot_that_drops_out_has_left_only_if_it_was_near_the_edge_of_range(x, status, kept):
    fleet, last = Fleet(scenario((0.5, 2, 0), (x, 2, 0))), []
    fleet.dead.add("r1")
    change(fleet, "r1", lambda state: last.append(state) or state)
    fleet.step()
    change(fleet, "r1", lambda state: last[-1] if kept else None)
    assert fleet.run(1)[-1]["r0"].status == status


def test_an_inactive_robot_does_not_age_and_owns_no_cell():
    fleet = Fleet(scenario((1, 2, 0), (2, 2, 0)))
    fleet.dead.add("r1")
    change(fleet, "r1", lambda state: RobotState(0.0, 2.0, 2.0, active=False))
    command = fleet.run(9)[-1]["r0"]
    assert command.status == "ok" and command.centroid == pytest.approx((2, 2))
    assert 0.5 < fleet.least < 0.55


def test_a_neighbour_that_has_never_had_a_finite_pose_stops_the_robot():
    fleet = Fleet(scenario(*PAIR))
    change(fleet, "r1", HIDDEN["NaN"]())
    command = fleet.step()["r0"]
    assert is_zero(command) and "r1" in command.reason and command.centroid is not None


def test_a_robot_whose_wheels_do_not_turn_stops_and_says_so():
    fleet = Fleet(scenario(*PAIR))
    fleet.bases["r0"].theta = [0.0, 0.0]
    command = fleet.run(5)[-1]["r0"]
    assert is_zero(command) and "stalled" in command.reason and fleet.agents["r0"].disabled


NUMBER = st.floats(0, 4) | st.sampled_from([0.0, 2.0]) | st.floats()
STATE = st.builds(
    RobotState,
    *[st.floats(-0.1, 0.3) | st.floats(), NUMBER, NUMBER, NUMBER],
    *[st.none() | NUMBER, st.none() | NUMBER, st.sampled_from([True, True, False])],
)
STATES = st.dictionaries(st.sampled_from(["r0", "r1", "stranger"]), STATE | st.none(), min_size=1)


@pytest.mark.parametrize("law", ["certified", "paper", "nominal"])
@settings(max_examples=150)
@given(st.lists(st.tuples(st.floats(0, 0.3) | st.floats(), STATES), max_size=6))
def test_step_never_raises_and_never_returns_what_is_not_finite(law, steps):
    agent = Agent(scenario(*PAIR, control__law=law, safety__max_disturbance=0.02), "r0")
    for now, states in [(0.0, {"r0": RobotState(0.0, 2.0, 2.0)}), *steps]:
        command = agent.step(now, states)
        assert math.isfinite(command.vx + command.wz + command.effectiveness)
        assert command.status == "ok" or command.reason
        assert command.status != "stopped" or is_zero(command)
