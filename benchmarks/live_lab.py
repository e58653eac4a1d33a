"""What benchmarks/live.py needs to run a graph: simulated robots, and a look at the processes."""

from __future__ import annotations

import contextlib
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry

from safecov_ros import RobotState, Scenario
from safecov_ros.ros.common import names
from safecov_ros.ros.common.cdr import read_command
from safecov_ros.ros.common.cmd_vel import TYPES
from safecov_ros.ros.common.node import NEWEST, RELIABLE, Node, set_stamp
from safecov_ros.ros.common.odometry import to_odometry
from safecov_ros.sim.world import World

KIND = "twist_stamped"
TICK = 0.01  # [s]; 100 Hz is a usual mocap rate
STARTUP_ALLOWANCE = 120  # [s]; chosen generously, for many nodes on few cores
EXIT_ALLOWANCE = 10  # [s]; twice what `safecov up` takes


def cpu_and_memory(pid: int) -> tuple[float, float]:
    """Return a process's CPU time [s] and resident memory [MB]."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def nodes_of(up: int) -> dict[int, str]:
    """Return the role of each process that `safecov up` has started, by its id."""
    children = Path(f"/proc/{up}/task/{up}/children").read_text().split()
    return {int(pid): Path(f"/proc/{pid}/cmdline").read_text().split("\0")[3] for pid in children}


@contextlib.contextmanager
def started(folder: Path, *arguments: str) -> Iterator[subprocess.Popen[bytes]]:
    """Run Python with these arguments, and end it as Ctrl-C does. An early end is an error."""
    with tempfile.TemporaryFile("w+") as log:
        quiet = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": log}
        with subprocess.Popen([sys.executable, *arguments], **quiet) as process:
            try:
                yield process
            except OSError:  # its nodes have gone, so it is about to say why
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(EXIT_ALLOWANCE)
                raise
            finally:
                if process.poll() is not None:
                    log.seek(0)
                    raise ChildProcessError("".join(log.readlines()[-3:]))
                process.send_signal(signal.SIGINT)


class Lab:
    """An external world: bases that subscribe reliably, and their tracking.

    That is a mocap driver's poses at 100 Hz if the scenario has one, and else `NAME/state` once a
    control period.
    """

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, self._scenario, self.world = node, scenario, World(scenario)
        self._bases = [
            node.subscribe(TYPES[KIND], names.cmd_vel(scenario, name), RELIABLE, raw=True)
            for name in scenario.robots
        ]
        kind, topic = (
            (PoseStamped, "/vrpn_mocap/{}/pose") if scenario.mocap else (Odometry, "{}/state")
        )
        self._trackers = [
            node.ros.create_publisher(kind, topic.format(name), NEWEST) for name in scenario.robots
        ]
        self.moved = False

    def drive(self, seconds: float) -> Iterator[None]:
        """Yield at each tick from the first move on, until the fleet has driven for a time."""
        world, mocap, begun = self.world, self._scenario.mocap, time.monotonic()
        ticks = 1 if mocap else 2
        for tick in self._node.turns(TICK if mocap else self._scenario.period, ticks):
            now = self._node.now()
            world.advance_to(time.monotonic() - begun, running=self.moved)
            if tick == 0:
                for index, state in enumerate(world.sensors.measure(0.0, 0.0)):
                    self._publish(index, RobotState(now, state.x, state.y, state.yaw))
            for index, base in enumerate(self._bases):
                if (data := base.newest()) is not None:
                    world.plant.command(index, *read_command(KIND, data)[1])
            self.moved = self.moved or bool(world.plant.velocities.any())
            if world.mission_time > seconds:
                return
            if self.moved:
                yield
            elif world.time > STARTUP_ALLOWANCE:
                raise TimeoutError("the fleet has not started")

    def _publish(self, index: int, state: RobotState) -> None:
        if not self._scenario.mocap:
            name = self.world.names[index]
            self._trackers[index].publish(to_odometry(state, self._scenario.frame, name))
            return
        message = PoseStamped()
        set_stamp(message.header.stamp, state.stamp)
        p, q = message.pose.position, message.pose.orientation
        p.x, p.y, q.z, q.w = state.x, state.y, math.sin(state.yaw / 2), math.cos(state.yaw / 2)
        self._trackers[index].publish(message)
