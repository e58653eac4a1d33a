"""The watchdog of one `cmd_vel` topic."""

from __future__ import annotations

import math

from std_msgs.msg import String

from ..common.cdr import pack_text, read_command
from ..common.cmd_vel import TYPES, CommandPublisher
from ..common.endpoints import ROS_TYPES, base_types, guard_topic, publishers
from ..common.json_codec import encode
from ..common.node import NEWEST, Node, PolledSubscription
from ..common.watchdog_protocol import Guard

POLLS_PER_TIMEOUT = 10  # chosen so that polling takes up only a fifth of the timeout


class CommandWatchdog:
    """Publishes zero after each silence on a topic, whichever node drives it.

    full_name:  the topic's name after remapping.
    agent_kind: the message type that an agent last said it publishes there, or "".
    """

    def __init__(self, node: Node, robot: str, topic: str, timeout: float) -> None:
        self._node, self.robot, self._topic, self._timeout = node, robot, topic, timeout
        self.full_name: str = node.ros.resolve_topic_name(topic)
        # A command may wait one poll to be read, and its absence one more to be noticed.
        self._max_silence = timeout * (1 - 2 / POLLS_PER_TIMEOUT)
        # Created first, since it is what tells our other endpoints from a base's or a teleop's.
        self._guards = node.ros.create_publisher(String, guard_topic(node, topic), NEWEST)
        self._guard = b""  # the Guard for the present type, serialised
        self._subscription: PolledSubscription | None = None
        self.commands: CommandPublisher | None = None
        self.agent_kind = ""
        # When the last command arrived, and its bytes, which are read only after a silence.
        self._received_at, self._last = -math.inf, b""
        # The subscribers when all were last found to use our type; None after a silence.
        self._steady_matches: int | None = None

    def discover(self, thorough: bool) -> None:
        """Take the message type in which the base is driven. Once guarding, publish a Guard."""
        if self._type_may_change(thorough):
            self._choose_type()
        if self._subscription:
            self._guards.publish(self._guard)

    def poll(self, now: float, elapsed: float) -> bool:
        """Publish a zero after each timeout, so that a lost zero is followed by another.

        `now` is ROS time [s], for the stamp. `elapsed` [s] is the clock that measures the timeout.
        Returns whether it has stopped a base that was told to move.
        """
        if self.commands is None:
            return False
        if self._subscription is None:
            # The agent starts to drive on the first Guard. So subscribe only when the
            # publisher has matched a base, and could stop it.
            if self.commands.publisher.get_subscription_count():
                message_type = TYPES[self.commands.kind]
                self._subscription = self._node.subscribe(message_type, self._topic, raw=True)
                self._received_at = elapsed
        elif (data := self._subscription.newest()) is not None:
            self._received_at, self._last = elapsed, data
        elif not 0.0 <= elapsed - self._received_at < self._max_silence:
            self.commands.publish(now)
            last, self._received_at, self._last = self._last, elapsed, b""
            self._steady_matches = None
            return bool(last) and any(read_command(self.commands.kind, last)[1])
        return False

    def _type_may_change(self, thorough: bool) -> bool:
        """Return false if nobody drives yet, or if the agent and all subscribers use our type.

        Even counting the subscribers searches the whole graph. So unless `thorough` is set, it is
        left out while commands flow to the same number of bases, which the publisher knows itself.
        """
        if self.commands is None:
            return bool(self.agent_kind or self._node.ros.count_publishers(self.full_name))
        if self.agent_kind not in ("", self.commands.kind):
            return True
        matched = self.commands.publisher.get_subscription_count()
        has_base = matched > 1  # one of them is our own subscription
        if has_base and matched == self._steady_matches and not thorough:
            return False
        all_match: bool = self._node.ros.count_subscribers(self.full_name) == matched
        self._steady_matches = matched if all_match else None
        return not all_match

    def _choose_type(self) -> None:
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
            self._subscription, self._last, self._steady_matches = None, b"", None
            self.commands = CommandPublisher(node, self.robot, kind, self._topic)
            self._guard = pack_text(encode(Guard(kind, self._timeout)))
