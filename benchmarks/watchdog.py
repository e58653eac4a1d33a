"""The watchdog's memory and start-up time beside a bare rclpy node's, and its cost for a fleet.

    python benchmarks/watchdog.py [--starts N] [--robots N] [--seconds S]

The programs are started in turn, and the medians compared. A start lasts until the program says
that its loop begins, and its CPU time is read at that moment. The memory is the resident set, and
the watchdog's is read once it has sent a zero to a base.

Then this process plays the agents and the bases of a fleet at 20 Hz, and one watchdog guards them.
A bare node that only hears the same commands takes its turn afterwards.
"""

from __future__ import annotations

import argparse
import compileall
import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from std_msgs.msg import String

from safecov_ros import load_scenario
from safecov_ros.process import StopRequest
from safecov_ros.ros.common import names
from safecov_ros.ros.common.cdr import read_command
from safecov_ros.ros.common.cmd_vel import CommandPublisher
from safecov_ros.ros.common.node import NEWEST, RELIABLE, Node, ros_node
from safecov_ros.ros.common.watchdog_protocol import Link
from safecov_ros.scenario import dump_scenario

ROOT = Path(__file__).parents[1]
WATCHDOG = ("-m", "safecov_ros.ros", "watchdog")
READY = "watching"
BARE_NODE = f"""
import sys, rclpy
rclpy.init()
node = rclpy.create_node("bare")
print("{READY}", file=sys.stderr, flush=True)
while rclpy.ok():  # rclpy.spin can miss a signal that comes as it begins
    rclpy.spin_once(node, timeout_sec=1.0)
"""
BARE_LISTENER = f"""
import contextlib, sys, rclpy
from geometry_msgs.msg import TwistStamped
rclpy.init()
node = rclpy.create_node("bare")
for topic in sys.argv[1:]:
    node.create_subscription(TwistStamped, topic, lambda _: None, 1, raw=True)
print("{READY}", file=sys.stderr, flush=True)
with contextlib.suppress(Exception):
    rclpy.spin(node)
"""
ROBOT, KIND = "robot_0", "twist_stamped"
SIZES = 3  # readings of each program's memory; chosen few, since it hardly varies
PERIOD, TIMEOUT = 0.05, 0.1  # [s]: the default control period and safety.command_timeout
LINK_EVERY = 10  # periods, as an agent sends it
OTHER_SUBSCRIPTIONS = 16  # for each robot; chosen to stand for an agent's, which fill the graph
PATIENCE = 30.0  # [s]; chosen generously
LOOK_PERIOD = 0.002  # [s]; chosen to be far below the timeout

MAX_RATIO = 1.2  # the target for each measure, against the bare node's


def cpu_time(pid: int) -> float:
    """Return the CPU time of a process's threads [s], which /proc/PID/stat rounds to 10 ms."""
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return 1e-9 * sum(int(file.read_text().split()[0]) for file in threads)


def memory(pid: int) -> float:
    """Return a process's resident memory [MB]."""
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def wait(condition: Callable[[], Any]) -> None:
    """Return once a condition holds."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit("a node did not come up")
        time.sleep(LOOK_PERIOD)


@contextlib.contextmanager
def running(*arguments: str) -> Iterator[int]:
    """Run Python with these arguments, and yield its pid once it says that it is watching."""
    command = [sys.executable, *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            if not any(READY in line for line in process.stderr or ()):
                raise SystemExit(f"{command} did not come up")
            yield process.pid
        finally:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(PATIENCE)
            process.kill()


def verbose(robot: str = "") -> tuple[str, ...]:
    """Return the arguments that make a watchdog say when its loop begins."""
    return "--ros-args", "--log-level", f"{names.node('watchdog', robot)}:=debug"


def start_times(program: Sequence[str]) -> tuple[float, float]:
    """Return the wall time and the CPU time of a program's start [s]."""
    began = time.monotonic()
    with running(*program) as pid:
        return time.monotonic() - began, cpu_time(pid)


def working_memory(node: Node, program: Sequence[str]) -> float:
    """Return a program's memory [MB] beside a base and a silent teleop, which a watchdog guards."""
    topic = f"{ROBOT}/cmd_vel"
    base, teleop = node.subscribe(TwistStamped, topic), CommandPublisher(node, ROBOT, KIND, topic)
    with running(*program) as pid:
        if BARE_NODE in program:
            time.sleep(TIMEOUT)  # it makes its executor
        else:
            wait(base.newest)
        size = memory(pid)
    node.ros.destroy_subscription(base.ros)
    node.ros.destroy_publisher(teleop.publisher)
    return size


