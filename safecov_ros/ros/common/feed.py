"""One subscription for each robot, however many nodes of a process listen to it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from .node import Node, PolledSubscription

_Value = TypeVar("_Value")


class Feed(Generic[_Value]):
    """Decodes each robot's newest message once, and writes it into every listener's dictionary.

    `subscribe(node, robot)` makes the subscription: on the robot's own node if `homes` has it, and
    otherwise on `node`. `read(robot, message)` decodes a message.
    """

    def __init__(
        self,
        node: Node,
        subscribe: Callable[[Node, str], PolledSubscription],
        read: Callable[[str, Any], _Value],
        homes: Mapping[str, Node] | None = None,
    ) -> None:
        self._node, self._homes = node, homes or {}
        self._subscribe, self._read = subscribe, read
        self._topics: dict[str, tuple[PolledSubscription, list[dict[str, _Value]]]] = {}

    def add(self, robot: str, inbox: dict[str, _Value]) -> None:
        """Write a robot's messages into `inbox[robot]` from now on."""
        if robot not in self._topics:
            self._topics[robot] = self._subscribe(self._homes.get(robot, self._node), robot), []
        self._topics[robot][1].append(inbox)

    def remove(self, robot: str, inbox: dict[str, _Value]) -> None:
        """Undo `add`. The subscription ends with its last listener."""
        subscription, inboxes = self._topics[robot]
        inboxes[:] = [each for each in inboxes if each is not inbox]
        if not inboxes:
            del self._topics[robot]
            self._homes.get(robot, self._node).ros.destroy_subscription(subscription.ros)

    def topic(self, robot: str) -> str:
        """Return the full name of the topic of a robot that has a listener."""
        return self._topics[robot][0].topic

    def poll(self) -> None:
        """Deliver the messages that have arrived."""
        for robot, (subscription, inboxes) in self._topics.items():
            if (message := subscription.newest()) is not None:
                value = self._read(robot, message)
                for inbox in inboxes:
                    inbox[robot] = value
