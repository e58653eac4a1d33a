"""A density sampled on square cells over a domain, for a picture of it."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .density import Density
from .domain import Domain
from .shapes import Array


def sampled(domain: Domain, density: Density, cells: int) -> tuple[float, NDArray[np.bool_], Array]:
    """Return the cells' side [m], which of their centres are in the domain, and the density there.

    There are `cells` along the domain's longer side. The arrays are (rows, columns), from the least
    y and x of its bounds. The density is zero outside the domain.
    """
    x0, y0, x1, y1 = domain.bounds
    size = max(x1 - x0, y1 - y0) / cells
    columns, rows = (math.ceil(side / size - 1e-9) for side in (x1 - x0, y1 - y0))
    x, y = np.meshgrid(x0 + size * (np.arange(columns) + 0.5), y0 + size * (np.arange(rows) + 0.5))
    inside = domain.mask(x, y)
    return size, inside, np.where(inside, density.values(x, y), 0.0)
