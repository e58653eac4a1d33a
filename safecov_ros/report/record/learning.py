"""The record of a learned density: the readings, the map that they give, and its error.

No robot uses this map. It comes from the agents' own estimator, given every robot's readings.
"""

from __future__ import annotations

import contextlib
import io
import json
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np

from ...control.learning import Belief
from ...coverage import Density, domain_of
from ...coverage.raster import Pixels, Raster
from ...coverage.shapes import Array
from ...metrics.sample import RobotSample
from ...scenario import Mission, Scenario
from ...scenario.field import is_learned
from ...scenario.source import parse_yaml
from .digest import Downsampled
from .folder import write_text

_READINGS, _ERRORS, _MAP, _PICTURE = LEARNING_FILES = (
    "readings.csv",
    "learning.csv",
    "learned_map.yaml",
    "learned_map.pgm",
)
_HEADERS = {_READINGS: "t,robot,x,y,reading\n", _ERRORS: "t,error,peak\n"}
_WHITE = 255
_MAX_POINTS = 1500  # of the error's curve, as for the report's other curves


class Learning(NamedTuple):
    """What a run learnt: the last `belief`, and the `errors` (N, 2) as run time [s] and error.

    `belief` is None if no reading stood out from the noise.
    """

    belief: Raster | None
    errors: Array


class LearningRecord:
    """Writes LEARNING_FILES while the mission is learned. A failed write raises OSError.

    belief: the density that all the readings give; a new object after each fit. None if the
            mission's density is known.
    truth:  the simulated field at the time of that fit; None without one.
    error:  the share of the belief's mass that is misplaced, from 0 to 1; None without a truth.
    """

    def __init__(self, folder: Path | None, scenario: Scenario, in_memory: bool = False) -> None:
        self._folder, self._in_memory = folder, in_memory
        self._field = Density(field.density) if (field := scenario.simulation.field) else None
        self._files: dict[str, TextIO] = {}
        self._copies: dict[str, io.StringIO] = {}
        self._errors: Downsampled[tuple[float, float]] = Downsampled(_MAX_POINTS, max)
        self._estimator: Belief | None = None
        self._fits, self._saved_fits, self._opened = 0, 0, False
        self.belief: Density | None = None
        self.truth: Density | None = None
        self.error: float | None = None
        self.set_mission(scenario)

    def set_mission(self, mission: Mission) -> None:
        """Learn under a new mission from now on, or pause if its density is known."""
        self.belief = self.truth = None
        if is_learned(mission):
            self.belief, self.truth = Density(mission.density), self._field
            self._estimator = Belief(domain_of(mission.domain), self.belief, self._estimator)
            self._fits = self._saved_fits = 0

    def record(self, t: float, samples: Sequence[RobotSample]) -> None:
        """Add the readings of the period at run time `t` [s]."""
        estimator = self._estimator
        if estimator is None or self.belief is None:
            return
        estimator.advance(t)
        rows = []
        for sample in samples:
            if (reading := sample.reading) is not None:
                x, y = sample.pose[:2]
                estimator.add(sample.robot, x, y, reading)
                rows.append(f"{t:.4f},{sample.robot},{x:.4f},{y:.4f},{reading:.7g}\n")
        self._append(_READINGS, "".join(rows))
        if estimator.fits != self._fits:
            self._fits, values = estimator.fits, estimator.raster.values
            self.belief = self.belief.replaced_by(Raster(estimator.pixels, values))
            if self._field:
                self.truth = self._field.at(t)
                true = self.truth.values(estimator.pixels.x, estimator.pixels.y)
                self.error = misplaced_share(values[estimator.on_floor], true[estimator.on_floor])
            error = "" if self.error is None else f"{self.error:.4f}"
            peak = f"{values[estimator.on_floor].max():.7g}" if estimator.found else ""
            self._errors.add((t, math.nan if self.error is None else self.error))
            self._append(_ERRORS, f"{t:.4f},{error},{peak}\n")

    def save(self) -> None:
        """Flush the tables, and write the map if it has changed."""
        for file in self._files.values():
            file.flush()
        if self._folder and self._files and self._fits != self._saved_fits:
            self._saved_fits = self._fits
            for name, text in self._map_files().items():
                write_text(self._folder / name, text)

    def close(self) -> None:
        """Close the files. Nothing more is written."""
        for file in self._files.values():
            with contextlib.suppress(OSError):
                file.close()
        self._files, self._folder = {}, None

    def summary(self) -> dict[str, Any]:
        """Return the keys for summary.json; none unless a density was learned."""
        return {"belief_error": self.error} if self._estimator else {}

    def contents(self) -> dict[str, bytes]:
        """Return the files of a run kept in memory, by name."""
        texts = {name: copy.getvalue() for name, copy in self._copies.items()}
        return {name: text.encode() for name, text in {**texts, **self._map_files()}.items()}

    def result(self) -> Learning | None:
        """Return what `read_learning` would read; None unless a density was learned."""
        if self._estimator is None:
            return None
        texts = self._map_files()
        belief = _map_of(texts[_MAP], texts[_PICTURE]) if texts else None
        return Learning(belief, np.array(self._errors.items).reshape(-1, 2))

    def _append(self, name: str, text: str) -> None:
        if not self._opened:
            self._opened = True
            self._copies = {table: io.StringIO() for table in _HEADERS if self._in_memory}
            for table, header in _HEADERS.items():
                if self._folder:
                    self._files[table] = (self._folder / table).open("w", encoding="utf-8")
                self._append(table, header)
        for files in (self._copies, self._files):
            if name in files:
                files[name].write(text)

    def _map_files(self) -> dict[str, str]:
        """Return the belief as a ROS map in text PGM: black at its peak, and white at zero."""
        estimator = self._estimator
        if estimator is None or not estimator.found:
            return {}
        pixels, values = estimator.pixels, estimator.raster.values
        peak = float(values[estimator.on_floor].max())
        grey = np.rint(_WHITE * (1.0 - np.minimum(values / peak, 1.0))).astype(int)
        rows = "".join(" ".join(map(str, row)) + "\n" for row in grey[::-1].tolist())
        keys = {
            "image": _PICTURE,
            "resolution": pixels.size,
            "origin": [*pixels.corner, 0.0],
            "mode": "scale",
            "negate": 0,
            "free_thresh": 0.0,
            "occupied_thresh": 1.0,
            "peak": peak,
        }
        return {
            _PICTURE: f"P2\n{grey.shape[1]} {grey.shape[0]}\n{_WHITE}\n{rows}",
            _MAP: "".join(f"{name}: {json.dumps(value)}\n" for name, value in keys.items()),
        }


