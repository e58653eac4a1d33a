"""A robot's `cmd_vel_in` under `law: external`, as Twist or TwistStamped."""

from __future__ import annotations

import math
import time

from ...control.state import Velocity
from ...scenario import Scenario
from ..common import names
from ..common.cmd_vel import TYPES, twist_of
from ..common.endpoints import ROS_TYPES
from ..common.node import Node

_GRAPH_QUERY_PERIOD = 0.25  # [s]; chosen so that a new publisher is heard soon, at little cost
_INVALID = math.nan, math.nan, math.nan


class CommandInput:
    """Gives the newest command on a robot's input topic, until `safety.command_timeout` has passed.

    A node can subscribe to a topic in one type only. So while no command arrives, it changes to
    the other type if that has a publisher. Commands are aged by their arrival, since a Twist has no
    stamp and many tools leave a TwistStamped's at zero.
    """

    def __init__(self, node: Node, scenario: Scenario, robot: str) -> None:
        self._node, self._topic = node, names.cmd_vel_in(robot)
        self._timeout, self._period = scenario.command_timeout, scenario.period
        self._kind = "twist"
        self._subscription = node.subscribe(TYPES[self._kind], self._topic)
        self._published: set[str] = set()
        self._command: Velocity | None = None
        self._arrived_at = self._polled_at = -math.inf  # ROS time
        self._next_query = -math.inf  # wall time

    @property
    def topic(self) -> str:
        """The topic's full name."""
        return self._subscription.topic

    def poll(self, now: float) -> Velocity | None:
        """Return the command in force at ROS time `now` [s], or None. Call it once a period."""
        if (message := self._subscription.newest()) is not None:
            twist = getattr(message, "twist", message)
            parts = [(vector.x, vector.y, vector.z) for vector in (twist.linear, twist.angular)]
            finite = all(math.isfinite(value) for part in parts for value in part)
            self._command = twist_of(message) if finite else _INVALID
            # If this node has stalled, the message may be as old as the stall.
            self._arrived_at = min(now, self._polled_at + self._period)
            self._next_query = time.monotonic() + _GRAPH_QUERY_PERIOD
            self._published = {self._kind}
        self._polled_at = now
        if not 0.0 <= now - self._arrived_at <= self._timeout:
            self._command = None
            self._follow_publishers()
        return self._command

    def silence(self) -> str:
        """Say why there is no command."""
        if not self._published:
            return f"no node publishes a Twist or TwistStamped on {self.topic}"
        text = f"none has arrived on {self.topic} for {self._timeout:g} s (safety.command_timeout)"
        return text + ("; it has both types, so keep one" if len(self._published) > 1 else "")

    def _follow_publishers(self) -> None:
        if time.monotonic() < self._next_query:
            return
        self._next_query = time.monotonic() + _GRAPH_QUERY_PERIOD
        found = self._node.ros.get_publishers_info_by_topic(self._topic)
        self._published = {ROS_TYPES[p.topic_type] for p in found if p.topic_type in ROS_TYPES}
        if others := self._published - {self._kind}:
            self._node.ros.destroy_subscription(self._subscription.ros)
            self._kind = others.pop()
            self._subscription = self._node.subscribe(TYPES[self._kind], self._topic)
