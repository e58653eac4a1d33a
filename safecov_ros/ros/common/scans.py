"""Scan to and from sensor_msgs/LaserScan."""

from __future__ import annotations

import array
import struct
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import LaserScan

from ...control.safety.scan import Scan
from ...scenario import Lidar
from .cdr import HEADER, PLAIN_CDR
from .node import Node, seconds, set_stamp
from .states import PollClock

# angle_min, angle_max (skipped), angle_increment, time_increment, scan_time (skipped), range_min,
# range_max, and the number of ranges.
_NUMBERS = struct.Struct("<f4x2f4x2fI")
_FLOAT32_MAX = float(np.finfo(np.float32).max)


def read_scan(data: bytes, received: float) -> Scan:
    """Read a serialised message that arrived at `received` [s]. The intensities are not decoded."""
    if data[:2] == PLAIN_CDR:
        sec, nanosec, length = HEADER.unpack_from(data)
        stamp, offset = sec + nanosec * 1e-9, HEADER.size + length + -length % 4
        angle, step, beam_time, least, most, count = _NUMBERS.unpack_from(data, offset)
        ranges = np.frombuffer(data, "<f4", count, offset + _NUMBERS.size)
    else:
        m = deserialize_message(data, LaserScan)
        stamp, angle, step = seconds(m.header.stamp), m.angle_min, m.angle_increment
        beam_time, least, most, ranges = m.time_increment, m.range_min, m.range_max, m.ranges
    return Scan(stamp, angle, step, np.array(ranges, float), least, most, beam_time, received)


def frame_of(data: bytes) -> str:
    """Return the frame id of a serialised message, without a leading slash."""
    return str(deserialize_message(data, LaserScan).header.frame_id.lstrip("/"))


def to_laser_scan(scan: Scan, frame: str, period: float) -> Any:
    """Return the message for a scan, one of which is made each `period` [s]."""
    message = LaserScan(
        angle_min=float(scan.angle_min),
        angle_max=float(scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)),
        angle_increment=float(scan.angle_increment),
        time_increment=float(scan.time_increment),
        scan_time=float(period),
        range_min=float(scan.range_min),
        range_max=min(float(scan.range_max), _FLOAT32_MAX),
        ranges=array.array("f", np.asarray(scan.ranges, np.float32).tobytes()),
    )
    message.header.frame_id = frame
    set_stamp(message.header.stamp, scan.stamp)
    return message


class ScanSubscription:
    """One robot's scans, best-effort, which also matches a reliable publisher.

    newest: the last scan, the same object until the next arrives; None before the first.
    """

    def __init__(self, node: Node, lidar: Lidar) -> None:
        self._subscription = node.subscribe(LaserScan, lidar.topic, raw=True)
        self._clock, self.topic = PollClock(node), self._subscription.topic
        self.newest: Scan | None = None

    def poll(self) -> Scan | None:
        """Read a new scan, if one has arrived, and return the newest."""
        received = self._clock.earliest_arrival()
        if (data := self._subscription.newest()) is not None:
            self.newest = read_scan(data, received)
        return self.newest
