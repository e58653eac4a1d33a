"""Listens, for `safecov doctor`, to each robot's localization node, scans and readings."""

from __future__ import annotations

from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float64, String

from ...scenario import Scenario
from ...scenario.field import is_learned
from ..bringup.installed import has_tf
from ..common import names
from ..common.node import LATCHED, RECENT, Node, PolledSubscription
from ..common.protocol import LocalizationStatus, decode
from ..common.scans import frame_of, read_scan
from ..localization.from_tf import BASE_FRAMES, product
from ..localization.inputs import TfTopic
from .checks import RobotObservations


class SensorListener:
    """Fills in the sensors' part of each robot's RobotObservations."""

    def __init__(self, node: Node, scenario: Scenario, fleet: dict[str, RobotObservations]) -> None:
        self._node, self._fleet = node, fleet
        self._statuses: dict[str, PolledSubscription] = {}
        self._scans: dict[str, PolledSubscription] = {}
        self._readings: dict[str, PolledSubscription] = {}
        self._scan_frames: dict[str, str] = {}
        for name, observed in fleet.items():
            if scenario.localization:
                self._statuses[name] = node.subscribe(String, names.localization(name), LATCHED)
            if lidar := scenario.lidar_of(name):
                self._scans[name] = node.subscribe(LaserScan, lidar.topic, RECENT, raw=True)
                observed.scan_topic = self._scans[name].topic
            if is_learned(scenario):
                self._readings[name] = node.subscribe(Float64, names.reading(name), RECENT)
                observed.reading_topic = self._readings[name].topic
        on_tf = ("", *self._scans) if self._scans and has_tf() else ()  # "" is the shared topic
        self._tf = {name: TfTopic(node, f"{name}/{names.TF}".lstrip("/")) for name in on_tf}

    @property
    def all_heard(self) -> bool:
        """Whether every scanner and every sensor of the density has sent something."""
        scanners = all(self._fleet[name].scans for name in self._scans)
        return scanners and all(self._fleet[name].readings for name in self._readings)

    def poll(self) -> None:
        """Take what has arrived."""
        for name, subscription in self._statuses.items():
            if (message := subscription.newest()) is not None:
                self._fleet[name].localization = decode(LocalizationStatus, message.data)
        for name, subscription in self._scans.items():
            for data in subscription.take():
                self._fleet[name].scans.append(read_scan(data, self._node.now()))
                if name not in self._scan_frames:
                    self._scan_frames[name] = frame_of(data)
        for name, subscription in self._readings.items():
            self._fleet[name].readings += [message.data for message in subscription.take()]

    def start_over(self) -> None:
        """Drop the scans so far, whose arrival times are coarse."""
        for observed in self._fleet.values():
            observed.scans.clear()

    def find_mounts(self) -> None:
        """Note where tf_static has each scanner on its base, if it has."""
        for topic in self._tf.values():
            topic.poll(self._node.now())
        for name, frame in self._scan_frames.items() if self._tf else ():
            is_its_own = f"{name}/" in frame or len(self._fleet) == 1
            for owner in (name, "") if is_its_own else (name,):
                chain = self._tf[owner].frames.chain(frame, "")
                on_base = (i for i, edge in enumerate(chain) if edge.parent.endswith(BASE_FRAMES))
                if (last := next(on_base, None)) is not None:
                    x, y, _, yaw = product(chain[: last + 1])
                    self._fleet[name].scanner_on_tf = x, y, yaw
                    flips = self._tf[owner].upside_down & {e.child for e in chain[: last + 1]}
                    self._fleet[name].scanner_upside_down = len(flips) % 2 == 1
