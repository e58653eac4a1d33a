"""The localization node on real DDS, and where it is started."""

import math
import os
import sys
from pathlib import Path

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Empty, String
from std_srvs.srv import Empty as EmptyService

from safecov_ros import ScenarioError
from safecov_ros.ros.bringup.installed import has_tf
from safecov_ros.ros.bringup.plan import Graph, plan

from graph import LATCHED, relaxed_scenario

STARTS = (1, 1.5, math.pi / 2), (3, 3, 0), (3, 1, 0)


def test_both_tf_conventions_at_once_and_the_reasons_for_silence(graph):
    graph.need_tf()
    made = relaxed_scenario(*STARTS, localization={"timeout": 0.6}, safety__position_offset=0.04)
    graph.start(sys.executable, Path(__file__).with_name("amcl_peer.py"))
    graph.start_node("localization", made)
    states = {name: graph.listen(Odometry, f"{name}/state") for name in made.robots}
    said = {
        name: graph.listen(String, f"safecov/robots/{name}/localization", LATCHED)
        for name in made.robots
    }
    amcl = PoseWithCovarianceStamped()
    amcl.pose.covariance[0] = 4e-4
    graph.node.create_publisher(type(amcl), "r0/amcl_pose", LATCHED).publish(amcl)
    quit_amcl = graph.node.create_publisher(Empty, "quit", 1)
    graph.until(
        lambda: states["r1"] and said["r0"] and "to 'base_footprint'" in said["r0"][-1].data
    )
    heard = len(states["r0"])
    graph.until(lambda: len(states["r0"]) > heard + 1 and states["r0"][-1].pose.covariance[0])
    for name, start in zip(("r0", "r1"), STARTS, strict=False):
        message = states[name][-1]
        p, q = message.pose.pose.position, message.pose.pose.orientation
        assert (p.x, p.y, 2 * math.atan2(q.z, q.w)) == pytest.approx(start)
        assert message.header.frame_id == "map"
        stamp = message.header.stamp
        assert stamp.sec * 10**9 + stamp.nanosec < graph.node.get_clock().now().nanoseconds
    graph.until(lambda: said["r2"] and "up to 'r2/odom'" in said["r2"][-1].data)
    graph.until(lambda: quit_amcl.publish(Empty()) or "the localiser, or" in said["r0"][-1].data)
    before, last = len(states["r1"]), states["r0"][-1].header.stamp
    graph.until(lambda: len(states["r1"]) > before + 8)
    late = states["r0"][-1].header.stamp
    assert (late.sec - last.sec) + (late.nanosec - last.nanosec) * 1e-9 < 0.2 and not states["r2"]


def test_a_stale_latched_pose_is_replaced_before_it_is_used(graph):
    made = relaxed_scenario(STARTS[0], localization={"source": "pose"})
    poses = graph.node.create_publisher(PoseWithCovarianceStamped, "r0/amcl_pose", LATCHED)
    odometry = graph.node.create_publisher(Odometry, "r0/odom", 10)

    def stamped(message, age=0):
        message.header.stamp = graph.node.get_clock().now().to_msg()
        message.header.stamp.sec -= age
        return message

    def send_pose(x, age=0):
        message = stamped(PoseWithCovarianceStamped(), age)
        message.header.frame_id, message.pose.pose.position.x = "map", x
        poses.publish(message)

    send_pose(1.0, age=30)  # it has since gone 0.2 m, which is too little for an update
    graph.node.create_service(
        EmptyService, "r0/request_nomotion_update", lambda _, response: send_pose(1.2) or response
    )
    graph.node.create_timer(0.05, lambda: odometry.publish(stamped(Odometry())))
    states = graph.listen(Odometry, "r0/state")
    said = graph.listen(String, "safecov/robots/r0/localization", LATCHED)
    graph.start_node("localization", made, "--name", "r0")
    graph.until(lambda: len(states) > 3)
    assert {state.pose.pose.position.x for state in states} == {1.2}
    graph.node.destroy_publisher(poses)
    graph.until(lambda: said and "the localiser has gone" in said[-1].data)


def test_it_starts_beside_real_robots_agents_and_nowhere_else(graph, monkeypatch):
    made = relaxed_scenario(*STARTS, localization={"source": "pose"}, safety__position_offset=0.04)
    file = str(graph.file(made))
    monkeypatch.setattr("safecov_ros.ros.bringup.plan.preflight", lambda *_: [])  # it is slow

    def started(*overrides, **options):
        out = graph.folder / f"out{len(os.listdir(graph.folder))}"
        chosen = plan(Graph(file, overrides, **{"world": "external", "out": out, **options}))
        return [process.name for process in chosen.processes if process.role == "localization"]

    assert started() == ["safecov_localization"]
    assert started(station=False, robots=("r1",)) == ["safecov_localization_r1"]
    assert not started(station=False, robots=("r1",), agents=False)
    assert not started(robots=()) and not started(world="builtin")
    if not has_tf():
        with pytest.raises(ScenarioError, match=r"localization\.source.*tf2_msgs"):
            started("localization.source=tf")
