"""A command's centroid is computed when it is read, and is exact for its step all the same."""

import copy
import dataclasses
import pickle

import pytest

from safecov_ros import Agent, RobotState, load_scenario
from safecov_ros.coverage import Coverage
from safecov_ros.sim.offline import Simulation

BRIEF = {"simulation.duration": 2}


def still(scenario, now, **moved):
    """Return states at the starts. They jitter, or they would count as frozen."""
    poses = {name: robot.start for name, robot in scenario.robots.items()} | moved
    return {name: RobotState(now, x, y + now / 1e3, yaw) for name, (x, y, yaw) in poses.items()}


def test_each_command_has_the_centroid_of_its_own_step_however_late_it_is_read():
    scenario = load_scenario("sim_8_agents", {"safety.sensing_range": 9})
    agent, coverage, commands, expected = Agent(scenario, "robot_1"), Coverage(scenario), [], []
    for period in range(12):
        states = still(scenario, period / 20, robot_7=(0.4 + period / 200, 1.4, 0.0))
        commands.append(agent.step(period / 20, states))
        cell = coverage.cells([(state.x, state.y) for state in states.values()])[1]
        expected.append(pytest.approx((cell.moments.x, cell.moments.y), abs=1e-12))
    agent.set_mission(load_scenario("sim_8_agents", {"density": [{"uniform": 1}]}))
    assert [command.centroid for command in commands] == expected
    assert len({command.centroid for command in commands}) == len(commands)


@pytest.mark.parametrize(
    "use",
    [repr, hash, copy.copy, pickle.dumps, dataclasses.asdict, dataclasses.replace, lambda c: c],
)
def test_a_command_is_the_same_whether_or_not_its_centroid_was_read(use):
    scenario = load_scenario("sim_8_agents")
    agents = [Agent(scenario, "robot_0") for _ in range(2)]
    for now in (0.0, 0.05):
        read, unread = (agent.step(now, still(scenario, now)) for agent in agents)
    assert unread.has_pose and type(read.centroid) is tuple
    assert use(unread) == use(read)
    assert not agents[0].step(float("nan"), {}).has_pose


def test_reading_the_centroid_does_not_change_a_run():
    read, unread = (Simulation(load_scenario("sim_8_agents", BRIEF)) for _ in range(2))
    for commands, _ in zip(read, unread, strict=True):
        assert all(command.centroid for command in commands)
    assert read.world.positions == unread.world.positions
