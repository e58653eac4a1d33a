"""The data that the page's script draws, within a budget of time and bytes.

Positions are integers in drawing units from the top left corner of the floor: x to the right and y
down. A unit is a millimetre, except on a floor that is very small or very large. A box is
[x, y, width, height].
"""

from __future__ import annotations

import base64
import io
import json
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image
from shapely.geometry import LineString

from ...coverage import Coverage
from ...coverage.polygon import Region
from ...coverage.shapes import Array
from .. import palette
from ..filter_plots import shown_interventions
from ..peaks import peak_tracks
from ..record.run import Run
from ..scene import Box, density_grid, indices_within_budget
from ..verdict import has_density
from ..views import Views
from .replay_surroundings import DrawnSurroundings

# The sizes are chosen to look smooth on a screen and keep the page small.
_UNITS_PER_METRE = 1000
_MIN_SIDE, _MAX_SIDE = 4000, 1_000_000  # drawing units along the floor's longer side
_MAX_COORDINATE = 9  # sides of the floor; a wild pose is clipped to this, far outside the view
_DENSITY_PIXELS = 140  # along the longer side of the domain, and of the fleet's surroundings
# A density that stands still is drawn once, so on a large floor it can afford finer pixels.
_FINE_PIXEL = 0.1  # [m]
_MAX_FINE_VALUES = 400_000  # pixels times terms
_SURROUNDINGS = 0.3  # share of the fleet's view, added on each side of it
_DENSITY_SHADES = 64  # the palest of _RAMP_STEPS from white to full colour, so robots stand out
_RAMP_STEPS = 85
_UNIFORM_SHADE = 12  # of a uniform density
_SIMPLIFY_ABOVE = 40  # corners of a polygon
_SIMPLIFY_TOLERANCE = 2  # drawing units
_MAX_MISSION_KEYS = 16  # changes of mission whose frames are computed first
_SMOOTH_KEYS = 100  # with fewer key frames, a reader notices that the cells lag


