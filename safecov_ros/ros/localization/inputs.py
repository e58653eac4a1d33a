"""The topics of a robot's localiser, its odometry and tf, read into `from_tf` and `from_pose`."""

from __future__ import annotations

import math
import time
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from std_srvs.srv import Empty

from ...scenario import Scenario
from ...scenario.onboard import for_robot
from ..common.frames import plain_frame
from ..common.node import EVERY_LATCHED, LATCHED, RECENT, Node, seconds
from ..common.odometry import read_odometry
from ..mocap.drivers import pose_of
from ..mocap.poses import Pose
from ..tf.tree import Transform
from .fix import Fix, NoFix
from .from_pose import PoseSource
from .from_tf import Edge, Frames, map_frame

_UPDATE_SERVICE = "request_nomotion_update"  # AMCL's, beside its pose: it sends one at rest
# Both are wall time [s]. The first is chosen to let DDS find a service once it has found a topic of
# the same node. The second is chosen, since graph queries are slow.
_DISCOVERY_TIME = 2.0
_QUERY_PERIOD = 0.25


def _planar(pose: Pose) -> Transform | None:
    """Return a pose on the floor, or None if its numbers are no pose."""
    return Transform(pose.x, pose.y, pose.z, pose.yaw) if pose.is_valid else None


class TfTopic:
    """One tf topic and its static twin, which any number of robots may share.

    upside_down: the frames whose z axis opposes their parent's, which `frames` cannot express.
    """

    def __init__(self, node: Node, topic: str) -> None:
        from tf2_msgs.msg import TFMessage

        self._kind = TFMessage
        self._moving = node.subscribe(TFMessage, topic, RECENT, raw=True)
        self._static = node.subscribe(TFMessage, f"{topic}_static", EVERY_LATCHED)
        self.frames = Frames(self._moving.topic)
        self.upside_down: set[str] = set()
        self._wanted: set[bytes] = set()

    def want(self, *frames: str) -> None:
        """Decode the messages that name any of these frames, or another with the same prefix.

        The rest are other robots', and decoding a whole fleet's would load a robot's computer.
        """
        self._wanted |= {frame.rpartition("/")[0].encode() for frame in frames}

    def poll(self, now: float) -> None:
        """Read the transforms that have arrived by ROS time `now` [s]."""
        for message in self._static.take():
            self._record(message, None)
        for data in self._moving.take():
            if any(prefix in data for prefix in self._wanted):
                self._record(deserialize_message(data, self._kind), now)

    def _record(self, message: Any, heard_at: float | None) -> None:
        for one in message.transforms:
            p, q = one.transform.translation, one.transform.rotation
            if transform := _planar(Pose(p.x, p.y, p.z, q.x, q.y, q.z, q.w)):
                parent, child = one.header.frame_id.lstrip("/"), one.child_frame_id.lstrip("/")
                self.frames.add(Edge(parent, child, seconds(one.header.stamp), transform, heard_at))
                if math.hypot(q.x, q.y) > math.hypot(q.z, q.w):
                    self.upside_down.add(child)


class PoseTopic:
    """A localiser's PoseWithCovarianceStamped.

    AMCL latches it, and a robot at rest gets no other. A subscription that asks for a latched
    message does not match a publisher that has none, so there is one of each kind.

    covariance: of the newest pose, as the message has it; None before the first.
    """

    def __init__(self, node: Node, scenario: Scenario, robot: str) -> None:
        self.name = for_robot(scenario.require_localization().pose_topic, robot)
        self._latched = node.subscribe(PoseWithCovarianceStamped, self.name, LATCHED)
        self._live = node.subscribe(PoseWithCovarianceStamped, self.name)
        self.topic = self._live.topic
        self.covariance: Any = None

    def newest(self) -> Any:
        """Return the newest message since the last call, or None."""
        messages = [*self._latched.take(), *self._live.take()]
        message = max(messages, key=lambda one: seconds(one.header.stamp), default=None)
        if message is not None:
            self.covariance = message.pose.covariance
        return message


class PoseInput:
    """`localization.source: pose` for one robot."""

    def __init__(self, node: Node, scenario: Scenario, robot: str, poses: PoseTopic) -> None:
        settings = scenario.require_localization()
        self._node, self._poses, self._map = node, poses, map_frame(scenario, robot)
        odom_topic = for_robot(settings.odom_topic, robot)
        self._odometry = node.subscribe(Odometry, odom_topic, RECENT, raw=True)
        self._source = PoseSource(poses.topic, self._odometry.topic, settings.max_travel)
        namespace = poses.topic.rpartition("/")[0]
        self._update = node.ros.create_client(Empty, f"{namespace}/{_UPDATE_SERVICE}")
        self._refusal = ""  # of the newest pose
        self._has_publisher = self._has_service = False
        self._first_pose_at, self._queried_at, self._asked_at = math.inf, -math.inf, -math.inf

    def fix(self, now: float) -> Fix:
        """Read what has arrived, and return the pose at ROS time `now` [s]. Raises NoFix."""
        wall = time.monotonic()
        for reading in map(read_odometry, self._odometry.take()):
            if transform := _planar(reading.pose):
                self._source.add_odometry(reading.stamp, transform, now)
        if (message := self._poses.newest()) is not None:
            self._first_pose_at = min(self._first_pose_at, wall)
            self._has_publisher, self._queried_at = True, wall
            self._on_pose(message)
        elif wall - self._queried_at > _QUERY_PERIOD:
            self._queried_at = wall
            self._has_publisher = bool(self._node.ros.count_publishers(self._poses.topic))
        if self._refusal:
            raise NoFix(self._refusal)
        fix = self._source.fix(now)
        if not self._has_publisher:
            raise NoFix(f"the localiser has gone: nothing publishes {self._poses.topic}")
        if self._source.predates_odometry:
            self._ask_for_a_pose(wall)
        return fix

    def _on_pose(self, message: Any) -> None:
        frame, topic = plain_frame(message.header.frame_id, self._map), self._poses.topic
        transform = _planar(pose_of(message.pose.pose))
        if frame != self._map:
            self._refusal = (
                f"{topic} is in frame '{frame:.64}', and not '{self._map}': localise every robot "
                "on one map, or set localization.map_frame"
            )
        elif transform is None:
            self._refusal = f"the pose on {topic} is not finite, or has no orientation"
        else:
            self._refusal = ""
            self._source.add_pose(seconds(message.header.stamp), transform)

    def _ask_for_a_pose(self, wall: float) -> None:
        """Raise NoFix while the localiser may yet replace its latched pose.

        The robot may have gone AMCL's whole `update_min_d` since that pose, unseen by this node.
        """
        if wall - self._asked_at > _DISCOVERY_TIME and self._update.service_is_ready():
            self._asked_at, self._has_service = wall, True
            # The node is not spun, so no response would ever clear the request.
            self._update.remove_pending_request(self._update.call_async(Empty.Request()))
        if self._has_service or wall - self._first_pose_at < _DISCOVERY_TIME:
            raise NoFix(
                f"the pose on {self._poses.topic} is older than the odometry heard: waiting for "
                "a new one, which needs the scanner"
            )
