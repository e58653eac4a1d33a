"""The files for Gazebo, checked by the real sdformat; and the node that weakens its wheels."""

import math
import os
import shutil
import subprocess
import xml.etree.ElementTree as ET

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Twist, TwistStamped
from scipy.spatial.transform import Rotation
from shapely.geometry import Point, Polygon
from std_msgs.msg import String

from safecov_ros import ScenarioError
from safecov_ros.cli import main
from safecov_ros.ros.bringup.plan import Graph, plan
from safecov_ros.ros.common.protocol import Heartbeat, encode
from safecov_ros.ros.simulation.gazebo.sdf import world_sdf
from safecov_ros.scenario import config_folder

from fleets import scenario

SHIPPED = sorted(path.stem for path in config_folder().glob("*.yaml"))


def sdformat(path):
    for tool in filter(shutil.which, ("ign", "gz")):
        result = subprocess.run([tool, "sdf", "-k", path], capture_output=True, text=True)
        if "Valid" in result.stdout or "Error" in result.stdout + result.stderr:
            return result.stdout + result.stderr
    return pytest.skip("sdformat's `ign sdf` or `gz sdf` is not installed")


@pytest.mark.parametrize("release", ["harmonic", "fortress"])
@pytest.mark.parametrize("name", SHIPPED)
def test_sdformat_accepts_the_world_of_every_shipped_scenario(name, release, tmp_path):
    assert main(["gazebo", name, "--release", release, "--out", str(tmp_path)]) == 0
    output = sdformat(tmp_path / "world.sdf")
    assert "Valid" in output and "Error" not in output and "Warning" not in output
    text = (tmp_path / "world.sdf").read_text()
    assert "<uri>" not in text and ("gz-sim-" in text) == (release != "fortress")


def test_sdformat_does_refuse_a_broken_world(tmp_path):
    (tmp_path / "w.sdf").write_text(world_sdf(scenario((1, 1, 0))).replace(">left<", ">port<"))
    assert "Error" in sdformat(tmp_path / "w.sdf")


def test_each_robot_has_its_place_its_limits_and_topics_of_its_own(tmp_path):
    assert main(["gazebo", "lab", "--namespace", "hall", "--out", str(tmp_path)]) == 0
    world = ET.parse(tmp_path / "world.sdf")
    bridge = {
        e["ros_topic_name"]: e for e in yaml.safe_load((tmp_path / "bridge.yaml").read_text())
    }
    assert len(bridge) == len({entry["gz_topic_name"] for entry in bridge.values()}) == 7
    assert bridge["/clock"]["direction"] == "GZ_TO_ROS"
    for name, y, track, reverse in (("tb1", -1, 0.16, -0.211), ("tb4", 1, 0.233, 0)):
        model = world.find(f"world/model[@name='{name}']")
        drive, odometry = model.findall("plugin")
        assert [float(n) for n in model.findtext("pose").split()] == [-1.4, y, 0, 0, 0, 0]
        assert float(drive.findtext("wheel_separation")) == track
        assert float(drive.findtext("min_linear_velocity")) == reverse
        assert bridge[f"/hall/{name}/cmd_vel"]["gz_topic_name"] == drive.findtext("topic")
        assert bridge[f"/hall/{name}/state"]["gz_topic_name"] == odometry.findtext("odom_topic")
        assert odometry.get("name") == "gz::sim::systems::OdometryPublisher"


def test_walls_line_the_domain_and_its_holes_from_outside():
    outline, hole = [[0, 0], [0, 4], [2, 4], [2, 2], [4, 2], [4, 0]], [[1, 1], [1.5, 1], [1, 1.5]]
    made = scenario((3, 1, 0), domain={"polygon": outline, "holes": [hole]})
    walls = ET.fromstring(world_sdf(made)).findall(
        "world/model[@name='safecov-walls']/link/collision"
    )
    free = Polygon(outline, [hole])
    for wall in walls:
        x, y, *_ = map(float, wall.findtext("pose").split())
        assert free.distance(Point(x, y)) == pytest.approx(0.01)
    lengths = [float(wall.findtext("geometry/box/size").split()[0]) for wall in walls]
    assert sum(lengths) == pytest.approx(free.length)


def test_without_gazebo_auto_takes_the_built_in_world_and_says_so(tmp_path, monkeypatch):
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)
    chosen = plan(Graph("sim_8_agents", world="auto", out=tmp_path))
    assert "world" in {process.role for process in chosen.processes}
    assert any("built-in world" in note and "Gazebo" in note for note in chosen.notes)
    with pytest.raises(ScenarioError, match="ros_gz"):
        plan(Graph("sim_8_agents", world="gazebo", out=tmp_path / "b"))


