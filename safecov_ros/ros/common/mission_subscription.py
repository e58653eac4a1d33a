"""Receives missions and prepares them in a thread, so that a node's loop keeps its rate."""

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

# While the worker runs, the loop waits one switch interval for the GIL after each call that
# releases it. Python's default of 5 ms would make it miss periods; this is chosen far shorter.
_SWITCH_INTERVAL = 0.0002  # [s]


def switch_threads_quickly() -> None:
    """Keep a busy thread from holding up this process's loop."""
    sys.setswitchinterval(_SWITCH_INTERVAL)


def in_background(work: Callable[[], _Result]) -> Future[_Result]:
    """Run `work` in a daemon thread. A ThreadPoolExecutor's thread would delay process exit."""
    future: Future[_Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    switch_threads_quickly()
    threading.Thread(target=run, daemon=True).start()
    return future


class MissionSubscription(Generic[_Result]):
    """Subscribes to the mission, and runs `prepare` on each new one in the background."""

    def __init__(self, node: Node, prepare: Callable[[Mission], _Result]) -> None:
        self._subscription, self._prepare = node.subscribe(String, names.MISSION, LATCHED), prepare
        self.topic = self._subscription.topic
        self._pending: Future[_Result] | None = None

    def poll(self) -> _Result | None:
        """Return a newly prepared mission, if there is one. Raises ScenarioError for a bad one."""
        if self._pending is None:
            if (message := self._subscription.newest()) is not None:
                self._pending = in_background(
                    lambda: self._prepare(mission_from_json(message.data))
                )
        elif self._pending.done():
            finished, self._pending = self._pending, None
            return finished.result()
        return None
