"""The mission on its latched topics: without loss for the agents, and as pictures for rviz."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Point32, PolygonStamped
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import String

from ...coverage import Density, Domain
from ...scenario import Mission, mission_to_json
from ..common import names
from ..common.node import LATCHED, Node

_GRID_CELLS = 160  # along the longer side
_REDRAW = 0.5  # [s]
_PEAK = 98  # rviz's costmap colours keep 99 and 100 for obstacles


class MissionTopics:
    """The three topics."""

    def __init__(self, node: Node, frame: str) -> None:
        self._frame = frame
        self._mission = node.ros.create_publisher(String, names.MISSION, LATCHED)
        self._domain = node.ros.create_publisher(PolygonStamped, names.DOMAIN, LATCHED)
        self._picture = node.ros.create_publisher(OccupancyGrid, names.DENSITY, LATCHED)

    def publish(self, mission: Mission, domain: Domain) -> None:
        """Make this the fleet's mission; `follow` then draws its density."""
        self._area, self._density = domain, Density(mission.density)
        self._drawn: float | None = None
        self._mission.publish(String(data=mission_to_json(mission)))
        outline = PolygonStamped()
        outline.header.frame_id = self._frame
        outline.polygon.points = [Point32(x=x, y=y) for x, y in domain.region[0]]
        self._domain.publish(outline)

    def follow(self, run_time: float) -> None:
        """Draw a new density, and a moving one again now and then."""
        if self._drawn is None or (self._density.moves and run_time - self._drawn >= _REDRAW):
            self._drawn = run_time
            self._picture.publish(self._grid(self._density.at(run_time)))

    def _grid(self, density: Density) -> Any:
        """Return the density scaled to its peak, with -1 outside the domain."""
        x0, y0, x1, y1 = self._area.bounds
        size = max(x1 - x0, y1 - y0) / _GRID_CELLS
        width, height = (math.ceil(side / size - 1e-9) for side in (x1 - x0, y1 - y0))
        x, y = np.meshgrid(
            x0 + size * (np.arange(width) + 0.5), y0 + size * (np.arange(height) + 0.5)
        )
        inside = self._area.mask(x, y)
        values = np.where(inside, density.values(x, y), 0.0)
        scaled = np.rint(values / max(values.max(), 1e-300) * _PEAK)
        grid = OccupancyGrid()
        grid.header.frame_id = self._frame
        grid.info.resolution, grid.info.width, grid.info.height = size, width, height
        grid.info.origin.position.x, grid.info.origin.position.y = x0, y0
        grid.data = np.where(inside, scaled, -1).astype(int).ravel().tolist()
        return grid
