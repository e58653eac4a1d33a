"""`safecov calibrate` on real DDS, against bases with hidden values. Robots run side by side."""

import math
import os
import pty
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
sys.path.append(str(Path(__file__).parents[2] / "calibration"))

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from hidden_base import Hidden, HiddenBase
from nav_msgs.msg import Odometry

from safecov_ros.cli import main
from safecov_ros.scenario import scenario_from_data

from lab import BEST_EFFORT, RELIABLE

STOP = (0.0, 0.0)


def lab_of(*robots, **keys):
    """Return a scenario whose robots r0, r1, ... start in a row, 1.2 m apart."""
    entries = [
        {"name": f"r{index}", "start": [1 + 1.2 * index, 1.0, 0.7], **robot}
        for index, robot in enumerate(robots)
    ]
    data = {"domain": {"polygon": [0, 0, 12, 2]}, "density": [{"uniform": 1}], **keys}
    return scenario_from_data({**data, "fleet": {"robots": entries}})


class Robot:
    """A hidden base on the test's node, whose poses come as states or from a VRPN driver."""

    def __init__(self, graph, made, name, hidden, kind=Twist, driver=False):
        self.base, self.seen = HiddenBase(hidden, made.robots[name].start), lambda pose: pose
        self._node, self._began = graph.node, time.time()
        self._kind = PoseStamped if driver else Odometry
        topic = f"/vrpn_mocap/{name}/pose" if driver else f"/{name}/state"
        self._poses = graph.node.create_publisher(self._kind, topic, BEST_EFFORT)
        graph.bases.create_subscription(kind, f"/{name}/cmd_vel", self._obey, RELIABLE)
        graph.node.create_timer(1 / hidden.rate, self._publish)

    @property
    def driving(self):
        return bool(self.base.commands) and self.base.commands[-1] != STOP

    def _obey(self, message):
        twist = getattr(message, "twist", message)
        self.base.advance_to(time.time() - self._began)
        self.base.command(twist.linear.x, twist.angular.z)

    def _publish(self):
        now = time.time()
        self.base.advance_to(now - self._began)
        if (seen := self.seen(self.base.pose())) is None:
            return
        message = self._kind()
        message.header.frame_id = "map"
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(int(now * 1e9), 10**9)
        pose = getattr(message.pose, "pose", message.pose)
        pose.position.x, pose.position.y, yaw = map(float, seen)
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        self._poses.publish(message)


@pytest.fixture
def lab(graph):
    """The graph, with a node for the bases: its own counts as an onlooker."""
    import rclpy

    graph.bases = rclpy.create_node("bases", context=graph.context)
    graph.node.executor.add_node(graph.bases)
    yield graph
    graph.node.executor.remove_node(graph.bases)
    graph.bases.destroy_node()


def calibrate(lab, made, name):
    return lab.safecov("calibrate", lab.file(made), "--robot", name, "--yes")


def status(lab, process):
    lab.until(lambda: process.poll() is not None)
    return process.returncode


