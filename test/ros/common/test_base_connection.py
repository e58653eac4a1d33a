"""An agent's connection to its base, on real DDS."""

import math
import os
import signal
import sys

import pytest

from safecov_ros.ros.common import cmd_vel
from safecov_ros.ros.common.base_connection import BaseConnection

from fleets import scenario

RELIABLE_BASE = """
import rclpy
from geometry_msgs.msg import Twist
rclpy.init()
node = rclpy.create_node("base")
node.create_subscription(Twist, "r0/cmd_vel", lambda message: None, 1)
rclpy.spin(node)
"""


@pytest.mark.parametrize("outcome", ["acknowledged", "timed out"])
def test_a_robot_is_held_while_its_base_is_found_but_receives_nothing(
    graph, node, monkeypatch, outcome
):
    monkeypatch.setattr(cmd_vel, "DISCOVERY_TIMEOUT", math.inf)
    base = graph.start(sys.executable, "-c", RELIABLE_BASE)
    made = scenario((1, 1, 0), fleet__cmd_vel_type="twist")
    connection, holds = BaseConnection(node, made, "r0", needs_watchdog=False), []
    graph.until(connection.commands.publisher.get_subscription_count)
    base.signal(signal.SIGSTOP)
    os.waitpid(base.process.pid, os.WUNTRACED)

    def period():
        connection.update()
        connection.commands.publish(node.now())
        holds.append(connection.hold)

    graph.node.create_timer(0.05, period)
    graph.until(lambda: len(holds) > 30 and "acknowledged" in str(holds[-1]))
    assert all(holds) and "/r0/cmd_vel" in holds[-1].text
    if outcome == "acknowledged":
        base.signal(signal.SIGCONT)
    else:
        monkeypatch.setattr(cmd_vel, "DISCOVERY_TIMEOUT", 0.0)
    graph.until(lambda: holds[-1] is None)
