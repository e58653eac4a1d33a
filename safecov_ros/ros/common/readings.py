"""The robots' readings of the density, from the `NAME/reading` topics."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Mapping

from std_msgs.msg import Float64

from ...control import RobotState
from ...scenario import Scenario
from . import names
from .feed import Feed
from .node import Node

# A reading waits for a state for this many times safety.max_latency and a period. By then its robot
# may be elsewhere. Chosen as twice the longest that a valid stream of states can pause.
_PATIENCE = 2


def reading_feed(node: Node) -> Feed[float]:
    """Return the readings that one process subscribes to, best-effort."""
    return Feed(
        node,
        lambda home, name: home.subscribe(Float64, names.reading(name)),
        lambda _, message: float(message.data),
    )


class ReadingSubscriptions:
    """Gives each reading, once, to the newest state of its robot. A Float64 has no stamp.

    A state that has been handed on is never changed, since the safety filter would take the copy
    for a pose that has frozen. A reading that comes after its state goes with the next.

    If a `feed` is given, its owner polls it.
    """

    def __init__(self, node: Node, scenario: Scenario, feed: Feed[float] | None = None) -> None:
        self._feed, self._polls = feed or reading_feed(node), feed is None
        self._patience = _PATIENCE * (scenario.safety.max_latency + scenario.period)
        self._names: set[str] = set()
        self._arrived: dict[str, float] = {}
        self._waiting: dict[str, tuple[float, float]] = {}  # a reading, and when it was taken in
        self._handed_on: dict[str, tuple[RobotState, RobotState]] = {}  # as given, and as returned

    def subscribe_to(self, robots: Collection[str]) -> None:
        """Subscribe to these robots alone."""
        before, self._names = self._names, set(robots)
        for name in before - self._names:
            self._feed.remove(name, self._arrived)
        for name in self._names - before:
            self._feed.add(name, self._arrived)

    def attach(self, states: Mapping[str, RobotState], now: float) -> Mapping[str, RobotState]:
        """Return a copy of the states, with the readings that have arrived by ROS time `now`."""
        if self._polls:
            self._feed.poll()
        joined = dict(states)
        for name in self._names:
            if name in self._arrived:
                self._waiting[name] = self._arrived.pop(name), now
            if (state := states.get(name)) is None:
                continue
            given, returned = self._handed_on.get(name, (None, state))
            if state is not given:
                value, since = self._waiting.pop(name, (None, math.inf))
                fresh = 0.0 <= now - since <= self._patience
                returned = dataclasses.replace(state, reading=value) if fresh else state
                self._handed_on[name] = state, returned
            joined[name] = returned
        return joined
