"""Domain, density, cells, centroids and the locational cost."""

from .cell import Cell, Coverage
from .density import Density
from .domain import Domain, Wall
from .polygon import Moments

__all__ = ["Cell", "Coverage", "Density", "Domain", "Moments", "Wall"]
