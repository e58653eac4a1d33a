"""Whole fleets on a learned density, and the record of their runs."""

import numpy as np
import pytest

from safecov_ros import Agent, RobotState, load_scenario, simulate
from safecov_ros.cli import main
from safecov_ros.coverage import Coverage, Density
from safecov_ros.sim.offline import Simulation

LEAK = [{"gaussian": {"mean": [2.3, 2.2], "sigma": [0.4, 0.4], "weight": 1e-6}}]
SMALL = {
    "domain": {"polygon": [0, 0, 3, 3]},
    "density": [{"learned": {}}],
    "fleet": {
        "model": "single_integrator",
        "max_speed": 0.5,
        "robots": [{"name": name, "start": [0.4, 0.4 + i]} for i, name in enumerate("abc")],
    },
    "control": {"rate": 5},
    "safety": {"radius": 0.15, "max_latency": 0.0, "max_disturbance": 0.0},
    "simulation": {"duration": 60, "field": {"density": LEAK}},
}


def finish(simulation):
    *_, commands = simulation
    return commands


def test_a_fleet_finds_the_leak_settles_and_leaves_a_map_for_the_next_run(tmp_path):
    run = simulate(SMALL, out=tmp_path / "run")
    told = Simulation(load_scenario(SMALL, {"density": LEAK, "simulation.duration": 25}))
    finish(told)
    assert run.summary["safe"] and run.summary["belief_error"] < 0.15
    assert run.summary["final_cost"] < 1.25 * Coverage(told.scenario).cost(told.world.positions)
    assert np.abs(run.poses[-1, :, :2] - run.poses[-25, :, :2]).max() < 0.1
    readings = (tmp_path / "run/readings.csv").read_text().splitlines()
    assert readings[0] == "t,robot,x,y,reading" and len(readings) == 1 + 3 * len(run.t)

    for term in (
        {"image": {"file": tmp_path / "run/learned_map.yaml"}},
        {"measured": {"file": tmp_path / "run/readings.csv", "value": "reading"}},
    ):
        later = Coverage(load_scenario(SMALL, {"density": [term]}))
        assert later.density.moments(later.domain.region)[1:3] == pytest.approx((2.3, 2.2), abs=0.2)

    page = (tmp_path / "run/report.html").read_text()
    assert "Belief, up to" in page and "Truth, up to" in page and "misplaced mass" in page
    (tmp_path / "run/learned_map.pgm").write_text("P2\n3")
    assert main(["report", str(tmp_path / "run")]) == 0
    assert "misplaced mass" in (tmp_path / "run/report.html").read_text()


def test_a_stuck_sensor_does_not_capture_the_fleet_and_its_robot_says_so():
    stuck = {"simulation.field.stuck": [{"robot": "a", "reading": 1.0}]}
    simulation = Simulation(load_scenario(SMALL, stuck))
    assert [command.note for command in finish(simulation)] == ["bad_reading", "", ""]
    assert np.hypot(*(np.array(simulation.world.positions) - (2.3, 2.2)).T).max() < 0.9
    for agent in simulation.agents:
        assert agent.density([[2.3, 2.2]]) == pytest.approx(1e-6, rel=0.3)


def test_the_leak_is_found_in_another_room_with_a_short_range():
    rooms = [[0, 0], [1.4, 0], [1.4, 1.8], [1.6, 1.8], [1.6, 0], [3, 0], [3, 3], [0, 3]]
    leak = [{"gaussian": {"mean": [2.3, 0.8], "sigma": [0.4, 0.4]}}]
    keys = {"domain.polygon": rooms, "simulation.field.density": leak, "safety.sensing_range": 1.8}
    keys |= {"fleet.robots": SMALL["fleet"]["robots"][:2], "simulation.duration": 70}
    simulation = Simulation(load_scenario(SMALL, keys))
    finish(simulation)
    assert simulation.world.judge.verdict.safe
    assert np.hypot(*(np.array(simulation.world.positions) - (2.3, 0.8)).T).max() < 0.7


def test_a_robot_that_has_been_held_for_long_still_explores():
    agent = Agent(load_scenario(SMALL), "a")
    for now in np.arange(0, 100, 0.2):
        agent.step(now, {"a": RobotState(now, 1.5, 1.5, reading=1.0)}, hold="it waits")
    assert np.hypot(*(np.array(agent._goals.carrot) - 1.5)) > 0.2


@pytest.mark.parametrize(("reading", "remark"), [(None, "no readings"), (-60.0, "unit: dbm")])
def test_without_usable_readings_a_robot_covers_the_prior_and_says_why(reading, remark):
    agent = Agent(load_scenario(SMALL, {"density": [{"learned": {}}, *LEAK]}), "a")
    for now in np.arange(0, 14, 0.2):
        agent.step(now, {"a": RobotState(now, 2.25, 2.17, reading=reading)}, hold="it waits")
    assert remark in agent._goals.learner.fault
    prior = Density(agent.scenario.density).values(np.array([2.0, 2.3]), np.array([2.0, 2.2]))
    assert agent.density([[2.0, 2.0], [2.3, 2.2]]) == pytest.approx(prior, rel=0.02)
    assert np.isnan(agent.density([[np.nan, 0.0]])).all() and agent.density([]).shape == (0,)
