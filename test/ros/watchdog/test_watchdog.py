"""One watchdog for several bases, on real DDS."""

import re
import sys

from geometry_msgs.msg import Twist

HEAVY = r"(scipy|shapely|PIL|matplotlib|osqp|safecov_ros\.(control|coverage|metrics|sim|report))\b"
ROBOTS = "fleet.robots=[{name: a}, {name: b, cmd_vel_topic: b/drive}]"
# A process of its own, since Fast DDS allows one process only one type on a topic.
STAMPED_BASE = """
import rclpy
from geometry_msgs.msg import TwistStamped
rclpy.init()
node = rclpy.create_node("stamped_base")
show = lambda message: print("speed", message.twist.linear.x, flush=True)
node.create_subscription(TwistStamped, "a/cmd_vel", show, 1)
node.create_publisher(TwistStamped, "a/cmd_vel", 1)
rclpy.spin(node)
"""


def test_it_follows_and_stops_each_base_without_the_controller_s_libraries(graph):
    base = graph.add_node("base")  # not a tool, so its type counts
    first = base.create_subscription(Twist, "a/cmd_vel", print, 1)
    teleop = graph.node.create_publisher(Twist, "a/cmd_vel", 1)
    forward = Twist()
    forward.linear.x = 0.1
    graph.node.create_timer(0.02, lambda: teleop.publish(forward))
    silent = graph.node.create_publisher(Twist, "b/drive", 1)
    commands = graph.listen(Twist, "b/drive")
    program = (sys.executable, "-X", "importtime", "-m", "safecov_ros.ros", "watchdog")
    watchdog = graph.start(*program, "office", "--set", ROBOTS, "--set", "simulation={}")
    graph.until(lambda: commands and graph.node.count_subscribers("a/cmd_vel") == 2)
    assert commands[0] == Twist()
    silent.publish(forward)
    graph.until(lambda: forward in commands and commands[-1] == Twist())

    # The base comes back in the other type, while commands of the old one still flow.
    base.destroy_subscription(first)
    second = graph.start(sys.executable, "-c", STAMPED_BASE)
    graph.until(lambda: "speed 0.0" in second.output)

    imported = re.findall(r"^import time:.*\| +(\S+)$", watchdog.output, re.MULTILINE)
    assert "safecov_ros.ros.watchdog.command_watchdog" in imported
    assert not [name for name in imported if re.match(HEAVY, name)]
