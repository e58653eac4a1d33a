"""Density terms, weights, and missions that change, without ROS."""

import contextlib
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from safecov_ros import Agent, RobotState, ScenarioError
from safecov_ros.control import Site
from safecov_ros.coverage import Coverage, Domain
from safecov_ros.coverage.polygon import area_moments
from safecov_ros.metrics.judge import Judge
from safecov_ros.scenario import mission_from_json, mission_to_json, updates
from safecov_ros.scenario.grid import grid_data

from damage import replaced, steps_in
from fleets import scenario
from floors import UNIFORM, WalledFleet, on, peak, two_rooms

SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4]]
DENT = [
    [0, 0],
    [4, 0],
    [4, 3.9],
    [3.9, 3.9],
    [3.9, 4],
    [0, 4],
]  # almost convex, so it takes the geodesic code
SHADES = np.random.default_rng(0).integers(0, 256, (7, 5), dtype=np.uint8)
TERMS = {
    "covariance": {"gaussian": {"mean": [1.8, 2.1], "covariance": [[0.3, -0.2], [-0.2, 0.25]]}},
    "waypoints": {"gaussian": {"waypoints": [[-1, 1, 1], [1, 3, 2]], "sigma": [0.3, 0.5]}},
    "region": {"region": {"polygon": [[1, 1], [5, 1], [3, 3], [2, 1.5], [1, 3]], "weight": 2}},
    "image": {"image": {**grid_data(SHADES, 0.4, (1.5, 0.3, 0.5)), "weight": 3}},
}
ROBOTS = [(1.0, 1.2), (2.9, 1.5), (2.0, 3.1)]


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize(("floor", "error", "step"), [(SQUARE, 0.004, 0.004), (DENT, 0.04, 0.09)])
def test_moments_and_cost_match_a_fine_sum(term, floor, error, step):
    """`step` [m] is the resolution: of the sum here, or of the lattice in a non-convex domain."""
    coverage = Coverage(on(floor, (1, 1, 0), density=[TERMS[term]]))
    x, y = (np.indices((600, 600)) + 0.5) / 150
    mass = coverage.density.values(x, y) / 150**2
    squares = np.array([(x - px) ** 2 + (y - py) ** 2 for px, py in ROBOTS])
    assert coverage.cost(ROBOTS) == pytest.approx((mass * squares.min(axis=0)).sum(), rel=error)
    for index, cell in enumerate(coverage.cells(ROBOTS)):
        own = mass * (squares.argmin(axis=0) == index)
        assert cell.moments.mass == pytest.approx(own.sum(), abs=error * mass.sum())
        centroid = (own * x).sum() / own.sum(), (own * y).sum() / own.sum()
        assert cell.moments[1:3] == pytest.approx(centroid, abs=step)


def test_a_covariance_gives_the_normal_pdf():
    from scipy.stats import multivariate_normal

    spec = TERMS["covariance"]["gaussian"]
    density = Coverage(scenario((1, 1, 0), density=[TERMS["covariance"]])).density
    expected = multivariate_normal(spec["mean"], spec["covariance"]).pdf([2.2, 1.5])
    assert density.values(np.array(2.2), np.array(1.5)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "time", "x"),
    [({}, 0, 1), ({}, 15, 2), ({}, 99, 3), ({"repeat": True}, 22.5, 1.5), ({"start": 100}, 115, 2)],
)
def test_a_peak_follows_its_waypoints(options, time, x):
    term = {"gaussian": {"waypoints": [[10, 1, 2], [20, 3, 2]], "sigma": [0.1, 0.1], **options}}
    agent = Agent(scenario((1, 1, 0), density=[term]), "r0")
    agent.set_epoch(5000.0)
    command = agent.step(5000.0 + time, {"r0": RobotState(5000.0 + time, 1, 1)})
    assert command.centroid == pytest.approx((x, 2))


def test_a_fleet_follows_a_peak_through_a_door():
    track = [[5, 1, 1.25], [30, 3.2, 1.25]]
    density = [{"gaussian": {"waypoints": track, "sigma": [0.25, 0.25]}}]
    fleet = WalledFleet(on(two_rooms(0.7), (0.6, 1.25, 0), (1.4, 1.25, 0), density=density))
    fleet.run(8)
    assert fleet.count(lambda x, y: x < 2) == 2
    fleet.until(lambda: all(fleet.near(name, 3.2, 1.25, 0.45) for name in fleet.bases), 60)


