"""People, scans and readings on their way through the nodes, and what `doctor` says of them."""

import dataclasses
import math
import struct
import time
import xml.etree.ElementTree as ET

import numpy as np
import pytest
import yaml
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.serialization import deserialize_message, serialize_message
from shapely.geometry import Point, box
from std_msgs.msg import Float64, String
from visualization_msgs.msg import MarkerArray

from safecov_ros import RobotState, Scan
from safecov_ros.ros.agent.inputs import SharedInputs
from safecov_ros.ros.agent.neighbour_subscriptions import NeighbourSubscriptions
from safecov_ros.ros.common.odometry import read_odometry, state_of, to_odometry
from safecov_ros.ros.common.protocol import Heartbeat, LocalizationStatus, NeighbourList, encode
from safecov_ros.ros.common.readings import ReadingSubscriptions
from safecov_ros.ros.common.scans import read_scan, to_laser_scan
from safecov_ros.ros.common.terms import difference, terms_of
from safecov_ros.ros.doctor.checks import RobotObservations, check_bystander, check_robot
from safecov_ros.ros.doctor.sensor_checks import check_sensors
from safecov_ros.ros.mocap.poses import BodyTracker, Pose
from safecov_ros.ros.simulation.gazebo.files import omissions, write_files
from safecov_ros.ros.simulation.urdf import robot_urdf

from fleets import scenario
from graph import LATCHED, relaxed_scenario

PAIR = (1, 1, 0), (3, 3, 0)
ALL = {"bystanders": [{"name": "ann"}], "lidar": {}, "safety__position_offset": 0.04}


@pytest.mark.parametrize("frame", ["", "a", "ab", "abc", "tb1/base_scan"])
def test_a_scan_is_read_from_its_bytes_as_rclpy_wrote_it(frame):
    ranges = [0.0, 1.5, math.nan, math.inf, -math.inf]
    message = to_laser_scan(Scan(12.25, 0.5, -0.25, ranges, 0.125, 3.5, 2**-10), frame, 0.2)
    message.intensities = [7.0] * 5
    big_endian = struct.pack(
        ">4xiII4s7fI5fI",
        12,
        250_000_000,
        4,
        b"tb1",
        0.5,
        0,
        -0.25,
        2**-10,
        0,
        0.125,
        3.5,
        5,
        *ranges,
        0,
    )
    for data in (serialize_message(message), big_endian):
        scan = dataclasses.asdict(read_scan(data, 13.0))
        np.testing.assert_array_equal(scan.pop("ranges"), ranges)
        assert list(scan.values()) == [12.25, 0.5, -0.25, 0.125, 3.5, 2**-10, 13.0]


def test_a_state_carries_its_uncertainty_along_the_worst_direction():
    message = deserialize_message(to_odometry(RobotState(1.0, 1.0, 1.0), "map", "r0"), Odometry)
    for covariance, sigma in (((0, 0, 0), None), ((5, 4, 5), 3), ((math.nan, 0, 0), math.inf)):
        message.pose.covariance[[0, 1, 7]] = covariance
        state, _ = state_of(read_odometry(serialize_message(message)), "map", 1.0)
        assert state.position_sigma == sigma


