"""A thin layer over an rclpy node: its clock, polled subscriptions and a fixed-rate loop."""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
import re
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.parameter_service import ParameterService
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from ...process import StopRequest
from ...scenario import ScenarioError
from . import names
from .cdr import pack_text
from .json_codec import encode
from .log_cache import index_modules
from .middleware import discovery_environment
from .services import PolledServices

SIM_TIME = "use_sim_time"

# QoS profiles. A depth above 1 is chosen to hold all that can arrive between two polls.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
RECENT = QoSProfile(depth=256, reliability=ReliabilityPolicy.BEST_EFFORT)  # many publishers
RELIABLE = QoSProfile(depth=1)
COMPLETE = QoSProfile(depth=2048)  # reliable, for a stream of which every message is recorded
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
EVERY_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)  # as tf_static
QUEUE_DEPTH = 10  # ROS's default, for the topics that only tools subscribe to

# Simulated time counts as paused when /clock has not advanced for this much wall time. Chosen to be
# far longer than a running simulator's tick.
CLOCK_TIMEOUT = 0.5  # [s]
# A larger step of ROS time between two readings is a jump of the clock, and adds nothing to the run
# time. Chosen to be far longer than a node could be stalled.
MAX_CLOCK_STEP = 60.0  # [s]

_MIN_SLEEP = 0.001  # [s]; chosen so that waiting for /clock does not spin
_MAX_SLEEP = 0.1  # [s]; chosen so that a stop request is noticed promptly


def seconds(stamp: Any) -> float:
    """Return a builtin_interfaces/Time in seconds."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def set_stamp(stamp: Any, time: float) -> None:
    """Set a builtin_interfaces/Time from seconds."""
    stamp.sec, stamp.nanosec = divmod(max(round(time * 1e9), 0), 10**9)


class PolledSubscription:
    """A subscription that the node polls, in place of a callback.

    DDS keeps the newest messages in its queue, so a 100 Hz stream costs one deserialisation a
    period and no wake-ups. The node must not be spun, since an executor would take the messages
    first. It must not be polled once it is destroyed.
    """

    def __init__(self, node: Any, kind: Any, topic: str, qos: Any, raw: bool) -> None:
        self._depth: int = qos.depth
        self.ros = node.create_subscription(kind, topic, lambda _: None, qos)
        self.topic: str = self.ros.topic_name
        self._take_one = functools.partial(self.ros.handle.take_message, kind, raw)

    def take(self) -> list[Any]:
        """Return the messages that have arrived since the last call, oldest first."""
        messages: list[Any] = []
        while len(messages) < self._depth and (taken := self._take_one()) is not None:
            messages.append(taken[0])
        return messages

    def newest(self) -> Any:
        """Return the newest message since the last call, or None."""
        if self._depth > 1:
            messages = self.take()
            return messages[-1] if messages else None
        taken = self._take_one()  # a large fleet's nodes call this thousands of times a second
        return None if taken is None else taken[0]


class Node:
    """One node of the graph. It follows /clock if its parameter `use_sim_time` is true."""

    def __init__(
        self,
        name: str,
        stop: StopRequest,
        parent: int | None = None,
        sim_time: bool | None = None,
        container: Node | None = None,
        **options: Any,
    ) -> None:
        """`sim_time`, if given, replaces that parameter. `options` go to rclpy.create_node.

        A node in a `container` takes the time from that, and is closed with it.
        """
        self.ros = rclpy.create_node(
            name,
            start_parameter_services=False,  # see serve_parameters
            parameter_overrides=[] if sim_time is None else [Parameter(SIM_TIME, value=sim_time)],
            **options,
        )
        self.log = self.ros.get_logger()
        if container is None:
            index_modules()
        self.stop, self._parent, self._container = stop, parent, container
        self._components: list[Node] = []
        self.sim_time = bool(self.ros.get_parameter(SIM_TIME).value)
        for unread in list(self.ros.subscriptions):  # rclpy's own, to /clock, needs an executor
            self.ros.destroy_subscription(unread)
        follows_clock = self.sim_time and container is None
        self._clock = self.subscribe(Clock, names.CLOCK) if follows_clock else None
        self._time, self._clock_advanced_at = 0.0, -float("inf")
        self._executor: Any = None
        self._services: PolledServices | None = None

    def sibling(self, name: str) -> Node:
        """Return another node in this process, to be spun. It always uses the system clock."""
        node = Node(name, self.stop, self._parent, sim_time=False, cli_args=_own_name(name))
        ParameterService(node.ros)
        return node

    def component(self, name: str) -> Node:
        """Return another node in this process, which shares this one's clock and loop."""
        node = Node(name, self.stop, None, self.sim_time, self, cli_args=_own_name(name))
        self._components.append(node)
        return node

    def serve_parameters(self) -> None:
        """Answer `ros2 param` from now on, each time that `answer_requests` is called."""
        ParameterService(self.ros)
        self._services = PolledServices(self.ros)

    def answer_requests(self) -> None:
        """Serve the parameter services, if that is due."""
        if self._services:
            self._services.poll()

    def subscribe(
        self, kind: Any, topic: str, qos: Any = NEWEST, raw: bool = False
    ) -> PolledSubscription:
        """Subscribe to a topic. With `raw`, each message is returned as its serialised bytes."""
        return PolledSubscription(self.ros, kind, topic, qos, raw)

    def json_publisher(self, topic: str, qos: Any = RELIABLE) -> Callable[[Any], None]:
        """Return a function that publishes a message of `protocol`."""
        publisher = self.ros.create_publisher(String, topic, qos)
        return lambda message: publisher.publish(pack_text(encode(message)))

    def now(self) -> float:
        """Return ROS time [s]."""
        if self._clock is None:
            return self._container.now() if self._container else time.time()
        message = self._clock.newest()
        if message is not None and (
            seconds(message.clock) != self._time or self._clock_advanced_at == -float("inf")
        ):
            self._time, self._clock_advanced_at = seconds(message.clock), time.monotonic()
        return self._time

    def clock_problem(self) -> str:
        """Return why simulated time is unusable (/clock is missing or paused), or ""."""
        if self._container:
            return self._container.clock_problem()
        if not self.sim_time or time.monotonic() - self._clock_advanced_at < CLOCK_TIMEOUT:
            return ""
        if self._clock_advanced_at == -float("inf"):
            return "use_sim_time is true, but no message has arrived on /clock"
        return "/clock has paused"

    def running(self) -> bool:
        """Return false once the node is asked to stop, or the process that started it is gone.

        Every loop calls this, so the parameter services are served here.
        """
        self.answer_requests()
        if self._parent is not None and os.getppid() != self._parent:
            self.stop.set()
        return not self.stop

    def spin_once(self, timeout: float) -> None:
        """Serve one request, waiting up to `timeout` [s] of wall time for it."""
        if self._executor is None:
            self._executor = SingleThreadedExecutor()
            self._executor.add_node(self.ros)
        self._executor.spin_once(timeout_sec=timeout)

    def every(self, period: float, wall: bool = False, catch_up: bool = False) -> Iterator[float]:
        """Yield ROS time [s] once a `period` [s], until the node stops.

        Late periods are dropped, so that the next is at least half a period away. With `catch_up`,
        one that is under a period late still comes. The loop is paced by wall time if `wall` is
        set, and also while /clock is paused.
        """
        for _ in self.turns(period, 1, wall, catch_up):
            yield self.now()

    def turns(
        self, period: float, count: int, wall: bool = False, catch_up: bool = False
    ) -> Iterator[int]:
        """Yield 0 to `count` - 1 in turn, spread over a `period` [s]. Each is paced as `every`."""
        clock_now = self.now if self.sim_time and not wall else time.monotonic
        allowed = period if catch_up else -period / 2  # [s] past the next one's due time
        dues = [clock_now() + period * turn / count for turn in range(count)]
        for turn in itertools.cycle(range(count)):
            due, waiting_since = dues[turn], time.monotonic()
            while self.running() and 1e-9 < (remaining := due - clock_now()) <= 2 * period:
                if self.clock_problem() and time.monotonic() - waiting_since > period / count:
                    break
                # Simulated time may run faster than wall time, so sleep for only half of it.
                sleep = max(remaining / 2, _MIN_SLEEP) if clock_now == self.now else remaining
                time.sleep(min(sleep, _MAX_SLEEP))
            if self.stop:
                return
            due = min(due, clock_now()) + period  # the clock may have paused, or jumped back
            yield turn
            dues[turn] = due if clock_now() <= due + allowed else clock_now() + period

    def close(self) -> None:
        """Release the node."""
        if self._executor is not None:
            self._executor.shutdown()
        for node in self._components:
            node.close()
        self.ros.destroy_node()


