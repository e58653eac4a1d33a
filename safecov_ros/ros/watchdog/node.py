"""Stops a base whose agent has fallen silent. A TurtleBot3 would hold its last command for ever.

It is a process of its own, beside the command path and not in it, so it adds no delay.
"""

from __future__ import annotations

import argparse
import math
import time

from ...scenario import Scenario
from ..common import names
from ..common.cmd_vel import ROS_TYPES, TYPES, CommandPublisher, publish_stop, twist_of
from ..common.node import Node, PolledSubscription

_POLLS_PER_TIMEOUT = 10  # chosen so that polling takes up only a fifth of the timeout
_DISCOVERY_PERIOD = 0.2  # [s] between graph queries for a robot; chosen, since they are slow
_LOG_THROTTLE = 10.0  # [s]; chosen so that a stuttering agent does not flood the log


class CommandWatchdog:
    """Watches one robot's cmd_vel, in the type that its agent publishes."""

    def __init__(self, node: Node, robot: str, timeout: float) -> None:
        self._node, self._robot = node, robot
        # A command may wait one poll to be read, and its absence one more to be noticed.
        self._max_silence = timeout * (1 - 2 / _POLLS_PER_TIMEOUT)
        self._topic: str = node.ros.resolve_topic_name(names.cmd_vel(robot))
        self._subscription: PolledSubscription | None = None
        self.commands: CommandPublisher | None = None
        # When the last command arrived, and whether it was non-zero.
        self._received_at, self._moving = -math.inf, False

    def discover(self) -> None:
        """Create the publisher in the agent's message type, and again if that type changes."""
        node, agent = self._node, names.node("agent", self._robot)
        publishers = node.ros.get_publishers_info_by_topic(self._topic)
        kinds = {ROS_TYPES.get(p.topic_type) for p in publishers if p.node_name == agent}
        if not (kinds := kinds - {None}) or (self.commands and self.commands.kind in kinds):
            return
        if self._subscription:
            node.ros.destroy_subscription(self._subscription.ros)
        if self.commands:
            node.ros.destroy_publisher(self.commands.publisher)
        kind = str(kinds.pop())
        self._subscription, self.commands = None, CommandPublisher(node, self._robot, kind)

    def poll(self, now: float, elapsed: float) -> None:
        """Publish a zero after each timeout, so that a lost zero is followed by another.

        `now` is ROS time [s], for the stamp. `elapsed` [s] is the clock that measures the timeout.
        """
        if self.commands is None:
            return
        if self._subscription is None:
            # The agent starts to drive once the watchdog subscribes. So subscribe only when the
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
                    f"stopped {self._robot}: no command on {self._topic} within "
                    "safety.command_timeout",
                    throttle_duration_sec=_LOG_THROTTLE,
                )
            self._received_at, self._moving = elapsed, False


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Watch the robot --name, or all of them."""
    timeout = scenario.command_timeout
    robots = [scenario.robot(arguments.name).name] if arguments.name else list(scenario.robots)
    watchdogs = [CommandWatchdog(node, robot, timeout) for robot in robots]
    discovered_at = -math.inf
    try:
        for now in node.every(timeout / _POLLS_PER_TIMEOUT, wall=True):
            wall = time.monotonic()
            for watchdog in watchdogs:
                watchdog.poll(now, now if node.sim_time else wall)
            if wall - discovered_at > _DISCOVERY_PERIOD / len(watchdogs):
                discovered_at = wall
                watchdogs.append(watchdogs.pop(0))
                watchdogs[0].discover()
    finally:
        publish_stop([watchdog.commands for watchdog in watchdogs if watchdog.commands], node.now())
    return 0
