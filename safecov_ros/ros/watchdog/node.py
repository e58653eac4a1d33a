"""Stops a base whose commands have fallen silent. A TurtleBot3 would hold its last one for ever.

It is a process of its own, beside the command path and not in it, so it adds no delay.
"""

from __future__ import annotations

import argparse
import time

from std_msgs.msg import String

from ...scenario.fleet_settings import FleetSettings
from ..common import names
from ..common.cmd_vel import publish_stop
from ..common.node import Node
from ..common.watchdog_protocol import read_link
from .command_watchdog import POLLS_PER_TIMEOUT, CommandWatchdog

# Between two graph queries, and so two Guards, for a topic. Chosen well below HEARTBEAT_TIMEOUT.
_DISCOVERY_PERIOD = 0.2  # [s]


class WatchdogNode:
    """Guards each robot's `cmd_vel`, and any other topic that its agent has been remapped to."""

    def __init__(self, node: Node, scenario: FleetSettings, robots: list[str]) -> None:
        self._node, self._timeout = node, scenario.command_timeout
        self._links = {robot: node.subscribe(String, names.link(robot)) for robot in robots}
        self._watchdogs: dict[str, CommandWatchdog] = {}  # by the topic's full name
        self._due: dict[str, float] = {}  # when each next queries the graph
        for index, robot in enumerate(robots):  # staggered, so that no poll is delayed for long
            self._add(robot, names.cmd_vel(scenario, robot), index / len(robots))

    def run(self) -> None:
        """Poll until asked to stop. The last command on each topic is zero."""
        node, watchdogs, followed_at = self._node, self._watchdogs, time.monotonic()
        try:
            for now in node.every(
                min(self._timeout / POLLS_PER_TIMEOUT, _DISCOVERY_PERIOD / 2), wall=True
            ):
                wall = time.monotonic()
                for watchdog in watchdogs.values():
                    watchdog.poll(now, now if node.sim_time else wall)
                for topic, due in self._due.items():
                    if wall >= due:
                        self._due[topic] = (
                            wall + _DISCOVERY_PERIOD - (wall - due) % _DISCOVERY_PERIOD
                        )
                        watchdogs[topic].discover()
                if wall - followed_at >= _DISCOVERY_PERIOD:
                    followed_at = wall
                    self._follow_agents()
        finally:
            node.stop.set()
            publish_stop(
                [watchdog.commands for watchdog in watchdogs.values() if watchdog.commands],
                node.now(),
            )

    def _follow_agents(self) -> None:
        for robot, subscription in self._links.items():
            if (message := subscription.newest()) is not None and (link := read_link(message.data)):
                watchdog = self._watchdogs.get(link.topic) or self._add(robot, link.topic)
                watchdog.agent_kind = link.kind

    def _add(self, robot: str, topic: str, phase: float = 0.0) -> CommandWatchdog:
        full_name: str = self._node.ros.resolve_topic_name(topic)
        if full_name not in self._watchdogs:
            self._watchdogs[full_name] = CommandWatchdog(self._node, robot, topic, self._timeout)
            self._due[full_name] = time.monotonic() + phase * _DISCOVERY_PERIOD
        return self._watchdogs[full_name]


def run(node: Node, scenario: FleetSettings, arguments: argparse.Namespace) -> int:
    """Guard the robot --name, or all of them."""
    robots = [scenario.robot(arguments.name).name] if arguments.name else list(scenario.robots)
    WatchdogNode(node, scenario, robots).run()
    return 0
