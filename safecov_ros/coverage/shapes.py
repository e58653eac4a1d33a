"""Vectorised geometric queries that work with Shapely 1.8 and 2. World frame, metres."""

from __future__ import annotations

import threading
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry import LineString, MultiPolygon
from shapely.geometry.polygon import orient
from shapely.prepared import prep

from ..scenario import Point
from ..scenario.grid import Mask

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

_VECTORISED = hasattr(shapely, "contains_xy")
_BATCH = 500  # lines tested at a time, so that no other thread waits long for the lock; tuned


class Patch(NamedTuple):
    """The parallelogram corner + (u, v) @ sides, for u and v from 0 to 1."""

    corner: Array
    sides: Array


class Area:
    """A polygon or several, with a spatial index. Threads may share it."""

    def __init__(self, shape: Any) -> None:
        self.shape, self._edge = shape, shape.boundary
        self._lock = threading.Lock()  # GEOS builds its indices on first use
        if _VECTORISED:
            shapely.prepare([self.shape, self._edge])
        else:
            self._prepared, self._edge = prep(shape), prep(self._edge)

    def contains(self, x: Any, y: Any) -> Mask:
        """Return which points are inside."""
        with self._lock:
            if _VECTORISED:
                return np.asarray(shapely.contains_xy(self.shape, x, y))
            from shapely.vectorized import contains

            xs, ys = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
            return np.asarray(contains(self._prepared, xs.flatten(), ys.flatten())).reshape(
                xs.shape
            )

    def covers(self, other: Area) -> bool:
        """Return whether another area lies within this one."""
        with self._lock:
            return bool(self.shape.covers(other.shape))

    def line_of_sight(self, starts: Array, ends: Array) -> Mask:
        """Return which segments, from (2,) or (N, 2) to (N, 2), do not meet the boundary."""
        lines = np.stack(np.broadcast_arrays(starts, ends), axis=1)
        lines[:, 1, 0] += 1e-12  # GEOS needs a line of non-zero length
        if len(lines) > _BATCH:
            batches = np.array_split(lines, len(lines) // _BATCH + 1)
            return np.concatenate([self._misses_edges(batch) for batch in batches])
        return self._misses_edges(lines)

    def _misses_edges(self, lines: Array) -> Mask:
        with self._lock:
            if _VECTORISED:
                return ~np.asarray(shapely.intersects(self._edge, shapely.linestrings(lines)))
            return ~np.array([self._edge.intersects(LineString(line)) for line in lines], bool)


def parts(shape: Any) -> list[Any]:
    """Return the polygons of any geometry, largest first."""
    if hasattr(shape, "geoms"):
        found = [part for piece in shape.geoms for part in parts(piece)]
        return sorted(found, key=lambda part: (-part.area, part.bounds))
    return [shape] if shape.geom_type == "Polygon" and not shape.is_empty else []


def as_geometry(polygons: list[Any]) -> Any:
    """Return polygons that do not overlap as one geometry."""
    return polygons[0] if len(polygons) == 1 else MultiPolygon(polygons)


def rings(shape: Any) -> list[list[Point]]:
    """Return a geometry's rings with the inside on the left, the largest outline first."""
    turned = [orient(part) for part in parts(shape)]
    return [list(ring.coords)[:-1] for part in turned for ring in (part.exterior, *part.interiors)]


def lengths(vectors: Any) -> Array:
    """Return the length of each vector of (..., 2)."""
    x, y = vectors[..., 0], vectors[..., 1]
    return np.asarray(np.sqrt(x * x + y * y))


def logarithm(values: Any) -> Array:
    """Return ln of values, with -inf for zero."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(values))