def misplaced_share(belief: Array, truth: Array) -> float | None:
    """Return the total variation distance between two densities, each scaled to a mass of 1."""
    if not (belief.sum() > 0.0 and truth.sum() > 0.0):
        return None
    return float(np.abs(belief / belief.sum() - truth / truth.sum()).sum() / 2)


def read_learning(open_file: Callable[[str], TextIO]) -> Learning | None:
    """Return what a run learnt, as far as its files can be read; None if it has no such files."""
    errors: Downsampled[tuple[float, float]] = Downsampled(_MAX_POINTS, max)
    try:
        with open_file(_ERRORS) as file:
            for line in file:
                with contextlib.suppress(ValueError):  # the header, or damage
                    t, error, _ = line.split(",")
                    if math.isfinite(float(t)) and 0.0 <= float(error) <= 1.0:
                        errors.add((float(t), float(error)))
    except (FileNotFoundError, IsADirectoryError):
        return None
    belief = None
    with contextlib.suppress(OSError), open_file(_MAP) as keys, open_file(_PICTURE) as picture:
        belief = _map_of(keys.read(), picture.read())
    return Learning(belief, np.array(errors.items).reshape(-1, 2))


def _map_of(keys: str, picture: str) -> Raster | None:
    """Return the belief in the two files that `_map_files` writes; None if they are damaged."""
    try:
        data = parse_yaml(keys)[0]
        size, peak, (x, y, _) = float(data["resolution"]), float(data["peak"]), data["origin"]
        columns, rows, white, *grey = map(int, picture.split()[1:])
        values = peak * (1.0 - np.array(grey, float).reshape(rows, columns)[::-1] / white)
        pixels = Pixels((x, y, x + columns * size, y + rows * size), size)
    except (ValueError, TypeError, KeyError, ArithmeticError):
        return None
    whole = pixels.x.shape == values.shape and np.isfinite(values).all() and values.min() >= 0.0
    return Raster(pixels, values) if whole else None
