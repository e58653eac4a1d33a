"""The newest state of each robot and bystander, from the `NAME/state` topics."""

from __future__ import annotations

import math
import time
from collections.abc import Collection

from nav_msgs.msg import Odometry

from ...control import FleetMargins, RobotState
from ...control.safety.track import Track
from ...scenario import Scenario
from ..mocap.poses import HIDDEN
from . import names
from .frames import mixed_frames, plain_frame
from .node import Node, PolledSubscription
from .odometry import read_odometry, state_of

# After a longer gap between two polls, the earlier poll is no useful bound on a message's arrival.
# Chosen to be far longer than a control period.
_MAX_POLL_GAP = 1.0  # [s]
# A frame still counts for this long after a topic has left it, since two publishers on one topic
# may alternate. Chosen to be far longer than the time between two states.
_FRAME_MEMORY = 1.0  # [s]


class PollClock:
    """Dates the messages of a polled subscription."""

    def __init__(self, node: Node) -> None:
        self._node, self._polled_at = node, math.inf

    def earliest_arrival(self) -> float:
        """Begin a poll, and return the ROS time [s] to take as its messages' arrival.

        A message arrived at some time since the previous poll. The time of that poll is used, so
        that its age is not underestimated.
        """
        before, self._polled_at = self._polled_at, self._node.now()
        return before if 0.0 <= self._polled_at - before < _MAX_POLL_GAP else self._polled_at


class StateSubscriptions:
    """Subscribes to robots' states, best-effort, which also matches reliable publishers.

    newest:   the last state received of each robot; its position is NaN if it was unusable.
    problems: why the last message of a robot was unusable, or "".
    """

    def __init__(self, node: Node, scenario: Scenario, robots: Collection[str]) -> None:
        self._node, self._scenario, self._frame = node, scenario, scenario.frame
        self._subscriptions: dict[str, PolledSubscription] = {}
        self.newest: dict[str, RobotState] = {}
        self.problems: dict[str, str] = {}
        self._frames: dict[str, str] = {}  # of each robot's last usable state
        self._left_frame = "", "", -math.inf  # the last that was left, its topic, and when
        self._clock = PollClock(node)
        self.subscribe_to(robots)

    def subscribe_to(self, robots: Collection[str]) -> dict[str, RobotState]:
        """Subscribe to these robots alone; return the last states of those that are dropped."""
        for name in self._subscriptions.keys() - robots:
            self._node.ros.destroy_subscription(self._subscriptions.pop(name).ros)
        for name in robots:
            if name not in self._subscriptions:
                self._subscriptions[name] = self._node.subscribe(
                    Odometry, names.state(self._scenario, name), raw=True
                )
        return {name: self.newest.pop(name) for name in self.newest.keys() - robots}

    @property
    def robots(self) -> list[str]:
        """The robots that are subscribed to, without the bystanders."""
        return [name for name in self._subscriptions if name not in self._scenario.people]

    def is_subscribed(self, robot: str) -> bool:
        """Return whether a robot's states are subscribed to."""
        return robot in self._subscriptions

    def topic(self, robot: str) -> str:
        """Return the full name of a robot's state topic."""
        return str(self._node.ros.resolve_topic_name(names.state(self._scenario, robot)))

    def mixed_frames(self, ignored: Collection[str] = ()) -> str:
        """Return a message if the states differ in frame, those of `ignored` aside; or else ""."""
        # A bystander who is no longer heard may have left, and must not hold the fleet for ever.
        ignored = {*ignored, *filter(self._is_silent, self._scenario.people)}
        topics = {
            self._frames[name]: subscription.topic
            for name, subscription in reversed(self._subscriptions.items())
            if name in self._frames and name in self.newest and name not in ignored
        }
        frame, topic, left_at = self._left_frame
        if time.monotonic() - left_at < _FRAME_MEMORY:
            topics.setdefault(frame, topic)
        return mixed_frames(topics)

    def poll(self) -> float:
        """Read the new messages, and return ROS time [s] after reading them."""
        received, people = self._clock.earliest_arrival(), self._scenario.people
        for name, subscription in self._subscriptions.items():
            if (data := subscription.newest()) is not None:
                reading = read_odometry(data)
                self.newest[name], problem = state_of(
                    reading, self._frame, received, name in people
                )
                self.problems[name] = problem and f"{subscription.topic} {problem}"
                if not problem:
                    self._record_frame(name, plain_frame(reading.frame, self._frame))
        return self._node.now()

    def unusable_bystander(self) -> str | None:
        """Return a bystander whose states arrive in the wrong units or frame, if there is one."""
        for name in self._scenario.people:
            problem = self.problems.get(name)
            if problem and not problem.endswith(HIDDEN) and not self._is_silent(name):
                return name
        return None

    def _is_silent(self, name: str) -> bool:
        state = self.newest.get(name)
        return state is None or abs(self._node.now() - (state.received or 0.0)) > _FRAME_MEMORY

    def _record_frame(self, robot: str, frame: str) -> None:
        if (before := self._frames.get(robot, frame)) != frame:
            self._left_frame = before, self._subscriptions[robot].topic, time.monotonic()
        self._frames[robot] = frame


class ValidatedStates:
    """Every robot's state, after the checks for jumps and bad data that the agents apply."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._states, self._now = StateSubscriptions(node, scenario, scenario.robots), -math.inf
        margins, safety = FleetMargins(scenario), scenario.safety
        self.tracks = {name: Track(margins.of(name), safety) for name in scenario.robots}

    def mixed_frames(self, ignored: Collection[str] = ()) -> str:
        """Return a message if the states differ in frame, those of `ignored` aside; or else ""."""
        return self._states.mixed_frames(ignored)

    def poll(self, max_age: float) -> dict[str, RobotState]:
        """Read the new messages; return the accepted states that are at most `max_age` [s] old."""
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
