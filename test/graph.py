"""Test helpers for real processes on real DDS: start them, and watch their topics."""

import contextlib
import fcntl
import itertools
import json
import math
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import SetBool

from safecov_ros.ros.bringup.installed import has_tf
from safecov_ros.scenario import dump_scenario

from fleets import scenario
from lab import RELIABLE, Lab

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TIMEOUT = 90  # [s]; only a failure waits this long

_DOMAINS = itertools.cycle(random.sample(range(20, 60), 40))


def relaxed_scenario(*starts, **overrides):
    """A scenario whose declared delays a busy test machine can keep."""
    slow = {"control__rate": 10, "safety__max_latency": 0.2, "safety__command_timeout": 0.25}
    return scenario(*starts, **{**slow, **overrides})


def children_of(pid):
    """Return {pid: command line} of the live children of a process."""
    found = {}
    for entry in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if int((entry / "stat").read_text().rpartition(")")[2].split()[1]) == pid:
                found[int(entry.name)] = (entry / "cmdline").read_text().replace("\0", " ")
    return found


def alive(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


class Program:
    """A process that the test started, with its output in a file."""

    def __init__(self, command, log, environment):
        self._log = log
        with log.open("w") as file:
            self.process = subprocess.Popen(
                [str(part) for part in command],
                stdout=file,
                stderr=subprocess.STDOUT,
                stdin=subprocess.DEVNULL,
                cwd=log.parent,
                env=environment,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text()

    @property
    def children(self):
        return children_of(self.process.pid)

    def child(self, *words):
        """Return the pid of the one child whose command line has all these words."""
        (pid,) = [p for p, line in self.children.items() if set(words) <= set(line.split())]
        return pid

    def signal(self, number=signal.SIGINT):
        """Signal the process group, as a terminal does."""
        os.killpg(self.process.pid, number)

    def wait(self, timeout=TIMEOUT):
        return self.process.wait(timeout)

    def kill(self):
        if self.process.poll() is None:
            for pid in self.children:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, 9)
            self.process.kill()
            self.process.wait()


class Graph:
    """A DDS domain of one test's own. Its node is spun while the test waits in `until`."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "run"
        self._programs, self._labs, self._diagnostics = [], [], {}
        self._nodes = []
        self._files = itertools.count()

    def __enter__(self):
        self.domain, self._lock = free_domain()
        self.environment = {
            **os.environ,
            "ROS_DOMAIN_ID": str(self.domain),
            "ROS_LOG_DIR": str(self.folder / "log"),
        }
        self.context = rclpy.Context()
        rclpy.init(
            context=self.context,
            domain_id=self.domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        # A tool's name, so that its subscriptions do not decide the type of cmd_vel.
        self.node = rclpy.create_node("_ros2cli_test", context=self.context)
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(self.node)
        return self

    def __exit__(self, *_):
        # Our nodes leave first. A process that is killed may hold a lock in Fast DDS's shared
        # memory, and a node that then says its goodbye can wait on that for ever.
        try:
            for lab in self._labs:
                lab.close()
            self._executor.shutdown()
            for node in (*self._nodes, self.node):
                node.destroy_node()
            rclpy.shutdown(context=self.context)
        finally:
            for program in self._programs:
                program.kill()
                print(program.output)  # pytest shows this if the test fails
            self._lock.close()

    def need_tf(self):
        """Let the processes that start from now on import tf2_msgs, or else skip the test."""
        built = Path(sys.prefix, "tf")
        if (built / ".ready").exists():
            (packages,) = built.glob("lib/python*/site-packages")
            for name, path in (("PYTHONPATH", packages), ("LD_LIBRARY_PATH", built / "lib")):
                paths = str(path), self.environment.get(name)
                self.environment[name] = os.pathsep.join(filter(None, paths))
        elif not has_tf():
            pytest.skip("tf2_msgs is not installed; `make test` builds it")

    def file(self, made):
        """Write a scenario and return its path."""
        path = self.folder / f"scenario{next(self._files)}.yaml"
        path.write_text(dump_scenario(made))
        return path

    def start(self, *command):
        log = self.folder / f"output{next(self._files)}.txt"
        self._programs.append(Program(command, log, self.environment))
        return self._programs[-1]

    def safecov(self, *arguments):
        return self.start(sys.executable, "-m", "safecov_ros", *arguments)

    def up(self, made, *options):
        """Start `safecov up` for a Scenario or a shipped name; it records in `self.out`."""
        source = made if isinstance(made, str) else self.file(made)
        return self.safecov("up", source, "--out", self.out, *options)

    def start_node(self, role, made, *options):
        return self.start(sys.executable, "-m", "safecov_ros.ros", role, self.file(made), *options)

    def lab(self, made, **options):
        """Start simulated robots as the external world of a scenario; see Lab."""
        self._labs.append(Lab(self.context, made, **options))
        return self._labs[-1]

    def add_node(self, name):
        """Return another node of the test's own. It is not spun."""
        self._nodes.append(rclpy.create_node(name, context=self.context))
        return self._nodes[-1]

    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    def listen(self, kind, topic, qos=RELIABLE):
        """Return a list that fills with a topic's messages."""
        messages = []
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def diagnostic(self, robot, namespace=""):
        """Return a robot's newest message on /diagnostics, such as "stopped: it is retired"."""
        return self._newest_status(robot, namespace).message

    def code(self, robot, namespace=""):
        """Return the code in a robot's newest status on /diagnostics."""
        values = self._newest_status(robot, namespace).values
        return next((entry.value for entry in values if entry.key == "code"), "")

    def _newest_status(self, robot, namespace):
        if namespace not in self._diagnostics:
            self._diagnostics[namespace] = self.listen(DiagnosticArray, f"{namespace}/diagnostics")
        for array in reversed(self._diagnostics[namespace]):
            for status in array.status:
                if status.hardware_id == robot:
                    return status
        return DiagnosticStatus()

    def until(self, condition, timeout=TIMEOUT):
        """Spin until a condition holds, and return its value."""
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never held"
            self._executor.spin_once(timeout_sec=0.02)
        return value

    def call(self, service, value):
        """Call a SetBool service."""
        return self.request(SetBool, service, data=value)

    def request(self, kind, service, **fields):
        """Return a service's response. A first request can be lost to discovery, so it repeats."""
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        futures, asked = [], [-math.inf]

        def answered():
            if time.monotonic() - asked[0] > 3:
                asked[0] = time.monotonic()
                futures.append(client.call_async(kind.Request(**fields)))
            return next((future.result() for future in futures if future.done()), None)

        return self.until(answered)


def free_domain():
    """Return a domain id that no other test on this machine holds, and its lock."""
    for domain in itertools.islice(_DOMAINS, 40):
        lock = Path(tempfile.gettempdir(), f"safecov-{os.getuid()}-domain-{domain}").open("w")  # noqa: SIM115
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return domain, lock
        except OSError:
            lock.close()
    raise RuntimeError("every test domain is in use")
