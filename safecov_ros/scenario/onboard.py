"""The `localization` and `lidar` sections: what each robot senses for itself.

In a topic or a frame of these sections, `{name}` stands for a robot's name.
"""

from __future__ import annotations

from dataclasses import dataclass

from .errors import ScenarioError
from .fields import Choice, Number, Text, key
from .fleet import pose

NAME = "{name}"

_PART = r"(?:[A-Za-z_]|\{name\})(?:[A-Za-z0-9_]|\{name\})*"
_TOPIC = Text(rf"(?!.*__)(?=.{{1,200}}$)/?{_PART}(/{_PART})*", "a ROS topic, such as {name}/odom")
_FRAME = Text(rf"(?=.{{1,200}}$)/?{_PART}(/{_PART})*", "a frame id, such as {name}/base_link")


def for_robot(pattern: str, name: str) -> str:
    """Return a topic or a frame with a robot's name filled in."""
    return pattern.replace(NAME, name)


@dataclass(frozen=True)
class Localization:
    """The `localization` section."""

    source: str = key(
        Choice(("tf", "pose")),
        "tf: the transform from the map to the base; pose: a PoseWithCovarianceStamped, with "
        "odometry between its updates",
        "tf",
    )
    tf_topic: str | None = key(
        _TOPIC,
        "{name}/tf with plain frames, or /tf with prefixed ones; default: whichever has the robot",
        None,
    )
    map_frame: str | None = key(_FRAME, "the map's frame on tf; default: the world frame", None)
    odom_frame: str | None = key(
        _FRAME, "the odometry's frame on tf; default: odom, or {name}/odom", None
    )
    base_frame: str | None = key(
        _FRAME,
        "the frame at the axle's middle; default: base_footprint or base_link, plain or prefixed",
        None,
    )
    pose_topic: str = key(_TOPIC, "the pose with its covariance", "{name}/amcl_pose")
    odom_topic: str = key(_TOPIC, "the base's odometry", "{name}/odom")
    timeout: float = key(
        Number(1e-3, 3600), "the longest that the localiser may be silent on tf, in s", 2.0
    )
    max_travel: float = key(
        Number(1e-3, 1000), "for source pose: how far odometry alone may carry the pose, in m", 0.6
    )

    def check_robots(self, count: int) -> None:
        """Refuse settings under which `count` robots would all be given one pose."""
        if count == 1:
            return
        for name in ("pose_topic", "odom_topic"):
            _require_name(getattr(self, name), f"localization.{name}")
        if self.tf_topic and NAME not in self.tf_topic:
            for name in ("odom_frame", "base_frame"):
                _require_name(getattr(self, name) or NAME, f"localization.{name}")


@dataclass(frozen=True)
class Lidar:
    """The `lidar` section."""

    mount: tuple[float, float, float] = key(
        pose, "the scanner's [x, y, yaw] seen from the axle's middle; m and rad", (0.0, 0.0, 0.0)
    )
    period: float = key(Number(1e-3, 10), "the longest time between two scans, in s", 0.2)
    clearance: float = key(Number(1e-3, 100), "centre to anything seen, in m", 0.2)
    obstacle_speed: float = key(
        Number(0, 100), "the fastest that a thing seen may move, in m/s", 0.0
    )
    noise: float = key(Number(0, 10), "bound on the error of a range, in m", 0.01)
    topic: str = key(_TOPIC, "the scans", "{name}/scan")

    def check_robots(self, count: int) -> None:
        """Refuse a topic on which `count` robots would all read one scanner."""
        if count > 1:
            _require_name(self.topic, "lidar.topic")


def _require_name(pattern: str, at: str) -> None:
    if NAME not in pattern:
        hint = f"put {NAME} where a robot's name goes"
        raise ScenarioError(at, f"'{pattern}' would be the same for every robot", hint)
