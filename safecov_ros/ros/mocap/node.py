"""Turns a mocap driver's poses into `NAME/state`, at about the control rate."""

from __future__ import annotations

import argparse
import time
from typing import Any

from nav_msgs.msg import Odometry

from ...scenario import Scenario
from ...scenario.mocap import Mocap
from ..common import names
from ..common.node import RELIABLE, Node, seconds
from ..common.odometry import to_odometry, unusable_odometry
from .drivers import bodies_in, message_type
from .poses import HIDDEN, BodyTracker, Pose

_PATIENCE = 3.0  # [s] without a good pose before the log says why


class Body:
    """One robot's body in the mocap stream."""

    def __init__(self, node: Node, scenario: Scenario, mocap: Mocap, robot: str) -> None:
        self._node, self._frame, self._robot = node, scenario.frame, robot
        self.name = scenario.body_of(robot)
        self.topic = mocap.topic_of(self.name)
        self._tracker = BodyTracker(scenario, robot)
        self._states = node.ros.create_publisher(Odometry, names.state(robot), RELIABLE)
        self._good, self._trouble, self._logged = time.monotonic(), "", ""

    def take(self, stamp: float, poses: dict[str, Pose]) -> None:
        """Publish this body's state from a message's poses. A hidden body gets none."""
        if self.name not in poses:
            seen = ", ".join(sorted(poses)[:20]) or "nothing"
            self._trouble = (
                f"{self.topic} has {seen}, but no '{self.name}': is it hidden, or misnamed?"
            )
            return
        pose = self._tracker.to_world(poses[self.name])
        self._trouble = pose.problem and f"'{self.name}' on {self.topic} {pose.problem}"
        if not pose.problem:
            self._good = time.monotonic()
            state = self._tracker.state(stamp, pose)
            self._states.publish(
                to_odometry(state, self._frame, self._robot, self._tracker.turn_rate)
            )
        elif pose.problem != HIDDEN:  # the agents refuse it as well, and say why
            self._states.publish(unusable_odometry(stamp, pose, self._frame))

    def complain(self) -> None:
        """Log, once, why no good pose has come for a while; and that they come again."""
        trouble = ""
        if time.monotonic() - self._good > _PATIENCE:
            trouble = (
                self._trouble or f"nothing comes on {self.topic}: check mocap.topic and driver"
            )
        if trouble and trouble != self._logged:
            self._node.log.warning(f"{self._robot}: {trouble}")
        elif self._logged and not trouble:
            self._node.log.info(f"{self._robot} is tracked again")
        self._logged = trouble


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Pass on the newest pose of each body once a period. A pose is never sent twice."""
    mocap = scenario.require_mocap()
    kind = message_type(scenario, mocap)
    by_topic: dict[str, list[Body]] = {}
    for robot in scenario.robots:
        body = Body(node, scenario, mocap, robot)
        by_topic.setdefault(body.topic, []).append(body)
    inboxes = [(node.inbox(kind, topic), bodies) for topic, bodies in by_topic.items()]
    looked = node.now()
    for now in node.every(min(scenario.period, scenario.safety.max_latency / 2 or scenario.period)):
        before, looked = looked, now  # a message came since the last look, at the earliest
        for inbox, bodies in inboxes:
            if (message := inbox.newest()) is not None:
                stamp = _stamp(message, mocap, min(before, now))
                poses = bodies_in(message, bodies[0].name)
                for body in bodies:
                    body.take(stamp, poses)
            for body in bodies:
                body.complain()
    return 0


def _stamp(message: Any, mocap: Mocap, arrival: float) -> float:
    if mocap.stamps == "driver" and hasattr(message, "header"):
        return max(seconds(message.header.stamp) - mocap.delay, 0.0)
    return arrival - mocap.delay
