"""The watchdog of one `cmd_vel` topic."""

from __future__ import annotations

import math

from ..common.cmd_vel import TYPES, CommandPublisher, twist_of
from ..common.endpoints import ROS_TYPES, base_types, guard_topic, publishers
from ..common.node import NEWEST, Node, PolledSubscription
from ..common.watchdog_protocol import Guard

POLLS_PER_TIMEOUT = 10  # chosen so that polling takes up only a fifth of the timeout
_LOG_THROTTLE = 10.0  # [s]; chosen so that a stuttering agent does not flood the log


class CommandWatchdog:
    """Publishes zero after each silence on a topic, whichever node drives it.

    agent_kind: the message type that an agent last said it publishes there, or "".
    """

    def __init__(self, node: Node, robot: str, topic: str, timeout: float) -> None:
        self._node, self._robot, self._topic, self._timeout = node, robot, topic, timeout
        # A command may wait one poll to be read, and its absence one more to be noticed.
        self._max_silence = timeout * (1 - 2 / POLLS_PER_TIMEOUT)
        # Created first, since it is what tells our other endpoints from a base's or a teleop's.
        self._send_guard = node.json_publisher(guard_topic(node, topic), NEWEST)
        self._subscription: PolledSubscription | None = None
        self.commands: CommandPublisher | None = None
        self.agent_kind = ""
        # When the last command arrived, and whether it was non-zero.
        self._received_at, self._moving = -math.inf, False

    def discover(self) -> None:
        """Take the message type in which the base is driven. Once guarding, publish a Guard."""
        node = self._node
        # A plain client of a Discovery Server sees no subscription until it has a publisher.
        subscribed = base_types(node, self._topic) or {self.agent_kind} & TYPES.keys()
        current = self.commands.kind if self.commands else ""
        published = (ROS_TYPES.get(each.topic_type, "") for each in publishers(node, self._topic))
        preferred = (self.agent_kind, current, *published)
        kind = next((kind for kind in preferred if kind in subscribed), current)
        if kind != current:
            if self._subscription:
                node.ros.destroy_subscription(self._subscription.ros)
            if self.commands:
                self.commands.publish(node.now())
                node.ros.destroy_publisher(self.commands.publisher)
            self._subscription = None
            self.commands = CommandPublisher(node, self._robot, kind, self._topic)
        if self._subscription:
            self._send_guard(Guard(kind, self._timeout))

    def poll(self, now: float, elapsed: float) -> None:
        """Publish a zero after each timeout, so that a lost zero is followed by another.

        `now` is ROS time [s], for the stamp. `elapsed` [s] is the clock that measures the timeout.
        """
        if self.commands is None:
            return
        if self._subscription is None:
            # The agent starts to drive on the first Guard. So subscribe only when the
            # publisher has matched a base, and could stop it.
            if self.commands.publisher.get_subscription_count():
                self._subscription = self._node.subscribe(TYPES[self.commands.kind], self._topic)
                self._received_at = elapsed
            return
        if (message := self._subscription.newest()) is not None:
            self._received_at, self._moving = elapsed, any(twist_of(message))
        elif not 0.0 <= elapsed - self._received_at < self._max_silence:
            self.commands.publish(now)
            if self._moving:
                self._node.log.warning(
                    f"stopped {self._robot}: no command on {self._subscription.topic} within "
                    "safety.command_timeout",
                    throttle_duration_sec=_LOG_THROTTLE,
                )
            self._received_at, self._moving = elapsed, False
