"""What `safecov campaign` draws under --packed and --mistakes."""

import math

import pytest
from campaigns import SHORT, campaign, rows_of

from safecov_ros import load_scenario
from safecov_ros.control import FleetMargins
from safecov_ros.scenario.settings import MISTAKES
from safecov_ros.sim.trials import draw_trial, run_trial

MIXED = (
    "fleet.robots=[{name: a}, {name: b, model: turtlebot4}, {name: c, model: single_integrator}]"
)


@pytest.mark.parametrize("seed", range(3))
def test_packed_starts_meet_the_premise_with_no_room_to_spare(seed):
    made = load_scenario("sim_8_agents", ["simulation.faults=[]", MIXED])
    trial = draw_trial(made, seed, 12, packed=True)
    margins = FleetMargins(trial)
    discs = [
        (margins.of(name).lookahead_point(*robot.start), margins.of(name).start_radius)
        for name, robot in trial.robots.items()
    ]
    for point, radius in discs:
        spare = min(math.dist(point, p) - radius - r for p, r in discs if p != point)
        assert 0 <= spare < 0.001


def test_every_kind_of_mistake_is_drawn_with_room_and_without_a_push():
    made = load_scenario("sim_8_agents")
    trials = [draw_trial(made, seed, 2, packed=True, mistakes=True) for seed in range(30)]
    assert {trial.simulation.mistakes[0].kind for trial in trials} == set(MISTAKES)
    for trial in trials:
        assert trial.simulation.disturbance.kind == "none"
        assert math.dist(*(robot.start[:2] for robot in trial.fleet.robots)) >= 0.7


def test_a_robot_gets_only_a_mistake_that_it_can_have():
    made = load_scenario("sim_8_agents", ["fleet.model=single_integrator"])
    trials = [draw_trial(made, seed, 1, mistakes=True) for seed in range(15)]
    kinds = {trial.simulation.mistakes[0].kind for trial in trials}
    assert kinds == {"yaw_offset", "clockwise_yaw", "mirrored_frame"}


def test_a_crossed_body_is_heard_where_it_is_reported_though_its_namesake_is_out_of_range():
    made = load_scenario(
        "sim_8_agents",
        {
            "domain.polygon": [0, 0, 8, 3],
            "density": [{"gaussian": {"mean": [2.5, 1.5], "sigma": [0.3, 0.3]}}],
            "fleet.robots": [
                {"name": name, "start": [x, 1.5, 0]} for name, x in (("a", 1), ("b", 2), ("c", 7))
            ],
            "simulation": {
                "duration": 8,
                "mistakes": [{"robot": "b", "kind": "crossed_bodies", "other": "c"}],
            },
        },
    )
    assert run_trial(made).min_distance >= 0.5


def test_the_rows_name_the_mistake_and_resuming_keeps_the_options(tmp_path, capsys):
    assert campaign(tmp_path, *SHORT, "--runs", "1", "--packed", "--mistakes") == 0
    assert campaign(tmp_path, "--resume", "--runs", "2") == 0
    rows = rows_of(tmp_path)
    assert len(rows) == 2 and all(row["mistake"] in MISTAKES for row in rows)
    assert all(0 <= float(row["strayed"]) < 0.15 for row in rows)
    assert campaign(tmp_path, *SHORT, "--resume", "--mistakes") == 2
    assert "--packed" in capsys.readouterr().err
