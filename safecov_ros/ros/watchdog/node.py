"""Stops a base whose commands have fallen silent. A TurtleBot3 would hold its last one for ever.

It is a process of its own, beside the command path and not in it, so it adds no delay.
"""

from __future__ import annotations

import argparse
import heapq
import time
from collections import deque

from rclpy.serialization import deserialize_message
from std_msgs.msg import String

from ...scenario.fleet_settings import FleetSettings
from ..common import names
from ..common.cmd_vel import publish_stop
from ..common.node import Node
from ..common.watchdog_protocol import read_link
from .command_watchdog import POLLS_PER_TIMEOUT, CommandWatchdog

# Between two graph queries, and so two Guards, for a topic. Chosen well below HEARTBEAT_TIMEOUT.
_DISCOVERY_PERIOD = 0.2  # [s]
_LOG_THROTTLE = 10.0  # [s]; chosen so that a stuttering agent does not flood the log


class WatchdogNode:
    """Guards each robot's `cmd_vel`, and any other topic that its agent has been remapped to."""

    def __init__(self, node: Node, scenario: FleetSettings, robots: list[str]) -> None:
        self._node, self._timeout = node, scenario.command_timeout
        self._links = {r: node.subscribe(String, names.link(r), raw=True) for r in robots}
        self._last_links: dict[str, bytes] = {}  # by robot, serialised
        self._watchdogs: dict[str, CommandWatchdog] = {}  # by the topic's full name
        self._due: list[tuple[float, str]] = []  # a heap of when each next looks at the graph
        self._turns: deque[str] = deque()  # the first is the topic whose turn it is
        for index, robot in enumerate(robots):  # staggered, so that no poll is delayed for long
            self._add(robot, names.cmd_vel(scenario, robot), index / len(robots))

    def run(self) -> None:
        """Poll until asked to stop. The last command on each topic is zero."""
        node, watchdogs, followed_at = self._node, self._watchdogs, time.monotonic()
        node.log.debug(f"watching {', '.join(watchdogs)}, with a timeout of {self._timeout:g} s")
        try:
            for now in node.every(
                min(self._timeout / POLLS_PER_TIMEOUT, _DISCOVERY_PERIOD / 2), wall=True
            ):
                wall = time.monotonic()
                elapsed = now if node.sim_time else wall
                # Every zero goes out before the log is written, which is slow.
                if stopped := [each for each in watchdogs.values() if each.poll(now, elapsed)]:
                    self._warn(stopped)
                self._discover(wall)
                if wall - followed_at >= _DISCOVERY_PERIOD:
                    followed_at = wall
                    self._turns.rotate()
                    self._follow_agents()
        finally:
            node.stop.set()
            publish_stop(
                [watchdog.commands for watchdog in watchdogs.values() if watchdog.commands],
                node.now(),
            )

    def _discover(self, wall: float) -> None:
        """Let the topics that are due look at the graph. They take turns to do so thoroughly."""
        while self._due[0][0] <= wall:
            due, topic = self._due[0]
            due = wall + _DISCOVERY_PERIOD - (wall - due) % _DISCOVERY_PERIOD
            heapq.heapreplace(self._due, (due, topic))
            self._watchdogs[topic].discover(thorough=topic == self._turns[0])

    def _warn(self, stopped: list[CommandWatchdog]) -> None:
        robots = ", ".join(watchdog.robot for watchdog in stopped)
        topics = ", ".join(watchdog.full_name for watchdog in stopped)
        self._node.log.warning(
            f"stopped {robots}: no command on {topics} within safety.command_timeout",
            throttle_duration_sec=_LOG_THROTTLE,
        )

    def _follow_agents(self) -> None:
        for robot, subscription in self._links.items():
            data = subscription.newest()
            if data is None or data == self._last_links.get(robot):
                continue
            self._last_links[robot] = data
            if link := read_link(deserialize_message(data, String).data):
                watchdog = self._watchdogs.get(link.topic) or self._add(robot, link.topic)
                watchdog.agent_kind = link.kind

    def _add(self, robot: str, topic: str, phase: float = 0.0) -> CommandWatchdog:
        full_name: str = self._node.ros.resolve_topic_name(topic)
        if full_name not in self._watchdogs:
            self._watchdogs[full_name] = CommandWatchdog(self._node, robot, topic, self._timeout)
            heapq.heappush(self._due, (time.monotonic() + phase * _DISCOVERY_PERIOD, full_name))
            self._turns.append(full_name)
        return self._watchdogs[full_name]


def run(node: Node, scenario: FleetSettings, arguments: argparse.Namespace) -> int:
    """Guard the robot --name, or all of them."""
    robots = [scenario.robot(arguments.name).name] if arguments.name else list(scenario.robots)
    WatchdogNode(node, scenario, robots).run()
    return 0