class Replay:
    """One run's replay. Cells, walls, density and cost are computed at key frames only.

    Key frames are added until `time_budget` [s] of wall time or `byte_budget` is spent. `costs`
    holds the coverage cost H by frame index. Unless the run `covers` a density, it has no cost,
    cells or centroids.
    """

    def __init__(self, run: Run, views: Views, time_budget: float, byte_budget: int) -> None:
        self._run, self.views, self.covers = run, views, has_density(run.scenario)
        self.peaks, self.interventions = peak_tracks(run), shown_interventions(run)
        self._box = x0, y0, x1, y1 = views.floor
        side = max(x1 - x0, y1 - y0)
        self._scale = min(max(_UNITS_PER_METRE, _MIN_SIDE / side), _MAX_SIDE / side)
        self._max_coordinate = _MAX_COORDINATE * side * self._scale
        self._shared: dict[str, int] = {}
        self._outlines: dict[str, int] = {}
        self._density_images: dict[tuple[int, bytes], int] = {}
        self._densities: dict[str, dict[str, Any]] = {}  # the newest of each mission
        self._key_frames: dict[int, dict[str, Any]] = {}
        self._bytes_left = byte_budget
        self.costs: dict[int, float] = {}
        self.surroundings = DrawnSurroundings(run, self._points, self._lengths)
        self._worst = run.index_at(run.summary["closest_time"] or 0.0)
        frames = run.frames
        changes = [n for n in range(1, len(frames)) if frames[n].mission != frames[n - 1].mission]
        first = [self._worst, *changes[:_MAX_MISSION_KEYS]]
        for index in indices_within_budget(len(frames), time_budget, first):
            if self.covers:
                self.costs[index] = run.scenes.cost(frames[index])
            if self._bytes_left > 0:
                self._key_frames[index] = self._key_frame(index)

    @property
    def coarse(self) -> bool:
        """Whether the key frames are few enough for a reader to notice."""
        return self.covers and len(self._key_frames) < min(len(self._run.frames), _SMOOTH_KEYS)

    def json(self) -> str:
        """Return the data as JSON that is safe inside a script element."""
        run, shown = self._run, self.interventions
        radii, colours = run.digest.radii.tolist(), list(palette.LEVELS)
        levels = [
            "".join(
                str(colours.index(palette.margin_colour(margin, radius, len(radii) == 1)))
                for margin, radius in zip(frame.gaps.margins.tolist(), radii, strict=True)
            )
            for frame in run.frames
        ]
        missions = {frame.mission: index for index, frame in enumerate(run.frames)}
        models = [run.scenario.model_of(name) for name in run.names]
        goals = [run.column(f"centroid_{axis}") for axis in "xy"] if self.covers else []
        data = {
            "origin": [self._box[0], self._box[3]],  # world frame [m]
            "perMetre": self._scale,
            "size": self._drawn(self._box)[2:],
            "fleet": self._drawn(self.views.fleet),
            "names": run.names,
            "models": [model.name for model in models],
            "radii": self._lengths(radii),
            "footprints": self._lengths([model.footprint for model in models]),
            "wheelSeparations": self._lengths([model.wheel_separation for model in models]),
            "colours": colours,
            "pathColours": palette.SERIES,
            "filterColours": palette.FILTER_SHADES,
            "t": run.times.tolist(),
            **self._points(run.column("x"), run.column("y")),
            "yaw": _integers(-np.degrees(run.column("yaw")), self._max_coordinate),
            "goals": self._points(*goals) if goals else None,
            "peaks": [self._points(*track.T) for track in self.peaks],
            "interventions": {
                **self._points(shown.x, shown.y),
                **{
                    name: getattr(shown, name).round(4).tolist()
                    for name in ("robot", "t", "grade", "speed", "turn")
                },
            },
            **self.surroundings.data(),
            "status": _integers(run.column("status"), self._max_coordinate),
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
        if coverage.density.moves or frame.mission not in self._densities:
            self._densities[frame.mission] = self._density(coverage)
        regions = scenes.cells(frame) if self.covers else []
        cells = self._path([ring for region in regions for ring in region])
        return {
            "frame": index,
            "walls": self._outlines[frame.mission],
            "cells": self._intern(cells if len(cells) < self._bytes_left else ""),
            **self._densities[frame.mission],
        }

    def _intern(self, text: str) -> int:
        """Store a text once for all key frames, and return its index."""
        self._bytes_left -= 0 if text in self._shared else len(text)
        return self._shared.setdefault(text, len(self._shared))

    def _density(self, coverage: Coverage) -> dict[str, Any]:
        """Return pictures of the density and their boxes: the domain, then finer near the fleet."""
        boxes = [coverage.domain.bounds] if self.covers else []
        if self.covers and self.views.differ:
            x0, y0, x1, y1 = self.views.fleet
            extra = _SURROUNDINGS * max(x1 - x0, y1 - y0)
            boxes.append((x0 - extra, y0 - extra, x1 + extra, y1 + extra))
        grids = [density_grid(coverage, _pixels(coverage, box), box) for box in boxes]
        peak = max([1e-300, *(float(grid.max()) for grid in grids)])
        uniform = all(palette.is_uniform(float(grid.min()), peak) for grid in grids)
        darkest = _UNIFORM_SHADE if uniform else _DENSITY_SHADES - 1
        pictures = [self._picture(grid / peak * darkest) for grid in grids]
        return {"density": pictures, "box": [self._drawn(box) for box in boxes]}

    def _picture(self, shades: Array) -> int:
        key = len(shades), (pixels := np.rint(shades).astype(np.uint8).tobytes())
        if key not in self._density_images:
            image = Image.frombytes("P", (shades.shape[1], shades.shape[0]), pixels)
            ramp = np.linspace((255, 255, 255), palette.rgb(palette.DENSITY), _RAMP_STEPS)
            image.putpalette(ramp[:_DENSITY_SHADES].astype(np.uint8).tobytes())
            image.save(file := io.BytesIO(), "PNG")
            data_url = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
            self._density_images[key] = self._intern(data_url)
        return self._density_images[key]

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

    def _points(self, x: Array, y: Array) -> dict[str, Any]:
        return {"x": self._lengths(x - self._box[0]), "y": self._lengths(self._box[3] - y)}

    def _drawn(self, box: Box) -> Any:
        x0, y0, x1, y1 = box
        return self._lengths([x0 - self._box[0], self._box[3] - y1, x1 - x0, y1 - y0])

    def _lengths(self, metres: ArrayLike) -> Any:
        return _integers(np.asarray(metres) * self._scale, self._max_coordinate)


def _pixels(coverage: Coverage, box: Box) -> int:
    """Return the number of pixels along the longer side of a picture of the density."""
    if coverage.density.moves:
        return _DENSITY_PIXELS
    wanted = round(max(box[2] - box[0], box[3] - box[1]) / _FINE_PIXEL)
    affordable = math.isqrt(_MAX_FINE_VALUES // len(coverage.density.terms))
    return max(min(wanted, affordable), _DENSITY_PIXELS)


def _integers(values: Array, largest: float) -> Any:
    """Return nested lists of rounded integers up to `largest` in size, with None for NaN."""
    integers = np.rint(np.clip(np.nan_to_num(values), -largest, largest)).astype(int).astype(object)
    integers[np.isnan(values)] = None
    return integers.tolist()
