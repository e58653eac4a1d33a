"""Missions that change, and robots that leave and join, on real processes."""

import json
import math
import shutil
import sys

import pytest
from geometry_msgs.msg import PointStamped
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import String
from std_srvs.srv import Trigger

from safecov_ros.coverage import Coverage
from safecov_ros.scenario import config_folder, dump_scenario, mission_from_json, with_overrides

from floors import peak
from graph import LATCHED, relaxed_scenario


class MissionClient:
    """An operator's side of the coordinator's mission topics."""

    def __init__(self, graph):
        self._graph, self._publishers = graph, {}
        self._missions = graph.listen(String, "/safecov/mission", LATCHED)
        self._results = graph.listen(String, "/safecov/mission_result", LATCHED)
        graph.until(lambda: self._missions)

    def send(self, topic, message):
        """Publish a request and return its result."""
        graph, before = self._graph, len(self._results)
        if topic not in self._publishers:
            self._publishers[topic] = graph.node.create_publisher(type(message), topic, 10)
        graph.until(self._publishers[topic].get_subscription_count)
        self._publishers[topic].publish(message)
        return graph.until(lambda: [r.data for r in self._results[before:] if topic in r.data])[0]

    def reload(self):
        graph, before = self._graph, len(self._results)
        response = graph.request(Trigger, "/safecov/reload")
        graph.until(lambda: len(self._results) > before)
        return response

    def centroid_is(self, x, y):
        def holds():
            moments = Coverage(mission_from_json(self._missions[-1].data)).cell((1, 1), []).moments
            return moments[1:3] == pytest.approx((x, y), abs=1e-3)

        return self._graph.until(holds)

    @property
    def count(self):
        return len(self._missions)


def click(x, y, frame="map"):
    message = PointStamped()
    message.header.frame_id, message.point.x, message.point.y = frame, x, y
    return message


def test_the_mission_changes_by_topic_click_grid_and_file_and_bad_ones_are_refused(graph):
    made = relaxed_scenario((1, 1, 0))
    path = graph.folder / "scenario0.yaml"
    coordinator = graph.start_node("coordinator", made)
    missions = MissionClient(graph)

    def text(data):
        return missions.send("/safecov/set_mission", String(data=data))

    assert text(json.dumps({"density": [peak(1, 3)]})).startswith("accepted")
    assert missions.centroid_is(1, 3)
    assert missions.send("/clicked_point", click(3.0, 1.0)).startswith("accepted")
    assert missions.centroid_is(3, 1)

    before = missions.count
    assert "crosses itself" in text("domain: {polygon: [[0, 0], [4, 4], [4, 0], [0, 4]]}")
    assert "shares no floor" in text("domain: {polygon: [5, 5, 8, 8]}")
    assert "not in the domain" in missions.send("/clicked_point", click(9.0, 1.0))
    assert "not in the domain" in missions.send("/clicked_point", click(math.nan, 1.0))
    assert "is 'odom'" in missions.send("/clicked_point", click(1.0, 1.0, "odom"))
    path.write_text(dump_scenario(with_overrides(made, ["safety.radius=0.3"])))
    answer = missions.reload()
    assert not answer.success and "safety: has changed" in answer.message
    assert missions.count == before and "The mission is unchanged" in coordinator.output

    grid = OccupancyGrid(data=[0, -1, 0, 100])
    grid.info.width, grid.info.height, grid.info.resolution = 2, 2, 1.0
    grid.info.origin.position.x = 1.0
    assert missions.send("/safecov/set_density", grid).startswith("accepted")
    assert missions.centroid_is(2.5, 1.5)
    path.write_text(dump_scenario(with_overrides(made, {"density": [peak(1.5, 2.5)]})))
    assert missions.reload().success
    assert missions.centroid_is(1.5, 2.5)


@pytest.mark.long
def test_a_robot_without_the_map_file_follows_a_moving_peak_and_a_shrunken_domain(graph):
    shutil.copytree(config_folder() / "maps", graph.folder / "maps")
    made = relaxed_scenario((2.0, 1.5, 0))
    data = {"domain": {"map": "maps/office.yaml"}, "density": [peak(2, 1.5)]}
    settings = dump_scenario(made).partition("fleet:")
    text = "".join(f"{key}: {json.dumps(value)}\n" for key, value in data.items())
    (graph.folder / "robot").mkdir()
    for path in ("lab.yaml", "robot/lab.yaml"):
        (graph.folder / path).write_text(text + "".join(settings[1:]))
    lab, node = graph.lab(made), (sys.executable, "-m", "safecov_ros.ros")
    graph.start(*node, "coordinator", "lab.yaml", "--start=now")
    graph.start(*node, "agent", "robot/lab.yaml", "--name=r0")
    graph.start(*node, "watchdog", "robot/lab.yaml")
    missions, base = MissionClient(graph), lab.bases["r0"]
    graph.until(lambda: graph.diagnostic("r0").startswith("ok"))

    term = {"gaussian": {"waypoints": [[0, 2, 1.5], [2, 2.6, 1.5]], "sigma": [0.1, 0.1]}}
    missions.send("/safecov/set_mission", String(data=json.dumps({"density": [term]})))
    graph.until(lambda: base.x > 2.4)
    missions.send("/safecov/set_mission", String(data="domain: {polygon: [0, 0, 2.2, 3]}"))
    graph.until(lambda: "coming into the new domain" in graph.diagnostic("r0"))
    graph.until(lambda: base.x < 2.2 - 0.125)


@pytest.mark.long
def test_a_robot_that_is_taken_off_the_floor_is_no_obstacle_and_joins_elsewhere(graph):
    made = relaxed_scenario((1.3, 2, 0), (2, 2, 0))
    lab = graph.lab(made)
    graph.start_node("coordinator", made)
    for name in made.robots:
        graph.start_node("agent", made, f"--name={name}")
    graph.until(lambda: all("not enabled" in graph.diagnostic(name) for name in made.robots))
    lab.tamper = lambda name, message: None if name == "r1" else message
    lab.bases["r1"].x = 3.4
    assert graph.call("/r1/remove", True).success
    graph.call("/safecov/enable", True)
    graph.until(lambda: lab.bases["r0"].x > 1.8)  # where r1 was last seen
    graph.call("/r1/remove", False)
    lab.tamper = lambda name, message: message
    graph.until(lambda: lab.bases["r1"].x < 3.1)
    assert lab.least >= 0.5
