"""One agent's subscriptions to the robots' states.

In a small fleet the agent subscribes to every robot. In a large one it subscribes only to those on
the neighbour list that the coordinator sends it. It always subscribes to every bystander, since
they outrun a list, and never waits for one, since they may not be there.
"""

from __future__ import annotations

import math
import time
from collections.abc import Mapping

from std_msgs.msg import String

from ...control import RobotState
from ...scenario import Scenario
from ..common import names
from ..common.node import Node
from ..common.protocol import Heartbeat, NeighbourList, decode
from ..common.states import StateSubscriptions
from ..coordinator.neighbour_lists import LIST_PERIOD
from .inputs import SharedInputs

# A state this many times safety.max_latency old shows that its robot has stopped publishing. Chosen
# as twice the oldest that a valid state can be.
_SILENT_LATENCIES = 2
# A robot's states are used from this long before it can come into range. Chosen to give its track a
# history by then.
_LEAD_TIME = 0.5  # [s]
_BACKDATE_MARGIN = 1.0  # [s]; any positive value makes a backdated state count as silent


class NeighbourSubscriptions:
    """Keeps `states` subscribed to the right robots, and reports whose state is still missing."""

    def __init__(self, node: Node, scenario: Scenario, robot: str, inputs: SharedInputs) -> None:
        self._node, self._robot, self._fleet = node, robot, list(scenario.robots)
        self._neighbour_lists = inputs.neighbour_lists
        self._list_subscription = (
            node.subscribe(String, names.near(robot)) if self._neighbour_lists.needed else None
        )
        self._always = [robot, *scenario.people]
        heard = self._always if self._list_subscription else scenario.tracked
        self.states = StateSubscriptions(node, scenario, heard, inputs.states)
        self._neighbours, self._received_at = NeighbourList({}, ""), -math.inf
        self._silent_after = _SILENT_LATENCIES * scenario.safety.max_latency  # [s]

    def update(self) -> list[str]:
        """Update the subscriptions from a new neighbour list, if one has arrived.

        Returns the robots that were unsubscribed while silent. The list shows that they are far
        away, so the agent can forget them rather than treat them as lost.
        """
        message = self._list_subscription.newest() if self._list_subscription else None
        if message is None or (neighbours := decode(NeighbourList, message.data)) is None:
            return []
        self._neighbours, self._received_at = neighbours, time.monotonic()
        now = self._node.now()
        dropped = self.states.subscribe_to(
            (neighbours.gaps.keys() & self._fleet).union(self._always)
        )
        return [name for name, state in dropped.items() if now - state.stamp > self._silent_after]

    def nearby(self) -> Mapping[str, RobotState]:
        """Return the newest states, without those of robots that the list shows to be far off.

        Most are subscribed to only so that DDS has matched them in time. Checking their states
        would take a fifth of the control step.
        """
        newest, age = self.states.newest, time.monotonic() - self._received_at
        if not self._list_subscription:
            return newest
        ahead = max(age, LIST_PERIOD) + _LEAD_TIME  # the same for as long as lists come in time
        near = self._neighbour_lists.possibly_in_range(self._neighbours, ahead)
        return {name: newest[name] for name in (*self._always, *near) if name in newest}

    def add_standing_poses(self, heartbeat: Heartbeat) -> None:
        """Take the pose of a standing robot from the heartbeat, if this agent has no state of it.

        The state is backdated, so that it is never mistaken for a fresh measurement.
        """
        for name, (x, y, yaw) in heartbeat.places.items():
            if (
                name not in self.states.newest
                and self.states.is_subscribed(name)
                and name != self._robot
            ):
                stamp = self._node.now() - self._silent_after - _BACKDATE_MARGIN
                self.states.newest[name] = RobotState(stamp, x, y, yaw, received=stamp)

    def missing_input(self, heartbeat: Heartbeat) -> str:
        """Return which missing state or neighbour list keeps the robot from driving, or ""."""
        needed: list[str] | None = self._fleet
        if self._list_subscription:
            needed = self._neighbour_lists.required_states(
                self._neighbours, time.monotonic() - self._received_at
            )
            if needed is None:
                return f"no recent neighbour list on {self._list_subscription.topic}"
        for name in needed or ():
            if name not in self.states.newest and name not in heartbeat.standing:
                return f"no message has arrived on {self.states.topic(name)}"
        return ""
