"""Messages that are packed by hand are what rclpy makes of them."""

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Twist, TwistStamped, Vector3
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import String

from safecov_ros.ros.common.cdr import pack_command, pack_text, read_command


@pytest.mark.parametrize("length", range(9))  # every alignment
def test_commands_and_texts_agree_with_rclpy(length):
    stamped = TwistStamped()
    stamped.header.frame_id, stamped.header.stamp.sec = "f" * length, 12
    stamped.header.stamp.nanosec = 250_000_000
    stamped.twist.linear.x, stamped.twist.linear.y, stamped.twist.angular.z = 0.1, -0.2, 1.5
    for kind, message, stamp in (("twist_stamped", stamped, 12.25), ("twist", stamped.twist, 0.0)):
        packed = pack_command(kind, 12.25, "f" * length, 0.1, -0.2, 1.5)
        assert deserialize_message(packed, type(message)) == message
        assert read_command(kind, serialize_message(message)) == (stamp, (0.1, -0.2, 1.5))
    assert deserialize_message(pack_text("é" * length), String).data == "é" * length


def test_a_big_endian_command_is_read_too():
    little = serialize_message(Twist(linear=Vector3(x=0.1)))
    big = bytes(4) + b"".join(little[start : start + 8][::-1] for start in range(4, 52, 8))
    assert read_command("twist", big) == (0.0, (0.1, 0.0, 0.0))
