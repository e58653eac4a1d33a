"""A simulated robot's URDF. Its links are named as their tf frames are, with the robot's prefix."""

from __future__ import annotations

import xml.etree.ElementTree as ET
from typing import NamedTuple

from ...scenario import Scenario
from ..common import names
from .body import Part, parts, rgba, scanner_part, xml_text


class Link(NamedTuple):
    """A link that is fixed to base_footprint at `origin` [m], and turned by `yaw` [rad]."""

    frame: str
    origin: tuple[float, ...]
    part: Part
    yaw: float = 0.0


def links(scenario: Scenario, robot: str) -> list[Link]:
    """Return a robot's links. The wheels are fixed, since no simulator's joint angles are read."""
    index, base = list(scenario.robots).index(robot), scenario.model_of(robot)
    found = [Link(f"{robot}/{n}", part.pose[:3], part) for n, part in parts(base, index).items()]
    if lidar := scenario.lidar_of(robot):
        (x, y, yaw), (housing, beam_height) = lidar.mount, scanner_part(base, lidar)
        found.append(Link(names.scan_frame(robot), (x, y, beam_height), housing, yaw))
    return found


def robot_urdf(scenario: Scenario, robot: str) -> str:
    """Return the URDF, whose root link is NAME/base_footprint. It refers to no file."""
    root = ET.Element("robot", name=robot)
    ET.SubElement(root, "link", name=names.base_frame(robot))
    for frame, origin, part, yaw in links(scenario, robot):
        link = ET.SubElement(root, "link", name=frame)
        for purpose in ("visual", "collision"):
            solid = ET.SubElement(link, purpose)
            lift = 0, 0, part.pose[2] - origin[2]
            ET.SubElement(solid, "origin", xyz=xml_text(lift), rpy=xml_text(part.pose[3:]))
            dimensions = {name: xml_text(value) for name, value in part.shape[1].items()}
            ET.SubElement(ET.SubElement(solid, "geometry"), part.shape[0], dimensions)
        material = ET.SubElement(link[0], "material", name=frame)
        ET.SubElement(material, "color", rgba=xml_text(rgba(part.colour)))
        joint = ET.SubElement(
            root, "joint", name=frame.removesuffix("link") + "joint", type="fixed"
        )
        ET.SubElement(joint, "parent", link=names.base_frame(robot))
        ET.SubElement(joint, "child", link=frame)
        ET.SubElement(joint, "origin", xyz=xml_text(origin), rpy=xml_text((0, 0, yaw)))
    ET.indent(root)
    return '<?xml version="1.0"?>\n' + ET.tostring(root, encoding="unicode") + "\n"
