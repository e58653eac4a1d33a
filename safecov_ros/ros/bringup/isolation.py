"""Keeps a simulated graph from real robots.

ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST is not enough: such a node still answers a host that lists
this one in ROS_STATIC_PEERS. So DDS is given the loopback interface and no other.
"""

from __future__ import annotations

import os
from dataclasses import dataclass, field

from ...scenario import Scenario, config_folder
from ...scenario.fleet import TOPIC_KEYS
from ..common.middleware import CYCLONE_PARTICIPANTS

SIMULATION_NAMESPACE = "/safecov_sim"
FAST_DDS_PROFILE = "loopback.xml"

_CYCLONE_LOOPBACK = (
    "<CycloneDDS><Domain><General>"
    '<Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>'
    "<AllowMulticast>false</AllowMulticast></General>"
    "<Discovery><ParticipantIndex>auto</ParticipantIndex>"
    '<Peers><Peer address="127.0.0.1"/></Peers></Discovery>'
    "</Domain></CycloneDDS>"
)
_NO_OTHER_HOSTS = dict.fromkeys(
    ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE", "FASTDDS_ENVIRONMENT_FILE"), ""
)
# With either of ROS's own settings, the rmw would add its transports or interfaces to ours.
_LEFT_TO_DDS = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT", "ROS_LOCALHOST_ONLY": ""}


@dataclass(frozen=True)
class Isolation:
    """An environment; and, where that is not enough, a namespace, overrides and a note."""

    environment: dict[str, str] = field(default_factory=dict)
    namespace: str = ""
    overrides: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def isolate(scenario: Scenario) -> Isolation:
    """Return how to keep a simulation of this scenario apart, under the rmw that is in use."""
    rmw, profile = _rmw(), config_folder() / FAST_DDS_PROFILE
    if rmw.startswith("rmw_fastrtps") and profile.is_file():
        fast_dds = {
            "FASTRTPS_DEFAULT_PROFILES_FILE": str(profile),
            "FASTDDS_DEFAULT_PROFILES_FILE": str(profile),  # its name from Kilted on
            "SKIP_DEFAULT_XML_FILE": "1",  # one in the working directory
            "RMW_FASTRTPS_USE_QOS_FROM_XML": "0",
        }
        return Isolation({**_NO_OTHER_HOSTS, **_LEFT_TO_DDS, **fast_dds})
    if rmw.startswith("rmw_cyclonedds"):
        cyclone = {"CYCLONEDDS_URI": f"{_CYCLONE_LOOPBACK},{CYCLONE_PARTICIPANTS}"}
        return Isolation({**_NO_OTHER_HOSTS, **_LEFT_TO_DDS, **cyclone})
    environment = {**_NO_OTHER_HOSTS, "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if os.environ.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    unnamed = [  # an absolute topic would not move with the namespace
        f"fleet.robots.{index}.{key}="
        for index, robot in enumerate(scenario.fleet.robots)
        for key in TOPIC_KEYS
        if getattr(robot, key)
    ]
    unnamed += [
        f"bystanders.{index}.state_topic="
        for index, person in enumerate(scenario.bystanders)
        if person.state_topic
    ]
    if scenario.lidar and scenario.lidar.topic.startswith("/"):
        unnamed.append(f"lidar.topic='{scenario.lidar.topic[1:]}'")
    note = (
        f"Under {rmw}, a simulation cannot be kept on this host for certain. "
        f"It runs under {SIMULATION_NAMESPACE}, off the real robots' topics."
    )
    return Isolation(environment, SIMULATION_NAMESPACE, unnamed, [note])


def _rmw() -> str:
    if chosen := os.environ.get("RMW_IMPLEMENTATION"):
        return chosen
    from rclpy.utilities import get_rmw_implementation_identifier

    return str(get_rmw_implementation_identifier())