def _own_name(name: str) -> list[str]:
    """Return the arguments that keep a node's name, where the process's has been remapped."""
    return ["--ros-args", "-r", f"__node:={name}"]


def parameter_files(ros_arguments: Sequence[str]) -> list[str]:
    """Return the files that a command line gives with --params-file."""
    return [file for flag, file in itertools.pairwise(ros_arguments) if flag == "--params-file"]


@contextlib.contextmanager
def ros_started(ros_arguments: list[str]) -> Iterator[None]:
    """Start ROS, and shut it down afterwards. Raises ScenarioError if it refuses its arguments."""
    for file in parameter_files(ros_arguments):
        if not os.path.isfile(file):
            raise ScenarioError("--params-file", "there is no such file", "check the path", file)
    os.environ.update(discovery_environment(os.environ))
    try:
        # rclpy's own handlers would shut the context down before a last zero could be sent.
        rclpy.init(args=["safecov", *ros_arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        if not re.search("parse|UnknownROSArgs|trailing", repr(error)):
            raise
        problem = " ".join(re.sub(r", at \S+:\d+", "", str(error)).split())
        hint = "write -p NAME:=VALUE, -r FROM:=TO, or a file of NODE: ros__parameters: NAME: VALUE"
        raise ScenarioError("--ros-args", f"ROS refuses them ({problem})", hint) from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


@contextlib.contextmanager
def ros_node(
    name: str, ros_arguments: list[str], stop: StopRequest, parent: int | None = None
) -> Iterator[Node]:
    """Start ROS and one node, and release both."""
    with ros_started(ros_arguments), contextlib.closing(Node(name, stop, parent)) as node:
        yield node
