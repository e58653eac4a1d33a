"""Rasters held inside a scenario, so that a mission needs no file once it is loaded."""

from __future__ import annotations

import base64
import binascii
import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import ScenarioError
from .fields import Number, Section, Text, Vector, key
from .source import child

MAX_MAP_CELLS = 8192 * 8192
MAX_IMAGE_CELLS = 4096 * 4096
MAX_SIDE = 65_536
MAX_CORNERS = 200_000  # of a map's outline, before its staircases are smoothed
MAX_PACKED = 3_000_000  # characters of base64, for all the rasters of a mission together

RESOLUTION = Number(1e-4, 100)
ORIGIN = Vector(("x", "y", "yaw"))
FILE_NAME = Text(r"[^\0\n\ud800-\udfff]{1,4096}", "a file's path")
_SIDE = Number(1, MAX_SIDE, whole=True)
_PACKED = Text(rf"[A-Za-z0-9+/=]{{1,{MAX_PACKED}}}", "base64 text of at most 3 MB")

Mask = NDArray[np.bool_]
Shades = NDArray[np.uint8]


@dataclass(frozen=True)
class Embedded(Section):
    """A raster section, which holds the cells themselves.

    The loader replaces a file's name with its cells before this check runs. A name that is still
    there came in a message, and is refused: a message may not make a node read files.
    """

    def __call__(self, value: Any, at: str) -> Any:
        if isinstance(value, str) or (isinstance(value, dict) and "file" in value):
            hint = "name the file in the scenario and call safecov/reload, or send its cells"
            raise ScenarioError(at, "names a file, which a message may not", hint)
        return super().__call__(value, at)


@dataclass(frozen=True)
class Grid:
    """Square cells, row by row from the corner at `origin`, as in a nav_msgs/OccupancyGrid."""

    resolution: float = key(RESOLUTION, "the side of a cell, in m")
    origin: tuple[float, float, float] = key(ORIGIN, "the lower left corner's [x, y, yaw]")
    width: int = key(_SIDE, "cells in a row; filled in from the file")
    height: int = key(_SIDE, "rows; filled in from the file")
    cells: str = key(_PACKED, "the cells, as base64 of zlib; filled in from the file")

    def to_world(self) -> list[float]:
        """Return [a, b, d, e, x0, y0]: x = a column + b row + x0, y = d column + e row + y0."""
        x, y, yaw = self.origin
        cos, sin = self.resolution * math.cos(yaw), self.resolution * math.sin(yaw)
        return [cos, -sin, sin, cos, x, y]

    def _unpacked(self, size: int, at: str) -> Shades:
        try:
            raw = zlib.decompressobj().decompress(base64.b64decode(self.cells), size + 1)
        except (binascii.Error, zlib.error):
            raw = b""
        if len(raw) != size:
            problem = f"does not hold {self.width} x {self.height} cells"
            raise ScenarioError(child(at, "cells"), problem, "load it from its file again")
        return np.frombuffer(raw, np.uint8)


@dataclass(frozen=True)
class MapSpec(Grid):
    """An occupancy map, one bit a cell: set where it is free."""

    grey_cells: int = key(
        Number(0, MAX_MAP_CELLS, whole=True),
        "unknown cells that free_thresh would have freed; filled in from the file",
        0,
    )

    def free(self, at: str = "") -> Mask:
        """Return (height, width), true where a cell is free."""
        count = self.width * self.height
        bits = np.unpackbits(self._unpacked((count + 7) // 8, at), count=count)
        return bits.view(np.bool_).reshape(self.height, self.width)

    def check(self, at: str) -> None:
        """Refuse a map that is too large, has too many corners or has no free space."""
        require_size(self.width, self.height, MAX_MAP_CELLS, at)
        require_outline(self.free(at), at)


@dataclass(frozen=True)
class ImageSpec(Grid):
    """A density of weight x cell / 255, one byte a cell, and zero outside the image."""

    weight: float = key(Number(1e-12, 1e12), "the density of a black cell, in 1/m²", 1.0)

    def shades(self, at: str = "") -> Shades:
        """Return the cells, (height, width), from 0 (no density) to 255 (a density of `weight`)."""
        return self._unpacked(self.width * self.height, at).reshape(self.height, self.width)

    def check(self, at: str) -> None:
        """Refuse an image that is too large or blank."""
        require_size(self.width, self.height, MAX_IMAGE_CELLS, at)
        if not self.shades(at).any():
            raise ScenarioError(at, "is blank", "darken the places that matter")


def require_size(width: int, height: int, most: int, at: str) -> None:
    """Raise ScenarioError unless a raster has from one to `most` cells."""
    if not 0 < width * height <= most or max(width, height) > MAX_SIDE:
        side = math.isqrt(most)
        limit = f"{most:,} cells ({side:,} x {side:,}), and {MAX_SIDE:,} along a side"
        hint = f"the limit is {limit}: crop it, or use a coarser resolution"
        raise ScenarioError(at, f"has {width:,} x {height:,} cells", hint)


def require_outline(free: Mask, at: str) -> None:
    """Raise ScenarioError unless there is free space, with at most MAX_CORNERS corners."""
    padded = np.pad(free, 1)
    across = padded[1:] ^ padded[:-1]
    corners = int(np.count_nonzero(across[:, 1:] ^ across[:, :-1]))
    if not corners:
        raise ScenarioError(at, "has no free cell", "check negate, mode and free_thresh")
    if corners > MAX_CORNERS:
        hint = f"the limit is {MAX_CORNERS:,}: clean up its speckle, or crop it"
        raise ScenarioError(at, f"has walls with {corners:,} corners", hint)


def grid_data(cells: Mask | Shades, resolution: float, origin: Any) -> dict[str, Any]:
    """Return the keys of a Grid for (height, width) cells, bottom row first."""
    raw = np.packbits(cells) if cells.dtype == np.bool_ else cells
    return {
        "resolution": resolution,
        "origin": list(origin),
        "width": cells.shape[1],
        "height": cells.shape[0],
        "cells": base64.b64encode(zlib.compress(raw.tobytes())).decode("ascii"),
    }
