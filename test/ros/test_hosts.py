"""A fleet over several hosts: network namespaces on one bridge, real DDS over UDP, and faults.

Each robot's host runs its agent, its watchdog and its base, as on a TurtleBot. The station runs
the mocap node and the coordinator. `pytest -s` prints the figures that docs/safety.md quotes.
"""

import contextlib
import csv
import json
import math
import os
import random
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import pytest

from safecov_ros.ros.bringup.plan import Graph, plan

from fleets import Base, least_distance, scenario

ROBOTS = ["r0", "r1", "r2"]
# The peak goes round and round, so that the robots are close and moving whenever a fault comes.
WAYPOINTS = [[0, 1.4, 2], [12, 2.6, 2], [24, 1.4, 2]]
SCENARIO = scenario(
    (1.2, 2.0, 0.0),
    (2.0, 2.4, 0.0),
    (2.0, 1.6, 0.0),
    density=[{"gaussian": {"waypoints": WAYPOINTS, "repeat": True, "sigma": [0.2, 0.2]}}],
    mocap={"driver": "vrpn_mocap"},
    safety__max_latency=0.15,
    safety__command_timeout=0.15,
)
RELAY = Path(__file__).with_name("host_relay.py")
STATION = "192.0.2.1"
SERVER_COMMAND = "42"  # what `fastdds discovery` passes to the tool for a plain server
ACROSS_HOSTS = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",  # the bridge's, inside the namespaces
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",  # shared memory would pass round the faults
    "ROS_LOCALHOST_ONLY": "0",
}


def run(command):
    subprocess.run(command.split(), check=True, capture_output=True)


class Network:
    """Namespaces with a link each to a bridge in another. Nothing leads out of them."""

    def __init__(self, hosts):
        self._prefix, self._made = f"safecov{os.getpid()}", []
        try:
            hub = self._add("hub")
            run(f"ip -n {hub} link add br0 up type bridge mcast_snooping 0")
            for number, host in enumerate(hosts, 1):
                space = self._add(host)
                run(f"ip -n {hub} link add port{number} type veth peer name eth0 netns {space}")
                run(f"ip -n {hub} link set port{number} master br0 up")
                run(f"ip -n {space} addr add 192.0.2.{number}/24 dev eth0")
                run(f"ip -n {space} link set eth0 up")
                run(f"ip -n {space} link set lo up")
                run(f"ip -n {space} route add 224.0.0.0/4 dev eth0")
                self.drop(host)
        except subprocess.CalledProcessError as error:
            self.close()
            pytest.skip(f"cannot make network namespaces: {error.stderr.decode().strip()}")

    def on(self, host):
        return ["ip", "netns", "exec", f"{self._prefix}-{host}"]

    def drop(self, host, inward=0, outward=0):
        """Lose these percentages of the packets to and from a host."""
        rules = "flush ruleset\ntable ip faults {\n"
        for hook, side, share in (("input", "iif", inward), ("output", "oif", outward)):
            chance = f"numgen random mod 100 < {share}" if share < 100 else ""
            rule = f'{side}name "eth0" {chance} drop' if share > 0 else ""
            rules += f"chain {hook} {{ type filter hook {hook} priority 0; {rule}\n}}\n"
        command = [*self.on(host), "nft", "-f", "-"]
        subprocess.run(command, input=f"{rules}}}\n".encode(), check=True, capture_output=True)

    def close(self):
        for space in self._made:
            run(f"ip netns delete {space}")

    def _add(self, host):
        run(f"ip netns add {self._prefix}-{host}")
        self._made.append(f"{self._prefix}-{host}")
        return self._made[-1]


