"""Simulated robots and their tracking, on real DDS."""

import math
import random
import threading
import time

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy

from fleets import Base, least_distance

BEST_EFFORT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE = QoSProfile(depth=1000)


class Lab:
    """Robots and their tracking, in a thread: /NAME/cmd_vel in, /NAME/state out.

    `tamper(name, message)` may change a state, or return None to drop it.
    """

    def __init__(
        self,
        context,
        made,
        kind=TwistStamped,
        qos=BEST_EFFORT,
        namespace="",
        name="lab",
        ros_arguments=(),
    ):
        self.bases = {n: Base(made.model_of(n), r.start) for n, r in made.robots.items()}
        self.commands = {name: [] for name in made.robots}  # (v, omega) of every message
        self.tamper = lambda name, message: message
        self.each_tick = lambda: None
        self.least, self.time = least_distance(self.bases), 0.0
        self.node = rclpy.create_node(
            name, namespace=namespace, context=context, cli_args=["--ros-args", *ros_arguments]
        )
        self._states = {}
        for robot in made.fleet.robots:
            states = robot.state_topic or f"{robot.name}/state"
            commands = robot.cmd_vel_topic or f"{robot.name}/cmd_vel"
            self._states[robot.name] = self.node.create_publisher(Odometry, states, qos)
            self.node.create_subscription(
                kind, commands, self._cmd_vel_callback(robot.name), RELIABLE
            )
        self._last, self._random, self._open = time.monotonic(), random.Random(0), True
        self.node.create_timer(0.04, self._tick)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._thread = threading.Thread(target=self._spin)
        self._thread.start()

    def moving(self, *names):
        return all(self.bases[name].moving for name in names or self.bases)

    def standing(self, *names):
        return not any(self.bases[name].moving for name in names or self.bases)

    def after(self, seconds):
        """Return a condition that holds once the lab has run this much longer."""
        then = self.time + seconds
        return lambda: self.time >= then

    def close(self):
        self._open = False
        self._thread.join()
        self._executor.shutdown()
        self.node.destroy_node()

    def _spin(self):
        while self._open:
            self._executor.spin_once(timeout_sec=0.1)

    def _cmd_vel_callback(self, name):
        def on_cmd_vel(message):
            twist = message if isinstance(message, Twist) else message.twist
            self._advance()
            self.commands[name].append((twist.linear.x, twist.angular.z))
            self.bases[name].command(twist.linear.x, twist.angular.z)

        return on_cmd_vel

    def _advance(self):
        now = time.monotonic()
        elapsed, self._last = min(now - self._last, 0.1), now
        for _ in range(4):
            for base in self.bases.values():
                base.advance(elapsed / 4)
        self.time += elapsed
        self.least = min(self.least, least_distance(self.bases))

    def _tick(self):
        self._advance()
        self.each_tick()
        for name, base in self.bases.items():
            message = Odometry()
            message.header.stamp = self.node.get_clock().now().to_msg()
            message.header.frame_id = "map"
            pose = message.pose.pose
            pose.position.x = base.x + self._random.uniform(-5e-4, 5e-4)
            pose.position.y = base.y + self._random.uniform(-5e-4, 5e-4)
            pose.orientation.z, pose.orientation.w = math.sin(base.yaw / 2), math.cos(base.yaw / 2)
            if (message := self.tamper(name, message)) is not None:
                self._states[name].publish(message)
