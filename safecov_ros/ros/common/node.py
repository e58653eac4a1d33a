"""A thin layer over an rclpy node: its clock, inboxes that are read when needed, and its loop."""

from __future__ import annotations

import contextlib
import inspect
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from ...process import StopRequest
from . import names, protocol

NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
RECENT = QoSProfile(depth=256, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE = QoSProfile(depth=1)
COMPLETE = QoSProfile(depth=2048)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

CLOCK_SILENCE = 0.5  # [s] of wall time after which simulated time counts as paused


def seconds(stamp: Any) -> float:
    """Return a builtin_interfaces/Time in seconds."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def set_stamp(stamp: Any, time: float) -> None:
    """Set a builtin_interfaces/Time from seconds."""
    stamp.sec, stamp.nanosec = divmod(max(round(time * 1e9), 0), 10**9)


class Inbox:
    """A subscription that is read when its messages are needed.

    DDS keeps the newest for it, so a 100 Hz stream costs one decoding a period and no wake-ups.
    Its node must not be spun, since an executor would take the messages first.
    """

    def __init__(self, node: Any, kind: Any, topic: str, qos: Any, raw: bool) -> None:
        self._depth: int = qos.depth
        self._raw = raw
        self.subscription = node.create_subscription(kind, topic, lambda _: None, qos)
        self.topic: str = self.subscription.topic_name

    def take(self) -> list[Any]:
        """Return the messages that have arrived since the last call, oldest first."""
        messages = []
        handle, kind = self.subscription.handle, self.subscription.msg_type
        with handle:
            for _ in range(self._depth):
                taken = handle.take_message(kind, self._raw)
                if taken is None:
                    break
                messages.append(taken[0])
        return messages

    def newest(self) -> Any:
        """Return the newest message since the last call, or None."""
        messages = self.take()
        return messages[-1] if messages else None


class Node:
    """One node of the graph. It follows /clock if its parameter `use_sim_time` is true."""

    def __init__(
        self, name: str, stop: StopRequest, parent: int | None = None, follows_clock: bool = True
    ) -> None:
        self.ros = rclpy.create_node(
            name,
            start_parameter_services=False,  # nobody would answer: a node spins only if it serves
            parameter_overrides=[] if follows_clock else [Parameter("use_sim_time", value=False)],
        )
        self.log = self.ros.get_logger()
        # The first log line would have `inspect` list every module, which takes most of a period.
        inspect.getmodule(Node.__init__.__code__)
        self.stop, self._parent = stop, parent
        self.sim_time = bool(self.ros.get_parameter("use_sim_time").value)
        self._clock = self.inbox(Clock, names.CLOCK) if self.sim_time else None
        self._time, self._ticked = 0.0, -float("inf")
        self._executor: Any = None

    def sibling(self, name: str) -> Node:
        """Return another node in this process."""
        return Node(name, self.stop, self._parent, follows_clock=False)

    def inbox(self, kind: Any, topic: str, qos: Any = NEWEST, raw: bool = False) -> Inbox:
        """Subscribe to a topic. A `raw` inbox gives each message as its serialised bytes."""
        return Inbox(self.ros, kind, topic, qos, raw)

    def json_publisher(self, topic: str, qos: Any = RELIABLE) -> Callable[[Any], None]:
        """Return a function that publishes a message of `protocol`."""
        publisher = self.ros.create_publisher(String, topic, qos)
        return lambda message: publisher.publish(String(data=protocol.encode(message)))

    def now(self) -> float:
        """Return ROS time [s]."""
        if self._clock is None:
            return time.time()
        message = self._clock.newest()
        if message is not None and (
            seconds(message.clock) != self._time or self._ticked == -float("inf")
        ):
            self._time, self._ticked = seconds(message.clock), time.monotonic()
        return self._time

    def clock_trouble(self) -> str:
        """Say why simulated time cannot be driven on, or return ""."""
        if not self.sim_time or time.monotonic() - self._ticked < CLOCK_SILENCE:
            return ""
        if self._ticked == -float("inf"):
            return "use_sim_time is true, but nothing has come on /clock"
        return "/clock has paused"

    def running(self) -> bool:
        """Return false once the node is asked to stop, or the process that started it is gone."""
        if self._parent is not None and os.getppid() != self._parent:
            self.stop.set()
        return not self.stop

    def spin_once(self, timeout: float) -> None:
        """Serve one request, waiting up to `timeout` [s] of wall time for it."""
        if self._executor is None:
            self._executor = SingleThreadedExecutor()
            self._executor.add_node(self.ros)
        self._executor.spin_once(timeout_sec=timeout)

    def every(self, period: float, wall: bool = False) -> Iterator[float]:
        """Yield the time once a period [s], until the node stops.

        Late periods are dropped, not caught up on. While /clock stands, wall time paces the loop.
        """
        paced = self.now if self.sim_time and not wall else time.monotonic
        due = paced()
        while self.running():
            yield self.now()
            due += period
            if paced() > due - period / 2:
                due = paced() + period
            waiting_since = time.monotonic()
            while self.running() and 1e-9 < (left := due - paced()) <= 2 * period:
                if self.clock_trouble() and time.monotonic() - waiting_since > period:
                    due = paced()
                    break
                time.sleep(min(max(left / 2, 0.001) if paced == self.now else left, 0.1))
            due = min(due, paced())  # the clock may have jumped back

    def close(self) -> None:
        """Release the node."""
        if self._executor is not None:
            self._executor.shutdown()
        self.ros.destroy_node()


@contextlib.contextmanager
def ros_node(
    name: str, ros_arguments: list[str], stop: StopRequest, parent: int | None = None
) -> Iterator[Node]:
    """Start ROS and one node, and release both."""
    # rclpy's own handlers would shut the context down before a last zero could be sent.
    rclpy.init(args=["safecov", *ros_arguments], signal_handler_options=SignalHandlerOptions.NO)
    try:
        with contextlib.closing(Node(name, stop, parent)) as node:
            yield node
    finally:
        rclpy.try_shutdown()
