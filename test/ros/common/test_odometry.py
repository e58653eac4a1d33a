"""States read from their bytes, against rclpy's own serialiser."""

import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message

from safecov_ros import RobotState
from safecov_ros.ros.common.odometry import Reading, read_odometry, state_of, to_odometry

FRAMES = st.text(st.characters(min_codepoint=1, max_codepoint=0x2FF), max_size=20)
NUMBERS = st.lists(st.floats(-1e6, 1e6), min_size=14, max_size=14)


@given(FRAMES, FRAMES, st.integers(0, 2**31 - 1), NUMBERS)
def test_every_field_is_found_whatever_the_frames_lengths(frame, child, sec, numbers):
    message = Odometry(child_frame_id=child)
    message.header.frame_id = frame
    message.header.stamp.sec, message.header.stamp.nanosec = sec, 250_000_000
    p, q = message.pose.pose.position, message.pose.pose.orientation
    v, w = message.twist.twist.linear, message.twist.twist.angular
    p.x, p.y, p.z, q.x, q.y, q.z, q.w, v.x, v.y, variance, v.z, w.x, w.y, w.z = numbers
    message.pose.covariance[:], message.twist.covariance[:] = 7.0, 9.0
    message.twist.covariance[0] = variance
    message.pose.covariance[[0, 1, 7]] = covariance = 1.0, 2.0, 3.0
    expected = Reading(
        sec + 0.25, frame, tuple(numbers[:7]), tuple(numbers[7:9]), variance, covariance
    )
    assert read_odometry(serialize_message(message)) == expected


def test_a_big_endian_message_is_left_to_rclpy():
    numbers = [1.5, 2.5, 0, 0, 0, 0, 1] + [0] * 36 + [0.1, 0.2, 0, 0, 0, 0] + [0.5] * 36
    data = struct.pack(">4xiII4sI4s85d", 3, 0, 4, b"map", 4, b"tb1", *numbers)
    assert read_odometry(data) == Reading(3.0, "map", (1.5, 2.5, 0, 0, 0, 0, 1), (0.1, 0.2), 0.5)


@pytest.mark.parametrize("velocity", [(0.1, -0.2), (None, None)])
def test_a_state_comes_back_as_it_was_sent(velocity):
    sent = RobotState(12.5, 1.0, -2.0, math.pi / 3, *velocity)
    message = deserialize_message(to_odometry(sent, "map", "tb1", 0.5), Odometry)
    assert message.child_frame_id == "tb1/base_footprint"
    assert message.twist.twist.angular.z == (0.5 if velocity[0] else 0.0)
    reading = read_odometry(serialize_message(message))
    state, problem = state_of(reading, "map", 13.0)
    assert not problem and state.received == 13.0
    fields = (state.stamp, state.x, state.y, state.yaw, state.vx, state.vy)
    assert fields == pytest.approx((12.5, 1.0, -2.0, math.pi / 3, *velocity))
