"""A robot's `cmd_vel`, in whichever of Twist and TwistStamped its base takes."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from ...scenario import Scenario
from . import names
from .cmd_vel_type import type_mismatch
from .node import RELIABLE, Node, PolledSubscription, set_stamp

TYPES = {"twist": Twist, "twist_stamped": TwistStamped}
ROS_TYPES = {"geometry_msgs/msg/Twist": "twist", "geometry_msgs/msg/TwistStamped": "twist_stamped"}

# Name prefixes of nodes that subscribe in whichever type is published. Their subscriptions tell
# nothing about the type that the base takes.
_PASSIVE_NODES = (names.node("watchdog"), "rosbag2", "_ros2cli", "rqt_gui", "rviz", "foxglove")
_GRAPH_QUERY_PERIOD = 0.5  # [s]; chosen because a query is too slow to make in every period
# The last zero is repeated for best-effort subscribers, which do not acknowledge. The values are
# chosen to fit well inside the time that the supervisor gives an agent to exit.
_STOP_REPEATS = 2
_STOP_INTERVAL = 0.02  # [s]
_STOP_ACK_TIMEOUT = 0.5  # [s]
_MIN_ACK_WAIT = 0.001  # [s]; keeps the timeout positive, since a negative one waits for ever


def command_subscription(node: Node, scenario: Scenario, robot: str) -> PolledSubscription:
    """Return a simulated base's subscription to its commands."""
    kind = scenario.cmd_vel_type_of(robot).replace("auto", "twist_stamped")
    return node.subscribe(TYPES[kind], names.cmd_vel(robot), RELIABLE)


def base_types(node: Node, topic: str) -> set[str]:
    """Return the message types, as keys of TYPES, in which bases subscribe to a topic."""
    subscribers = node.ros.get_subscriptions_info_by_topic(topic)
    return {
        ROS_TYPES[subscriber.topic_type]
        for subscriber in subscribers
        if subscriber.topic_type in ROS_TYPES
        and not subscriber.node_name.startswith(_PASSIVE_NODES)
    }


def connection_problem(topic: str, published: str, subscribed: set[str]) -> str:
    """Return why no base would receive commands of the type `published`, or ""."""
    if not subscribed:
        return f"no base subscribes to {topic}"
    if hint := type_mismatch(published, subscribed):
        return f"the base takes {min(subscribed)} on {topic}, but {hint}"
    return ""


def twist_of(message: Any) -> tuple[float, float, float]:
    """Return the body-frame (vx, vy, wz) [m/s, m/s, rad/s] of a Twist or TwistStamped."""
    twist = getattr(message, "twist", message)
    return twist.linear.x, twist.linear.y, twist.angular.z


class CommandPublisher:
    """Publishes commands reliably, in one type."""

    def __init__(self, node: Node, robot: str, kind: str, topic: str = "") -> None:
        self.kind, self._frame = kind, f"{robot}/base_link"
        self.publisher = node.ros.create_publisher(
            TYPES[kind], topic or names.cmd_vel(robot), RELIABLE
        )

    def publish(self, now: float, vx: float = 0.0, vy: float = 0.0, wz: float = 0.0) -> None:
        """Publish a body-frame velocity [m/s, m/s, rad/s], by default zero, stamped `now` [s]."""
        message = twist = TYPES[self.kind]()
        if self.kind == "twist_stamped":
            set_stamp(message.header.stamp, now)
            message.header.frame_id, twist = self._frame, message.twist
        twist.linear.x, twist.linear.y, twist.angular.z = float(vx), float(vy), float(wz)
        self.publisher.publish(message)


def publish_stop(publishers: Iterable[CommandPublisher], now: float) -> None:
    """Publish zero as the last command before exit, and wait for it to be acknowledged."""
    publishers = list(publishers)
    for _ in range(_STOP_REPEATS):
        for commands in publishers:
            commands.publish(now)
        time.sleep(_STOP_INTERVAL)
    deadline = time.monotonic() + _STOP_ACK_TIMEOUT
    for commands in publishers:
        commands.publisher.wait_for_all_acked(
            Duration(seconds=max(deadline - time.monotonic(), _MIN_ACK_WAIT))
        )


class BaseConnection:
    """An agent's cmd_vel publisher, with a check that a base subscribes to it.

    `problem` says why the robot must not drive yet, or is "". With `needs_watchdog`, a watchdog
    must subscribe too.
    """

    def __init__(self, node: Node, scenario: Scenario, robot: str, needs_watchdog: bool) -> None:
        self._node, self._robot, self._needs_watchdog = node, robot, needs_watchdog
        self._setting = scenario.cmd_vel_type_of(robot)
        default = "twist" if os.environ.get("ROS_DISTRO") == "humble" else "twist_stamped"
        kind = default if self._setting == "auto" else self._setting
        self.commands = CommandPublisher(node, robot, kind)
        self._topic: str = self.commands.publisher.topic_name
        self._checked_at = -float("inf")
        self.problem = ""

    def check_subscribers(self) -> None:
        """Update `problem` if a check is due. With cmd_vel_type auto, switch to the base's type."""
        if time.monotonic() - self._checked_at < _GRAPH_QUERY_PERIOD:
            return
        self._checked_at = time.monotonic()
        subscribed = base_types(self._node, self._topic)
        if self._setting == "auto" and subscribed and self.commands.kind not in subscribed:
            self._node.ros.destroy_publisher(self.commands.publisher)
            self.commands = CommandPublisher(self._node, self._robot, min(subscribed))
        self.problem = connection_problem(self._topic, self.commands.kind, subscribed)
        if self._needs_watchdog and not self.problem and not self._has_watchdog():
            self.problem = f"no watchdog subscribes to {self._topic}"

    def _has_watchdog(self) -> bool:
        return any(
            subscriber.node_name.startswith(names.node("watchdog"))
            and ROS_TYPES.get(subscriber.topic_type) == self.commands.kind
            for subscriber in self._node.ros.get_subscriptions_info_by_topic(self._topic)
        )
