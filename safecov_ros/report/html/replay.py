"""The data that the page's script draws, within a budget of time and bytes.

Positions are integers in drawing units: x to the right and y down, with SIDE units along the longer
side of the view.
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
from ..scene import density_grid, indices_within_budget
from .svg import ticks

# The sizes are chosen to look smooth on a screen and keep the page small.
SIDE = 4000
_MAX_COORDINATE = 9 * SIDE  # a wild pose is clipped to this, far outside the view
_DENSITY_PIXELS = 140  # along the domain's longer side
_DENSITY_SHADES = 64  # the palest of _RAMP_STEPS from white to full colour, so robots stand out
_RAMP_STEPS = 85
_UNIFORM_SHADE = 12  # of a uniform density
_SIMPLIFY_ABOVE = 40  # corners of a polygon
_SIMPLIFY_TOLERANCE = 2  # drawing units, which is under a pixel
_MAX_MISSION_KEYS = 16  # changes of mission whose frames are computed first
_SMOOTH_KEYS = 100  # with fewer key frames, a reader notices that the cells lag


class Replay:
    """One run's replay. Cells, walls, density and cost are computed at key frames only.

    Key frames are added until `time_budget` [s] of wall time or `byte_budget` is spent. `costs`
    holds the coverage cost H by frame index.
    """

    def __init__(self, run: Run, time_budget: float, byte_budget: int) -> None:
        self._run = run
        self._box = x0, y0, x1, y1 = run.scenes.view(run.frames, float(run.digest.radii.max()))
        self._scale = SIDE / max(x1 - x0, y1 - y0)
        self._shared: dict[str, int] = {}
        self._outlines: dict[str, int] = {}
        self._density_images: dict[bytes, int] = {}
        self._key_frames: dict[int, dict[str, Any]] = {}
        self._bytes_left = byte_budget
        self.costs: dict[int, float] = {}
        self._worst = run.index_at(run.summary["closest_time"] or 0.0)
        frames = run.frames
        changes = [n for n in range(1, len(frames)) if frames[n].mission != frames[n - 1].mission]
        for index in indices_within_budget(
            len(frames), time_budget, [self._worst, *changes[:_MAX_MISSION_KEYS]]
        ):
            self.costs[index] = run.scenes.cost(frames[index])
            if self._bytes_left > 0:
                self._key_frames[index] = self._key_frame(index)

    @property
    def coarse(self) -> bool:
        """Whether the key frames are few enough for a reader to notice."""
        return len(self._key_frames) < min(len(self._run.frames), _SMOOTH_KEYS)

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
            "radii": _integers(run.digest.radii * self._scale),
            "colours": colours,
            "pathColours": palette.SERIES,
            "t": run.times.tolist(),
            "x": _integers(self._x(run.column("x"))),
            "y": _integers(self._y(run.column("y"))),
            "yaw": _integers(-np.degrees(run.column("yaw"))),
            "goalX": _integers(self._x(run.column("centroid_x"))),
            "goalY": _integers(self._y(run.column("centroid_y"))),
            "status": _integers(run.column("status")),
            "levels": levels,
            "pairs": [
                pair
                and [*pair, round(float(gaps.margins.min() + radii[pair[0]] + radii[pair[1]]), 4)]
                for gaps in (frame.gaps for frame in run.frames)
                for pair in [gaps.pair]
            ],
            "missions": [missions[frame.mission] for frame in run.frames],
            "worst": self._worst,
            "keys": [self._key_frames[index] for index in sorted(self._key_frames)],
            "shared": list(self._shared),
        }
        return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")

    def _key_frame(self, index: int) -> dict[str, Any]:
        frame, scenes = self._run.frames[index], self._run.scenes
        coverage = scenes.at(frame)
        if frame.mission not in self._outlines:
            self._outlines[frame.mission] = self._intern(self._path(coverage.domain.region))
        cells = self._path([ring for region in scenes.cells(frame) for ring in region])
        x0, y0, x1, y1 = coverage.domain.bounds
        corner = [self._x(np.array(x0)), self._y(np.array(y1))]
        return {
            "frame": index,
            "walls": self._outlines[frame.mission],
            "cells": self._intern(cells if len(cells) < self._bytes_left else ""),
            "density": self._density_image(coverage),
            "box": _integers(np.array([*corner, (x1 - x0) * self._scale, (y1 - y0) * self._scale])),
        }

    def _intern(self, text: str) -> int:
        """Store a text once for all key frames, and return its index."""
        self._bytes_left -= 0 if text in self._shared else len(text)
        return self._shared.setdefault(text, len(self._shared))

    def _density_image(self, coverage: Coverage) -> int:
        values = density_grid(coverage, _DENSITY_PIXELS)
        peak = max(float(values.max()), 1e-300)
        uniform = palette.is_uniform(float(values.min()), peak)
        darkest = _UNIFORM_SHADE if uniform else _DENSITY_SHADES - 1
        shades = np.rint(values / peak * darkest).astype(np.uint8)
        pixels = shades.tobytes()
        if pixels not in self._density_images:
            image = Image.frombytes("P", (shades.shape[1], shades.shape[0]), pixels)
            ramp = np.linspace((255, 255, 255), palette.rgb(palette.DENSITY), _RAMP_STEPS)
            image.putpalette(ramp[:_DENSITY_SHADES].astype(np.uint8).tobytes())
            image.save(file := io.BytesIO(), "PNG")
            data_url = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
            self._density_images[pixels] = self._intern(data_url)
        return self._density_images[pixels]

    def _path(self, region: Region) -> str:
        parts = []
        for ring in region:
            if len(ring) > _SIMPLIFY_ABOVE:
                ring = list(LineString(ring).simplify(_SIMPLIFY_TOLERANCE / self._scale).coords)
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


def _integers(values: Array) -> Any:
    """Return nested lists of rounded integers, with None for NaN."""
    integers = (
        np.rint(np.clip(np.nan_to_num(values), -_MAX_COORDINATE, _MAX_COORDINATE))
        .astype(int)
        .astype(object)
    )
    integers[np.isnan(values)] = None
    return integers.tolist()