@pytest.mark.parametrize(
    ("pose", "is_seen"),
    [
        (Pose(1, 2, 1.8, 0.6, 0, 0, 0.8), True),  # a hat, bent over
        (Pose(1, 2, 1.8, *[math.nan] * 4), True),  # a single marker
        (Pose(0, 0, 0, 0, 0, 0, 1), False),
        (Pose(math.nan, 2, 1.8, 0, 0, 0, 1), False),
        (Pose(1000, 2000, 1800, 0, 0, 0, 1), False),
    ],
)
def test_mocap_follows_a_person_s_head_though_no_robot_could_be_there(pose, is_seen):
    made = scenario(*PAIR, mocap={"driver": "vrpn_mocap"}, **ALL)
    assert BodyTracker(made, "r0").to_world(pose).problem
    seen = BodyTracker(made, "ann").to_world(pose)
    assert (not seen.problem and seen[:2] == (1, 2)) == is_seen


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"bystanders": []}, "bystanders"),
        ({"bystanders": [{"name": "ann", "max_speed": 1}]}, "bystanders[0].max_speed"),
        ({"safety__position_offset": 0.03}, "safety.position_offset"),
        ({"lidar": {"clearance": 0.3}}, "lidar.clearance"),
        ({"fleet__robots__1__lidar": False}, "fleet.robots[1].lidar"),
        ({"fleet__robots__1__lidar_mount": [0.1, 0]}, "fleet.robots[1].lidar_mount"),
        ({"fleet__robots__1__lidar": True, "fleet__robots__1__lidar_mount": [0, 0]}, None),
        ({"bystanders": [{"name": "ann", "body": 7, "state_topic": "hat"}]}, None),
        ({"lidar": {"topic": "{name}/laser"}, "localization": {"source": "pose"}}, None),
    ],
)
def test_hosts_agree_on_the_bounds_and_may_differ_in_their_sources(change, key):
    theirs = terms_of(scenario(*PAIR, **ALL))
    reason = difference(terms_of(scenario(*PAIR, **{**ALL, **change})), theirs.digest, theirs)
    assert (reason and reason.subject) == key


