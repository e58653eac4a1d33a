"""The `mocap` section: where the motion capture's poses come from, and in what form."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .errors import ScenarioError
from .fields import Choice, Number, Text, flag, key


class Driver(NamedTuple):
    """A mocap driver's message type, usual topic and unit. `{body}` stands for a body's name."""

    message: str
    topic: str
    units: str = "m"


_POSE = "geometry_msgs/PoseStamped"
DRIVERS = {
    "vrpn_mocap": Driver(_POSE, "/vrpn_mocap/{body}/pose"),
    "natnet_ros2": Driver(_POSE, "/{body}/pose"),
    "vicon_receiver": Driver(_POSE, "/vicon/{body}/{body}"),
    "vicon_receiver_humble": Driver("vicon_receiver/Position", "/vicon/{body}/{body}", "mm"),
    "named_pose_array": Driver("motion_capture_tracking_interfaces/NamedPoseArray", "/poses"),
    "named_pose_array_v2": Driver("motion_capture_tracking_interfaces/NamedPoseArrayV2", "/poses"),
    "rigid_bodies": Driver("mocap4r2_msgs/RigidBodies", "/rigid_bodies"),
}
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}


@dataclass(frozen=True)
class Mocap:
    """The `mocap` section."""

    driver: str = key(Choice(tuple(DRIVERS)), "the driver, which sets the message type")
    topic: str | None = key(
        Text(r"/?([A-Za-z_]\w*|\w*\{body\}\w*)(/([A-Za-z_]\w*|\w*\{body\}\w*))*", "a ROS topic"),
        "its topic, with {body} for a body's name; default: the driver's usual one",
        None,
    )
    units: str | None = key(Choice(tuple(METRES)), "of positions; default: the driver's", None)
    up_axis: str = key(Choice(("z", "y")), "y turns (x, y, z) into (x, -z, y)", "z")
    stamps: str = key(
        Choice(("driver", "arrival")), "arrival: restamp, if the driver has another clock", "driver"
    )
    delay: float = key(Number(0, 10), "from the cameras to that stamp, in s", 0.0)
    tf: bool = key(flag, "also publish the poses on tf, above any frames that a base has", False)

    @property
    def one_topic(self) -> bool:
        """Whether all bodies come in one message."""
        return "{body}" not in DRIVERS[self.driver].topic

    @property
    def scale(self) -> float:
        """Metres in one of the driver's units."""
        return METRES[self.units or DRIVERS[self.driver].units]

    def topic_of(self, body: str) -> str:
        """Return the topic on which a body's pose comes."""
        return (self.topic or DRIVERS[self.driver].topic).replace("{body}", body)

    def check(self, at: str) -> None:
        """Refuse a topic that does not fit the driver."""
        if self.topic and ("{body}" in self.topic) == self.one_topic:
            hint = f"write it like {DRIVERS[self.driver].topic}"
            raise ScenarioError(f"{at}.topic", f"does not fit the driver {self.driver}", hint)

    def check_bodies(self, bodies: list[str], bystanders: Sequence[str] = ()) -> None:
        """Refuse a body name that is given twice, or that gives an invalid ROS topic name.

        `bodies` are the robots', and `bystanders` the bystanders'.
        """
        owners: dict[str, str] = {}
        entries = [(f"fleet.robots[{i}].body", body, "robot") for i, body in enumerate(bodies)]
        entries += [(f"bystanders[{i}].body", b, "bystander") for i, b in enumerate(bystanders)]
        for at, body, kind in entries:
            if body in owners:
                owner = f"another {kind}" if owners[body] == kind else "a robot"
                raise ScenarioError(at, f"'{body}' belongs to {owner}", "give each its own")
            if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", self.topic_of(body), re.ASCII):
                problem = f"makes the topic '{self.topic_of(body)}', which ROS does not allow"
                raise ScenarioError(at, problem, "give the name as it stands in the topic")
            owners[body] = kind
