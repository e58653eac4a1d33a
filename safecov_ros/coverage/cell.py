"""Voronoi cells by Euclidean distance, cut out by clipping. World frame, metres."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from ..scenario import Point
from .polygon import Region, Ring

# Up to this many neighbours, trying each bisector is quicker than tracking the cell's size. Tuned.
_FEW_NEIGHBOURS = 12


def voronoi_region(
    domain: Region, position: Sequence[float], neighbours: Iterable[Sequence[float]]
) -> Region:
    """Return V = {q in domain: |q - position| <= |q - z| for every neighbour z}.

    The domain is clipped by one bisector after another, nearest first, until a neighbour is too
    far off to cut. Unlike Qhull, this takes one, two or collinear robots as they come.
    """
    px, py = position
    nearest_first = sorted([(math.hypot(x - px, y - py), x - px, y - py) for x, y in neighbours])
    region, many = [], len(nearest_first) > _FEW_NEIGHBOURS
    for ring in domain:
        diameter = math.inf
        for distance, nx, ny in nearest_first:
            if distance > diameter:
                break
            limit = nx * px + ny * py + 0.5 * distance * distance
            for x, y in ring:
                if nx * x + ny * y > limit:
                    ring = clip(ring, nx, ny, limit)
                    if many and ring:
                        diameter = 2.0 * max([math.dist(position, corner) for corner in ring])
                    break
        if len(ring) > 2:
            region.append(ring)
    return region


def clip(ring: Ring, nx: float, ny: float, limit: float) -> list[Point]:
    """Return the part of a ring where nx x + ny y <= limit (Sutherland-Hodgman).

    A non-convex ring may come back with edges of no width, which cancel in every integral.
    """
    kept = []
    ax, ay = ring[-1]
    before = nx * ax + ny * ay - limit
    for corner in ring:
        bx, by = corner
        after = nx * bx + ny * by - limit
        if before * after < 0.0:
            share = before / (before - after)
            kept.append((ax + share * (bx - ax), ay + share * (by - ay)))
        if after <= 0.0:
            kept.append(corner)
        ax, ay, before = bx, by, after
    return kept
