"""What a simulated robot looks like, for Gazebo's SDF and for the URDF alike.

Lengths are in m, and a pose is (x, y, z, roll, pitch, yaw) in the robot's base_footprint frame. The
footprint and the wheels are the robot model's. The other proportions are chosen to look plausible.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...report import palette
from ...scenario import Lidar, RobotModel

_DATA_SHEETS = {  # height [m] and mass [kg], from the makers
    "turtlebot3_burger": (0.192, 1.0),
    "turtlebot3_waffle_pi": (0.141, 1.8),
    "turtlebot4": (0.351, 3.9),
}
_DENSITY = 100.0  # [kg/m³] of any other base's hull; about that of the three above
_PUCK_RADIUS, _PUCK_HEIGHT, _PUCK_LIFT = 0.05, 0.04, 0.01  # of a base without wheels
_TYRE_WIDTH, _NOSE_WIDTH, _NOSE_HEIGHT = 0.018, 0.02, 0.004
_SCANNER_RADIUS, _SCANNER_HEIGHT = 0.035, 0.02
_BEAM_LIFT = 0.01  # above its housing, so that no beam meets its own robot
_TYRE, _NOSE = "#1a1a1a", "#e6e6e6"

Shape = tuple[str, dict[str, object]]  # "box" or "cylinder", and its dimensions by their SDF names
Pose = tuple[float, ...]


class Part(NamedTuple):
    """One solid of a robot. `colour` is "#rrggbb"."""

    shape: Shape
    pose: Pose
    colour: str


def height_and_mass(base: RobotModel) -> tuple[float, float]:
    """Return the height [m] and mass [kg] of a base with wheels."""
    if base.name in _DATA_SHEETS:
        return _DATA_SHEETS[base.name]
    height = max(base.footprint, 3 * base.wheel_radius)
    return height, _DENSITY * math.pi * base.footprint**2 * height


def parts(base: RobotModel, index: int) -> dict[str, Part]:
    """Return the hull, the stripe that points ahead, and any wheels, by their URDF link names.

    The hull of the fleet's robot number `index` has the colour of its path in rviz and the report.
    """
    if base.differential:
        radius, bottom, top = base.footprint, base.wheel_radius, height_and_mass(base)[0]
    else:
        radius, bottom, top = base.footprint or _PUCK_RADIUS, _PUCK_LIFT, _PUCK_LIFT + _PUCK_HEIGHT
    hull: Shape = "cylinder", {"radius": radius, "length": top - bottom}
    nose: Shape = "box", {"size": (radius, _NOSE_WIDTH, _NOSE_HEIGHT)}
    found = {
        "base_link": Part(hull, (0, 0, (top + bottom) / 2, 0, 0, 0), palette.robot_colour(index)),
        "nose_link": Part(nose, (radius / 2, 0, top, 0, 0, 0), _NOSE),
    }
    if base.differential:
        tyre: Shape = "cylinder", {"radius": base.wheel_radius, "length": _TYRE_WIDTH}
        for side, y in (("left", base.wheel_separation / 2), ("right", -base.wheel_separation / 2)):
            pose = 0, y, base.wheel_radius, math.pi / 2, 0, 0
            found[f"wheel_{side}_link"] = Part(tyre, pose, _TYRE)
    return found


def scanner_part(base: RobotModel, lidar: Lidar) -> tuple[Part, float]:
    """Return the scanner's housing on top of the hull, and the height [m] of its beams."""
    top = height_and_mass(base)[0] if base.differential else _PUCK_LIFT + _PUCK_HEIGHT
    housing: Shape = "cylinder", {"radius": _SCANNER_RADIUS, "length": _SCANNER_HEIGHT}
    pose = *lidar.mount[:2], top + _SCANNER_HEIGHT / 2, 0, 0, 0
    return Part(housing, pose, _TYRE), top + _SCANNER_HEIGHT + _BEAM_LIFT


def rgba(colour: str) -> tuple[float, ...]:
    """Return "#rrggbb" as an opaque colour of four numbers from 0 to 1."""
    return (*(round(channel / 255, 3) for channel in palette.rgb(colour)), 1.0)


def xml_text(value: object) -> str:
    """Return a word, a number or a tuple of numbers as SDF and URDF write it."""
    values = value if isinstance(value, tuple) else (value,)
    return " ".join(v if isinstance(v, str) else f"{v:.9g}" for v in values)
