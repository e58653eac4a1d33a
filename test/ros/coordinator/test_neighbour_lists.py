"""In a large fleet an agent listens only to the robots that can matter, and misses none."""

import itertools
import math
import random

import pytest

from safecov_ros import RobotState
from safecov_ros.control import FleetMargins
from safecov_ros.control.safety.track import Track
from safecov_ros.ros.coordinator.neighbour_lists import NeighbourLists

from fleets import scenario
from graph import relaxed_scenario

ROW = [(1 + 2.5 * index, 2.0, 0.0) for index in range(18)]
HALL = {"domain__polygon": [0, 0, 46, 4], "density": [{"uniform": 1}]}


def test_no_robot_can_come_into_range_unlisted_however_all_move():
    made, draw = scenario(*ROW, **HALL), random.Random(0)
    neighbour_lists, margins = NeighbourLists(made), FleetMargins(made).of("r0")
    for _ in range(50):
        tracks = {name: Track(margins, made.safety) for name in made.robots}
        for track in tracks.values():  # some were last heard long ago
            stamp = 100 - draw.choice([0, 0, 0, 30 * draw.random()])
            track.update(RobotState(stamp, draw.uniform(0, 30), draw.uniform(0, 10)), 100.0)
        lists, age = neighbour_lists.build(tracks, (), 100.0), draw.uniform(0, 3)
        for (a, p), (b, q) in itertools.permutations(tracks.items(), 2):
            travel = margins.point_speed * (2 * (101 + age + 0.1) - p.time - q.time)
            if math.dist((p.state.x, p.state.y), (q.state.x, q.state.y)) - travel <= 3.0:
                assert b in neighbour_lists.required_states(lists[a], age)
        assert min(len(neighbours.gaps) for neighbours in lists.values()) < 12
    assert neighbour_lists.required_states(lists["r0"], 3.1) is None


def test_an_agent_subscribes_to_its_neighbourhood_and_waits_for_any_of_it(graph):
    made = relaxed_scenario(*ROW, **HALL, fleet__max_speed=0.1)
    lab = graph.lab(made)
    lab.tamper = lambda name, message: None if name == "r17" else message
    graph.start_node("coordinator", made, "--start", "now")
    graph.start_node("agent", made, "--name", "r0")

    def subscribed():
        topics = graph.node.get_subscriber_names_and_types_by_node("safecov_agent_r0", "/")
        return {topic.split("/")[1] for topic, _ in topics if topic.endswith("/state")}

    graph.until(lambda: "no message has arrived on /r17/state" in graph.diagnostic("r0"))
    lab.tamper = lambda name, message: message
    graph.until(lambda: lab.moving("r0") and subscribed() == {"r0", "r1"})
    lab.bases["r2"].command(-0.2, 0.0)
    graph.until(lambda: "r2" in subscribed())
    assert lab.bases["r2"].x - lab.bases["r0"].x > 3.0


@pytest.mark.long
def test_an_agent_that_starts_late_learns_where_a_hidden_robot_stands(graph):
    made = relaxed_scenario((1.0, 2.0, 0.0), (2.0, 2.0, 0.0))
    lab = graph.lab(made)
    coordinator = graph.start_node("coordinator", made, "--start", "now")
    graph.until(lambda: "take over from r1" in coordinator.output)  # it has no agent
    lab.tamper = lambda name, message: None if name == "r1" else message
    graph.start_node("agent", made, "--name", "r0")
    graph.until(lambda: lab.bases["r0"].x > 1.1)
    graph.until(lab.after(4.0))
    assert lab.least > 0.5
