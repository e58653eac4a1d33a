"""A live graph under 100 Hz mocap: missed periods, separation, and an agent's CPU and memory.

This process simulates the robots and the mocap system, and `safecov up` runs the rest. A bare
rclpy node that only subscribes to the same states is the baseline for the agent's CPU time.
"""

from __future__ import annotations

import argparse
import math
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from safecov_ros import Scenario, load_scenario
from safecov_ros.process import StopRequest
from safecov_ros.scenario import dump_scenario
from safecov_ros.sim.trials import draw_trial
from safecov_ros.sim.world import World

BARE_NODE = """
import sys, rclpy
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data as qos
rclpy.init()
node = rclpy.create_node("bare")
for name in sys.argv[1:]:
    node.create_subscription(Odometry, f"/{name}/state", lambda message: None, qos)
rclpy.spin(node)
"""
CAMERA_PERIOD = 0.01  # [s]; 100 Hz is a usual mocap rate
STARTUP_ALLOWANCE = 120  # [s]; chosen generously, for many nodes on few cores
MAX_IN_DEMO_DOMAIN = 12  # robots; a larger fleet gets a larger domain, to have room to start
STATUS_KEY_LENGTH = 24  # characters at the start of a status, which hold the robot's name

# The targets. The last two hold for 8 robots.
REQUIRED_DISTANCE = 0.5  # [m]: twice the demo's safety radius
MAX_MISSED_SHARE = 0.001
MAX_MEMORY = 120  # [MB] for one agent


def cpu_and_memory(pid: int) -> tuple[float, float]:
    """Return a process's CPU time [s] and resident memory [MB]."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def first_agent(up: int) -> int:
    """Return the pid of the first node that `safecov up` started, which is an agent."""
    return int(Path(f"/proc/{up}/task/{up}/children").read_text().split()[0])


def simulate_lab(scenario: Scenario, seconds: float, pids: list[int]) -> dict[str, float]:
    """Run the world until the fleet has driven for a time; return what was measured."""
    from geometry_msgs.msg import PoseStamped
    from std_msgs.msg import String

    from safecov_ros.ros.common.cmd_vel import command_subscription, twist_of
    from safecov_ros.ros.common.node import NEWEST, RECENT, ros_node, set_stamp
    from safecov_ros.ros.common.protocol import AgentStatus, decode

    world, statuses, before = World(scenario), {}, None
    with ros_node("lab", [], StopRequest()) as node:
        bases = [command_subscription(node, scenario, name) for name in world.names]
        topics = [f"/vrpn_mocap/{name}/pose" for name in world.names]
        cameras = [node.ros.create_publisher(PoseStamped, topic, NEWEST) for topic in topics]
        reports, message = node.subscribe(String, "safecov/status", RECENT), PoseStamped()
        started = time.monotonic()
        for now in node.every(CAMERA_PERIOD):
            world.advance_to(time.monotonic() - started, running=before is not None)
            set_stamp(message.header.stamp, now)
            for index, state in enumerate(world.sensors.measure(0.0, 0.0)):
                if (command := bases[index].newest()) is not None:
                    world.plant.command(index, *twist_of(command))
                p, q = message.pose.position, message.pose.orientation
                p.x, p.y, q.z, q.w = (
                    state.x,
                    state.y,
                    math.sin(state.yaw / 2),
                    math.cos(state.yaw / 2),
                )
                cameras[index].publish(message)
            for report in reports.take():
                statuses[report.data[:STATUS_KEY_LENGTH]] = report.data  # decoded later
            if before is None and world.plant.velocities.any():
                pids[0] = first_agent(pids[0])
                before = [cpu_and_memory(pid)[0] for pid in pids]
            if world.mission_time > seconds or world.time > seconds + STARTUP_ALLOWANCE:
                break
    last = {(status := decode(AgentStatus, text)).robot: status for text in statuses.values()}
    (agent, memory), (bare, _) = map(cpu_and_memory, pids)
    return {
        "missed": sum(s.missed for s in last.values()) / sum(s.periods for s in last.values()),
        "distance": world.judge.verdict.min_distance,
        "agent": (agent - before[0]) / seconds,
        "bare": (bare - before[1]) / seconds,
        "memory": memory,
    }


def measure(robots: int, seconds: float) -> dict[str, float]:
    """Run one fleet."""
    wide = ["domain.polygon=[-1, -1, 4.5, 4.5]"] if robots > MAX_IN_DEMO_DOMAIN else []
    scenario = draw_trial(
        load_scenario("sim_8_agents", ["mocap.driver=vrpn_mocap", *wide]), 1, robots
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "lab.yaml").write_text(dump_scenario(scenario))
        command = ["-m", "safecov_ros", "up", "lab.yaml", "--world", "external", "--enable"]
        quiet = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        up = subprocess.Popen([sys.executable, *command], **quiet)
        bare = subprocess.Popen([sys.executable, "-c", BARE_NODE, *scenario.robots], **quiet)
        try:
            result = simulate_lab(scenario, seconds, [up.pid, bare.pid])
        finally:
            for child in (up, bare):
                child.send_signal(signal.SIGINT)
                child.wait()
    print(
        f"{robots} robots: {result['missed']:.3%} of periods missed, least distance "
        f"{result['distance']:.3f} m; an agent takes {result['agent']:.1%} of a core and "
        f"{result['memory']:.0f} MB, the bare node {result['bare']:.1%}: "
        f"{result['agent'] / result['bare']:.2f}x",
        flush=True,
    )
    return result


def main() -> int:
    """Run 8 and 24 robots; fail if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--robots", type=int, nargs="+", default=[8, 24])
    arguments = parser.parse_args()
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_STATIC_PEERS="")
    met = True
    for robots in arguments.robots:
        os.environ["ROS_DOMAIN_ID"] = str(random.randrange(80, 100))
        result = measure(robots, arguments.seconds)
        met &= result["distance"] >= REQUIRED_DISTANCE
        if robots == 8:
            met &= result["missed"] <= MAX_MISSED_SHARE and result["memory"] < MAX_MEMORY
            met &= result["agent"] <= result["bare"]
    return int(not met)


if __name__ == "__main__":
    raise SystemExit(main())
