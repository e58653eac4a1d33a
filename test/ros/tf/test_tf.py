"""tf and the robots' URDFs, on real DDS and with the real check_urdf."""

import json
import math
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
from std_msgs.msg import String

from safecov_ros.ros.bringup.installed import has_tf
from safecov_ros.ros.bringup.plan import Graph, plan
from safecov_ros.ros.simulation.urdf import robot_urdf
from safecov_ros.ros.tf.tree import FrameTree, Transform
from safecov_ros.scenario import MODELS

from fleets import scenario
from graph import LATCHED, relaxed_scenario

PEER = Path(__file__).with_name("tf_peer.py")
ROVER = {
    **{"footprint": 0.2, "max_speed": 0.5, "max_turn_rate": 2.0},
    **{"wheel_separation": 0.3, "max_acceleration": 1.0},
}


def heard(peer):
    """Return {child: [(parent, stamp, pose)]} of all that the peer has printed."""
    frames = {}
    for line in peer.output.split("\n")[:-1]:
        if line.startswith('["'):
            parent, child, stamp, pose = json.loads(line)
            frames.setdefault(child, []).append((parent, stamp, pose))
    return frames


@pytest.mark.parametrize("model", [*MODELS, "rover"])
def test_check_urdf_accepts_every_model(model, tmp_path):
    if not shutil.which("check_urdf"):
        pytest.skip("check_urdf is not installed")
    made = scenario((1, 1, 0), fleet__model=model, fleet__models={"rover": ROVER})
    (file := tmp_path / "robot.urdf").write_text(robot_urdf(made, "r0"))
    done = subprocess.run(["check_urdf", file], capture_output=True, text=True)
    assert done.returncode == 0 and not done.stderr
    assert "root Link: r0/base_footprint" in done.stdout
    hull = ET.parse(file).find("link[@name='r0/base_link']/collision/geometry/cylinder")
    assert float(hull.get("radius")) == (made.model_of("r0").footprint or 0.05)


def test_a_simulation_has_a_frame_for_every_link_of_every_urdf(graph):
    graph.need_tf()
    made = relaxed_scenario((1, 2, 0.5), (3, 2, 3))
    peer = graph.start(sys.executable, PEER, "/hall")
    up = graph.up(made, "--namespace", "hall", "--duration", "inf")
    urdfs = graph.listen(String, "/hall/r1/robot_description", LATCHED)
    graph.until(lambda: urdfs and "r1/base_link" in heard(peer))
    graph.until(lambda: any(p[0] > 1.1 for *_, p in heard(peer).get("r0/base_footprint", [])))
    frames = heard(peer)
    parents, stamps, poses = zip(*frames["r0/base_footprint"], strict=True)
    assert set(parents) == {"map"} and list(stamps) == sorted(set(stamps))
    assert math.dist(poses[0][:2], (1, 2)) < 0.1 and "r1/base_footprint" in frames
    for joint in ET.fromstring(urdfs[0].data).findall("joint"):
        ((parent, _, pose),) = frames[joint.find("child").get("link")]
        origin = [float(number) for number in joint.find("origin").get("xyz").split()]
        assert parent == "r1/base_footprint" and pose == pytest.approx([*origin, 0])
    up.signal()
    assert up.wait() == 0 and "It runs until Ctrl-C." in up.output and "tf is off" not in up.output


def test_beside_real_bases_that_are_found_late_no_frame_gets_a_second_parent(graph):
    graph.need_tf()
    made = relaxed_scenario((1, 2, 0.5), (3, 2, 3), (2, 3, 0))
    odometry = "r0/odom", "r0/base_footprint", 1, 0, math.pi / 2
    amcl = "r2/odom", "r2/base_footprint", 0, 0, 0, "map", "r2/odom", 7, 7, 0
    lab = graph.lab(made)
    node = graph.start_node("tf", made)
    graph.until(lambda: graph.node.count_subscribers("/tf"))
    graph.until(lab.after(6.0))  # longer than it listens
    assert not graph.node.count_subscribers("/r0/state")  # nobody would hear its transforms
    peer = graph.start(sys.executable, PEER, "/", *odometry, *amcl)
    graph.until(lambda: len(heard(peer).get("r0/odom", [])) > 10)
    frames = heard(peer)
    assert {child: {entry[0] for entry in entries} for child, entries in frames.items()} == {
        "r0/base_footprint": {"r0/odom"},
        "r0/odom": {"map"},
        "r1/base_footprint": {"map"},  # its base publishes no frames
        "r2/base_footprint": {"r2/odom"},
        "r2/odom": {"map"},
    }
    x, y, _, yaw = frames["r0/odom"][-1][2]
    through_odom = x + math.cos(yaw), y + math.sin(yaw), yaw + math.pi / 2
    assert through_odom == pytest.approx((1, 2, 0.5), abs=0.002)
    assert {pose[0] for *_, pose in frames["r2/odom"]} == {7}
    assert node.output.count("another node places it") == 1 and "r2:" in node.output


def test_the_root_is_found_through_a_chain_at_the_state_s_time_and_a_loop_ends():
    tree = FrameTree()
    tree.add("base_link", "base_footprint", 0.0, Transform(0, 0, -0.1, 0))
    for time in (1.0, 2.0, 3.0):
        tree.add("odom", "base_link", time, Transform(time, 0, 0.1, 0))
    root, pose = tree.root_of("base_footprint", 2.1, Transform(5, 5, 0, math.pi / 2))
    assert root == "odom" and pose == pytest.approx((5, 3, 0, math.pi / 2))
    tree.add("base_footprint", "odom", 0.0, Transform(0, 0, 0, 0))
    assert tree.root_of("base_footprint", 0.0, pose)[0] == "base_footprint"


def test_under_mocap_tf_is_a_choice_and_a_missing_message_is_named(graph):
    def planned(out, *overrides, **options):
        chosen = plan(Graph("lab", overrides, out=graph.folder / out, **options))
        off = any(note.startswith("tf is off") for note in chosen.notes)
        return "tf" in {process.role for process in chosen.processes}, off

    assert planned("a", world="external") == (False, False)
    assert planned("b", "mocap.tf=true", world="external") == (has_tf(), not has_tf())
    assert planned("c") == (has_tf(), not has_tf())
