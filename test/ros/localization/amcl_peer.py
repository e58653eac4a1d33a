"""A process that plays three standing robots' odometry and AMCL on tf, as their sources have them.

r0 is a TurtleBot 4, on its own topic with plain frames; r1 a TurtleBot3, on /tf with a prefix; r2
has no localiser. Each stands at (0.5, 0) in its odom frame. An Empty on /quit ends r0's AMCL.
It is a process of its own because on the ROS wheels tf2_msgs needs a library path.
"""

import math

import rclpy
from geometry_msgs.msg import TransformStamped
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Empty
from tf2_msgs.msg import TFMessage


def message(parent, child, x, y, yaw, ahead=0.0):
    one = TransformStamped(child_frame_id=child)
    one.header.frame_id = parent
    one.header.stamp = (node.get_clock().now() + Duration(seconds=ahead)).to_msg()
    p, q = one.transform.translation, one.transform.rotation
    p.x, p.y, q.z, q.w = float(x), float(y), math.sin(yaw / 2), math.cos(yaw / 2)
    return TFMessage(transforms=[one])


def publish():
    own.publish(message("odom", "base_link", 0.4, 0, 0))
    if not quits:
        own.publish(message("map", "odom", 1, 1, math.pi / 2, ahead=1.0))
    for robot in ("r1", "r2"):
        shared.publish(message(f"{robot}/odom", f"{robot}/base_footprint", 0.5, 0, 0))
    shared.publish(message("map", "r1/odom", 2.5, 3, 0, ahead=0.5))


rclpy.init(args=[])
node, quits = rclpy.create_node("peer"), []
own, shared = (node.create_publisher(TFMessage, topic, 100) for topic in ("r0/tf", "tf"))
latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
static = node.create_publisher(TFMessage, "r0/tf_static", latched)
static.publish(message("base_link", "base_footprint", 0.1, 0, 0))
node.create_subscription(Empty, "quit", lambda message: quits.append(message), 1)
node.create_timer(0.05, publish)
rclpy.spin(node)
