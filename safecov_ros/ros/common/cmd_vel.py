"""A robot's `cmd_vel`, in whichever of Twist and TwistStamped its base takes."""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from ...scenario.fleet_settings import FleetSettings
from . import names
from .cdr import pack_command
from .cmd_vel_type import type_mismatch
from .middleware import DISCOVERY_TIMEOUT
from .node import RELIABLE, Node, PolledSubscription

TYPES = {"twist": Twist, "twist_stamped": TwistStamped}

# The last zero is repeated for best-effort subscribers, which do not acknowledge. The values are
# chosen to fit well inside the time that the supervisor gives an agent to exit.
_STOP_REPEATS = 2
_STOP_INTERVAL = 0.02  # [s]
_STOP_ACK_TIMEOUT = 0.5  # [s]
_MIN_ACK_WAIT = 0.001  # [s]; keeps the timeout positive, since a negative one waits for ever


def command_subscription(node: Node, scenario: FleetSettings, robot: str) -> PolledSubscription:
    """Return a simulated base's subscription to its commands."""
    kind = scenario.cmd_vel_type_of(robot).replace("auto", "twist_stamped")
    return node.subscribe(TYPES[kind], names.cmd_vel(scenario, robot), RELIABLE)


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

    def __init__(self, node: Node, robot: str, kind: str, topic: str) -> None:
        self.kind, self._frame = kind, f"{robot}/base_link"
        self.publisher = node.ros.create_publisher(TYPES[kind], topic, RELIABLE)

    def publish(self, now: float, vx: float = 0.0, vy: float = 0.0, wz: float = 0.0) -> None:
        """Publish a body-frame velocity [m/s, m/s, rad/s], by default zero, stamped `now` [s]."""
        self.publisher.publish(pack_command(self.kind, now, self._frame, vx, vy, wz))


class FirstAcknowledgement:
    """Waits until a base that has just been discovered receives the commands.

    The base may discover the publisher seconds later. A robot that was told to move meanwhile would
    seem to be stalled. A best-effort base acknowledges nothing, and is not waited for. The wait
    has a limit, since a subscriber that was killed still counts for 20 s.
    """

    def __init__(self) -> None:
        self._began: float | None = None
        self._received = False

    def received(self, commands: CommandPublisher) -> bool:
        """Return whether the wait is over. Publish a zero after each call, and wait a period."""
        if self._began is None:  # the last command may be from before the discovery
            self._began = time.monotonic()
        elif not self._received:
            overdue = time.monotonic() - self._began > DISCOVERY_TIMEOUT
            self._received = overdue or commands.publisher.wait_for_all_acked(Duration())
        return self._received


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