def test_a_stream_of_densities_does_not_keep_robots_from_their_stations():
    fleet = WalledFleet(on(two_rooms(0.7), (1, 1.25, 0), (3.1, 1.25, 0)))
    for second in range(25):  # Lloyd's law alone would leave r0 in the west
        density = [peak(3.3, 0.8 + second / 1000, 0.1), peak(3.3, 1.8, 0.1), {"uniform": 1e-3}]
        fleet.set_mission(on(two_rooms(0.7), (1, 1, 0), density=density))
        fleet.run(1)
    assert fleet.count(lambda x, y: x > 3) == 2


def test_an_image_is_placed_from_its_lower_left_corner_and_black_is_dense(tmp_path):
    Image.fromarray(np.array([[255, 0], [255, 255]], np.uint8)).save(tmp_path / "heat.png")
    term = {"file": str(tmp_path / "heat.png"), "resolution": 1, "origin": [1, 0, 0], "weight": 2}
    made = scenario((1, 1, 0), density=[{"image": term}])
    moments = Coverage(made).cell((1, 1), []).moments
    assert (moments.mass, moments.x, moments.y) == pytest.approx((2, 2.5, 1.5))
    assert mission_from_json(mission_to_json(made)).density == made.density


def test_a_robot_whose_cell_holds_no_mass_goes_to_where_there_is_some():
    density = [{"region": {"polygon": [3, 3, 4, 4]}}]
    states = {"r0": RobotState(0.0, 1, 1), "r1": RobotState(0.0, 2, 2)}
    agent = Agent(scenario((1, 1, 0), (2, 2, 0), density=density), "r0")
    assert agent.step(0.0, states).centroid == pytest.approx((3.5, 3.5))


@pytest.mark.parametrize(("floor", "error"), [(SQUARE, 1e-9), (DENT, 0.03)])
def test_a_weight_moves_the_border_as_in_a_power_diagram(floor, error):
    made = on(floor, (1, 2, 0), (3, 2, 0), fleet__robots__0__weight=2)
    cells = Coverage(made).cells([(1, 2), (3, 2)], [2, 0])  # (x-1)² - 2 = (x-3)² at x = 2.5
    assert area_moments(cells[0].region).mass == pytest.approx(10, rel=error)
    states = {"r0": RobotState(0.0, 1, 2), "r1": RobotState(0.0, 3, 2)}
    assert Agent(made, "r1").step(0.0, states).centroid == pytest.approx((3.25, 2), abs=error)


@pytest.mark.parametrize(
    "smaller", [[0, 0, 1.6, 1.6], [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]]
)
def test_a_shrunken_domain_brings_the_robots_in(smaller):
    fleet = WalledFleet(on(SQUARE, (3.5, 3.5, 0), (3.5, 2.7, 0), (1, 0.5, 0)))
    fleet.run(1)
    mission = on(smaller, (1, 1, 0))
    fleet.set_mission(mission)
    domain = Domain(mission.domain)
    fleet.until(lambda: fleet.count(lambda x, y: domain.clearance(x, y) > 0.125) == 3, 60)
    for _ in range(100):
        fleet.step()
        assert fleet.count(lambda x, y: domain.clearance(x, y) > 0.125) == 3


def test_robots_come_into_a_shrunken_domain_by_the_old_doors():
    fleet = WalledFleet(on(two_rooms(0.6, at=2.0), (2.5, 0.4, 0), (3.3, 0.4, 0)))
    fleet.set_mission(on([0, 0, 2, 2.5], (1, 1, 0)))
    fleet.until(lambda: fleet.count(lambda x, y: x < 1.8) == 2, 60)
    assert "it is coming into the new domain" in fleet.reasons


def test_a_robot_with_no_way_into_the_new_domain_stops_and_says_so():
    agent = Agent(scenario((1, 1, 0)), "r0")
    agent.set_mission(on([6, 0, 8, 2], (7, 1, 0)))
    command = agent.step(0.0, {"r0": RobotState(0.0, 1, 1)})
    assert (command.status, command.vx) == ("stopped", 0) and "no known way in" in command.reason


