"""A density as a nav_msgs/OccupancyGrid, for rviz."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid

from ...coverage import Density, Domain

_GRID_CELLS = 160  # along the domain's longer side; chosen to look smooth at little cost
_PEAK_VALUE = 98  # rviz's costmap colours reserve 99 and 100 for obstacles


def density_grid(domain: Domain, density: Density, frame: str, cells: int = _GRID_CELLS) -> Any:
    """Return the density scaled to its peak, with -1 outside the domain."""
    x0, y0, x1, y1 = domain.bounds
    size = max(x1 - x0, y1 - y0) / cells
    width, height = (math.ceil(side / size - 1e-9) for side in (x1 - x0, y1 - y0))
    x, y = np.meshgrid(x0 + size * (np.arange(width) + 0.5), y0 + size * (np.arange(height) + 0.5))
    inside = domain.mask(x, y)
    values = np.where(inside, density.values(x, y), 0.0)
    scaled = np.rint(values / max(values.max(), 1e-300) * _PEAK_VALUE)
    grid = OccupancyGrid()
    grid.header.frame_id = frame
    grid.info.resolution, grid.info.width, grid.info.height = size, width, height
    grid.info.origin.position.x, grid.info.origin.position.y = x0, y0
    grid.data = np.where(inside, scaled, -1).astype(int).ravel().tolist()
    return grid
