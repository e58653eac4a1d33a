"""A process that prints each transform on tf as a line of JSON, and may play a base's odometry.

    tf_peer.py NAMESPACE [PARENT CHILD X Y YAW]...

It is a process of its own because on the ROS wheels tf2_msgs needs a library path.
"""

import json
import math
import sys

import rclpy
from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage


def show(message):
    for one in message.transforms:
        p, q, stamp = one.transform.translation, one.transform.rotation, one.header.stamp
        pose = [p.x, p.y, p.z, 2 * math.atan2(q.z, q.w)]
        line = [one.header.frame_id, one.child_frame_id, stamp.sec + stamp.nanosec * 1e-9, pose]
        print(json.dumps(line), flush=True)


def publish():
    for parent, child, x, y, yaw in zip(*[iter(sys.argv[2:])] * 5, strict=True):
        one = TransformStamped(child_frame_id=child)
        one.header.frame_id, one.header.stamp = parent, node.get_clock().now().to_msg()
        p, q = one.transform.translation, one.transform.rotation
        p.x, p.y, q.z, q.w = float(x), float(y), math.sin(float(yaw) / 2), math.cos(float(yaw) / 2)
        publisher.publish(TFMessage(transforms=[one]))


rclpy.init(args=[])
node = rclpy.create_node("peer", namespace=sys.argv[1])
latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
node.create_subscription(TFMessage, "tf", show, 100)
node.create_subscription(TFMessage, "tf_static", show, latched)
publisher = node.create_publisher(TFMessage, "tf", 100)
node.create_timer(0.05, publish)
rclpy.spin(node)
