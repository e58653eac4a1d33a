"""Publishes the mission, latched: as JSON for the agents, and as a polygon and grid for rviz."""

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

# Both are chosen to look smooth in rviz at little cost to the coordinator's loop.
_GRID_CELLS = 160  # along the domain's longer side
_GRID_UPDATE_PERIOD = 0.5  # [s] of run time, for a density that moves
_PEAK_VALUE = 98  # rviz's costmap colours reserve 99 and 100 for obstacles


class MissionTopics:
    """The publishers of safecov/mission, safecov/domain and safecov/density."""

    def __init__(self, node: Node, frame: str) -> None:
        self._frame = frame
        self._mission_publisher = node.ros.create_publisher(String, names.MISSION, LATCHED)
        self._domain_publisher = node.ros.create_publisher(PolygonStamped, names.DOMAIN, LATCHED)
        self._grid_publisher = node.ros.create_publisher(OccupancyGrid, names.DENSITY, LATCHED)

    def publish(self, mission: Mission, domain: Domain) -> None:
        """Publish a mission and its outline. Its density follows in `update_density_grid`."""
        self._domain, self._density = domain, Density(mission.density)
        self._grid_time: float | None = None
        self._mission_publisher.publish(String(data=mission_to_json(mission)))
        outline = PolygonStamped()
        outline.header.frame_id = self._frame
        outline.polygon.points = [Point32(x=x, y=y) for x, y in domain.region[0]]
        self._domain_publisher.publish(outline)

    def update_density_grid(self, run_time: float) -> None:
        """Publish the density at `run_time` [s] if it is new, or if it moves and is due."""
        if self._grid_time is None or (
            self._density.moves and run_time - self._grid_time >= _GRID_UPDATE_PERIOD
        ):
            self._grid_time = run_time
            self._grid_publisher.publish(self._grid(self._density.at(run_time)))

    def _grid(self, density: Density) -> Any:
        """Return the density scaled to its peak, with -1 outside the domain."""
        x0, y0, x1, y1 = self._domain.bounds
        size = max(x1 - x0, y1 - y0) / _GRID_CELLS
        width, height = (math.ceil(side / size - 1e-9) for side in (x1 - x0, y1 - y0))
        x, y = np.meshgrid(
            x0 + size * (np.arange(width) + 0.5), y0 + size * (np.arange(height) + 0.5)
        )
        inside = self._domain.mask(x, y)
        values = np.where(inside, density.values(x, y), 0.0)
        scaled = np.rint(values / max(values.max(), 1e-300) * _PEAK_VALUE)
        grid = OccupancyGrid()
        grid.header.frame_id = self._frame
        grid.info.resolution, grid.info.width, grid.info.height = size, width, height
        grid.info.origin.position.x, grid.info.origin.position.y = x0, y0
        grid.data = np.where(inside, scaled, -1).astype(int).ravel().tolist()
        return grid
