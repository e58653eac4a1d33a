"""The mission on its latched topics: without loss for the agents, and as pictures for rviz."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Point32, PolygonStamped
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import String

from ..coverage import Coverage
from ..scenario import Mission, Scenario, mission_to_json
from . import names
from .node import LATCHED, Node

_GRID_CELLS = 160  # along the longer side
_PEAK = 98  # rviz's costmap colours keep 99 and 100 for obstacles


class MissionTopics:
    """Publishes the scenario's mission at once, and later ones on request."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._frame = scenario.frame
        self._mission = node.ros.create_publisher(String, names.MISSION, LATCHED)
        self._domain = node.ros.create_publisher(PolygonStamped, names.DOMAIN, LATCHED)
        self._density = node.ros.create_publisher(OccupancyGrid, names.DENSITY, LATCHED)
        self.publish(scenario)

    def publish(self, mission: Mission) -> None:
        """Make this the fleet's mission."""
        coverage = Coverage(mission)
        self._mission.publish(String(data=mission_to_json(mission)))
        outline = PolygonStamped()
        outline.header.frame_id = self._frame
        outline.polygon.points = [Point32(x=x, y=y) for x, y in coverage.domain.region[0]]
        self._domain.publish(outline)
        self._density.publish(self._grid(coverage))

    def _grid(self, coverage: Coverage) -> Any:
        """Return the density scaled to its peak, with -1 outside the domain."""
        x0, y0, x1, y1 = coverage.domain.bounds
        size = max(x1 - x0, y1 - y0) / _GRID_CELLS
        width, height = (math.ceil(side / size - 1e-9) for side in (x1 - x0, y1 - y0))
        x, y = np.meshgrid(
            x0 + size * (np.arange(width) + 0.5), y0 + size * (np.arange(height) + 0.5)
        )
        inside = coverage.domain.mask(x, y)
        values = np.where(inside, coverage.density.values(x, y), 0.0)
        scaled = np.rint(values / max(values.max(), 1e-300) * _PEAK)
        grid = OccupancyGrid()
        grid.header.frame_id = self._frame
        grid.info.resolution, grid.info.width, grid.info.height = size, width, height
        grid.info.origin.position.x, grid.info.origin.position.y = x0, y0
        grid.data = np.where(inside, scaled, -1).astype(int).ravel().tolist()
        return grid
