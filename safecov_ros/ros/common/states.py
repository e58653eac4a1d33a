"""The newest state of each robot, from the `NAME/state` topics."""

from __future__ import annotations

import math
from collections.abc import Collection

from nav_msgs.msg import Odometry

from ...control import FleetMargins, RobotState
from ...control.safety.track import Track
from ...scenario import Scenario
from . import names
from .node import Inbox, Node
from .odometry import read_odometry, state_of


class States:
    """Subscribes best-effort, which matches reliable and best-effort publishers alike.

    newest:   the last state heard of each robot; not finite if its message was unusable.
    problems: why, for those.
    """

    def __init__(self, node: Node, scenario: Scenario, robots: Collection[str]) -> None:
        self._node, self._frame = node, scenario.frame
        self._inboxes: dict[str, Inbox] = {}
        self.newest: dict[str, RobotState] = {}
        self.problems: dict[str, str] = {}
        self._polled = math.inf
        self.listen_to(robots)

    def listen_to(self, robots: Collection[str]) -> dict[str, RobotState]:
        """Subscribe to these robots alone; return the last states of those that are dropped."""
        for name in self._inboxes.keys() - robots:
            self._node.ros.destroy_subscription(self._inboxes.pop(name).subscription)
        for name in robots:
            if name not in self._inboxes:
                self._inboxes[name] = self._node.inbox(Odometry, names.state(name), raw=True)
        return {name: self.newest.pop(name) for name in self.newest.keys() - robots}

    def listens_to(self, robot: str) -> bool:
        """Return whether a robot's states are subscribed to."""
        return robot in self._inboxes

    def topic(self, robot: str) -> str:
        """Return the full name of a robot's state topic."""
        return str(self._node.ros.resolve_topic_name(names.state(robot)))

    def poll(self) -> float:
        """Read what has arrived, and return the time after reading it.

        Arrival is known only to the last poll, so that earlier time stands for it.
        """
        before = self._node.now()
        received = self._polled if 0.0 <= before - self._polled < 1.0 else before
        self._polled = before
        for name, inbox in self._inboxes.items():
            if (data := inbox.newest()) is not None:
                self.newest[name], problem = state_of(read_odometry(data), self._frame, received)
                self.problems[name] = problem and f"{inbox.topic} {problem}"
        return self._node.now()


class VettedStates:
    """The same states with jumps and bad data taken out, for nodes that only watch."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._states, self._now = States(node, scenario, scenario.robots), -math.inf
        margins, safety = FleetMargins(scenario), scenario.safety
        self.tracks = {name: Track(margins.of(name), safety) for name in scenario.robots}

    def poll(self, max_age: float) -> dict[str, RobotState]:
        """Read what has arrived; return the believed states that are at most `max_age` [s] old."""
        now = self._states.poll()
        if now < self._now:
            for track in self.tracks.values():
                track.restart(now)
        self._now = now
        for name, state in self._states.newest.items():
            self.tracks[name].update(state, now)
        return {
            name: track.state
            for name, track in self.tracks.items()
            if track.state is not None and now - track.time <= max_age
        }
