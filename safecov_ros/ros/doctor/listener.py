"""Listens to a live graph for `safecov doctor`. It publishes nothing."""

from __future__ import annotations

import os
import time

from nav_msgs.msg import Odometry

from ...process import StopRequest
from ...scenario import Scenario
from ..common import names
from ..common.cmd_vel import base_types
from ..common.node import RECENT, Node, ros_node
from ..common.odometry import read_odometry, state_of
from .checks import Heard

_DISCOVERY = 6.0  # [s], at the most


def listen(
    scenario: Scenario, ros_arguments: list[str], seconds: float, stop: StopRequest
) -> dict[str, Heard]:
    """Wait for the graph to be discovered, then note all that is heard for a time."""
    with ros_node(names.node(f"doctor_{os.getpid()}"), ros_arguments, stop) as node:
        inboxes = {
            name: node.inbox(Odometry, names.state(name), RECENT, raw=True)
            for name in scenario.robots
        }
        fleet = {
            name: Heard(inbox.topic, node.ros.resolve_topic_name(names.cmd_vel(name)))
            for name, inbox in inboxes.items()
        }
        silent, deadline = set(inboxes), time.monotonic() + _DISCOVERY
        for _ in node.every(0.05, wall=True):
            silent -= {name for name, inbox in inboxes.items() if inbox.take()}
            found = not silent and all(base_types(node, h.cmd_vel_topic) for h in fleet.values())
            if found or time.monotonic() > deadline:
                break
        deadline = time.monotonic() + seconds
        for now in node.every(0.002, wall=True):
            for name, inbox in inboxes.items():
                heard = fleet[name]
                heard.until = now
                for reading in map(read_odometry, inbox.take()):
                    state, problem = state_of(reading, scenario.frame, node.now())
                    heard.frames.add(reading.frame)
                    if problem:
                        heard.problems.append(f"{inbox.topic} {problem}")
                    else:
                        heard.states.append(state)
            if time.monotonic() > deadline:
                break
        for name, heard in fleet.items():
            heard.base_types = base_types(node, heard.cmd_vel_topic)
            heard.source = _silent_source(node, scenario, name)
    return fleet


def _silent_source(node: Node, scenario: Scenario, robot: str) -> str:
    if scenario.mocap is None:
        return ""
    topic: str = node.ros.resolve_topic_name(scenario.mocap.topic_of(scenario.body_of(robot)))
    return "" if node.ros.count_publishers(topic) else topic
