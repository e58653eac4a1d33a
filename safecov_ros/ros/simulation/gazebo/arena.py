"""The floor with the density painted on it, and the walls, under names that no robot can have."""

from __future__ import annotations

import itertools
import math
import xml.etree.ElementTree as ET
from collections.abc import Iterator

import numpy as np

from ....coverage import Density, Domain
from ....coverage.polygon import edges
from ....coverage.sampling import sampled
from ....report import palette
from ....scenario import Point
from ..body import Part, Shape
from .elements import add, add_solid, add_visual

_WALL_THICKNESS = 0.02  # [m]; chosen; a wall stands just outside the domain
_FLOOR_BORDER = 2  # [m] of floor drawn around the domain; chosen for the view
_WALL, _FLOOR = "#cccccc", "#ffffff"
# The paint is flat boxes, since a texture would be a second file. Each box costs the window a
# little, so these are chosen to need a few hundred for a usual density.
_PAINT_CELLS = 64  # along the domain's longer side
_PAINT_SHADES = 8
_PAINT_THICKNESS = 0.002  # [m]; chosen to stay apart from the floor in the depth buffer


def add_arena(world: ET.Element, domain: Domain, density: Density, height: float) -> None:
    """Add the floor, its paint, and walls that are `height` [m] high."""
    x0, y0, x1, y1 = domain.bounds
    size = x1 - x0 + 2 * _FLOOR_BORDER, y1 - y0 + 2 * _FLOOR_BORDER
    plane: Shape = "plane", {"normal": (0, 0, 1), "size": size}
    middle = (x0 + x1) / 2, (y0 + y1) / 2, 0, 0, 0, 0
    add_solid(static_link(world, "floor"), "floor", Part(plane, middle, _FLOOR))
    paint = static_link(world, "density")
    for index, part in enumerate(_paint(domain, density)):
        add(add_visual(paint, f"paint{index}", part), "cast_shadows", "false")
    walls = static_link(world, "walls")
    for index, (start, end) in enumerate(edges(domain.region)):
        add_wall(walls, f"wall{index}", start, end, height, _WALL)


def add_wall(
    link: ET.Element, name: str, start: Point, end: Point, height: float, colour: str
) -> None:
    """Add a thin box whose face is the line from `start` to `end`, and that lies on its right."""
    (ax, ay), (bx, by) = start, end
    length, yaw = math.hypot(bx - ax, by - ay), math.atan2(by - ay, bx - ax)
    x = (ax + bx + _WALL_THICKNESS * math.sin(yaw)) / 2
    y = (ay + by - _WALL_THICKNESS * math.cos(yaw)) / 2
    box: Shape = "box", {"size": (length, _WALL_THICKNESS, height)}
    add_solid(link, name, Part(box, (x, y, height / 2, 0, 0, yaw), colour))


def static_link(world: ET.Element, name: str) -> ET.Element:
    """Add a model that never moves, and return its one link."""
    model = add(world, "model", {"static": "true"}, name=f"safecov-{name}")
    return add(model, "link", {}, name=name)


def _paint(domain: Domain, density: Density) -> Iterator[Part]:
    """Yield a box for each run of equally shaded cells in a row. The peak is darkest."""
    x0, y0 = domain.bounds[:2]
    cell, inside, values = sampled(domain, density, _PAINT_CELLS)
    if not values.any():
        return
    shades = np.rint(_PAINT_SHADES * values / values.max()).astype(int)
    if palette.is_uniform(values[inside].min(), values.max()):
        shades = inside.astype(int)
    for row in range(len(shades)):
        column, y = 0, y0 + cell * (row + 0.5)
        for shade, run in itertools.groupby(shades[row].tolist()):
            first, column = column, column + len(list(run))
            if shade:
                box: Shape = "box", {"size": ((column - first) * cell, cell, _PAINT_THICKNESS)}
                pose = x0 + cell * (first + column) / 2, y, _PAINT_THICKNESS / 2, 0, 0, 0
                yield Part(box, pose, _shade(shade / _PAINT_SHADES))


def _shade(share: float) -> str:
    """Return the colour that lies `share` of the way from white to the density's."""
    channels = (round(255 + share * (channel - 255)) for channel in palette.rgb(palette.DENSITY))
    return f"#{bytes(channels).hex()}"
