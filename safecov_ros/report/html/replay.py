"""The data that the page's script draws, within a budget of time and bytes.

Places are whole numbers on the drawing: x to the right and y down, SIDE along the longer side.
"""

from __future__ import annotations

import base64
import io
import json
from typing import Any

import numpy as np
from PIL import Image
from shapely.geometry import LineString

from ...coverage import Coverage
from ...coverage.polygon import Region
from ...coverage.shapes import Array
from .. import palette
from ..record.run import Run
from ..scene import density_grid, rationed
from .svg import ticks

SIDE = 4000
_PIXELS = 140
_DETAILED = 40  # corners from which a ring is simplified to what the drawing can show


class Replay:
    """One run's replay. Cells, walls, density and cost are worked out at key frames only.

    They get `seconds` of wall time and `room` bytes. `costs` holds H by frame.
    """

    def __init__(self, run: Run, seconds: float, room: int) -> None:
        self._run = run
        self._box = x0, y0, x1, y1 = run.scenes.view(run.frames, float(run.digest.radii.max()))
        self._scale = SIDE / max(x1 - x0, y1 - y0)
        self._shared: dict[str, int] = {}
        self._outlines: dict[str, int] = {}
        self._pictures: dict[bytes, int] = {}
        self._keys: dict[int, dict[str, Any]] = {}
        self._room = room
        self.costs: dict[int, float] = {}
        self._worst = run.index_at(run.summary["closest_time"] or 0.0)
        frames = run.frames
        changes = [n for n in range(1, len(frames)) if frames[n].mission != frames[n - 1].mission]
        for index in rationed(len(frames), seconds, [self._worst, *changes[:16]]):
            self.costs[index] = run.scenes.cost(frames[index])
            if self._room > 0:
                self._keys[index] = self._key(index)

    @property
    def coarse(self) -> bool:
        """Whether the key frames are few enough for a reader to notice."""
        return len(self._keys) < min(len(self._run.frames), 100)

    def json(self) -> str:
        """Return the data as JSON that is safe inside a script element."""
        run, (x0, y0, x1, y1) = self._run, self._box
        radii, colours = run.digest.radii.tolist(), list(palette.LEVELS)
        levels = [
            "".join(
                str(colours.index(palette.margin_colour(margin, radius, len(radii) == 1)))
                for margin, radius in zip(frame.gaps.margins.tolist(), radii, strict=True)
            )
            for frame in run.frames
        ]
        missions = {frame.mission: index for index, frame in enumerate(run.frames)}
        bar = ticks(0.0, x1 - x0, 5)[1]  # a fifth to a half of the width
        data = {
            "size": [round((x1 - x0) * self._scale), round((y1 - y0) * self._scale)],
            "bar": [round(bar * self._scale), f"{bar:g} m"],
            "names": run.names,
            "radii": _whole(run.digest.radii * self._scale),
            "colours": colours,
            "pathColours": palette.SERIES,
            "t": run.times.tolist(),
            "x": _whole(self._x(run.column("x"))),
            "y": _whole(self._y(run.column("y"))),
            "yaw": _whole(-np.degrees(run.column("yaw"))),
            "goalX": _whole(self._x(run.column("centroid_x"))),
            "goalY": _whole(self._y(run.column("centroid_y"))),
            "status": _whole(run.column("status")),
            "levels": levels,
            "pairs": [
                pair
                and [*pair, round(float(gaps.margins.min() + radii[pair[0]] + radii[pair[1]]), 4)]
                for gaps in (frame.gaps for frame in run.frames)
                for pair in [gaps.pair]
            ],
            "missions": [missions[frame.mission] for frame in run.frames],
            "worst": self._worst,
            "keys": [self._keys[index] for index in sorted(self._keys)],
            "shared": list(self._shared),
        }
        return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")

    def _key(self, index: int) -> dict[str, Any]:
        frame, scenes = self._run.frames[index], self._run.scenes
        coverage = scenes.at(frame)
        if frame.mission not in self._outlines:
            self._outlines[frame.mission] = self._share(self._path(coverage.domain.region))
        cells = self._path([ring for region in scenes.cells(frame) for ring in region])
        x0, y0, x1, y1 = coverage.domain.bounds
        corner = [self._x(np.array(x0)), self._y(np.array(y1))]
        return {
            "frame": index,
            "walls": self._outlines[frame.mission],
            "cells": self._share(cells if len(cells) < self._room else ""),
            "density": self._picture(coverage),
            "box": _whole(np.array([*corner, (x1 - x0) * self._scale, (y1 - y0) * self._scale])),
        }

    def _share(self, text: str) -> int:
        """Return the place of a text among those that key frames share."""
        self._room -= 0 if text in self._shared else len(text)
        return self._shared.setdefault(text, len(self._shared))

    def _picture(self, coverage: Coverage) -> int:
        values = density_grid(coverage, _PIXELS)
        peak = max(float(values.max()), 1e-300)
        flat = values.min() > 0.99 * peak  # a uniform density would only darken the floor
        shades = np.rint(values / peak * (12 if flat else 63)).astype(np.uint8)
        pixels = shades.tobytes()
        if pixels not in self._pictures:
            image = Image.frombytes("P", (shades.shape[1], shades.shape[0]), pixels)
            ramp = np.linspace((255, 255, 255), palette.rgb(palette.DENSITY), 85)[:64]
            image.putpalette(ramp.astype(np.uint8).tobytes())
            image.save(file := io.BytesIO(), "PNG")
            address = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
            self._pictures[pixels] = self._share(address)
        return self._pictures[pixels]

    def _path(self, region: Region) -> str:
        parts = []
        for ring in region:
            if len(ring) > _DETAILED:
                ring = list(LineString(ring).simplify(2 / self._scale).coords)
            x0, _, _, y1 = self._box
            corners = (
                f"{(x - x0) * self._scale:.0f} {(y1 - y) * self._scale:.0f}" for x, y in ring
            )
            parts.append(f"M{' '.join(corners)}Z" if ring else "")
        return "".join(parts)

    def _x(self, x: Array) -> Array:
        return (x - self._box[0]) * self._scale

    def _y(self, y: Array) -> Array:
        return (self._box[3] - y) * self._scale


def _whole(values: Array) -> Any:
    """Return nested lists of whole numbers, with None for NaN."""
    whole = np.rint(np.clip(np.nan_to_num(values), -9 * SIDE, 9 * SIDE)).astype(int).astype(object)
    whole[np.isnan(values)] = None
    return whole.tolist()
