"""Stops a base whose agent has fallen silent. A TurtleBot3 would hold its last command for ever.

It is a process of its own, beside the command path and not in it, so it adds no delay.
"""

from __future__ import annotations

import argparse
import math
import time

from ...scenario import Scenario
from ..common import names
from ..common.cmd_vel import ROS_TYPES, TYPES, CommandPublisher, say_stop, twist_of
from ..common.node import Inbox, Node

_LOOKS = 10  # in one timeout; a command may wait one to be seen, and the silence one more
_DISCOVER_EVERY = 0.2  # [s]


class Watch:
    """Watches one robot's cmd_vel, in the type that its agent publishes."""

    def __init__(self, node: Node, robot: str, timeout: float) -> None:
        self._node, self._robot = node, robot
        self._patience = timeout * (1 - 2 / _LOOKS)
        self._topic: str = node.ros.resolve_topic_name(names.cmd_vel(robot))
        self._inbox: Inbox | None = None
        self.commands: CommandPublisher | None = None
        self._heard, self._moving = -math.inf, False  # when the last command came; was it not zero

    def discover(self) -> None:
        """Follow the agent's choice of type."""
        node, agent = self._node, names.node("agent", self._robot)
        publishers = node.ros.get_publishers_info_by_topic(self._topic)
        kinds = {ROS_TYPES.get(p.topic_type) for p in publishers if p.node_name == agent}
        if not (kinds := kinds - {None}) or (self.commands and self.commands.kind in kinds):
            return
        if self._inbox:
            node.ros.destroy_subscription(self._inbox.subscription)
        if self.commands:
            node.ros.destroy_publisher(self.commands.publisher)
        kind = str(kinds.pop())
        self._inbox, self.commands = None, CommandPublisher(node, self._robot, kind)

    def look(self, now: float, elapsed: float) -> None:
        """Send a zero after each silence, so that one that is lost is made good by the next.

        `elapsed` [s] is the clock that the silence is measured by.
        """
        if self.commands is None:
            return
        if self._inbox is None:  # the agent sets off once this listens, so first reach the base
            if self.commands.publisher.get_subscription_count():
                self._inbox = self._node.inbox(TYPES[self.commands.kind], self._topic)
                self._heard = elapsed
            return
        if (message := self._inbox.newest()) is not None:
            self._heard, self._moving = elapsed, any(twist_of(message))
        elif not 0.0 <= elapsed - self._heard < self._patience:
            self.commands.publish(now)
            if self._moving:
                self._node.log.warning(
                    f"stopped {self._robot}: no command on {self._topic} within "
                    "safety.command_timeout",
                    throttle_duration_sec=10.0,
                )
            self._heard, self._moving = elapsed, False


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Watch the robot --name, or all of them."""
    timeout = scenario.command_timeout
    robots = [scenario.robot(arguments.name).name] if arguments.name else list(scenario.robots)
    watches = [Watch(node, robot, timeout) for robot in robots]
    discovered = -math.inf
    try:
        for now in node.every(timeout / _LOOKS, wall=True):
            wall = time.monotonic()
            for watch in watches:
                watch.look(now, now if node.sim_time else wall)
            if wall - discovered > _DISCOVER_EVERY / len(watches):
                discovered = wall
                watches.append(watches.pop(0))
                watches[0].discover()
    finally:
        say_stop([watch.commands for watch in watches if watch.commands], node.now())
    return 0
