"""A keyboard teleop that cannot hit the fleet, since its commands go to `NAME/cmd_vel_in`.

    safecov up examples/teleop.yaml     # in one terminal
    python examples/teleop.py driven    # in another

w and s drive, a and d turn, q quits, and any other key stops. A key holds until the next. This
program knows nothing of safecov: any node that keeps publishing a Twist or TwistStamped will do.
"""

from __future__ import annotations

import contextlib
import os
import select
import sys
import termios
import tty

import rclpy
from geometry_msgs.msg import Twist
from rclpy.signals import SignalHandlerOptions

KEYS = {b"w": (0.15, 0.0), b"s": (-0.15, 0.0), b"a": (0.0, 1.0), b"d": (0.0, -1.0)}  # m/s, rad/s
PERIOD = 0.04  # [s]; well within safety.command_timeout, after which silence means zero


def drive(robot: str, keyboard: int) -> None:
    """Publish the last key's command until q, or the end of the input."""
    publisher = rclpy.create_node("teleop").create_publisher(Twist, f"{robot}/cmd_vel_in", 1)
    twist = Twist()
    while True:
        if select.select([keyboard], [], [], PERIOD)[0]:
            if (key := os.read(keyboard, 1)) in (b"q", b""):
                return
            twist.linear.x, twist.angular.z = KEYS.get(key, (0.0, 0.0))
        publisher.publish(twist)


def main() -> None:
    """Take keys from the terminal without Enter, and restore it afterwards."""
    if len(sys.argv) != 2 or not sys.stdin.isatty():
        sys.exit("usage, in a terminal: python teleop.py ROBOT")
    keyboard = sys.stdin.fileno()
    settings = termios.tcgetattr(keyboard)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        tty.setcbreak(keyboard)
        print("w, s: drive   a, d: turn   space: stop   q: quit", flush=True)
        with contextlib.suppress(KeyboardInterrupt):
            drive(sys.argv[1], keyboard)
    finally:
        termios.tcsetattr(keyboard, termios.TCSADRAIN, settings)
        rclpy.shutdown()


if __name__ == "__main__":
    main()
