"""A density as a nav_msgs/OccupancyGrid, for rviz."""

from __future__ import annotations

from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid

from ...coverage import Density, Domain
from ...coverage.sampling import sampled

_GRID_CELLS = 160  # along the domain's longer side; chosen to look smooth at little cost
_PEAK_VALUE = 98  # rviz's costmap colours reserve 99 and 100 for obstacles


def density_grid(domain: Domain, density: Density, frame: str, cells: int = _GRID_CELLS) -> Any:
    """Return the density scaled to its peak, with -1 outside the domain."""
    size, inside, values = sampled(domain, density, cells)
    height, width = values.shape
    scaled = np.rint(values / max(values.max(), 1e-300) * _PEAK_VALUE)
    grid = OccupancyGrid()
    grid.header.frame_id = frame
    grid.info.resolution, grid.info.width, grid.info.height = size, width, height
    grid.info.origin.position.x, grid.info.origin.position.y = domain.bounds[:2]
    grid.data = np.where(inside, scaled, -1).astype(int).ravel().tolist()
    return grid
