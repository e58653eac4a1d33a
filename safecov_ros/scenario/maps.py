"""ROS occupancy maps and density images, read as Nav2's map server reads a map.

A cell of grey level g has the occupancy 1 - g / 255, or g / 255 if the map is negated. It is free
if that is at most free_thresh and it is opaque; in raw mode, if g is 0. The picture's bottom left
corner lies at `origin`, turned by its yaw.
"""

from __future__ import annotations

import contextlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .errors import ScenarioError
from .fields import Choice, Number, flag, key, read_section
from .grid import (
    FILE_NAME,
    MAX_IMAGE_CELLS,
    MAX_MAP_CELLS,
    MAX_PACKED,
    ORIGIN,
    RESOLUTION,
    grid_data,
    require_outline,
)
from .pictures import read_picture
from .source import child, parse_yaml, read_text

_UNKNOWN_GREY = 205  # what map savers write for a cell that was never seen
_OCCUPIED = 100  # the largest value in a nav_msgs/OccupancyGrid
_UNBOUNDED_MISSION = {"domain": {"polygon": [-1e6, -1e6, 1e6, 1e6]}, "density": [{"uniform": 1.0}]}


def negate_flag(value: Any, at: str) -> bool:
    """True or false; or a whole number, as in a map's YAML file, where 0 is false."""
    return bool(value) if isinstance(value, int) else flag(value, at)


def _mode(value: Any, at: str) -> str:
    return Choice(("trinary", "scale", "raw"))(value.lower() if type(value) is str else value, at)


@dataclass(frozen=True)
class MapFile:
    """A map's YAML file."""

    image: str = key(FILE_NAME, "the picture, relative to this file")
    resolution: float = key(RESOLUTION, "the side of a cell, in m")
    origin: tuple[float, float, float] = key(ORIGIN, "the lower left corner's [x, y, yaw]")
    free_thresh: float = key(Number(0, 1), "the occupancy up to which a cell is free, e.g. 0.196")
    occupied_thresh: float = key(Number(0, 1), "the occupancy of a wall, e.g. 0.65")
    negate: bool = key(negate_flag, "0 if white is free, 1 if black is")
    mode: str = key(_mode, "how grey levels are read", "trinary")

    def check(self, at: str) -> None:
        """Refuse thresholds that would make a wall free."""
        if self.mode != "raw" and self.free_thresh >= self.occupied_thresh:
            raise ScenarioError("free_thresh", "is not below occupied_thresh", "give 0.196")


@dataclass(frozen=True)
class ImageFile:
    """An `image` term as a scenario file gives it."""

    file: str = key(FILE_NAME, "a picture or a map's YAML file, relative to the scenario")
    resolution: float | None = key(RESOLUTION, "a picture's m per cell", None)
    origin: tuple[float, float, float] = key(ORIGIN, "a picture's lower left corner", (0, 0, 0))
    negate: bool = key(negate_flag, "true if a picture's white matters, not its black", False)
    weight: float = key(Number(1e-12, 1e12), "the density where it matters most, in 1/m²", 1.0)


def read_map(path: Path) -> dict[str, Any]:
    """Return the keys of a MapSpec for a map's YAML file. Raises only ScenarioError."""
    meta = _map_file(path)
    grey, opaque = read_picture(path.parent / meta.image, MAX_MAP_CELLS)
    unknown = 0
    if meta.mode == "raw":
        free = grey == 0
    else:
        shade = np.arange(256, dtype=np.float32) / np.float32(255)
        is_free = (shade if meta.negate else 1 - shade) <= np.float32(meta.free_thresh)
        level = 255 - _UNKNOWN_GREY if meta.negate else _UNKNOWN_GREY
        if is_free[level]:
            is_free[level], unknown = False, int(np.count_nonzero(grey == level))
        free = is_free[grey] if opaque is None else is_free[grey] & opaque
    try:
        require_outline(free, "")
    except ScenarioError as error:
        raise error.at(str(path)) from None
    return {**grid_data(free, meta.resolution, meta.origin), "grey_cells": unknown}