@pytest.mark.long
def test_it_finds_hidden_values_from_states_and_from_the_driver_alone(lab, tmp_path):
    burger = Hidden(offset=(-0.04, 0.02, math.pi), gains=(0.8, 0.9), dead_band=0.02, lag=0.08)
    burger.rate, burger.outliers = 30.0, 0.005
    create = Hidden("turtlebot4", (0.06, -0.03, 0.9), (0.85, 0.85), dead_band=0.015, friction=True)
    create.rate, create.acceleration, create.delay = 50.0, 0.6, 0.08
    entries = {}, {"model": "turtlebot4", "marker_offset": [0.02, 0.04, -0.5]}
    plain, tracked = lab_of(*entries), lab_of(*entries, mocap={"driver": "vrpn_mocap"})
    robots = [
        Robot(lab, plain, "r0", burger),
        Robot(lab, tracked, "r1", create, TwistStamped, driver=True),
    ]
    programs = [calibrate(lab, plain, "r0"), calibrate(lab, tracked, "r1")]
    for index, (made, robot, program) in enumerate(
        zip((plain, tracked), robots, programs, strict=True)
    ):
        assert status(lab, program.process) == 0
        keys = yaml.safe_load(program.output[program.output.index("# Calibration") :])
        hidden, safety, (entry,) = robot.base.hidden, keys["safety"], keys["fleet"].pop("robots")
        *lever, yaw = entry["marker_offset"]
        assert math.dist(lever, hidden.offset[:2]) < 0.003
        assert abs(math.remainder(yaw - hidden.offset[2], math.tau)) < 0.02
        assert 0.8 * min(hidden.gains) < safety["min_effectiveness"] < min(hidden.gains)
        assert safety["independent_wheels"] == (hidden is burger)
        assert hidden.dead_band < safety["dead_band"] < hidden.dead_band + 0.015
        assert hidden.lag < safety["motor_lag"] < hidden.lag + 0.07
        assert 0.4 * hidden.acceleration < safety["acceleration"] < hidden.acceleration
        assert hidden.delay + 1 / hidden.rate < safety["max_latency"] < 0.4
        assert hidden.noise < safety["position_noise"] < 0.004
        assert hidden.heading_noise < safety["heading_noise"] < 0.03
        assert robot.base.farthest < 0.3 and not robot.driving
        data = yaml.safe_load(lab.file(made).read_text())
        data["safety"].update(safety)
        data["fleet"].update(keys["fleet"])
        data["fleet"]["robots"][index].update(entry)
        (file := tmp_path / "pasted.yaml").write_text(yaml.safe_dump(data))
        assert main(["check", str(file)]) == 0


def test_it_ends_on_a_zero_whatever_stops_it(lab):
    made = lab_of({}, {}, {}, {})
    robots = [Robot(lab, made, name, Hidden()) for name in made.robots]
    programs = [calibrate(lab, made, name) for name in made.robots]
    upsets = {
        0: lambda: programs[0].signal(signal.SIGINT),
        1: lambda: programs[1].signal(signal.SIGTERM),
        2: lambda: setattr(robots[2], "seen", lambda pose: None),
        3: lambda: lab.node.create_publisher(Twist, "/r3/cmd_vel", RELIABLE),
    }
    while upsets:
        for index in lab.until(lambda: [i for i in upsets if robots[i].driving]):
            upsets.pop(index)()
    ends = (0, "Stopped"), (0, "Stopped"), (3, "stale_pose"), (2, "cmd_vel_taken")
    for robot, program, (expected, words) in zip(robots, programs, ends, strict=True):
        assert status(lab, program.process) == expected
        assert words in program.output and "safety:" not in program.output
        lab.until(lambda robot=robot: not robot.driving, timeout=5)
        assert robot.base.farthest < 0.15


def test_it_refuses_or_asks_before_any_command(lab):
    made = lab_of({}, {}, {}, {"start": [4.0, 1.0, 0.0]}, {})
    robots = [Robot(lab, made, name, Hidden()) for name in made.robots]
    lab.bases.create_publisher(Twist, "/r1/cmd_vel", RELIABLE)
    refused = {"bases already publishes": "r1", "r3 stands 0.60 m from r2": "r2"}
    programs = {words: calibrate(lab, made, name) for words, name in refused.items()}
    asked, terminals = {}, []
    try:
        for name, answer in ("r0", b"n\n"), ("r4", b"y\n"):
            terminals += pty.openpty()
            os.write(terminals[-2], answer)
            command = sys.executable, "-m", "safecov_ros", "calibrate", lab.file(made)
            asked[name] = subprocess.Popen(
                [*command, "--robot", name],
                stdin=terminals[-1],
                stderr=subprocess.PIPE,
                env=lab.environment,
                text=True,
            )
        lab.until(lambda: robots[4].driving)
        asked["r4"].send_signal(signal.SIGTSTP)
        for process in asked.values():
            assert status(lab, process) == 0 and "Drive? [y/N]" in process.communicate()[1]
    finally:
        for process in asked.values():
            process.kill()
            process.wait()
        for terminal in terminals:
            os.close(terminal)
    for words, program in programs.items():
        assert status(lab, program.process) == 2 and words in program.output
    lab.until(lambda: not robots[4].driving, timeout=5)
    assert [robot.base.commands for robot in robots[:4]] == [[]] * 4
