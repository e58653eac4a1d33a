"""Publishes each robot's `state` on tf, and a simulated robot's fixed links on tf_static."""

from __future__ import annotations

import argparse
import math
import time
from collections import Counter, deque
from typing import Any

from geometry_msgs.msg import TransformStamped

from ...scenario import Scenario, ScenarioError
from ..bringup.installed import NO_TF, has_tf
from ..common import names
from ..common.node import EVERY_LATCHED, LATCHED, RECENT, Node, seconds, set_stamp
from ..common.states import StateSubscriptions
from ..mocap.poses import Pose
from ..simulation.urdf import links
from .tree import FrameTree, Transform

_DEPTH = 100  # of the tf topics, as in tf2_ros
_MIN_PERIOD = 0.02  # [s] of wall time; chosen to be smooth in rviz, whatever the control rate
_MAX_RATE = 640.0  # transforms a second; chosen to keep the node near a tenth of a core
# Beside real bases, nothing is published until no publisher or listener has appeared on tf for this
# long, so that the bases' frames are heard first. Fast DDS repeats a lost announcement after 3 s.
_LISTEN_FIRST = 5.0  # [s]


class TfNode:
    """Attaches each robot to the world frame, at the root of the frames that others publish."""

    def __init__(self, node: Node, scenario: Scenario, simulated: bool) -> None:
        from tf2_msgs.msg import TFMessage

        self._node, self._scenario, self._message = node, scenario, TFMessage
        self._states = StateSubscriptions(node, scenario, scenario.robots)
        self._publisher = node.ros.create_publisher(TFMessage, names.TF, _DEPTH)
        self._tree, self._others = FrameTree(), []
        self._sent_stamps: dict[str, float] = {}
        self._sent: deque[tuple[str, float, float]] = deque(maxlen=_DEPTH * len(scenario.robots))
        self._endpoints, self._silent_until = 0, -math.inf
        self._warned: set[str] = set()
        if simulated:
            fixed = [
                _stamped(names.base_frame(robot), link.frame, 0.0, Transform(x, y, z, link.yaw))
                for robot in scenario.robots
                for link in links(scenario, robot)
                for x, y, z in [link.origin]
            ]
            static = node.ros.create_publisher(TFMessage, names.TF_STATIC, LATCHED)
            static.publish(TFMessage(transforms=fixed))
        else:
            self._others.append(node.subscribe(TFMessage, names.TF, RECENT))
            self._others.append(node.subscribe(TFMessage, names.TF_STATIC, EVERY_LATCHED))

    def run(self) -> None:
        """Publish each new state once, with its own stamp, until asked to stop."""
        robots = list(self._scenario.robots)
        period = max(self._scenario.period, _MIN_PERIOD, len(robots) / _MAX_RATE)
        for _ in self._node.every(period, wall=True):
            # A large fleet's states are costly to follow, so that waits until tf has a listener.
            own_subscriptions = 1 if self._others else 0
            listeners = self._publisher.get_subscription_count() - own_subscriptions
            self._states.subscribe_to(robots if listeners > 0 else ())
            self._states.poll()
            self._listen(listeners)
            if time.monotonic() >= self._silent_until and (transforms := self._transforms()):
                self._publisher.publish(self._message(transforms=transforms))

    def _listen(self, listeners: int) -> None:
        """Take the frames of other nodes, and put off the first transform while more appear."""
        if self._others and not self._sent:
            publishers = sum(self._node.ros.count_publishers(other.topic) for other in self._others)
            if publishers + listeners > self._endpoints:
                self._silent_until = time.monotonic() + _LISTEN_FIRST
            self._endpoints = publishers + listeners
        for subscription in self._others:
            for message in subscription.take():
                for stamped in message.transforms:
                    if _identity(stamped) not in self._sent:
                        self._record(stamped)

    def _record(self, stamped: Any) -> None:
        p, q = stamped.transform.translation, stamped.transform.rotation
        transform = Transform(p.x, p.y, p.z, Pose(p.x, p.y, p.z, q.x, q.y, q.z, q.w).yaw)
        if math.isfinite(sum(transform)):
            parent, child = stamped.header.frame_id.lstrip("/"), stamped.child_frame_id.lstrip("/")
            self._tree.add(parent, child, seconds(stamped.header.stamp), transform)

    def _transforms(self) -> list[Any]:
        roots = {
            robot: self._tree.root_of(
                names.base_frame(robot), state.stamp, Transform(state.x, state.y, 0.0, state.yaw)
            )
            for robot, state in self._states.newest.items()
        }
        robots_under = Counter(root for root, _ in roots.values())
        world, transforms = self._scenario.frame, []
        for robot, (root, pose) in roots.items():
            stamp = self._states.newest[robot].stamp
            if root == world or robots_under[root] > 1:
                if robot not in self._warned:
                    self._warned.add(robot)
                    self._node.log.warning(f"{robot}: another node places it in '{root}' on tf")
            elif stamp != self._sent_stamps.get(robot) and math.isfinite(sum(pose)):
                self._sent_stamps[robot] = stamp
                transforms.append(_stamped(world, root, stamp, pose))
                self._sent.appendleft(_identity(transforms[-1]))
        return transforms


def _identity(stamped: Any) -> tuple[str, float, float]:
    """Return what tells one of this node's transforms, when it comes back, from another's."""
    return stamped.child_frame_id, seconds(stamped.header.stamp), stamped.transform.translation.x


def _stamped(parent: str, child: str, stamp: float, transform: Transform) -> Any:
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id = parent
    set_stamp(message.header.stamp, stamp)
    position, rotation = message.transform.translation, message.transform.rotation
    position.x, position.y, position.z = map(float, transform[:3])
    rotation.z, rotation.w = math.sin(transform.yaw / 2), math.cos(transform.yaw / 2)
    return message


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Run the tf node."""
    if not has_tf():
        raise ScenarioError("", NO_TF, "source a ROS 2 setup file")
    TfNode(node, scenario, arguments.world != "external").run()
    return 0
