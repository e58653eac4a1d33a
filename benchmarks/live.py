"""Live graphs under `safecov up`: what they cost, and whether they keep time.

    python benchmarks/live.py [PART ...] [--seconds S] [--robots N] [--map MAP.yaml]

mocap:    8 robots under 100 Hz mocap. An agent's CPU time is held against that of a bare rclpy node
          which only subscribes to the same states.
map:      8 robots on a map, whose density changes half way. It takes the wall time of each agent's
          work in each period. They share a process, or they would time their waits for a core.
builtin:  64 robots in the built-in world. The memory of all the processes, for each robot, is held
          against that of one agent in a process of its own.
external: the same, while this process is the world.
"""

from __future__ import annotations

import argparse
import csv
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from live_lab import STARTUP_ALLOWANCE, Lab, cpu_and_memory, nodes_of, started
from std_msgs.msg import String

from safecov_ros import Scenario, load_scenario
from safecov_ros.process import StopRequest
from safecov_ros.ros.common import names
from safecov_ros.ros.common.node import RECENT, Node, ros_node
from safecov_ros.ros.common.protocol import AgentStatus, decode
from safecov_ros.scenario import config_folder, dump_scenario
from safecov_ros.sim.trials import draw_trial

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
UP = "-m", "safecov_ros", "up", "fleet.yaml", "--out", "run", "--duration", "inf"
EXTERNAL = "--world", "external", "--enable"
MAX_IN_DEMO_DOMAIN = 12  # robots; a larger fleet gets a larger domain, to have room to start
LARGE_FLEET = "sim_64_agents"

# The targets.
REQUIRED_DISTANCE = 0.5  # [m]: twice the safety radius
MAX_MISSED_SHARE = 0.001  # of the periods of 8 robots
MAX_MEMORY = 120  # [MB] for an agent in a process of its own
MAX_WORK_SHARE = 0.2  # of a period, for the 99.9th percentile of its work
MIN_OK_SHARE = 0.95  # of the periods of the large fleet
MAX_MEMORY_RATIO = 0.25


class Reports:
    """Collects the agents' reports, and decodes them only afterwards."""

    def __init__(self, node: Node) -> None:
        self._subscription, self._texts = node.subscribe(String, names.STATUS, RECENT), []

    def poll(self) -> None:
        self._texts += [message.data for message in self._subscription.take()]

    def summary(self, period: float) -> tuple[float, float, str]:
        """Return the share of missed periods, the work's share of a period, and both in words."""
        driving = [s for text in self._texts if (s := decode(AgentStatus, text)).periods]
        last = {status.robot: status for status in driving}.values()
        missed = sum(s.missed for s in last) / sum(s.periods for s in last)
        usual, rare = np.percentile([status.work for status in driving], [50, 99.9])
        text = (
            f"{missed:.3%} of periods missed; a period's work takes {1e3 * usual:.2f} ms, and "
            f"{1e3 * rare:.2f} ms at the 99.9th percentile of {len(driving):,}: "
            f"{rare / period:.2f} of a period"
        )
        return missed, rare / period, text


class Usage:
    """The CPU time of processes from now on."""

    def __init__(self, roles: dict[int, str]) -> None:
        self._roles, self._since = roles, time.monotonic()
        self._before = {pid: cpu_and_memory(pid)[0] for pid in roles}

    def by_role(self) -> tuple[Counter[str], Counter[str]]:
        """Return each role's share of a core, and its memory [MB]."""
        shares, memory = Counter(), Counter()
        for pid, role in self._roles.items():
            cpu, resident = cpu_and_memory(pid)
            shares[role] += (cpu - self._before[pid]) / (time.monotonic() - self._since)
            memory[role] += resident
        return shares, memory


def mocap(node: Node, folder: Path, arguments: argparse.Namespace) -> bool:
    robots = arguments.robots
    wide = ["domain.polygon=[-1, -1, 4.5, 4.5]"] if robots > MAX_IN_DEMO_DOMAIN else []
    demo = load_scenario("sim_8_agents", ["mocap.driver=vrpn_mocap", *wide])
    scenario = write(folder, draw_trial(demo, 1, robots))
    lab, reports, usage = Lab(node, scenario), Reports(node), None
    with (
        started(folder, *UP, *EXTERNAL) as up,
        started(folder, "-c", BARE_NODE, *scenario.robots) as bare,
    ):
        for _ in lab.drive(arguments.seconds):
            usage = usage or Usage({**nodes_of(up.pid), bare.pid: "bare"})
            reports.poll()
        shares, memory = usage.by_role()
    cpu, resident = ((each["agent"] + each["agents"]) / robots for each in (shares, memory))
    missed, _, timing = reports.summary(scenario.period)
    distance = lab.world.judge.verdict.min_distance
    print(
        f"{robots} robots under mocap: least distance {distance:.3f} m; {timing}.\n"
        f"  An agent takes {resident:.0f} MB and {cpu:.1%} of a core, the bare node "
        f"{shares['bare']:.1%}: {cpu / shares['bare']:.2f}x"
    )
    cheap = resident < MAX_MEMORY and cpu <= shares["bare"]
    return distance >= REQUIRED_DISTANCE and missed <= MAX_MISSED_SHARE and cheap


