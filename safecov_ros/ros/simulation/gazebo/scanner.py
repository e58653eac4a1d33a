"""A robot's laser scanner in SDF, and the things on the floor that only a scanner sees."""

from __future__ import annotations

import math
import xml.etree.ElementTree as ET

from ....report import palette
from ....scenario import Lidar, Scenario
from ....sim.movers import Movers
from ...common import names
from ..body import Part, Shape, scanner_part
from .arena import add_wall, static_link
from .elements import add, add_solid, add_visual


def scan_topic(robot: str) -> str:
    """Return the Gazebo topic of a robot's scans."""
    return f"/model/{robot}/scan"


def add_scanner(link: ET.Element, scenario: Scenario, robot: str, lidar: Lidar) -> None:
    """Add a gpu_lidar to a robot's base link, with the beams of `simulation.scanner`."""
    settings, (x, y, yaw) = scenario.simulation.scanner, lidar.mount
    housing, beam_height = scanner_part(scenario.model_of(robot), lidar)
    add_visual(link, "scanner", housing)
    # Gazebo has a beam at each end, and in a whole turn those two must not coincide.
    span = min(settings.field_of_view, math.tau * (1 - 1 / settings.beams))
    beams = {"samples": settings.beams, "min_angle": -span / 2, "max_angle": span / 2}
    sensor = {
        "pose": (x, y, beam_height, 0, 0, yaw),
        "topic": scan_topic(robot),
        "gz_frame_id": names.scan_frame(robot),
        "update_rate": 1 / (settings.period or lidar.period),
        "always_on": "true",
        "lidar": {
            "scan": {"horizontal": beams},
            "range": {"min": settings.range_min, "max": settings.range_max},
        },
    }
    add(link, "sensor", sensor, name="scanner", type="gpu_lidar")


def add_things(world: ET.Element, scenario: Scenario, height: float) -> None:
    """Add the things that are there at the start, `height` [m] high. They never move or go."""
    movers = Movers(scenario)
    for thing, shape, position in zip(
        scenario.simulation.things, movers.shapes, movers.things, strict=True
    ):
        if math.isnan(position[0]):
            continue
        link = static_link(world, f"thing-{thing.name}")
        if shape.radius:
            cylinder: Shape = "cylinder", {"radius": shape.radius, "length": height}
            add_solid(link, "disc", Part(cylinder, (*position, height / 2, 0, 0, 0), palette.THING))
            continue
        # DART cannot collide with an extruded polygon, so each side is a wall on its inside.
        (x, y), (dx, dy) = shape.corners.T, shape.sides.T
        corners = (shape.corners + position).tolist()
        if (x * dy - y * dx).sum() > 0.0:  # a wall stands on the right, so go round clockwise
            corners.reverse()
        for index, end in enumerate(corners):
            add_wall(link, f"side{index}", corners[index - 1], end, height, palette.THING)
