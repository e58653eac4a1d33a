"""Puts a scenario's actuator faults between the agents and Gazebo, which cannot schedule them."""

from __future__ import annotations

import argparse
import math

from std_msgs.msg import String

from ...scenario import Scenario
from ...sim.plant import Faults, delivered_twist
from ..common import names
from ..common.cmd_vel import CommandPublisher, command_inbox, say_stop, twist_of
from ..common.node import Node
from ..common.protocol import Heartbeat, decode
from .gazebo.files import faulty_robots

_LOOK_EVERY = 0.005  # [s]


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Pass each command on as the weakened wheels deliver it. Faults count from the set-off."""
    robots = faulty_robots(scenario)
    inboxes = {name: command_inbox(node, scenario, name) for name in robots}
    outlets = {n: CommandPublisher(node, n, "twist", names.weakened_cmd_vel(n)) for n in robots}
    heartbeats = node.inbox(String, names.HEARTBEAT)
    faults, order, set_off = Faults(scenario), list(scenario.robots), math.inf
    try:
        for now in node.every(_LOOK_EVERY, wall=True):
            message = heartbeats.newest() if set_off == math.inf else None
            if message and (heartbeat := decode(Heartbeat, message.data)) and not heartbeat.hold:
                set_off = now
            for name, inbox in inboxes.items():
                if (command := inbox.newest()) is not None:
                    left, right = faults.at(now - set_off)[order.index(name)].tolist()
                    twist = delivered_twist(scenario.model_of(name), twist_of(command), left, right)
                    outlets[name].publish(now, *twist)
    finally:
        say_stop(outlets.values(), node.now())
    return 0