def test_the_judge_applies_the_old_walls_until_a_robot_is_inside_the_new():
    judge = Judge(scenario((3, 2, 0)))
    judge.set_domain(Domain(on([0, 0, 2, 4], (1, 1, 0)).domain))
    for x in (3.0, 2.0, 1.5):
        judge.observe(0.0, np.array([[[x, 2.0]]]))
    assert judge.verdict.min_wall_margin == pytest.approx(0.375)
    judge.observe(0.0, np.array([[[2.0, 2.0]]]))
    assert judge.verdict.min_wall_margin == pytest.approx(-0.125)


def test_an_agent_keeps_its_mission_when_it_refuses_another():
    agent = Agent(scenario((1, 1, 0)), "r0")
    with pytest.raises(ScenarioError, match="zero wherever"):
        agent.set_mission(scenario((1, 1, 0), density=[{"region": {"polygon": [5, 5, 6, 6]}}]))
    assert agent.step(0.0, {"r0": RobotState(0.0, 1, 1)}).centroid == pytest.approx((2, 2))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("density: [gaussian: {mean: [1, 1], covariance: [[1, 2], [2, 1]]}]", "not a covariance"),
        ("density: [gaussian: {mean: [1, 1]}]", r"sigma: is missing"),
        ("density: [gaussian: {sigma: [1, 1], waypoints: [[1, 0, 0], [1, 2, 2]]}]", "not later"),
        ("density: [image: {file: heat.png}]", "names a file"),
        ("densty: [uniform: 1]", "did you mean 'density'"),
        ("domain: {}", "polygon: is missing"),
        ("", "holds no mission"),
    ],
)
def test_a_bad_update_is_refused_with_its_reason(text, words):
    with pytest.raises(ScenarioError, match=words):
        updates.with_text(scenario((1, 1, 0)), text)


def test_waypoints_count_from_when_they_are_given():
    mission = updates.given_at(scenario((1, 1, 0), density=[TERMS["waypoints"], *UNIFORM]), 30.0)
    assert updates.given_at(mission, 60.0).density[0].gaussian.start == 30.0
    assert updates.delayed(mission, 5.0).density[0].gaussian.start == 35.0
    clicked = updates.with_peak_at(mission, (1.0, 3.0)).density[0].gaussian
    assert (clicked.mean, clicked.waypoints, clicked.sigma) == ((1, 3), None, (0.3, 0.5))


VALID_MISSION = {
    "domain": {"map": grid_data(np.ones((8, 8), bool), 0.5, (0, 0, 0))},
    "density": [*TERMS.values(), peak(1, 1)],
}
VALUES = (
    st.none()
    | st.floats()
    | st.integers()
    | st.text(max_size=5)
    | st.lists(st.floats(), max_size=3)
)


@settings(max_examples=200)
@given(st.sampled_from(list(steps_in(VALID_MISSION))), VALUES)
def test_any_mission_message_is_refused_or_can_be_driven(path, value):
    data = replaced(VALID_MISSION, path, value)
    with contextlib.suppress(ScenarioError):
        coverage = Site(scenario((1, 1, 0)), mission_from_json(json.dumps(data))).coverage
        assert math.isfinite(coverage.at(0.5).cost(ROBOTS))


MESSAGE = json.dumps(VALID_MISSION)
JUNK = st.text(max_size=4) | st.sampled_from(
    ["NaN", "1e999", "9" * 5000, "[" * 5000, "\ud800", "*a"]
)


@settings(max_examples=300)
@given(st.integers(0, len(MESSAGE)), st.integers(0, 5), JUNK)
def test_any_damage_to_a_mission_s_text_is_refused_or_can_be_sent_on(at, cut, junk):
    text = MESSAGE[:at] + junk + MESSAGE[at + cut :]
    for read in (mission_from_json, lambda text: updates.with_text(scenario((1, 1, 0)), text)):
        try:
            mission = read(text)
        except ScenarioError as error:
            assert error.hint
        else:
            assert mission_from_json(mission_to_json(mission)) == mission
