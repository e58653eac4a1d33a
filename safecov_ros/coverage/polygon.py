"""Rings of (x, y) corners, world frame [m]: edges and the moments of area.

A region is a list of rings with the inside on the left: anticlockwise outlines, clockwise holes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..scenario import Point

Ring = Sequence[Point]
Region = Sequence[Ring]

_MIN_DOUBLE_AREA = 1e-18  # [m²]; a smaller shoelace sum is rounding error


class Moments(NamedTuple):
    """Integrals of a density phi over a region.

    log_mass = ln ∫ phi; a logarithm, so that a cell far in a Gaussian's tail keeps its centroid.
    (x, y)   = ∫ q phi / mass, the centroid [m].
    spread   = ∫ |q - centroid|² phi / mass [m²].
    """

    log_mass: float
    x: float
    y: float
    spread: float

    @property
    def mass(self) -> float:
        """∫ phi; 0.0 where it underflows."""
        return math.exp(self.log_mass)

    def cost(self, position: Point) -> float:
        """Return ∫ |q - position|² phi."""
        return self.mass * (self.spread + (self.x - position[0]) ** 2 + (self.y - position[1]) ** 2)


def combine(parts: Sequence[Moments]) -> Moments | None:
    """Return the moments of a sum of densities or of disjoint regions; None if there are none."""
    if len(parts) < 2:
        return parts[0] if parts else None
    largest = max(part.log_mass for part in parts)
    shares = [(math.exp(part.log_mass - largest), part) for part in parts]
    total = sum(share for share, _ in shares)
    x = sum(share * part.x for share, part in shares) / total
    y = sum(share * part.y for share, part in shares) / total
    spread = sum(s * (p.spread + (p.x - x) ** 2 + (p.y - y) ** 2) for s, p in shares) / total
    return Moments(largest + math.log(total), x, y, spread)


def edges(region: Region) -> Iterator[tuple[Point, Point]]:
    """Yield the start and end of every edge."""
    for ring in region:
        start = ring[-1]
        for end in ring:
            yield start, end
            start = end


def area_moments(region: Region) -> Moments | None:
    """Return the moments of phi = 1 by the shoelace sums; None if the region has no area."""
    if not region:
        return None
    ox, oy = region[0][0]  # a nearby origin avoids cancellation in the sums
    area = x = y = square = 0.0
    for (ax, ay), (bx, by) in edges(region):
        ax, ay, bx, by = ax - ox, ay - oy, bx - ox, by - oy
        cross = ax * by - ay * bx
        area += cross
        x += cross * (ax + bx)
        y += cross * (ay + by)
        square += cross * (ax * ax + ax * bx + bx * bx + ay * ay + ay * by + by * by)
    if area <= _MIN_DOUBLE_AREA:
        return None
    x, y = x / (3 * area), y / (3 * area)
    return Moments(math.log(area / 2), ox + x, oy + y, square / (6 * area) - x * x - y * y)
