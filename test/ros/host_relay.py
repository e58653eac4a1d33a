"""Joins the test's physics, over a Unix socket, to DDS inside a network namespace.

`base NAME SOCKET` passes a robot's commands out; `mocap SOCKET` publishes the poses that come in.
"""

import json
import math
import socket
import sys

import rclpy
from geometry_msgs.msg import PoseStamped, Twist
from rclpy.qos import qos_profile_sensor_data


def base(node, link, name, path):
    def on_cmd_vel(twist):
        link.sendto(json.dumps([name, twist.linear.x, twist.angular.z]).encode(), path)

    node.create_subscription(Twist, f"{name}/cmd_vel", on_cmd_vel, 10)
    rclpy.spin(node)


def mocap(node, link, path):
    link.bind(path)
    publishers = {}
    while True:
        stamp, poses = json.loads(link.recv(65536))
        for name, (x, y, yaw) in poses.items():
            if name not in publishers:
                topic = f"/vrpn_mocap/{name}/pose"
                publishers[name] = node.create_publisher(
                    PoseStamped, topic, qos_profile_sensor_data
                )
            message = PoseStamped()
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
            message.pose.position.x, message.pose.position.y, message.pose.position.z = x, y, 0.2
            message.pose.orientation.z = math.sin(yaw / 2)
            message.pose.orientation.w = math.cos(yaw / 2)
            publishers[name].publish(message)


if __name__ == "__main__":
    rclpy.init()
    role, *arguments = sys.argv[1:]
    unix = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    {"base": base, "mocap": mocap}[role](rclpy.create_node(role), unix, *arguments)