def on_a_map(node: Node, folder: Path, arguments: argparse.Namespace) -> bool:
    init = "init", "drawn.yaml", f"--map={arguments.map.resolve()}", f"--robots={arguments.robots}"
    command = [sys.executable, "-m", "safecov_ros", *init]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    scenario = write(folder, load_scenario(folder / "drawn.yaml"))
    peak = {"mean": list(scenario.fleet.robots[0].start[:2]), "sigma": [2, 2]}
    change = String(data=json.dumps({"density": [{"uniform": 0.01}, {"gaussian": peak}]}))
    missions = node.ros.create_publisher(String, names.SET_MISSION, 1)
    lab, reports = Lab(node, scenario), Reports(node)
    with started(folder, *UP, *EXTERNAL, f"--agent-processes={arguments.agent_processes}"):
        for _ in lab.drive(arguments.seconds):
            reports.poll()
            if change and lab.world.mission_time > arguments.seconds / 2:
                change = missions.publish(change)
    changed = ",mission," in (folder / "run/events.csv").read_text()
    _, work, timing = reports.summary(scenario.period)
    print(f"{arguments.robots} robots on {arguments.map.name}: {timing}.")
    return changed and lab.world.judge.verdict.safe and work <= MAX_WORK_SHARE


def builtin(node: Node, folder: Path, arguments: argparse.Namespace) -> bool:
    scenario = write(folder, load_scenario(LARGE_FLEET))
    alone = memory_of_one_agent(node, folder)
    with started(folder, *UP) as up:
        wait_for(lambda: any(rows_of(folder)))
        usage = Usage({**nodes_of(up.pid), up.pid: "up"})
        time.sleep(arguments.seconds)
        used = usage.by_role()
    safe = json.loads((folder / "run/summary.json").read_text())["safe"]
    return judge_large_fleet(scenario, folder, "the built-in world", *used, alone) and safe


def external(node: Node, folder: Path, arguments: argparse.Namespace) -> bool:
    scenario = write(folder, load_scenario(LARGE_FLEET))
    alone, lab, usage = memory_of_one_agent(node, folder), Lab(node, scenario), None
    with started(folder, *UP, *EXTERNAL) as up:
        for _ in lab.drive(arguments.seconds):
            usage = usage or Usage({**nodes_of(up.pid), up.pid: "up", os.getpid(): "lab"})
        shares, memory = usage.by_role()
    del memory["lab"]
    met = judge_large_fleet(scenario, folder, "an external world", shares, memory, alone)
    return met and lab.world.judge.verdict.safe


def judge_large_fleet(
    scenario: Scenario, folder: Path, world: str, shares: Counter, memory: Counter, alone: float
) -> bool:
    """Judge the recorded periods, from the first in which a robot drives to the last."""
    rows, robots = list(rows_of(folder)), len(scenario.robots)
    driving = [index for index, row in enumerate(rows) if row["status"] == "ok"] or [0]
    rows = rows[driving[0] : driving[-1] + 1]
    codes = Counter(row["code"] or row["status"] or "silent" for row in rows)
    ok, each = codes.pop("ok", 0) / len(rows), memory.total() / robots
    causes = "".join(f", {code} {n / len(rows):.1%}" for code, n in codes.most_common(3))
    cpu = ", ".join(f"{role} {share:.2f}" for role, share in shares.most_common())
    print(
        f"{robots} robots in {world}: ok in {ok:.1%} of {len(rows):,} periods{causes}.\n"
        f"  {each:.1f} MB for each robot, against {alone:.0f} MB for an agent alone: "
        f"{each / alone:.2f}x. {shares.total():.2f} cores: {cpu}"
    )
    return ok >= MIN_OK_SHARE and each <= MAX_MEMORY_RATIO * alone


def memory_of_one_agent(node: Node, folder: Path) -> float:
    """Return the memory [MB] of an agent in its own process. It would only grow in a graph."""
    statuses = node.subscribe(String, names.STATUS)
    with started(folder, "-m", "safecov_ros.ros", "agent", "fleet.yaml", "--name=robot_0") as agent:
        wait_for(statuses.newest)
        node.ros.destroy_subscription(statuses.ros)
        return cpu_and_memory(agent.pid)[1]


def write(folder: Path, scenario: Scenario) -> Scenario:
    (folder / "fleet.yaml").write_text(dump_scenario(scenario))
    return scenario


def rows_of(folder: Path) -> Iterator[dict[str, str]]:
    if (path := folder / "run/trajectory.csv").exists():
        with path.open() as file:
            yield from csv.DictReader(file)


def wait_for(condition) -> None:
    deadline = time.monotonic() + STARTUP_ALLOWANCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the nodes have not started")
        time.sleep(0.1)


PARTS = {"mocap": mocap, "map": on_a_map, "builtin": builtin, "external": external}


def main() -> int:
    """Run the parts; fail if a target is missed."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument("--seconds", type=float, default=20.0, help="of driving, in each part")
    parser.add_argument("--robots", type=int, default=8, help="under mocap, and on the map")
    parser.add_argument("--map", type=Path, default=config_folder() / "maps/office.yaml")
    parser.add_argument("--agent-processes", default="1", help="on the map")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"{min(unknown)} is no part; use {', '.join(PARTS)}")
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_STATIC_PEERS="")
    missed = []
    for part in arguments.parts or PARTS:
        os.environ["ROS_DOMAIN_ID"] = str(random.randrange(80, 100))
        with tempfile.TemporaryDirectory() as folder, ros_node("lab", [], StopRequest()) as node:
            try:
                met = PARTS[part](node, Path(folder), arguments)
            except (ChildProcessError, TimeoutError) as error:
                met = False
                print(f"The part {part} ended early:\n{error}")
            if not met:
                missed.append(part)
    if missed:
        print(f"A target is missed in: {', '.join(missed)}")
    return int(bool(missed))


if __name__ == "__main__":
    raise SystemExit(main())
