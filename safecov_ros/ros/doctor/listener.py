"""Listens to a live graph for `safecov doctor`. It publishes nothing."""

from __future__ import annotations

import os
import time

from nav_msgs.msg import Odometry

from ...process import StopRequest
from ...scenario import Scenario
from ..common import names
from ..common.endpoints import base_types
from ..common.frames import plain_frame
from ..common.middleware import DISCOVERY_TIMEOUT
from ..common.node import RECENT, Node, ros_node
from ..common.odometry import read_odometry, state_of
from .checks import RobotObservations
from .sensor_listener import SensorListener
from .survey import Survey

# The graph is judged no sooner than this after the start, or a node could be overlooked. Fast DDS
# announces a participant every 3 s, and the rest is a chosen margin.
_MIN_DISCOVERY = 4.0  # [s]
_DISCOVERY_POLL_PERIOD = 0.05  # [s]; chosen, since graph queries are slow
_POLL_PERIOD = 0.002  # [s]; sets the resolution of arrival times; chosen far below any latency


def listen(
    scenario: Scenario, ros_arguments: list[str], seconds: float, stop: StopRequest
) -> tuple[dict[str, RobotObservations], str]:
    """Wait for discovery, then collect the states, scans and readings for `seconds` of wall time.

    Also returns how this host's scenario or release differs from a coordinator's, or "".
    """
    with ros_node(names.node(f"doctor_{os.getpid()}"), ros_arguments, stop) as node:
        subscriptions = {
            name: node.subscribe(Odometry, names.state(scenario, name), RECENT, raw=True)
            for name in scenario.tracked
        }
        everyone = {name: RobotObservations(s.topic) for name, s in subscriptions.items()}
        fleet = {name: everyone[name] for name in scenario.robots}
        for name, observed in fleet.items():
            observed.cmd_vel_topic = node.ros.resolve_topic_name(names.cmd_vel(scenario, name))
        survey, sensors = Survey(node, scenario, fleet), SensorListener(node, scenario, fleet)
        silent, started = set(subscriptions), time.monotonic()
        for _ in node.every(_DISCOVERY_POLL_PERIOD, wall=True):
            silent -= {name for name, subscription in subscriptions.items() if subscription.take()}
            survey.poll()
            sensors.poll()
            found = not silent and sensors.all_heard
            found = found and all(base_types(node, h.cmd_vel_topic) for h in fleet.values())
            found = found and all(h.has_watchdog for h in fleet.values() if h.has_agent)
            waited = time.monotonic() - started
            if (found and waited + seconds >= _MIN_DISCOVERY) or waited > DISCOVERY_TIMEOUT:
                break
        sensors.start_over()
        deadline = time.monotonic() + seconds
        for now in node.every(_POLL_PERIOD, wall=True):
            for name, subscription in subscriptions.items():
                observed, person = everyone[name], name in scenario.people
                observed.end_time = now
                for reading in map(read_odometry, subscription.take()):
                    state, problem = state_of(reading, scenario.frame, node.now(), person)
                    observed.frames.add(plain_frame(reading.frame, scenario.frame))
                    if problem:
                        observed.problems.append(f"{subscription.topic} {problem}")
                    else:
                        observed.states.append(state)
            survey.poll()
            sensors.poll()
            if time.monotonic() > deadline:
                break
        survey.query_graph()
        sensors.find_mounts()
        for name, observed in everyone.items():
            observed.missing_source = _missing_source(node, scenario, name)
    return everyone, survey.disagreement


def _missing_source(node: Node, scenario: Scenario, robot: str) -> str:
    """Return the mocap driver's topic for a robot if it has no publisher, or ""."""
    if scenario.mocap is None:
        return ""
    topic: str = node.ros.resolve_topic_name(scenario.mocap.topic_of(scenario.body_of(robot)))
    return "" if node.ros.count_publishers(topic) else topic
