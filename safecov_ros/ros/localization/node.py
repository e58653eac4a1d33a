"""Publishes `NAME/state` from a robot's own localisation, or says why it cannot."""

from __future__ import annotations

import argparse
import time

from nav_msgs.msg import Odometry

from ...scenario import Scenario
from ..bringup.installed import require_localization_source
from ..common import names
from ..common.node import LATCHED, RELIABLE, Node
from ..common.odometry import to_odometry
from ..common.protocol import LocalizationStatus
from .fix import Fix, NoFix, StateMaker
from .from_tf import TfSource, base_frames
from .inputs import PoseInput, PoseTopic, TfTopic

# Odometry waits for the next poll, which adds to a state's age. This share of safety.max_latency is
# chosen to leave the rest to the odometry's own period and to the network.
_POLL_SHARE = 0.1
_MIN_POLL_PERIOD = 0.002  # [s]; chosen so that the loop does not spin
_STARTUP_GRACE = 5.0  # [s] before a first problem is logged; chosen to pass over DDS discovery


class LocalizedRobot:
    """Publishes one state for each of a robot's odometry messages, while it is localised."""

    def __init__(self, node: Node, scenario: Scenario, robot: str, tf: dict[str, TfTopic]) -> None:
        """`tf` holds the tf topics by name. Those that this robot needs are added to it."""
        self._node, self._robot, self._frame = node, robot, scenario.frame
        self._poses = PoseTopic(node, scenario, robot)
        self._source: TfSource | PoseInput
        if scenario.require_localization().source == "pose":
            self._source = PoseInput(node, scenario, robot, self._poses)
        else:
            places = base_frames(scenario, robot, node.ros.get_namespace().strip("/"))
            for topic, frames in places.items():
                if topic not in tf:
                    tf[topic] = TfTopic(node, topic)
                tf[topic].want(*frames)
            self._source = TfSource(scenario, robot, {tf[t].frames: f for t, f in places.items()})
        self._maker = StateMaker()
        self._states = node.ros.create_publisher(Odometry, names.state(scenario, robot), RELIABLE)
        self._send_status = node.json_publisher(names.localization(robot), LATCHED)
        self._sent = self._logged = LocalizationStatus()
        self._quiet_until = time.monotonic() + _STARTUP_GRACE

    def update(self, now: float) -> None:
        """Publish what is new at ROS time `now` [s]."""
        if isinstance(self._source, TfSource):
            self._poses.newest()  # for its covariance, which tf does not carry
        try:
            fix = self._source.fix(now)
        except NoFix as problem:
            self._report(LocalizationStatus(problem=str(problem)))
        else:
            self._publish(fix)
            self._report(LocalizationStatus(fix.source, caution=fix.caution))

    def _publish(self, fix: Fix) -> None:
        if state := self._maker.state(fix):
            known = self._maker.turn_rate, self._poses.covariance
            self._states.publish(to_odometry(state, self._frame, self._robot, *known))

    def _report(self, status: LocalizationStatus) -> None:
        if status != self._sent:
            self._sent = status
            self._send_status(status)
        if status == self._logged or (status.problem and time.monotonic() < self._quiet_until):
            return
        self._logged, self._quiet_until = status, 0.0
        if status.problem or status.caution:
            self._node.log.warning(f"{self._robot}: {status.problem or status.caution}")
        else:
            self._node.log.info(f"{self._robot} is localised by {status.source}")


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Localise the robot of --name, or else every robot."""
    require_localization_source(scenario)
    tf: dict[str, TfTopic] = {}
    chosen = [arguments.name] if arguments.name else scenario.robots
    robots = [LocalizedRobot(node, scenario, robot, tf) for robot in chosen]
    period = max(_POLL_SHARE * scenario.safety.max_latency, _MIN_POLL_PERIOD)
    for now in node.every(period, wall=True):
        for topic in tf.values():
            topic.poll(now)
        for robot in robots:
            robot.update(now)
    return 0
