"""The calibration's only way to a base's cmd_vel."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from ...calibration.faults import SetupFault
from ...scenario import Scenario
from ..common import names
from ..common.cmd_vel import CommandPublisher, base_types, mismatch, say_stop
from ..common.node import Node


class Base:
    """One robot's base. Nothing is published, or even advertised, outside `commanded`."""

    def __init__(self, node: Node, scenario: Scenario, robot: str) -> None:
        self._node, self._robot = node, robot
        self._setting = scenario.cmd_vel_type_of(robot)
        self.topic: str = node.ros.resolve_topic_name(names.cmd_vel(robot))

    def listens(self) -> bool:
        """Return whether a base has been discovered."""
        return bool(base_types(self._node, self.topic))

    def require_ours(self) -> None:
        """Raise SetupFault unless a base takes our type, and nothing else can command it.

        A watchdog may stay, since it sends only zeros, and only after a silence.
        """
        ros = self._node.ros
        others = {p.node_name for p in ros.get_publishers_info_by_topic(self.topic)}
        others.discard(ros.get_name())
        if rivals := sorted(name for name in others if not name.startswith(names.node("watchdog"))):
            text = f"{', '.join(rivals)} already publishes on {self.topic}; stop that first"
            raise SetupFault("cmd_vel_taken", text)
        theirs = base_types(self._node, self.topic)
        if problem := mismatch(self.topic, self._setting, theirs):
            mend = "; start its bringup under its name as the namespace, on this ROS_DOMAIN_ID"
            raise SetupFault("no_base", problem + mend * (not theirs))

    @contextlib.contextmanager
    def commanded(self) -> Iterator[CommandPublisher]:
        """Give a publisher in the base's type, and leave a zero behind however the block ends."""
        kind = self._setting
        if kind == "auto":
            kind = min(base_types(self._node, self.topic), default="twist")
        commands = CommandPublisher(self._node, self._robot, kind)
        try:
            yield commands
        finally:
            say_stop([commands], self._node.now())
