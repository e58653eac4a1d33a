"""The files for Gazebo, checked by the real sdformat; and the node that weakens its wheels."""

import math
import shutil
import subprocess
import xml.etree.ElementTree as ET

import pytest
import yaml
from geometry_msgs.msg import Twist, TwistStamped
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
