"""Every robot's newest scan, placed in the world, for the recording and for rviz."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from ...control.safety.scan import Scan
from ...control.safety.track import FOREIGN_AGE
from ...coverage.shapes import Array
from ...scenario import Scenario
from ..common.node import Node
from ..common.scans import ScanSubscription
from ..tf.tree import Transform
from .sources import Period

_KEPT_PERIODS = 32  # chosen to cover a scan's age at any usual rate
_SHOWN_FOR = 3  # times lidar.period; chosen so that a dead scanner's last sweep soon vanishes


class FleetScans:
    """Subscribes to the scans. Each is placed at the pose that its robot had at its stamp.

    A marker, unlike rviz's own LaserScan display, needs no tf, which a TurtleBot 4 keeps to itself.
    """

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node = node
        self._lidars = {n: lidar for n in scenario.robots if (lidar := scenario.lidar_of(n))}
        self._subscriptions = {n: ScanSubscription(node, one) for n, one in self._lidars.items()}
        self._recent: deque[Period] = deque(maxlen=_KEPT_PERIODS)
        self._placed: dict[str, tuple[Scan, Transform]] = {}  # with the scanner's world-frame pose

    def poll(self, periods: Sequence[Period]) -> dict[str, Scan]:
        """Take the periods up to now, read the new scans, and return each robot's newest."""
        if not self._lidars or not periods:
            return {}
        self._recent.extend(periods)
        for name, subscription in self._subscriptions.items():
            scan = subscription.poll()
            if scan and (name not in self._placed or scan is not self._placed[name][0]):
                self._place(name, scan)
        return {name: scan for name, (scan, _) in self._placed.items()}

    def _place(self, robot: str, scan: Scan) -> None:
        age = self._node.now() - scan.stamp
        taken_at = self._recent[-1].time - (age if 0.0 <= age <= FOREIGN_AGE else 0.0)
        period = min(self._recent, key=lambda period: abs(period.time - taken_at))
        for x, y, yaw in (sample.pose for sample in period.samples if sample.robot == robot):
            ahead, left, turn = self._lidars[robot].mount
            scanner = Transform(x, y, 0.0, yaw).then(Transform(ahead, left, 0.0, turn))
            self._placed[robot] = scan, scanner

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
