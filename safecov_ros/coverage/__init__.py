"""Domain, density, cells, centroids and the locational cost."""

from .density import Density
from .domain import Domain, Wall, domain_of
from .partition import Cell, Coverage
from .polygon import Moments

__all__ = ["Cell", "Coverage", "Density", "Domain", "Moments", "Wall", "domain_of"]
