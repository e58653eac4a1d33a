"""From a mocap driver's poses to a robot's state."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation

from safecov_ros import ScenarioError
from safecov_ros.ros.bringup.plan import Graph, plan
from safecov_ros.ros.mocap.drivers import bodies_in
from safecov_ros.ros.mocap.poses import HIDDEN, OFF_THE_FLOOR, BodyTracker, Pose

from fleets import scenario
from graph import relaxed_scenario
from lab import BEST_EFFORT

OFFSET = {"fleet__robots__0__marker_offset": [0.05, -0.02, 0.3]}
Y_UP_MM = {"driver": "vrpn_mocap", "units": "mm", "up_axis": "y"}


def y_up_markers(x, y, yaw):
    """Return what a Y-up system in mm reports for the markers of OFFSET, at this robot pose."""
    body = Rotation.from_euler("z", yaw)
    to_y_up = Rotation.from_euler("x", -90, degrees=True)
    position = 1000 * to_y_up.apply(np.array([x, y, 0.2]) + body.apply([0.05, -0.02, 0]))
    turned = to_y_up * body * Rotation.from_euler("z", 0.3) * to_y_up.inv()
    return Pose(*position.tolist(), *turned.as_quat().tolist())


def test_units_up_axis_and_offset_give_the_axle_s_track_and_velocity():
    tracker = BodyTracker(scenario((1, 1, 0), mocap=Y_UP_MM, **OFFSET), "r0")
    for t in np.arange(0, 8, 0.05).tolist():
        x, y, yaw = 2 + 0.2 * math.sin(t), 2 - 0.2 * math.cos(t), math.remainder(t, math.tau)
        pose = tracker.to_world(y_up_markers(x, y, yaw))
        state = tracker.state(t, pose)
        assert not pose.problem and (state.x, state.y, state.yaw) == pytest.approx((x, y, yaw))
        if t > 0.1:
            assert (state.vx, state.vy) == pytest.approx(
                (0.2 * math.cos(t), 0.2 * math.sin(t)), abs=0.011
            )
            assert tracker.turn_rate == pytest.approx(1)
    assert tracker.state(9.0, pose).vx is None  # across a gap


@pytest.mark.parametrize(
    ("settings", "pose", "problem"),
    [
        ({**Y_UP_MM, "units": "m"}, y_up_markers(1, 1, 0), OFF_THE_FLOOR),
        ({**Y_UP_MM, "up_axis": "z"}, y_up_markers(1, 1, 0), OFF_THE_FLOOR),
        ({**Y_UP_MM, "up_axis": "z"}, y_up_markers(1, 0, 2), OFF_THE_FLOOR),
        (Y_UP_MM, Pose(0, 0, 0, 0, 0, 0, 1), HIDDEN),
        (Y_UP_MM, Pose(1, 1, 1, 0, 0, 0, 0), HIDDEN),
        (Y_UP_MM, Pose(1, 1, 1, math.nan, 0, 0, 1), HIDDEN),
    ],
)
def test_wrong_settings_and_hidden_bodies_are_told_apart(settings, pose, problem):
    tracker = BodyTracker(scenario((1, 1, 0), mocap=settings), "r0")
    assert tracker.to_world(pose).problem == problem


def test_bodies_are_found_in_each_driver_s_layout():
    """These drivers' message packages cannot be installed from PyPI, so this has their fields."""
    pose = PoseMessage()
    pose.position.x, expected = 1.0, Pose(1, 0, 0, 0, 0, 0, 1)
    named = SimpleNamespace(poses=[SimpleNamespace(name="a", pose=pose)])
    rigid = SimpleNamespace(rigidbodies=[SimpleNamespace(rigid_body_name="7", pose=pose)])
    vicon = SimpleNamespace(x_trans=1, y_trans=0, z_trans=0, x_rot=0, y_rot=0, z_rot=0, w=1)
    assert bodies_in(named, "") == {"a": expected} and bodies_in(rigid, "") == {"7": expected}
    assert bodies_in(vicon, "b") == bodies_in(PoseStamped(pose=pose), "b") == {"b": expected}


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        ({"mocap__topic": "/poses"}, "mocap.topic"),
        ({"fleet__robots__0__body": "r1"}, "fleet.robots[1].body"),
        ({"fleet__robots__0__body": "Burger 1"}, "fleet.robots[0].body"),
    ],
)
def test_a_mocap_section_that_cannot_work_is_refused(overrides, key):
    with pytest.raises(ScenarioError) as refusal:
        scenario((1, 1, 0), (3, 3, 0), mocap={"driver": "vrpn_mocap"}, **overrides)
    assert refusal.value.key == key


def test_a_driver_whose_messages_are_not_installed_is_refused_before_the_start(tmp_path):
    overrides = ("mocap.driver=rigid_bodies", "fleet.robots.0.body=7")
    with pytest.raises(ScenarioError, match=r"mocap\.driver.*mocap4r2_msgs"):
        plan(Graph("lab", overrides, world="external", out=tmp_path))


def test_a_robot_drives_under_a_y_up_mocap_in_millimetres(graph):
    made = relaxed_scenario(
        (1.0, 1.0, 2.0), mocap=Y_UP_MM, fleet__robots__0__body="Burger1", **OFFSET
    )
    lab, sent = graph.lab(made), []
    cameras = lab.node.create_publisher(PoseStamped, "/vrpn_mocap/Burger1/pose", BEST_EFFORT)

    def publish_mocap_pose(name, state):
        message, position = PoseStamped(header=state.header), state.pose.pose.position
        p, q = message.pose.position, message.pose.orientation
        pose = y_up_markers(position.x, position.y, lab.bases[name].yaw)
        p.x, p.y, p.z, q.x, q.y, q.z, q.w = pose
        cameras.publish(message)
        sent.append(message)

    lab.tamper = publish_mocap_pose
    states = graph.listen(Odometry, "/r0/state")
    graph.up(made, "--world", "external", "--enable")
    graph.until(lambda: states)
    sent.clear()
    graph.until(lambda: math.dist(lab.bases["r0"].position, (2, 2)) < 0.9)
    assert len(states) < 0.6 * len(sent)  # 25 Hz thinned to the control rate of 10
    assert max(state.twist.twist.linear.x for state in states) == pytest.approx(0.2, abs=0.1)


def test_a_driver_s_frames_that_differ_are_passed_on(graph):
    made = relaxed_scenario((1, 1, 0), (3, 3, 0), mocap={"driver": "natnet_ros2"})
    frames = {"r0": "tb1/map", "r1": "tb2/map"}
    states = {name: graph.listen(Odometry, f"/{name}/state", BEST_EFFORT) for name in frames}
    drivers = {
        name: graph.node.create_publisher(PoseStamped, f"/{name}/pose", 1) for name in frames
    }

    def publish_poses():
        for name, driver in drivers.items():
            message = PoseStamped()
            message.header.frame_id, message.pose.position.x = frames[name], 1.0
            driver.publish(message)

    def newest():
        return [state.header.frame_id for heard in states.values() for state in heard[-1:]]

    graph.node.create_timer(0.05, publish_poses)
    graph.start_node("mocap", made)
    graph.until(lambda: newest() == ["tb1/map", "tb2/map"])
    frames.update(r0="world", r1="/world")
    graph.until(lambda: newest() == ["map", "map"])
