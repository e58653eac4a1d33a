"""The `measured` density term: points at which a field was measured."""

from __future__ import annotations

import base64
import binascii
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .errors import ScenarioError
from .fields import Number, Text, key
from .grid import FILE_NAME, MAX_PACKED
from .learned import UNIT
from .source import child

MAX_POINTS = 100_000
MAX_COORDINATE = 1e6  # [m], as for every other position in a scenario
MAX_VALUE = 1e30  # within the range of the 32-bit floats that hold the points

_COLUMN = Text(r"[^\0\n]{1,200}", "a column's name")
_PACKED = Text(rf"[A-Za-z0-9+/=]{{1,{MAX_PACKED}}}", "base64 text of at most 3 MB")
_FLOAT = "<f4"
_ROW_BYTES = 12


@dataclass(frozen=True)
class MeasuredSpec:
    """A density interpolated between measured points.

    The loader replaces `file` and the columns' names with `points`, so that a mission needs no
    file once it is loaded.
    """

    file: str | None = key(FILE_NAME, "a CSV file of points, relative to the scenario", None)
    x: str | None = key(_COLUMN, "the column of x, in m; default: x", None)
    y: str | None = key(_COLUMN, "the column of y, in m; default: y", None)
    value: str | None = key(_COLUMN, "the column of the field; default: the only other one", None)
    unit: str = key(UNIT, "of the values; decibels v mean a density of 10^(v / 10)", "linear")
    smoothing: float | None = key(
        Number(1e-3, 1e3),
        "the radius over which points are averaged, in m; default: about half their spacing",
        None,
    )
    points: str | None = key(_PACKED, "the points, packed; filled in from the file", None)

    def table(self, at: str = "") -> NDArray[np.float64]:
        """Return (N, 3): x [m], y [m] and the value, in `unit`."""
        try:
            packed = base64.b64decode(self.points or "")
            raw = zlib.decompressobj().decompress(packed, MAX_POINTS * _ROW_BYTES)
            table = np.frombuffer(raw, _FLOAT).reshape(-1, 3)
        except (binascii.Error, zlib.error, ValueError):
            table = np.empty((0, 3))
        if not len(table) or not (np.abs(table) <= (*[MAX_COORDINATE] * 2, 2 * MAX_VALUE)).all():
            raise ScenarioError(child(at, "points"), "is damaged", "load it from its file again")
        return table.astype(float)

    def check(self, at: str) -> None:
        """Require points that have been read in, and some density among them."""
        if self.points is None and self.file:
            hint = "name the file in the scenario and call safecov/reload"
            raise ScenarioError(at, "names a file, which a message may not", hint)
        if self.points is None:
            raise ScenarioError(child(at, "file"), "is missing", "add the CSV file's path")
        if self.file or self.x or self.y or self.value:
            hint = "give file, x, y and value in place of points"
            raise ScenarioError(at, "holds points that have been read from their file", hint)
        values = self.table(at)[:, 2]
        if self.unit == "linear" and values.max() <= 0.0:
            raise ScenarioError(at, "has no value above zero", "if they are dBm, add unit: dbm")
        if self.unit != "linear" and np.abs(values).max() > 10 * np.log10(MAX_VALUE):
            raise ScenarioError(child(at, "unit"), "does not fit values over 300", "give linear")


def packed_points(table: NDArray[np.float64]) -> str:
    """Return (N, 3) points as the key `points` holds them."""
    return base64.b64encode(zlib.compress(table.astype(_FLOAT).tobytes())).decode("ascii")
