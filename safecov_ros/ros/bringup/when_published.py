"""Runs a command once a topic has a publisher.

Usage: `python -m safecov_ros.ros.bringup.when_published TOPIC COMMAND...`. It is needed because
rqt_plot silently drops the topics of a perspective that do not exist when it opens.
"""

from __future__ import annotations

import os
import sys
import time

from ...process import stop_requests
from ..common import names

_POLL_PERIOD = 0.1  # [s]; chosen to be short beside the time that rqt takes to open


def main(topic: str, *command: str) -> None:
    """Wait for a publisher, then replace this process with the command."""
    with stop_requests() as stop:
        import rclpy
        from rclpy.signals import SignalHandlerOptions

        from ..common.node import Node

        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        node = Node(names.node("waiting"), stop, os.getppid())
        while node.running() and not node.ros.count_publishers(topic):
            time.sleep(_POLL_PERIOD)
        node.close()
        rclpy.shutdown()
    if not stop:
        os.execvp(command[0], command)


if __name__ == "__main__":
    main(*sys.argv[1:])
