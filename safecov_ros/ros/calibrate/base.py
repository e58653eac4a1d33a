"""The calibration's only way to a base's cmd_vel."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from ...calibration.faults import SetupFault
from ...scenario import Scenario
from ..common import endpoints, names
from ..common.cmd_vel import (
    CommandPublisher,
    FirstAcknowledgement,
    connection_problem,
    publish_stop,
)
from ..common.node import Node


class Base:
    """One robot's base. Nothing is published, or even advertised, outside `commanded`."""

    def __init__(self, node: Node, scenario: Scenario, robot: str) -> None:
        self._node, self._robot = node, robot
        self._setting = scenario.cmd_vel_type_of(robot)
        self._name = names.cmd_vel(scenario, robot)  # before any remapping
        self.topic: str = node.ros.resolve_topic_name(self._name)

    def listens(self) -> bool:
        """Return whether a base has been discovered."""
        return bool(endpoints.base_types(self._node, self._name))

    def require_ours(self) -> None:
        """Raise SetupFault unless a base takes our type, and nothing else can command it.

        A watchdog may stay, since it sends only zeros, and only after a silence.
        """
        others = sorted(map(endpoints.node_of, endpoints.publishers(self._node, self._name)))
        if (own := self._node.ros.get_fully_qualified_name()) in others:
            others.remove(own)
        if others:
            text = f"{', '.join(others)} already publishes on {self.topic}; stop that first"
            raise SetupFault("cmd_vel_taken", text)
        theirs = endpoints.base_types(self._node, self._name)
        if problem := connection_problem(self.topic, self._setting, theirs):
            hint = "; start its bringup under its name as the namespace, on this ROS_DOMAIN_ID"
            raise SetupFault("no_base", problem if theirs else problem + hint)

    @contextlib.contextmanager
    def commanded(self, period: float) -> Iterator[CommandPublisher]:
        """Give a publisher that reaches the base, and leave a zero behind however the block ends.

        Until the base has acknowledged one, it is sent a zero once a `period` [s].
        """
        kind = self._setting
        if kind == "auto":
            kind = min(endpoints.base_types(self._node, self._name), default="twist")
        commands = CommandPublisher(self._node, self._robot, kind, self._name)
        try:
            acknowledgement = FirstAcknowledgement()
            for now in self._node.every(period, wall=True):
                if acknowledgement.received(commands):
                    break
                commands.publish(now)
            yield commands
        finally:
            publish_stop([commands], self._node.now())
