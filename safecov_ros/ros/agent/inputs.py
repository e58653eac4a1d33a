"""What all the agents of one process receive alike, and so take and decode only once."""

from __future__ import annotations

import threading
import time
from collections.abc import Mapping

from std_msgs.msg import String

from ...control import FleetMargins
from ...scenario import Mission, Scenario, ScenarioError
from ..common import names
from ..common.mission_subscription import MissionSubscription
from ..common.node import LATCHED, NEWEST, Node
from ..common.protocol import Heartbeat, Terms, decode
from ..common.readings import reading_feed
from ..common.states import StateFeed
from ..common.terms import terms_of
from ..coordinator.neighbour_lists import NeighbourLists


class SharedInputs:
    """The subscriptions of `node`, for the agents whose own nodes are `homes`, by robot.

    An agent changes nothing that it gets here. A new message is a new object.

    heartbeat: the newest, with its monotonic time of arrival [s]; None before the first.
    mission:   the newest, or None before the first.
    polled_at: the ROS time at the end of the last poll [s].
    preparing: held while an agent prepares a mission, so that the next can reuse its work.
    """

    def __init__(self, node: Node, scenario: Scenario, homes: Mapping[str, Node]) -> None:
        self._node = node
        self.margins, self.terms = FleetMargins(scenario), terms_of(scenario)
        self.neighbour_lists = NeighbourLists(scenario)
        self.states, self.readings = StateFeed(node, scenario, homes), reading_feed(node)
        self._missions = MissionSubscription(node, lambda mission: mission)
        self.mission_topic = self._missions.topic
        self._heartbeats = node.subscribe(String, names.HEARTBEAT, NEWEST)
        self._terms = node.subscribe(String, names.TERMS, LATCHED)
        self.heartbeat: tuple[Heartbeat, float] | None = None
        self.mission: Mission | None = None
        self.coordinator_terms: Terms | None = None
        self.polled_at = 0.0
        self.preparing = threading.Lock()

    def poll(self) -> None:
        """Take the messages that have arrived. The states come last, so that they are newest."""
        try:
            self.mission = self._missions.poll() or self.mission
        except ScenarioError as error:
            self._node.log.error(f"refused: {error}")
        if (message := self._terms.newest()) is not None:
            self.coordinator_terms = decode(Terms, message.data)
        message = self._heartbeats.newest()
        if message is not None and (heartbeat := decode(Heartbeat, message.data)):
            self.heartbeat = heartbeat, time.monotonic()
        self.readings.poll()
        self.states.poll()
        self.polled_at = self._node.now()