def read_image(term: Any, folder: Path, at: str) -> dict[str, Any]:
    """Return the keys of an ImageSpec for an `image` term that names a file."""
    given = read_section(ImageFile, {"file": term} if isinstance(term, str) else term, at)
    path, raw = _resolve(folder, given.file), False
    resolution, origin, negate = given.resolution, given.origin, given.negate
    if path.suffix.lower() in (".yaml", ".yml"):
        if given != ImageFile(given.file, weight=given.weight):
            raise ScenarioError(at, "is placed by its YAML file", "give only file and weight")
        meta = _map_file(path)
        path, raw = path.parent / meta.image, meta.mode == "raw"
        resolution, origin, negate = meta.resolution, meta.origin, meta.negate
    if resolution is None:
        raise ScenarioError(child(at, "resolution"), "is missing", "give the m per cell")
    grey, opaque = read_picture(path, MAX_IMAGE_CELLS)
    shades = occupancy_shades(grey) if raw else grey if negate else 255 - grey
    shades = shades if opaque is None else np.where(opaque, shades, 0)
    return {**grid_data(shades.astype(np.uint8), resolution, origin), "weight": given.weight}


def occupancy_shades(occupancy: Any) -> Any:
    """Scale an OccupancyGrid's bytes from 0..100 to 0..255. Any other is unknown, and gives 0."""
    table = np.zeros(256, np.uint8)
    table[: _OCCUPIED + 1] = np.rint(np.arange(_OCCUPIED + 1) * (255 / _OCCUPIED))
    return table[occupancy]


def with_files(data: Any, folder: Path | None) -> Any:
    """Return a scenario's data with each file that it names read in, relative to `folder`.

    With no folder, nothing is read, and a mission that names a file is replaced by an unbounded
    one. That placeholder is for a robot, which takes its real mission from the coordinator.
    """
    if not isinstance(data, dict):
        return data
    domain, terms = data.get("domain"), data.get("density")
    has_map = isinstance(domain, dict) and isinstance(domain.get("map"), str)
    images = [
        i for i, term in enumerate(terms if type(terms) is list else []) if _names_a_file(term)
    ]
    if not has_map and not images:
        return data
    if folder is None:
        return {**data, **_UNBOUNDED_MISSION}
    data, packed = dict(data), 0
    if has_map:
        grid = read_map(_resolve(folder, FILE_NAME(data["domain"]["map"], "domain.map")))
        data["domain"], packed = (
            {**data["domain"], "map": grid},
            _add_packed_size(0, grid, "domain.map"),
        )
    if images:
        data["density"] = terms = list(data["density"])
        for index in images:
            at = f"density[{index}].image"
            grid = read_image(terms[index]["image"], folder, at)
            terms[index], packed = (
                {**terms[index], "image": grid},
                _add_packed_size(packed, grid, at),
            )
    return data


def _names_a_file(term: Any) -> bool:
    image = term.get("image") if isinstance(term, dict) else None
    return isinstance(image, str) or (isinstance(image, dict) and "cells" not in image)


def _add_packed_size(before: int, grid: dict[str, Any], at: str) -> int:
    """Return the mission's packed size with one more raster; ScenarioError if it is too large."""
    if (total := before + len(grid["cells"])) > MAX_PACKED:
        hint = f"a mission's rasters may pack to {MAX_PACKED // 10**6} MB: use a coarser one"
        raise ScenarioError(at, f"brings the mission to {total / 1e6:.1f} MB", hint)
    return total


def _resolve(folder: Path, name: str) -> Path:
    return folder / os.path.expanduser(name)


def _unquoted(value: Any) -> Any:
    """Turn quoted numbers such as "0.05" into numbers, as the map server does."""
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return int(value) if value.isdecimal() else float(value)
    return value


def _map_file(path: Path) -> MapFile:
    lines: dict[str, int] = {}
    try:
        if path.suffix.lower() in (".pgm", ".png"):
            raise ScenarioError("", "is a picture", "name the map's YAML file")
        if os.path.exists(path) and not os.path.isfile(path):
            raise ScenarioError("", "is not a file", "name the map's YAML file")
        data, lines = parse_yaml(read_text(path))
        if isinstance(data, dict):  # like the map server, ignore keys that other tools add
            known = (name for name in data if name in MapFile.__dataclass_fields__)
            data = {
                name: data[name] if name == "image" else _unquoted(data[name]) for name in known
            }
        return read_section(MapFile, data, "")
    except ScenarioError as error:
        raise error.at(str(path), lines.get(error.key.partition("[")[0] or "-")) from None
