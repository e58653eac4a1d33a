"""The robots' readings of the density, from the `NAME/reading` topics."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Mapping

from std_msgs.msg import Float64

from ...control import RobotState
from ...scenario import Scenario
from . import names
from .node import Node, PolledSubscription

# A reading waits for a state for this many times safety.max_latency and a period. By then its robot
# may be elsewhere. Chosen as twice the longest that a valid stream of states can pause.
_PATIENCE = 2


class ReadingSubscriptions:
    """Gives each reading, once, to the newest state of its robot. A Float64 has no stamp.

    A state that has been handed on is never changed, since the safety filter would take the copy
    for a pose that has frozen. A reading that comes after its state goes with the next.
    """

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node = node
        self._patience = _PATIENCE * (scenario.safety.max_latency + scenario.period)
        self._subscriptions: dict[str, PolledSubscription] = {}
        self._waiting: dict[str, tuple[float, float]] = {}  # a reading, and when it was taken in
        self._handed_on: dict[str, tuple[RobotState, RobotState]] = {}  # as given, and as returned

    def subscribe_to(self, robots: Collection[str]) -> None:
        """Subscribe to these robots alone, best-effort."""
        for name in self._subscriptions.keys() - robots:
            self._node.ros.destroy_subscription(self._subscriptions.pop(name).ros)
        for name in robots:
            if name not in self._subscriptions:
                self._subscriptions[name] = self._node.subscribe(Float64, names.reading(name))

    def attach(self, states: Mapping[str, RobotState], now: float) -> Mapping[str, RobotState]:
        """Return the states with the readings that have arrived by ROS time `now` [s]."""
        if not self._subscriptions:
            return states
        joined = dict(states)
        for name, subscription in self._subscriptions.items():
            if (message := subscription.newest()) is not None:
                self._waiting[name] = message.data, now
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
