"""Puts a scenario's actuator faults between the agents and Gazebo, which cannot schedule them."""

from __future__ import annotations

import argparse
import math

from std_msgs.msg import String

from ...scenario import Scenario
from ...sim.plant import Faults, delivered_twist
from ..common import names
from ..common.cmd_vel import CommandPublisher, command_subscription, publish_stop, twist_of
from ..common.node import Node
from ..common.protocol import Heartbeat, decode
from .gazebo.files import faulty_robots

_POLL_PERIOD = 0.005  # [s]; this delays each command, so it is chosen near Gazebo's physics step


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Republish each command as the faulty wheels would deliver it.

    Fault times count from the moment that the fleet starts.
    """
    robots = faulty_robots(scenario)
    subscriptions = {name: command_subscription(node, scenario, name) for name in robots}
    publishers = {n: CommandPublisher(node, n, "twist", names.faulty_cmd_vel(n)) for n in robots}
    heartbeats = node.subscribe(String, names.HEARTBEAT)
    faults, order, start_time = Faults(scenario), list(scenario.robots), math.inf
    try:
        for now in node.every(_POLL_PERIOD, wall=True):
            message = heartbeats.newest() if start_time == math.inf else None
            if message and (heartbeat := decode(Heartbeat, message.data)) and not heartbeat.hold:
                start_time = now
            for name, subscription in subscriptions.items():
                if (command := subscription.newest()) is not None:
                    left, right = faults.at(now - start_time)[order.index(name)].tolist()
                    twist = delivered_twist(scenario.model_of(name), twist_of(command), left, right)
                    publishers[name].publish(now, *twist)
    finally:
        node.stop.set()
        publish_stop(publishers.values(), node.now())
    return 0
