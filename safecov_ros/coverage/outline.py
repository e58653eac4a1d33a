"""Traces a raster into polygons. Units are cells, x along a row, except for `map_shape`."""

from __future__ import annotations

from typing import Any

import numpy as np
from shapely.affinity import affine_transform
from shapely.geometry import Polygon
from shapely.ops import polygonize, unary_union

from ..scenario.grid import MapSpec, Mask
from .shapes import as_geometry, parts, rings

_LONGEST_STAIR = 8  # [cells]; a longer step is a real corner, and is not smoothed; tuned


def trace_cells(cells: Mask) -> list[Any]:
    """Return the polygons that the true cells of (rows, columns) make up, exactly."""
    padded = np.pad(cells, 1).view(np.int8)
    lines = [((a, row), (b, row)) for row, a, b in _runs(padded)]
    lines += [((column, a), (column, b)) for column, a, b in _runs(padded.T)]
    faces = ((face, face.representative_point()) for face in polygonize(lines))
    return [face for face, inner in faces if cells[int(inner.y), int(inner.x)]]


def map_shape(spec: MapSpec) -> Any:
    """Return a map's free space in the world frame [m]. It overlaps no cell that is not free."""
    exact = as_geometry(trace_cells(spec.free()))
    smooth = exact.difference(unary_union(_stair_corners(exact))).simplify(0.0)
    return affine_transform(as_geometry(parts(smooth)), spec.to_world())


def _runs(padded: Any) -> list[list[int]]:
    """Return [line, from, to] of each straight border between two rows, with one side inside."""
    side = padded[1:] - padded[:-1]
    line, change = np.nonzero(side[:, 1:] != side[:, :-1])
    starts = np.flatnonzero(side[line, change + 1])
    return list(np.column_stack([line[starts], change[starts], change[starts + 1]]).tolist())


def _stair_corners(shape: Any) -> list[Any]:
    """Return the triangles to cut from free space so that a staircase of cells becomes a slope."""
    triangles = []
    for ring in rings(shape):
        corners = np.array(ring)
        before, after = np.roll(corners, 1, axis=0), np.roll(corners, -1, axis=0)
        into, out = corners - before, after - corners
        inner = into[:, 0] * out[:, 1] > into[:, 1] * out[:, 0]
        sides = np.sort(np.abs([into.sum(axis=1), out.sum(axis=1)]), axis=0)
        stair = inner & ~np.roll(inner, 1) & ~np.roll(inner, -1)
        stair &= (sides[0] == 1) & (sides[1] <= _LONGEST_STAIR)
        triangles += [Polygon([before[i], corners[i], after[i]]) for i in np.flatnonzero(stair)]
    return triangles
