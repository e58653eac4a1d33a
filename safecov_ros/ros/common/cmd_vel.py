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
from .node import RELIABLE, Inbox, Node, set_stamp

TYPES = {"twist": Twist, "twist_stamped": TwistStamped}
ROS_TYPES = {"geometry_msgs/msg/Twist": "twist", "geometry_msgs/msg/TwistStamped": "twist_stamped"}

# Nodes that listen in whatever type is published, and so say nothing about the base.
_ONLOOKERS = (names.node("watchdog"), "rosbag2", "_ros2cli", "rqt_gui", "rviz", "foxglove")
_LOOK_EVERY = 0.5  # [s]
_FAREWELL = 0.5  # [s] to wait for the last zero to be acknowledged


def command_inbox(node: Node, scenario: Scenario, robot: str) -> Inbox:
    """Return a simulated base's subscription to its commands."""
    kind = scenario.cmd_vel_type_of(robot).replace("auto", "twist_stamped")
    return node.inbox(TYPES[kind], names.cmd_vel(robot), RELIABLE)


def base_types(node: Node, topic: str) -> set[str]:
    """Return the types in which bases listen on a topic."""
    listeners = node.ros.get_subscriptions_info_by_topic(topic)
    return {
        ROS_TYPES[listener.topic_type]
        for listener in listeners
        if listener.topic_type in ROS_TYPES and not listener.node_name.startswith(_ONLOOKERS)
    }


def mismatch(topic: str, ours: str, theirs: set[str]) -> str:
    """Say why a base would not hear commands of our type, or return ""."""
    if not theirs:
        return f"no base listens on {topic}"
    if ours in theirs or ours == "auto":
        return ""
    return (
        f"the base takes {min(theirs)} on {topic}, but fleet.cmd_vel_type is {ours}: set it to auto"
    )


def twist_of(message: Any) -> tuple[float, float, float]:
    """Return (vx, vy, wz) from a message of either type."""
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
        """Send a body-frame velocity; by default, zero."""
        message = twist = TYPES[self.kind]()
        if self.kind == "twist_stamped":
            set_stamp(message.header.stamp, now)
            message.header.frame_id, twist = self._frame, message.twist
        twist.linear.x, twist.linear.y, twist.angular.z = float(vx), float(vy), float(wz)
        self.publisher.publish(message)


def say_stop(publishers: Iterable[CommandPublisher], now: float) -> None:
    """Leave a zero as the last command. It is sent twice, for bases that do not acknowledge."""
    publishers = list(publishers)
    for _ in range(2):
        for commands in publishers:
            commands.publish(now)
        time.sleep(0.02)
    deadline = time.monotonic() + _FAREWELL
    for commands in publishers:
        commands.publisher.wait_for_all_acked(
            Duration(seconds=max(deadline - time.monotonic(), 0.001))
        )


class BaseLink:
    """An agent's way to its base. `problem` says why it must not drive yet.

    If `watched`, that includes a watchdog that does not listen.
    """

    def __init__(self, node: Node, scenario: Scenario, robot: str, watched: bool) -> None:
        self._node, self._robot, self._watched = node, robot, watched
        self._setting = scenario.cmd_vel_type_of(robot)
        usual = "twist" if os.environ.get("ROS_DISTRO") == "humble" else "twist_stamped"
        kind = usual if self._setting == "auto" else self._setting
        self.commands = CommandPublisher(node, robot, kind)
        self._topic: str = self.commands.publisher.topic_name
        self._looked = -float("inf")
        self.problem = ""

    def look(self) -> None:
        """Every so often, see who listens, and change type if the setting is auto."""
        if time.monotonic() - self._looked < _LOOK_EVERY:
            return
        self._looked = time.monotonic()
        theirs = base_types(self._node, self._topic)
        if self._setting == "auto" and theirs and self.commands.kind not in theirs:
            self._node.ros.destroy_publisher(self.commands.publisher)
            self.commands = CommandPublisher(self._node, self._robot, min(theirs))
        self.problem = mismatch(self._topic, self.commands.kind, theirs)
        if self._watched and not self.problem and not self._has_watchdog():
            self.problem = f"no watchdog listens on {self._topic}"

    def _has_watchdog(self) -> bool:
        return any(
            listener.node_name.startswith(names.node("watchdog"))
            and ROS_TYPES.get(listener.topic_type) == self.commands.kind
            for listener in self._node.ros.get_subscriptions_info_by_topic(self._topic)
        )
