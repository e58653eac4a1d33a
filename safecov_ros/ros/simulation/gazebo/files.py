"""Writes `world.sdf`, and the `bridge.yaml` that ros_gz_bridge needs for it."""

from __future__ import annotations

from pathlib import Path

import yaml

from ....scenario import Scenario
from ....scenario.simulated_sensors import PoseError
from ...common import names
from .scanner import scan_topic
from .sdf import command_topic, state_topic, world_sdf

RELEASES = ("harmonic", "ionic", "fortress")
WORLD, BRIDGE = "world.sdf", "bridge.yaml"


def faulty_robots(scenario: Scenario) -> list[str]:
    """Return the robots whose commands must pass through the faults node."""
    return list(dict.fromkeys(fault.robot for fault in scenario.simulation.faults))


def bridge_entries(
    scenario: Scenario, ignition: bool, namespace: str, faults: bool
) -> list[dict[str, str]]:
    """Return the bridge's topics: the clock, the states and the scans out, the commands in."""

    def entry(topic: str, kind: str, gz_topic: str, gz_kind: str, direction: str) -> dict[str, str]:
        return {
            "ros_topic_name": topic if topic[0] == "/" else f"{namespace.rstrip('/')}/{topic}",
            "gz_topic_name": gz_topic,
            "ros_type_name": kind,
            "gz_type_name": f"{'ignition' if ignition else 'gz'}.msgs.{gz_kind}",
            "direction": direction,
        }

    entries = [entry(names.CLOCK, "rosgraph_msgs/msg/Clock", "/clock", "Clock", "GZ_TO_ROS")]
    weakened = faulty_robots(scenario) if faults else []
    for name in scenario.robots:
        stamped = scenario.cmd_vel_type_of(name) == "twist_stamped" and name not in weakened
        kind = "geometry_msgs/msg/" + ("TwistStamped" if stamped else "Twist")
        topic = names.faulty_cmd_vel(name) if name in weakened else names.cmd_vel(scenario, name)
        entries += [
            entry(
                names.state(scenario, name),
                "nav_msgs/msg/Odometry",
                state_topic(name),
                "Odometry",
                "GZ_TO_ROS",
            ),
            entry(topic, kind, command_topic(name), "Twist", "ROS_TO_GZ"),
        ]
        if lidar := scenario.lidar_of(name):
            kind = "sensor_msgs/msg/LaserScan"
            entries.append(entry(lidar.topic, kind, scan_topic(name), "LaserScan", "GZ_TO_ROS"))
    return entries


def write_files(
    scenario: Scenario, folder: Path, release: str, namespace: str = "/", faults: bool = True
) -> None:
    """Write both files. With `faults`, faulty robots take their commands from the faults node."""
    ignition = release == "fortress"
    (folder / WORLD).write_text(world_sdf(scenario, ignition), encoding="utf-8")
    entries = bridge_entries(scenario, ignition, namespace, faults)
    (folder / BRIDGE).write_text(yaml.safe_dump(entries, sort_keys=False), encoding="utf-8")


def omissions(scenario: Scenario) -> list[str]:
    """Return sentences on what the scenario simulates and Gazebo does not."""
    simulation = scenario.simulation
    disturbance = simulation.disturbance.kind
    notes = []
    if disturbance != "none":
        notes.append(f"The scenario's disturbance ({disturbance}) does not act in Gazebo.")
    if scenario.bystanders:
        notes.append("Gazebo has no people, so no bystander appears; the built-in world has them.")
    if changing := [t.name for t in simulation.things if t.at or t.until or len(t.schedule) > 1]:
        notes.append(f"Things do not move, come or go in Gazebo: {', '.join(changing)}.")
    if scenario.lidar:
        notes.append(
            "Gazebo's scans have no noise, dropouts or faults, and always see the walls. They need "
            "a renderer, and have never been run with this package."
        )
    if scenario.safety.position_offset or simulation.localization != PoseError():
        notes.append("Gazebo's poses are true, with no localiser and no lasting error.")
    return [*notes, "Gazebo's poses have no added noise or latency."]
