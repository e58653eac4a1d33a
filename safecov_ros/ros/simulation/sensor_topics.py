"""Publishes what the built-in world measures beside the robots' poses."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float64

from ...control.safety.scan import Scan
from ...scenario import Scenario
from ...sim.world import World
from ..common import names
from ..common.node import RELIABLE, Node
from ..common.odometry import to_odometry
from ..common.scans import to_laser_scan


class ReadingPublishers:
    """Each robot's `NAME/reading`, if the scenario simulates a field."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        robots = scenario.robots if scenario.simulation.field else ()
        create = node.ros.create_publisher
        self._publishers = [create(Float64, names.reading(name), RELIABLE) for name in robots]

    def publish(self, readings: Sequence[float | None]) -> None:
        """Publish the readings, in the fleet's order. None is a sensor with nothing to say."""
        for publisher, reading in zip(self._publishers, readings, strict=False):
            if reading is not None:
                publisher.publish(Float64(data=float(reading)))


class SensorTopics:
    """The bystanders' states, the scans and the readings."""

    def __init__(self, node: Node, scenario: Scenario, world: World) -> None:
        self._world, self._frame, create = world, scenario.frame, node.ros.create_publisher
        self._people = {
            name: create(Odometry, names.state(scenario, name), RELIABLE)
            for name in scenario.people
        }
        self._scanners = {
            index: (create(LaserScan, lidar.topic, RELIABLE), lidar.period)
            for index, name in enumerate(scenario.robots)
            if (lidar := scenario.lidar_of(name))
        }
        self._sent: dict[int, Scan] = {}
        self._readings = ReadingPublishers(node, scenario)

    def publish(self, offset: float, min_age: float, max_age: float) -> None:
        """Publish people of ages between two bounds [s], and readings; see `publish_scans`."""
        tracked = self._world.tracker.measure(min_age, max_age) if self._people else {}
        for name, state in tracked.items():
            stamped = dataclasses.replace(state, stamp=state.stamp + offset)
            self._people[name].publish(to_odometry(stamped, self._frame, name))
        self._readings.publish(self._world.readings)

    def publish_scans(self, offset: float, again: bool = False) -> None:
        """Publish each new scan, or with `again` each newest, stamped `offset` + world time [s]."""
        for index, (publisher, period) in self._scanners.items():
            scan = self._world.scanners.newest[index]
            if scan is not None and (again or scan is not self._sent.get(index)):
                self._sent[index] = scan
                stamped = dataclasses.replace(scan, stamp=scan.stamp + offset)
                frame = names.scan_frame(self._world.names[index])
                publisher.publish(to_laser_scan(stamped, frame, period))
