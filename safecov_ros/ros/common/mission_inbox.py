"""Slow work on a mission, done beside a node's loop so that the loop keeps its beat."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

from std_msgs.msg import String

from ...scenario import Mission, mission_from_json
from . import names
from .node import LATCHED, Node

_Result = TypeVar("_Result")

_SWITCH_INTERVAL = 0.0002  # [s]; at Python's usual 5 ms, the loop would wait that after every call


def in_background(work: Callable[[], _Result]) -> Future[_Result]:
    """Start work in a thread that does not keep the process from ending, as an executor's would."""
    future: Future[_Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    sys.setswitchinterval(_SWITCH_INTERVAL)
    threading.Thread(target=run, daemon=True).start()
    return future


class MissionInbox(Generic[_Result]):
    """Follows the mission topic, and has `digest` work on each new mission in the background."""

    def __init__(self, node: Node, digest: Callable[[Mission], _Result]) -> None:
        self._inbox, self._digest = node.inbox(String, names.MISSION, LATCHED), digest
        self.topic = self._inbox.topic
        self._pending: Future[_Result] | None = None

    def poll(self) -> _Result | None:
        """Return a newly digested mission, if there is one. Raises ScenarioError for a bad one."""
        if self._pending is None:
            if (message := self._inbox.newest()) is not None:
                self._pending = in_background(lambda: self._digest(mission_from_json(message.data)))
        elif self._pending.done():
            finished, self._pending = self._pending, None
            return finished.result()
        return None