def numbers(element, path):
    return np.array(element.findtext(path).split(), dtype=float)


def test_the_floor_is_darkest_at_the_peak_and_robots_differ_in_colour():
    peak = [{"gaussian": {"mean": [1, 3], "sigma": [0.4, 0.4]}}]
    world = ET.fromstring(world_sdf(scenario((1, 1, 0), (2, 1, 0), (3, 1, 0), density=peak)))
    link = world.find("world/model[@name='safecov-density']/link")
    assert link.find("collision") is None
    for box in link.findall("visual"):
        x, y = numbers(box, "pose")[:2] - (1, 3)
        share = math.exp(-(x * x + y * y) / (2 * 0.4**2))
        darkness = (1 - numbers(box, "material/diffuse")[0]) / (1 - 0x3D / 255)
        assert darkness == pytest.approx(share, abs=0.07)
    hulls = world.findall("world/model/link/visual[@name='hull_visual']/material/diffuse")
    assert len(link) > 50 and len({hull.text for hull in hulls}) == 3


@pytest.mark.parametrize("box", [(0, 0, 3.5, 3.5), (-30, 5, 20, 8), (0, 0, 2, 40)])
def test_the_camera_sees_every_corner_of_the_arena(box):
    made = scenario((box[0] + 1, box[1] + 1, 0), domain={"polygon": list(box)})
    plugin = ET.fromstring(world_sdf(made)).find("world/gui/plugin[@filename='MinimalScene']")
    pose = numbers(plugin, "camera_pose")
    corners = np.array([(x, y, 0) for x in box[::2] for y in box[1::2]])
    ahead, left, up = Rotation.from_euler("xyz", pose[3:]).inv().apply(corners - pose[:3]).T
    assert (abs(left) < ahead).all() and (abs(up) < ahead / 2).all()


@pytest.mark.parametrize(
    ("library", "outcome"),
    [
        ("libgz-transport13.so.13", ("gz", "sim", "8")),
        ("libignition-transport11.so.11", ("ign", "gazebo", "6")),
        ("libgz-transport.so.15", "needs Gazebo 10, not 9.1.0, 8.7.0, 6.16.0"),
    ],
)
def test_the_gazebo_that_the_bridge_is_linked_to_is_started(
    library, outcome, tmp_path, monkeypatch
):
    answers = {"gz": "9.1.0 8.7.0", "ign": "6.16.0", "ldd": library, "parameter_bridge": ""}
    (folder := tmp_path / "lib/ros_gz_bridge").mkdir(parents=True)
    for name, words in answers.items():
        (folder / name).write_text(f"#!/bin/sh\nprintf '%s\\n' {words}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    chosen = plan(Graph("sim_8_agents", world="auto", out=tmp_path / "run"))
    if isinstance(outcome, str):
        assert "built-in world" in chosen.notes[0] and outcome in chosen.notes[0]
        return
    for name in ("gazebo", "gazebo_gui"):
        (command,) = [process.command for process in chosen.processes if process.name == name]
        assert (*command[:2], command[-1]) == outcome and command[-2] == "--force-version"
    assert f"GZ_PARTITION={chosen.environment['GZ_PARTITION']} " in " ".join(chosen.notes)


def test_the_faults_node_passes_on_what_the_weakened_wheels_deliver(graph):
    fault = {"robot": "r1", "effectiveness": 0.5, "wheel": "left"}
    graph.start_node("faults", scenario((1, 1, 0), (3, 3, 0), simulation__faults=[fault]))
    commands = graph.node.create_publisher(TwistStamped, "/r1/cmd_vel", 1)
    heartbeats = graph.node.create_publisher(String, "/safecov/heartbeat", 1)
    passed = graph.listen(Twist, "/r1/gazebo/cmd_vel")

    def delivers(hold, v, omega):
        command = TwistStamped()
        command.twist.linear.x = 0.205
        commands.publish(command)
        heartbeats.publish(String(data=encode(Heartbeat("test", hold))))
        return passed and math.dist((passed[-1].linear.x, passed[-1].angular.z), (v, omega)) < 1e-9

    graph.until(lambda: delivers("not yet", 0.2, 0.0))
    graph.until(lambda: delivers("", 0.15, 0.1 / 0.16))