def compare_starts(node: Node, count: int) -> bool:
    """Print the medians and their ratios; return whether all meet the target."""
    script = str(ROOT / "scripts" / "watchdog")  # what `ros2 run` starts
    parameters = ("-p", "scenario:=office", "-p", f"robot:={ROBOT}")
    programs = {
        "bare node": ("-c", BARE_NODE),
        "python -m, polygon": (*WATCHDOG, "sim_8_agents", f"--name={ROBOT}", *verbose(ROBOT)),
        "script, parameters, map": (script, *verbose(ROBOT), *parameters),
    }
    times = [[start_times(each) for each in programs.values()] for _ in range(count)]
    sizes = [[working_memory(node, each) for each in programs.values()] for _ in range(SIZES)]
    medians = np.column_stack([np.median(times, axis=0), np.median(sizes, axis=0)])
    ratios = medians / medians[0]
    for name, (wall, cpu, size), ratio in zip(programs, medians, ratios, strict=True):
        print(
            f"{name:<24} start {wall:.3f} s ({ratio[0]:.2f}), its CPU time {cpu:.3f} s "
            f"({ratio[1]:.2f}), memory {size:.1f} MB ({ratio[2]:.2f})"
        )
    return bool(ratios.max() <= MAX_RATIO)


class Robot:
    """An agent and its base, as a watchdog sees them."""

    def __init__(self, node: Node, name: str) -> None:
        topic = f"{name}/cmd_vel"
        self.base = node.subscribe(TwistStamped, topic, RELIABLE, raw=True)
        self.commands = CommandPublisher(node, name, KIND, topic)
        self.guards = node.subscribe(String, names.guard(topic), raw=True)
        self.send_link = node.json_publisher(names.link(name), NEWEST)
        self.link = Link(name, self.base.topic, KIND)
        for _ in range(OTHER_SUBSCRIPTIONS):
            node.subscribe(String, f"{name}/other")

    def stopped_at(self) -> float | None:
        """Return the stamp [s] of the newest command, if that is a zero."""
        stamp, velocity = read_command(KIND, data) if (data := self.base.newest()) else (0, (1,))
        return None if any(velocity) else stamp


def drive(node: Node, robots: list[Robot], seconds: float) -> list[float]:
    """Command every robot for a time; return when each had its last command [s]."""
    for step, _ in zip(range(round(seconds / PERIOD)), node.every(PERIOD), strict=False):
        sent = []
        for index, robot in enumerate(robots):
            sent.append(node.now())
            robot.commands.publish(sent[-1], 0.1)
            if (step + index) % LINK_EVERY == 0:
                robot.send_link(robot.link)
    return sent


def reaction_times(robots: list[Robot], sent: list[float]) -> list[float]:
    """Return the time from each robot's last command to the watchdog's zero [s]."""
    times: dict[Robot, float] = {}

    def all_stopped() -> bool:
        for robot, last in zip(robots, sent, strict=True):
            if robot not in times and (stamp := robot.stopped_at()) and stamp > last:
                times[robot] = stamp - last
        return len(times) == len(robots)

    wait(all_stopped)
    return list(times.values())


def share_of_a_core(pid: int, node: Node, robots: list[Robot], seconds: float) -> float:
    """Return the share of a core that a process takes while the fleet drives."""
    drive(node, robots, 1.0)
    before = cpu_time(pid)
    drive(node, robots, seconds)
    return (cpu_time(pid) - before) / seconds


def guard_a_fleet(node: Node, count: int, seconds: float) -> bool:
    """Print one watchdog's cost and reaction time for a fleet; return whether both will do."""
    fleet = [{"name": f"r{index}"} for index in range(count)]
    robots = [Robot(node, robot["name"]) for robot in fleet]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "fleet.yaml")
        file.write_text(
            dump_scenario(
                load_scenario("sim_8_agents", {"fleet.robots": fleet, "simulation": None})
            )
        )
        with running(*WATCHDOG, str(file), *verbose()) as pid:
            for robot in robots:
                wait(robot.guards.newest)
            share = share_of_a_core(pid, node, robots, seconds)
            times = [t for _ in range(5) for t in reaction_times(robots, drive(node, robots, 0.5))]
            size = memory(pid)
    with running("-c", BARE_LISTENER, *(robot.base.topic for robot in robots)) as pid:
        wait(lambda: all(r.commands.publisher.get_subscription_count() == 2 for r in robots))
        bare = share_of_a_core(pid, node, robots, seconds)
    typical = statistics.median(times)
    print(
        f"{count} robots: {share:.1%} of a core, {share / bare:.2f} of the bare node's, "
        f"and {size:.0f} MB; a zero follows the last command "
        f"after {typical:.3f} s (median), at most {max(times):.3f} s; the timeout is {TIMEOUT} s"
    )
    return share <= MAX_RATIO * bare and typical <= TIMEOUT


def main() -> int:
    """Run both parts; the exit status is 1 if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=21, help="of each program")
    parser.add_argument("--robots", type=int, default=64)
    parser.add_argument("--seconds", type=float, default=10.0, help="for which the fleet drives")
    arguments = parser.parse_args()
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", OPENBLAS_NUM_THREADS="1")
    os.environ.setdefault("ROS_DOMAIN_ID", "78")
    compileall.compile_dir(ROOT / "safecov_ros", quiet=1)  # as an install does, and rclpy's has
    with ros_node("benchmark", [], StopRequest()) as node:
        met = [
            not arguments.starts or compare_starts(node, arguments.starts),
            not arguments.robots or guard_a_fleet(node, arguments.robots, arguments.seconds),
        ]
    print("met" if all(met) else "MISSED")
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
