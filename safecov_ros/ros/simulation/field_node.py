"""Gives robots in Gazebo their readings of `simulation.field`, which Gazebo has no sensor for."""

from __future__ import annotations

import argparse

import numpy as np
from std_msgs.msg import String

from ...scenario import Scenario
from ...sim.field import FieldSensors
from ..common import names
from ..common.node import Node
from ..common.protocol import Heartbeat, decode
from ..common.states import StateSubscriptions
from .sensor_topics import ReadingPublishers


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Publish, once a period, what each robot reads where its newest state has it."""
    if scenario.simulation.field is None:
        raise scenario.error("simulation.field", "is missing", "add the field that robots read")
    field, publishers = FieldSensors(scenario), ReadingPublishers(node, scenario)
    states = StateSubscriptions(node, scenario, scenario.robots)
    heartbeats, run_time = node.subscribe(String, names.HEARTBEAT), 0.0
    for _ in node.every(scenario.period):
        if (message := heartbeats.newest()) and (heartbeat := decode(Heartbeat, message.data)):
            run_time = heartbeat.run_time or 0.0
        states.poll()
        if len(states.newest) == len(scenario.robots) and not any(states.problems.values()):
            positions = [(states.newest[name].x, states.newest[name].y) for name in scenario.robots]
            publishers.publish(field.read(run_time, np.array(positions)))
    return 0
