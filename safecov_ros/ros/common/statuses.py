"""The agents' reports on `safecov/status`."""

from __future__ import annotations

from rclpy.qos import QoSProfile
from std_msgs.msg import String

from . import names
from .cdr import read_text
from .node import RECENT, Node
from .protocol import AgentStatus, decode

_DEPTH_PER_ROBOT = 10  # chosen to hold half a second at 20 Hz, which is several polls
_START = '{"robot":'  # of each report, as `encode` writes it


class StatusSubscription:
    """Decodes only the newest report of each robot, since a large fleet sends hundreds a second."""

    def __init__(self, node: Node, robots: int) -> None:
        depth = max(RECENT.depth, _DEPTH_PER_ROBOT * robots)
        qos = QoSProfile(depth=depth, reliability=RECENT.reliability)
        self._subscription = node.subscribe(String, names.STATUS, qos, raw=True)

    def poll(self) -> list[AgentStatus]:
        """Return the newest report of each robot that has sent one since the last call."""
        texts = [read_text(data) for data in self._subscription.take()]
        newest = {
            text.partition(",")[0] if text.startswith(_START) else text: text for text in texts
        }
        return [status for text in newest.values() if (status := decode(AgentStatus, text))]
