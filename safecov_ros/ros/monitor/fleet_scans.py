"""Every robot's newest scan, placed in the world, for the recording and for rviz."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...control.safety.scan import Scan
from ...coverage.shapes import Array
from ...metrics.sample import RobotSample
from ...scenario import Scenario
from ..common.node import Node
from ..common.scans import ScanSubscription
from ..tf.tree import Transform

_SHOWN_FOR = 3  # times lidar.period; chosen so that a dead scanner's last sweep soon vanishes


class FleetScans:
    """Subscribes to the scans. Each is placed at the pose that its robot had when it arrived.

    A marker, unlike rviz's own LaserScan display, needs no tf, which a TurtleBot 4 keeps to itself.
    """

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node = node
        self._lidars = {n: lidar for n in scenario.robots if (lidar := scenario.lidar_of(n))}
        self._subscriptions = {n: ScanSubscription(node, one) for n, one in self._lidars.items()}
        self._placed: dict[str, tuple[Scan, Transform]] = {}  # with the scanner's world-frame pose

    def poll(self, samples: Sequence[RobotSample]) -> dict[str, Scan]:
        """Read the new scans, given the robots' present poses, and return each robot's newest."""
        for sample in samples if self._lidars else ():
            name, (x, y, yaw) = sample.robot, sample.pose
            scan = self._subscriptions[name].poll() if name in self._lidars else None
            if scan and (name not in self._placed or scan is not self._placed[name][0]):
                ahead, left, turn = self._lidars[name].mount
                scanner = Transform(x, y, 0.0, yaw).then(Transform(ahead, left, 0.0, turn))
                self._placed[name] = scan, scanner
        return {name: scan for name, (scan, _) in self._placed.items()}

    def returns(self) -> dict[str, Array]:
        """Return the world-frame points (K, 2) [m] of each robot's scan, if that is recent."""
        now, points = self._node.now(), {}
        for name, (scan, scanner) in self._placed.items():
            if abs(now - (scan.received or 0.0)) > _SHOWN_FOR * self._lidars[name].period:
                continue
            ranges = np.asarray(scan.ranges, float)
            with np.errstate(invalid="ignore"):
                angles = (
                    scanner.yaw + scan.angle_min + scan.angle_increment * np.arange(len(ranges))
                )
                found = np.column_stack([ranges * np.cos(angles), ranges * np.sin(angles)])
            seen = (ranges > 0.0) & (ranges >= scan.range_min) & (ranges <= scan.range_max)
            points[name] = found[seen & np.isfinite(found).all(axis=1)] + scanner[:2]
        return points
