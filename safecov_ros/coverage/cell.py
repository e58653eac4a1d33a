"""Voronoi cells by straight distance. World frame."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from ..scenario import Point
from .polygon import Moments, Region, clip


class Cell(NamedTuple):
    """A robot's part of the domain. `moments` is None if that part is empty."""

    region: Region
    moments: Moments | None


def voronoi_region(domain: Region, position: Point, neighbours: Iterable[Point]) -> Region:
    """Return V = {q in domain: |q - position| <= |q - z| for every neighbour z}.

    The domain is clipped by one bisector after another, nearest first, until a neighbour is too
    far off to cut. Unlike Qhull, this takes one, two or collinear robots as they come.
    """
    px, py = position
    region, radius = domain, math.inf
    for distance, x, y in sorted((math.hypot(x - px, y - py), x, y) for x, y in neighbours):
        if distance > 2 * radius:
            break
        nx, ny = x - px, y - py
        limit = (nx * (x + px) + ny * (y + py)) / 2
        region = [kept for ring in region if len(kept := clip(ring, nx, ny, limit)) > 2]
        if not region:
            break
        radius = max([math.dist(position, corner) for ring in region for corner in ring])
    return region
