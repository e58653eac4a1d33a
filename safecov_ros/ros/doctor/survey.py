"""What `safecov doctor` learns of the nodes on each robot's `cmd_vel`, and of their hosts."""

from __future__ import annotations

import time

from std_msgs.msg import String

from ...control import codes
from ...scenario import Scenario
from ..common import endpoints, names
from ..common.node import LATCHED, RECENT, Node, PolledSubscription
from ..common.protocol import AgentStatus, Terms, decode, read_link
from ..common.terms import difference, terms_of
from .checks import RobotObservations

_POLL_PERIOD = 0.1  # [s]; more often would delay the poses, whose age is being measured
_OBJECTIONS = (codes.SCENARIO_DIFFERS, codes.RELEASE_DIFFERS, codes.OTHER_PUBLISHER)


class Survey:
    """Fills in each robot's RobotObservations.

    disagreement: how this host's terms differ from the coordinator's, or "".
    """

    def __init__(self, node: Node, scenario: Scenario, fleet: dict[str, RobotObservations]) -> None:
        self._node, self._fleet, self._terms = node, fleet, terms_of(scenario)
        self._links = {name: node.subscribe(String, names.link(name)) for name in fleet}
        self._guards: dict[str, PolledSubscription] = {}  # by cmd_vel
        self._statuses = node.subscribe(String, names.STATUS, RECENT)
        self._their_terms = node.subscribe(String, names.TERMS, LATCHED)
        self._polled_at = 0.0
        self.disagreement = ""

    def poll(self) -> None:
        """Take what the agents, the watchdogs and the coordinator have said."""
        if time.monotonic() - self._polled_at < _POLL_PERIOD:
            return
        self._polled_at = time.monotonic()
        for name, observed in self._fleet.items():
            if (message := self._links[name].newest()) and (link := read_link(message.data)):
                observed.has_watchdog &= link.topic == observed.cmd_vel_topic
                observed.has_agent, observed.cmd_vel_topic = True, link.topic  # it may be remapped
            if (topic := observed.cmd_vel_topic) not in self._guards:
                self._guards[topic] = self._node.subscribe(String, names.guard(topic))
            observed.has_watchdog |= bool(self._guards[topic].take())
        for message in self._statuses.take():
            if (status := decode(AgentStatus, message.data)) and status.robot in self._fleet:
                self._on_status(status, self._fleet[status.robot])
        if (message := self._their_terms.newest()) and (theirs := decode(Terms, message.data)):
            reason = difference(self._terms, theirs.digest, theirs)
            self.disagreement = reason.text if reason else ""

    def query_graph(self) -> None:
        """Note who is on each `cmd_vel` now."""
        node = self._node
        for name, observed in self._fleet.items():
            topic = observed.cmd_vel_topic
            observed.base_types = endpoints.base_types(node, topic)
            observed.other_publishers = endpoints.other_publishers(node, topic, name)
            subscribers = endpoints.subscribers(node, topic)
            if all(map(endpoints.looks_like_a_tool, subscribers)):
                observed.tools = set(map(endpoints.node_of, subscribers))

    @staticmethod
    def _on_status(status: AgentStatus, observed: RobotObservations) -> None:
        command, observed.has_agent, observed.objection = status.command, True, ""
        if not status.terms:
            observed.objection = "it runs an earlier release: install one release on every host"
        elif not status.ready and command.code in _OBJECTIONS:
            observed.objection = command.reason
