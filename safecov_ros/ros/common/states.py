"""The newest state of each robot and bystander, from the `NAME/state` topics."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Mapping

from nav_msgs.msg import Odometry

from ...control import FleetMargins, RobotState
from ...control.safety.track import Track
from ...scenario import Scenario
from ..mocap.poses import HIDDEN
from . import names
from .feed import Feed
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


class StateFeed(Feed[RobotState]):
    """The states that one process subscribes to: best-effort, which matches any publisher.

    problems:    why the last message of a robot was unusable, or "".
    frames:      the frame of each robot's last usable state.
    left_frames: the frame that a robot's states last left, and the monotonic time of that [s].
    """

    def __init__(
        self, node: Node, scenario: Scenario, homes: Mapping[str, Node] | None = None
    ) -> None:
        def subscribe(home: Node, name: str) -> PolledSubscription:
            return home.subscribe(Odometry, names.state(scenario, name), raw=True)

        super().__init__(node, subscribe, self._state_in, homes)
        self._frame, self._people = scenario.frame, scenario.people
        self._clock, self._received = PollClock(node), 0.0
        self.problems: dict[str, str] = {}
        self.frames: dict[str, str] = {}
        self.left_frames: dict[str, tuple[str, float]] = {}
        self._frames_seen: set[str] = set()

    @property
    def in_one_frame(self) -> bool:
        """Whether all the states so far have been in the same frame."""
        return len(self._frames_seen) < 2

    def poll(self) -> None:
        """Deliver the states that have arrived. One that is unusable has a position of NaN."""
        self._received = self._clock.earliest_arrival()
        super().poll()

    def _state_in(self, name: str, data: bytes) -> RobotState:
        reading = read_odometry(data)
        state, problem = state_of(reading, self._frame, self._received, name in self._people)
        self.problems[name] = problem and f"{self.topic(name)} {problem}"
        frame, before = plain_frame(reading.frame, self._frame), self.frames.get(name)
        if not problem and frame != before:
            if before is not None:
                self.left_frames[name] = before, time.monotonic()
            if self.in_one_frame:
                self._frames_seen.add(frame)
            self.frames[name] = frame
        return state


class StateSubscriptions:
    """One node's choice of robots' states, from a `feed` that is its own unless one is given.

    newest:   the last state received of each robot; its position is NaN if it was unusable.
    problems: why the last message of a robot was unusable, or "".
    """

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        robots: Collection[str],
        feed: StateFeed | None = None,
    ) -> None:
        self._node, self._scenario = node, scenario
        self._feed = feed or StateFeed(node, scenario)
        self._names: list[str] = []
        self.newest: dict[str, RobotState] = {}
        self.problems = self._feed.problems
        self.subscribe_to(robots)

    def subscribe_to(self, robots: Collection[str]) -> dict[str, RobotState]:
        """Subscribe to these robots alone; return the last states of those that are dropped."""
        before, wanted = set(self._names), set(robots)
        for name in before - wanted:
            self._feed.remove(name, self.newest)
        added = [name for name in robots if name not in before]
        for name in added:
            self._feed.add(name, self.newest)
        self._names = [name for name in self._names if name in wanted] + added
        return {name: self.newest.pop(name) for name in self.newest.keys() - wanted}

    @property
    def robots(self) -> list[str]:
        """The robots that are subscribed to, without the bystanders."""
        return [name for name in self._names if name not in self._scenario.people]

    def is_subscribed(self, robot: str) -> bool:
        """Return whether a robot's states are subscribed to."""
        return robot in self._names

    def topic(self, robot: str) -> str:
        """Return the full name of a robot's state topic."""
        return str(self._node.ros.resolve_topic_name(names.state(self._scenario, robot)))

    def mixed_frames(self, ignored: Collection[str] = ()) -> str:
        """Return a message if the states differ in frame, those of `ignored` aside; or else ""."""
        feed = self._feed
        if feed.in_one_frame:
            return ""
        # A bystander who is no longer heard may have left, and must not hold the fleet for ever.
        ignored = {*ignored, *filter(self._is_silent, self._scenario.people)}
        topics = {
            feed.frames[name]: feed.topic(name)
            for name in reversed(self._names)
            if name in feed.frames and name in self.newest and name not in ignored
        }
        for name, (frame, left_at) in feed.left_frames.items():
            if time.monotonic() - left_at < _FRAME_MEMORY and name in self._names:
                topics.setdefault(frame, feed.topic(name))
        return mixed_frames(topics)

    def poll(self) -> float:
        """Read the new messages, and return ROS time [s] after reading them."""
        self._feed.poll()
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
