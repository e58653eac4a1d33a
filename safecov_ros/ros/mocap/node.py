"""Turns a mocap driver's poses into `NAME/state`, at about the control rate."""

from __future__ import annotations

import argparse
import time
from typing import Any

from nav_msgs.msg import Odometry

from ...scenario import Scenario
from ...scenario.mocap import Mocap
from ..common import names
from ..common.frames import plain_frame
from ..common.node import RELIABLE, Node, seconds
from ..common.odometry import to_odometry, unusable_odometry
from .drivers import bodies_in, message_type
from .poses import HIDDEN, BodyTracker, Pose

# The log says why a body has had no valid pose for this long. Chosen to pass over brief occlusions.
_WARN_AFTER = 3.0  # [s]
_MAX_LISTED_BODIES = 20  # in that warning; chosen to keep it readable


class RigidBodyPublisher:
    """Publishes the state of one robot or bystander from its rigid body in the mocap stream."""

    def __init__(self, node: Node, scenario: Scenario, mocap: Mocap, robot: str) -> None:
        self._node, self._robot = node, robot
        self.name = scenario.body_of(robot)
        self.topic = mocap.topic_of(self.name)
        self._tracker = BodyTracker(scenario, robot)
        self._states = node.ros.create_publisher(Odometry, names.state(scenario, robot), RELIABLE)
        self._valid_at, self._problem, self._logged = time.monotonic(), "", ""

    def on_poses(self, stamp: float, poses: dict[str, Pose], frame: str) -> None:
        """Publish this body's state from a message's poses. A hidden body gets none."""
        if self.name not in poses:
            seen = ", ".join(sorted(poses)[:_MAX_LISTED_BODIES]) or "nothing"
            self._problem = (
                f"{self.topic} has {seen}, but no '{self.name}': is it hidden, or misnamed?"
            )
            return
        pose = self._tracker.to_world(poses[self.name])
        self._problem = pose.problem and f"'{self.name}' on {self.topic} {pose.problem}"
        if not pose.problem:
            self._valid_at = time.monotonic()
            state = self._tracker.state(stamp, pose)
            self._states.publish(to_odometry(state, frame, self._robot, self._tracker.turn_rate))
        elif pose.problem != HIDDEN:  # the agents refuse it as well, and say why
            self._states.publish(unusable_odometry(stamp, pose, frame))

    def log_tracking(self) -> None:
        """Warn once when valid poses have stopped, with the cause, and log when they resume."""
        problem = ""
        if time.monotonic() - self._valid_at > _WARN_AFTER:
            problem = (
                self._problem or f"no message arrives on {self.topic}: check mocap.topic and driver"
            )
        if problem and problem != self._logged:
            self._node.log.warning(f"{self._robot}: {problem}")
        elif self._logged and not problem:
            self._node.log.info(f"{self._robot} is tracked again")
        self._logged = problem


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Publish the newest pose of each body once a period. A pose is never sent twice.

    The period is shortened to half of safety.max_latency if that is less, so that the wait for the
    next state takes no more than half of the allowed age.
    """
    mocap = scenario.require_mocap()
    kind = message_type(scenario, mocap)
    by_topic: dict[str, list[RigidBodyPublisher]] = {}
    for robot in scenario.tracked:
        body = RigidBodyPublisher(node, scenario, mocap, robot)
        by_topic.setdefault(body.topic, []).append(body)
    subscriptions = [(node.subscribe(kind, topic), bodies) for topic, bodies in by_topic.items()]
    frames: dict[str, str] = {}  # the driver's, on each topic
    polled_at = node.now()
    for now in node.every(min(scenario.period, scenario.safety.max_latency / 2 or scenario.period)):
        before, polled_at = polled_at, now  # the previous poll is the earliest possible arrival
        for subscription, bodies in subscriptions:
            if (message := subscription.newest()) is not None:
                stamp = _stamp(message, mocap, min(before, now))
                poses = bodies_in(message, bodies[0].name)
                given = message.header.frame_id if hasattr(message, "header") else ""
                frames[subscription.topic] = frame = plain_frame(given, scenario.frame)
                if len(set(frames.values())) == 1:  # else pass them on, for the agents to refuse
                    frame = scenario.frame
                for body in bodies:
                    body.on_poses(stamp, poses, frame)
            for body in bodies:
                body.log_tracking()
    return 0


def _stamp(message: Any, mocap: Mocap, arrival: float) -> float:
    if mocap.stamps == "driver" and hasattr(message, "header"):
        return max(seconds(message.header.stamp) - mocap.delay, 0.0)
    return arrival - mocap.delay