def test_an_agent_of_a_large_fleet_hears_every_person_and_waits_for_none(graph, node):
    made = scenario(*[(0.3 + 0.8 * (i % 5), 0.3 + i // 5, 0) for i in range(17)], **ALL)
    neighbours = NeighbourSubscriptions(node, made, "r0", SharedInputs(node, made, {}))
    lists = graph.node.create_publisher(String, "safecov/robots/r0/near", 1)
    send = {n: graph.node.create_publisher(Odometry, f"{n}/state", 1) for n in ("r0", "ann")}

    def heard(name, frame="map"):
        lists.publish(String(data=encode(NeighbourList({}, ""))))
        send[name].publish(to_odometry(RobotState(node.now(), 1.0, 1.0), frame, name))
        neighbours.update(), neighbours.states.poll()
        return name in neighbours.states.newest and not neighbours.missing_input(Heartbeat("", ""))

    graph.until(lambda: heard("r0"))
    graph.until(lambda: heard("ann", "camera"))
    assert "'camera' on /ann/state" in neighbours.states.mixed_frames()
    assert neighbours.states.robots == ["r0"] and not neighbours.states.unusable_bystander()
    graph.until(
        lambda: heard("ann", "hat/odom") and neighbours.states.unusable_bystander() == "ann"
    )


def test_the_control_step_gets_every_listed_robot_that_could_be_in_range(graph, node, monkeypatch):
    made = scenario(*[(0.3 + 0.8 * (i % 5), 0.3 + i // 5, 0) for i in range(17)])
    inputs = SharedInputs(node, made, {})
    neighbours, lists = NeighbourSubscriptions(node, made, "r0", inputs), inputs.neighbour_lists
    listed = NeighbourList({f"r{i}": 2.6 + 0.2 * i for i in range(1, 17)}, "")
    send = graph.node.create_publisher(String, "safecov/robots/r0/near", 1)

    def subscribed():
        send.publish(String(data=encode(listed)))
        neighbours.update()
        return neighbours.states.is_subscribed("r16")

    graph.until(subscribed)
    neighbours.states.newest.update(dict.fromkeys(made.robots, RobotState(0.0, 1.0, 1.0)))
    for age in (0.0, 1.0, 2.0, 2.9):
        monkeypatch.setattr(neighbours, "_received_at", time.monotonic() - age)
        assert {"r0", *lists.required_states(listed, age + 0.1)} <= neighbours.nearby().keys()
        assert age or "r16" not in neighbours.nearby()


def test_a_reading_goes_with_one_state_and_never_changes_a_state_already_used(graph, node):
    readings, send = (
        ReadingSubscriptions(node, scenario(*PAIR)),
        graph.node.create_publisher(Float64, "r1/reading", 1),
    )
    readings.subscribe_to(["r1"])
    used = RobotState(1.0, 1.0, 1.0)

    def deliver(value, now):
        def arrived():
            send.publish(Float64(data=value))
            assert readings.attach({"r1": used}, now)["r1"] is used
            return readings._waiting

        assert readings.attach({"r1": used}, now)["r1"] is used
        graph.until(arrived)
        readings.subscribe_to([])  # which drops its repeats
        readings.subscribe_to(["r1"])

    deliver(-61.0, 1.0)
    following = {"r1": RobotState(1.05, 1.0, 1.0)}
    first = readings.attach(following, 1.05)["r1"]
    assert first.reading == -61.0 and readings.attach(following, 1.1)["r1"] is first
    assert readings.attach({"r1": RobotState(1.1, 1.0, 1.0)}, 1.15)["r1"].reading is None
    deliver(-62.0, 2.0)
    assert readings.attach({"r1": RobotState(9.0, 3.0, 1.0)}, 9.0)["r1"].reading is None


def observed(sigma=0.01, speed=0.0, every=0.2, delay=0.05, ranges=(1.0,) * 360, **fields):
    times = np.arange(100, 103, 0.05).tolist()
    states = [
        RobotState(t, 2 + speed * (t - 100), 2.0, received=t, position_sigma=sigma) for t in times
    ]
    scans = [
        Scan(t - delay, 0.0, math.tau / 360, ranges, 0.12, 3.5, received=t)
        for t in np.arange(100, 103, every).tolist()
    ]
    given = {"states": states, "scans": scans, "frames": {"map"}, "readings": [0.5], **fields}
    topics = {"scan_topic": "/r0/scan", "reading_topic": "/r0/reading"}
    return RobotObservations(
        "/state", "/cmd_vel", end_time=times[-1], base_types={"twist"}, **topics, **given
    )


@pytest.mark.parametrize(
    ("fault", "check", "words"),
    [
        ({"scanner_on_tf": (0.001, 0, math.tau)}, None, ""),
        ({"states": [], "localization": LocalizationStatus(problem="no tf")}, "pose", "no tf"),
        ({"states": []}, "pose", "robot.launch.py"),
        ({"localization": LocalizationStatus("tf", caution="static")}, "source", "static"),
        ({"sigma": 0.5}, "sigma", "safety.position_offset"),
        ({"scans": []}, "scan", "/r0/scan"),
        ({"every": 0.5}, "scan", "lidar.period to 0.50"),
        ({"delay": -2}, "scan", "chrony"),
        ({"delay": 0.5}, "scan", "safety.max_latency"),
        ({"ranges": (0.0,) * 360}, "beams", "0 of 360"),
        ({"scanner_on_tf": (-0.04, 0, math.pi / 2)}, "mount", "[-0.040, 0.000, 1.571]"),
        ({"scanner_upside_down": True}, "mount", "mirrors"),
        ({"readings": []}, "sensor", "/r0/reading"),
        ({"readings": [math.nan]}, "sensor", "finite"),
    ],
)
def test_doctor_names_each_fault_of_a_robot_s_own_sensors(fault, check, words):
    made, seen = scenario(PAIR[0], localization={}, **ALL), observed(**fault)
    findings = check_robot(made, "r0", {"r0": seen}) + check_sensors(made, "r0", seen)
    failed = [finding for finding in findings if finding.hint]
    assert [finding.check for finding in failed] == [check] * bool(check)
    assert all(words in finding.text + finding.hint for finding in failed)


@pytest.mark.parametrize(
    ("fault", "checks"),
    [({"speed": 1.5}, []), ({"speed": 2}, ["speed"]), ({"states": []}, ["pose"])],
)
def test_doctor_checks_a_bystander(fault, checks):
    findings = check_bystander(scenario(*PAIR, **ALL), "ann", {"ann": observed(**fault)})
    assert [finding.check for finding in findings if finding.hint] == checks


def test_gazebo_and_the_urdf_have_the_scanner_where_the_scenario_does(tmp_path):
    things = [
        {"name": "bench", "polygon": [2, 0.5, 2.5, 2]},
        {"name": "bin", "radius": 0.1, "position": [1, 3]},
        {"name": "late", "radius": 0.1, "position": [2, 3], "at": 5},
    ]
    keys = {"fleet__model": "turtlebot4", "fleet__robots__1__lidar": False}
    made = scenario(*PAIR, **ALL, **keys, lidar__mount=[-0.04, 0, 1.5], simulation__things=things)
    write_files(made, tmp_path, "harmonic", "/hall")
    world = ET.parse(tmp_path / "world.sdf").find("world")
    (sensor,) = world.iter("sensor")
    bridge = yaml.safe_load((tmp_path / "bridge.yaml").read_text())
    (scans,) = [entry for entry in bridge if entry["gz_type_name"] == "gz.msgs.LaserScan"]
    assert (scans["ros_topic_name"], scans["gz_topic_name"]) == (
        "/hall/r0/scan",
        sensor.findtext("topic"),
    )
    assert world.find("plugin[@name='gz::sim::systems::Sensors']") is not None
    joint = ET.fromstring(robot_urdf(made, "r0")).find("joint[@name='r0/scan_joint']")
    assert joint.find("child").get("link") == sensor.findtext("gz_frame_id")
    assert sensor.findtext("pose") == " ".join(map(joint.find("origin").get, ("xyz", "rpy")))
    x, y, z, _, _, yaw = map(float, sensor.findtext("pose").split())
    assert (x, y, yaw) == (-0.04, 0, 1.5) and z > 0.351
    for name in ("walls", "thing-bench"):
        for wall in world.findall(f"model[@name='safecov-{name}']/link/collision"):
            centre = Point(*map(float, wall.findtext("pose").split()[:2]))
            assert float(wall.findtext("geometry/box/size").split()[2]) > z
            assert box(2, 0.5, 2.5, 2).contains(centre) == (name != "walls")
    models = {model.get("name") for model in world.findall("model")}
    assert {"safecov-thing-bench", "safecov-thing-bin"} == {m for m in models if "thing" in m}
    said = " ".join(omissions(made))
    assert all(
        words in said for words in ("no people", ": late.", "never been run", "no localiser")
    )


def test_the_built_in_world_feeds_every_sensor_and_the_monitor_shows_them(graph):
    made = relaxed_scenario(
        (1, 1, 0),
        density=[{"learned": {}}],
        bystanders=[{"name": "ann", "max_speed": 0.1}, {"name": "absent"}],
        lidar={},
        safety__position_offset=0.02,
        simulation={
            "people": [{"name": "ann", "position": [3.5, 3.5]}],
            "things": [{"name": "bin", "radius": 0.2, "position": [1, 3]}],
            "field": {"density": [{"gaussian": {"mean": [2, 2], "sigma": [1, 1]}}]},
        },
    )
    graph.up(made, "--duration", "inf")
    markers = graph.listen(MarkerArray, "safecov/markers")
    belief = graph.listen(OccupancyGrid, "safecov/belief", LATCHED)
    truth = graph.listen(OccupancyGrid, "safecov/true_density", LATCHED)

    def shown():
        return {marker.ns: marker for array in markers[-1:] for marker in array.markers}

    def bin_is_outlined():
        points = shown()["scans"].points if "scans" in shown() else []
        return sum(abs(math.dist((p.x, p.y), (1, 3)) - 0.2) < 0.03 for p in points) >= 5

    graph.until(lambda: graph.diagnostic("r0").startswith("ok"))  # though one person never comes
    graph.until(lambda: belief and truth and bin_is_outlined())
    assert truth[-1].info.origin.position.x > 4 and belief[-1].info.origin.position.x == 0
    assert (shown()["people"].pose.position.x, shown()["things"].pose.position.y) == (3.5, 3)
    graph.until(lambda: (graph.out / "summary.json").exists() and graph.summary().get("people"))
    assert graph.summary()["people"]["closest_pair"] == ["r0", "ann"]
    assert graph.summary()["things"]["closest_pair"] == ["r0", "bin"]
    graph.until(lambda: ",r0," in (graph.out / "readings.csv").read_text())