class Physics(threading.Thread):
    """Simulates the robots, which hold their last command, and a 50 Hz mocap system."""

    def __init__(self, folder):
        super().__init__()
        self.bases = {n: Base(SCENARIO.model_of(n), r.start) for n, r in SCENARIO.robots.items()}
        self.commands, self.cameras = f"{folder}/commands", f"{folder}/cameras"
        self.received = dict.fromkeys(ROBOTS, 0)  # commands, zeros included
        self.least, self.open = math.inf, True
        self.travel = dict.fromkeys(ROBOTS, 0.0)
        self.last_moved = dict.fromkeys(ROBOTS, 0.0)
        self._link = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._link.bind(self.commands)
        self._link.settimeout(0.005)

    def run(self):
        last = captured_at = time.monotonic()
        while self.open:
            with contextlib.suppress(TimeoutError):
                name, v, omega = json.loads(self._link.recv(1024))
                self.bases[name].command(v, omega)
                self.received[name] += 1
            now = time.monotonic()
            for name, base in self.bases.items():
                base.advance(now - last)
                self.travel[name] += math.hypot(base.vx, base.vy) * (now - last)
                self.last_moved[name] = now if base.moving else self.last_moved[name]
            self.least, last = min(self.least, least_distance(self.bases)), now
            if now - captured_at >= 0.02:
                captured_at = now
                poses = {
                    n: (b.x + random.uniform(0, 1e-4), b.y, b.yaw) for n, b in self.bases.items()
                }
                with contextlib.suppress(OSError):  # until the relay is there
                    self._link.sendto(json.dumps([time.time_ns(), poses]).encode(), self.cameras)
        self._link.close()

    def drives_on(self, names, metres=0.1):
        then = dict(self.travel)
        return lambda: all(self.travel[name] > then[name] + metres for name in names)

    def stands(self, names):
        return lambda: all(time.monotonic() - self.last_moved[name] > 1.5 for name in names)


@pytest.fixture
def hosts():
    if os.geteuid() or not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs root, iproute2 and nftables")
    network = Network(["station", *ROBOTS])
    with contextlib.closing(network), tempfile.TemporaryDirectory() as short_path:
        physics = Physics(short_path)
        physics.start()
        yield network, physics
        physics.open = False
        physics.join()


@pytest.mark.long
def test_separation_holds_through_loss_cuts_and_a_killed_agent(hosts, graph):
    network, physics = hosts
    graph.environment.update(ACROSS_HOSTS)
    path = graph.file(SCENARIO)

    def node(host, role, *options):
        command = [sys.executable, "-m", "safecov_ros.ros", role, path, *options]
        return graph.start(*network.on(host), *command)

    graph.start(*network.on("station"), sys.executable, RELAY, "mocap", physics.cameras)
    node("station", "mocap")
    coordinator = node("station", "coordinator", "--start", "now")
    agents = {}
    for name in ROBOTS:
        graph.start(*network.on(name), sys.executable, RELAY, "base", name, physics.commands)
        node(name, "watchdog", "--name", name)
        agents[name] = node(name, "agent", "--name", name, "--watched")
    graph.until(physics.drives_on(ROBOTS))

    def stop_after(label, names, fault):
        graph.until(
            lambda: any(math.hypot(physics.bases[n].vx, physics.bases[n].vy) > 0.03 for n in names)
        )
        fault()
        began = time.monotonic()
        graph.until(physics.stands(names))
        print(f"{label}: at rest after {max(physics.last_moved[n] for n in names) - began:.2f} s")

    def restore_network():
        for host in ("station", *ROBOTS):
            network.drop(host)
        graph.until(physics.drives_on(ROBOTS))

    for name in ROBOTS:
        network.drop(name, inward=30, outward=30)
    graph.until(physics.drives_on(ROBOTS, 0.2))
    restore_network()
    stop_after("one-way cut", ["r0"], lambda: network.drop("r0", inward=100))
    assert "stale" in agents["r0"].output
    restore_network()
    stop_after("partition", ROBOTS, lambda: network.drop("station", inward=100, outward=100))
    restore_network()
    stop_after("agent killed", ["r1"], agents["r1"].process.kill)
    graph.until(lambda: "the others take over from r1" in coordinator.output)
    graph.until(physics.drives_on(["r0", "r2"]))
    print(f"least distance: {physics.least:.3f} m")
    assert physics.least >= 0.5


