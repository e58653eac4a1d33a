"""The bytes of the small messages that are sent in every period.

Building a message in Python, and converting it for the middleware, costs several times as much as
packing its bytes. The encoding is little-endian CDR, version 1: each number is aligned to its size,
counted from the fifth byte. Any other encoding is read through rclpy.
"""

from __future__ import annotations

import struct

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.serialization import deserialize_message
from std_msgs.msg import String

PLAIN_CDR = b"\x00\x01"
HEADER = struct.Struct("<4xiII")  # sec, nanosec, and the length of frame_id

_PREAMBLE = PLAIN_CDR + b"\0\0"
_STAMP = struct.Struct("<iI")
_TWIST = struct.Struct("<2d24xd")  # linear x and y, and angular z; the other three are skipped


def with_string(data: bytes, text: str) -> bytes:
    """Return the bytes of a message so far, followed by a string."""
    encoded = text.encode() + b"\0"
    return data + bytes(-len(data) % 4) + len(encoded).to_bytes(4, "little") + encoded


def before_doubles(length: int) -> int:
    """Return where a float64 starts that follows the first `length` bytes of a message."""
    return length + (len(_PREAMBLE) - length) % 8


def with_doubles(data: bytes, doubles: bytes) -> bytes:
    """Return the bytes of a message so far, followed by packed float64 values."""
    return data.ljust(before_doubles(len(data)), b"\0") + doubles


def pack_header(stamp: float, frame: str) -> bytes:
    """Return the start of a message that begins with a std_msgs/Header, stamped `stamp` [s]."""
    return with_string(_PREAMBLE + _STAMP.pack(*divmod(max(round(stamp * 1e9), 0), 10**9)), frame)


def pack_text(text: str) -> bytes:
    """Return a std_msgs/String."""
    return with_string(_PREAMBLE, text)


def read_text(data: bytes) -> str:
    """Return the text of a std_msgs/String."""
    length = int.from_bytes(data[4:8], "little")  # it counts a closing zero
    if data[:2] != PLAIN_CDR:
        return str(deserialize_message(data, String).data)
    return data[8 : 8 + length - 1].decode(errors="replace")


def pack_command(kind: str, stamp: float, frame: str, vx: float, vy: float, wz: float) -> bytes:
    """Return a "twist" or a "twist_stamped" of a body-frame velocity [m/s, m/s, rad/s]."""
    start = pack_header(stamp, frame) if kind == "twist_stamped" else _PREAMBLE
    return with_doubles(start, _TWIST.pack(vx, vy, wz))


def read_command(kind: str, data: bytes) -> tuple[float, tuple[float, float, float]]:
    """Return the stamp [s] and the body-frame (vx, vy, wz) of a command. A Twist's stamp is 0."""
    sec = nanosec = 0
    if data[:2] != PLAIN_CDR:
        twist = deserialize_message(data, TwistStamped if kind == "twist_stamped" else Twist)
        if kind == "twist_stamped":
            sec, nanosec, twist = twist.header.stamp.sec, twist.header.stamp.nanosec, twist.twist
        return sec + nanosec * 1e-9, (twist.linear.x, twist.linear.y, twist.angular.z)
    offset = len(_PREAMBLE)
    if kind == "twist_stamped":
        sec, nanosec, length = HEADER.unpack_from(data)
        offset = before_doubles(HEADER.size + length)
    return sec + nanosec * 1e-9, _TWIST.unpack_from(data, offset)
