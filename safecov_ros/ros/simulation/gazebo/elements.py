"""The SDF elements that the arena and the robots are built from."""

from __future__ import annotations

import xml.etree.ElementTree as ET

from ..body import Part, Pose, Shape, rgba, xml_text

_FRICTION = 2.0  # Coulomb coefficient; chosen high, so that the wheels do not slip


def add(parent: ET.Element, tag: str, content: object, **attributes: str) -> ET.Element:
    """Add an element: a dict gives its children, a tuple or a value its text."""
    element = ET.SubElement(parent, tag, attributes)
    if isinstance(content, dict):
        for child, value in content.items():
            add(element, child, value)
    else:
        element.text = xml_text(content)
    return element


def add_system(parent: ET.Element, system: str, settings: object, ignition: bool) -> None:
    """Add one of Gazebo's own server plugins, such as "diff-drive"."""
    library, namespace = (
        ("ignition-gazebo", "ignition::gazebo") if ignition else ("gz-sim", "gz::sim")
    )
    name = f"{namespace}::systems::{system.title().replace('-', '')}"
    add(parent, "plugin", settings, filename=f"{library}-{system}-system", name=name)


def add_collision(
    link: ET.Element, name: str, shape: Shape, pose: Pose, friction: float = _FRICTION
) -> None:
    """Add a shape that collides and is not seen."""
    surface = {"friction": {"ode": {"mu": friction, "mu2": friction}}}
    add(link, "collision", {"pose": pose, "geometry": dict([shape]), "surface": surface}, name=name)


def add_visual(link: ET.Element, name: str, part: Part) -> ET.Element:
    """Add a shape that is seen and does not collide."""
    material = dict.fromkeys(("ambient", "diffuse"), rgba(part.colour))
    content = {"pose": part.pose, "geometry": dict([part.shape]), "material": material}
    return add(link, "visual", content, name=f"{name}_visual")


def add_solid(link: ET.Element, name: str, part: Part) -> None:
    """Add a shape that is seen and collides."""
    add_collision(link, name, part.shape, part.pose)
    add_visual(link, name, part)
