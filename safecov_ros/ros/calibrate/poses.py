"""Every pose of the fleet, from the mocap driver or from `NAME/state`."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

from nav_msgs.msg import Odometry

from ...calibration.record import STEADYING, Record
from ...control import RobotState
from ...scenario import Scenario, ScenarioError
from ..common import names
from ..common.node import NEWEST, RECENT, Node, PolledSubscription, seconds
from ..common.odometry import read_odometry, state_of
from ..mocap.drivers import bodies_in, message_type
from ..mocap.poses import BodyTracker


class StateSource:
    """One robot's `NAME/state`. `problem` says why its last message was unusable."""

    def __init__(self, node: Node, scenario: Scenario, robot: str, every_pose: bool) -> None:
        self._frame, self.problem = scenario.frame, ""
        qos = RECENT if every_pose else NEWEST
        self.messages = node.subscribe(Odometry, names.state(scenario, robot), qos, raw=True)

    def take(self, now: float) -> Iterator[RobotState]:
        """Yield the valid poses that have arrived."""
        for data in self.messages.take():
            state, self.problem = state_of(read_odometry(data), self._frame, now)
            if not self.problem:
                yield state


class DriverSource:
    """One robot's body in the mocap driver's stream, made into states as the mocap node does."""

    def __init__(self, node: Node, scenario: Scenario, robot: str, every_pose: bool) -> None:
        self._mocap = mocap = scenario.require_mocap()
        self._body, self._period = scenario.body_of(robot), scenario.period
        self._tracker, self.problem = BodyTracker(scenario, robot), ""
        kind, qos = message_type(scenario, mocap), RECENT if every_pose else NEWEST
        self.messages = node.subscribe(kind, mocap.topic_of(self._body), qos)

    def take(self, now: float) -> Iterator[RobotState]:
        """Yield the valid poses that have arrived, with the declared marker_offset applied."""
        for message in self.messages.take():
            bodies = bodies_in(message, self._body)
            if self._body not in bodies:
                self.problem = f"has no body '{self._body}'"
                continue
            pose = self._tracker.to_world(bodies[self._body])
            self.problem = pose.problem
            if not self.problem:
                stamp = now - self._period  # the mocap node restamps with the time of its last look
                if self._mocap.stamps == "driver" and hasattr(message, "header"):
                    stamp = seconds(message.header.stamp)
                state = self._tracker.state(stamp - self._mocap.delay, pose)
                yield dataclasses.replace(state, received=now)


Source = StateSource | DriverSource


class FleetPoses:
    """Listens to each robot on every source that the scenario has, until `choose` keeps one.

    The driver comes first, since a running mocap node may still apply an older marker_offset.
    """

    def __init__(self, node: Node, scenario: Scenario, robot: str) -> None:
        self._node, self._robot = node, robot
        self._sources: dict[str, list[Source]] = {name: [] for name in scenario.robots}
        self._heard: set[PolledSubscription] = set()
        self._no_driver = ""
        for name, sources in self._sources.items():
            if scenario.mocap:
                try:
                    sources.append(DriverSource(node, scenario, name, name == robot))
                except ScenarioError as error:  # its messages are installed on another host
                    self._no_driver = error.problem
            sources.append(StateSource(node, scenario, name, name == robot))

    @property
    def source(self) -> Source:
        """Where the calibrated robot's poses come from."""
        return self._best(self._robot)

    def hears(self, name: str) -> bool:
        """Return whether a valid pose of a robot has come."""
        return self._best(name).messages in self._heard

    def silence(self) -> str:
        """Say why the calibrated robot is not heard."""
        reasons = [
            f"{s.messages.topic} {s.problem}"
            if s.problem
            else f"nothing comes on {s.messages.topic}"
            for s in self._sources[self._robot]
        ]
        return ", and ".join(filter(None, [self._no_driver, *reasons]))

    def choose(self) -> None:
        """Keep only the best source of each robot that is heard."""
        for name, sources in self._sources.items():
            if self.hears(name):
                self._sources[name] = [best := self._best(name)]
                for source in sources:
                    if source is not best:
                        self._node.ros.destroy_subscription(source.messages.ros)

    def poll(self, record: Record, others: bool = True) -> None:
        """Add what has arrived to a record. Of the other robots only the newest poses are kept."""
        for name in self._sources if others else [self._robot]:
            for source in self._sources[name]:
                if not (poses := list(source.take(self._node.now()))):
                    continue
                self._heard.add(source.messages)
                if source is not self._best(name):
                    continue
                if name == self._robot:
                    record.poses += poses
                else:
                    record.others[name] = [*record.others.get(name, []), *poses][-STEADYING:]

    def _best(self, name: str) -> Source:
        sources = self._sources[name]
        return next((source for source in sources if source.messages in self._heard), sources[-1])
