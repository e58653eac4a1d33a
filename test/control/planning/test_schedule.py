"""Plans are kept while little changes, and the centroid of a command is exact all the same."""

import copy
import dataclasses
import pickle

import pytest

from safecov_ros import Agent, RobotState, load_scenario
from safecov_ros.control.planning.crowd import Crowd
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


def test_it_plans_seldom_until_a_neighbour_comes_nearer(monkeypatch):
    planned, plan = [], Crowd.velocity

    def noted(crowd, view, *rest):
        planned.append(view.now)
        return plan(crowd, view, *rest)

    monkeypatch.setattr(Crowd, "velocity", noted)
    scenario = load_scenario("sim_8_agents")
    agent = Agent(scenario, "robot_0")
    for period in range(44):
        x = 1.2 - 0.01 * max(period - 32, 0)
        agent.step(period / 20, still(scenario, period / 20, robot_1=(x, 0.4, 3.14)))
    assert 1 <= sum(0.8 <= time <= 1.6 for time in planned) <= 2
    assert sum(time > 1.6 for time in planned) >= 3


def test_a_new_mission_is_planned_for_at_once(monkeypatch):
    scenario = load_scenario("sim_8_agents")
    agent, planned = Agent(scenario, "robot_0"), []
    monkeypatch.setattr(Crowd, "velocity", lambda _, view, *r: planned.append(view.now) or (0, 0))
    for period in range(30):
        if period >= 20 and period % 2 == 0:
            agent.set_mission(scenario)
        agent.step(period / 20, still(scenario, period / 20))
    assert sum(time >= 1.0 for time in planned) == 5
