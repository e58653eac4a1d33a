"""The states that one agent listens to: all of a small fleet's, or those that the census names."""

from __future__ import annotations

import math
import time

from std_msgs.msg import String

from ...control import RobotState
from ...scenario import Scenario
from ..common import names
from ..common.node import Node
from ..common.protocol import Heartbeat, Near, decode
from ..common.states import States
from ..coordinator.neighbour_lists import Census


class Earshot:
    """Keeps `states` subscribed to the right robots, and knows who is still to be heard."""

    def __init__(self, node: Node, scenario: Scenario, robot: str) -> None:
        self._node, self._robot, self._fleet = node, robot, list(scenario.robots)
        self._census = Census(scenario)
        self._lists = node.inbox(String, names.near(robot)) if self._census.needed else None
        self.states = States(node, scenario, [robot] if self._lists else self._fleet)
        self._near, self._arrived = Near({}, ""), -math.inf
        self._latency = scenario.safety.max_latency

    def follow(self) -> list[str]:
        """Take a new list, if any. Return the silent robots that it shows to be far away."""
        message = self._lists.newest() if self._lists else None
        if message is None or (near := decode(Near, message.data)) is None:
            return []
        self._near, self._arrived = near, time.monotonic()
        now = self._node.now()
        dropped = self.states.listen_to({self._robot, *near.gaps}.intersection(self._fleet))
        return [name for name, state in dropped.items() if now - state.stamp > 2 * self._latency]

    def place_the_hidden(self, heartbeat: Heartbeat) -> None:
        """Take the coordinator's word for where a standing robot is, if it was never heard here."""
        for name, (x, y, yaw) in heartbeat.places.items():
            if (
                name not in self.states.newest
                and self.states.listens_to(name)
                and name != self._robot
            ):
                long_ago = self._node.now() - 2 * self._latency - 1.0
                self.states.newest[name] = RobotState(long_ago, x, y, yaw, received=long_ago)

    def silence(self, heartbeat: Heartbeat) -> str:
        """Say whom the robot must hear before it drives, or return ""."""
        needed: list[str] | None = self._fleet
        if self._lists:
            needed = self._census.must_hear(self._near, time.monotonic() - self._arrived)
            if needed is None:
                return f"the coordinator does not say who is near, on {self._lists.topic}"
        for name in needed or ():
            if name not in self.states.newest and name not in heartbeat.standing:
                return f"nothing has come on {self.states.topic(name)}"
        return ""