@pytest.mark.long
def test_a_fleet_and_the_doctor_work_under_a_discovery_server(hosts, graph):
    network, physics = hosts
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    if not (server := shutil.which("fast-discovery-server", path=folders)):
        pytest.skip("Fast DDS's Discovery Server is not installed")
    graph.environment.update(ACROSS_HOSTS)
    numbered = subprocess.run([server, "-h"], capture_output=True).returncode  # as in Fast DDS 3
    command = [server, SERVER_COMMAND] if numbered else [server]
    graph.start(*network.on("station"), *command, "-i", "0", "-l", STATION, "-p", "11811")
    graph.environment.update(ROS_DISCOVERY_SERVER=f"{STATION}:11811", ROS_SUPER_CLIENT="False")
    path = graph.file(SCENARIO)

    def python(host, *arguments):
        return graph.start(*network.on(host), sys.executable, *arguments)

    def node(host, role, *options):
        return python(host, "-m", "safecov_ros.ros", role, path, *options)

    python("station", RELAY, "mocap", physics.cameras)
    node("station", "mocap")
    node("station", "coordinator", "--start=now", "--recorded")
    node("station", "monitor", f"--out={graph.folder}")
    python("r0", RELAY, "base", "r0", physics.commands)
    node("r0", "watchdog", "--name=r0")
    agent = node("r0", "agent", "--name=r0", "--watched", "--ros-args", "-r", "__node:=pilot")
    python("r1", RELAY, "base", "r1", physics.commands)
    node("r1", "agent", "--name=r1", "--set=safety.radius=0.2")  # yesterday's file
    graph.until(physics.drives_on(["r0"], 0.05))

    doctor = python("r2", "-m", "safecov_ros", "doctor", path, "--seconds=0.5")
    assert doctor.wait() == 2
    for words in ("takes twist on /r0/cmd_vel", "a watchdog guards /r0", "safety.radius is 0.2"):
        assert words in doctor.output
    assert "no message arrives" not in doctor.output and "also published" not in doctor.output

    graph.until(lambda: math.hypot(physics.bases["r0"].vx, physics.bases["r0"].vy) > 0.03)
    agent.process.kill()
    travelled = physics.travel["r0"]
    graph.until(physics.stands(["r0"]))
    assert (
        physics.travel["r0"] - travelled < 0.1
        and physics.received["r1"]
        and not physics.travel["r1"]
    )


@pytest.mark.long
def test_no_simulation_reaches_a_base_that_has_the_station_as_a_static_peer(
    hosts, graph, monkeypatch
):
    network, physics = hosts
    if os.environ.get("ROS_DISTRO") == "humble":
        pytest.skip("Humble has no ROS_STATIC_PEERS")
    station = network.on("station")
    peer = *network.on("r0"), "env", f"ROS_STATIC_PEERS={STATION}"
    graph.start(*peer, sys.executable, RELAY, "base", "r0", physics.commands)
    # First, that the base can be reached: localhost discovery alone does not keep a node off it.
    lone = scenario(
        (1, 1, 0), fleet__cmd_vel_type="twist", fleet__robots__0__cmd_vel_topic="/r0/cmd_vel"
    )
    unconfined = graph.start(
        *station, sys.executable, "-m", "safecov_ros.ros", "agent", graph.file(lone), "--name=r0"
    )
    graph.until(lambda: physics.received["r0"])
    unconfined.signal()
    unconfined.wait()

    options = graph.file(lone), "--out", graph.out, "--duration=4"
    confined = graph.start(*station, sys.executable, "-m", "safecov_ros", "up", *options)
    with monkeypatch.context() as patch:  # Zenoh's plan, which is then run on the DDS that is here
        patch.setenv("RMW_IMPLEMENTATION", "rmw_zenoh_cpp")
        moved = plan(Graph(str(graph.file(lone)), out=graph.folder / "moved", duration="4"))
    assert any("cannot be kept on this host" in note for note in moved.notes)
    before = physics.received["r0"]
    graph.environment.update(moved.environment)
    nodes = {process.role: graph.start(*station, *process.command) for process in moved.processes}
    assert confined.wait() == 0 and nodes["monitor"].wait() == 0
    for folder in (graph.out, moved.folder):
        with (folder / "trajectory.csv").open() as file:
            assert (
                max(abs(float(row["yaw"])) for row in csv.DictReader(file)) > 0.1
            )  # it was driven
    assert physics.received["r0"] == before
