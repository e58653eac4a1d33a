"""Reads in the files that `measured` terms and the simulated field name."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from .errors import ScenarioError, suggest
from .fields import keys_of
from .maps import with_files
from .points import MeasuredSpec, packed_points
from .table import read_points

_FILE_KEYS = "file", "x", "y", "value"


def with_measured(data: Any, folder: Path | None) -> Any:
    """Return a scenario's data with those files read in, relative to `folder`.

    With no folder nothing is read, as in `maps.with_files`: a robot takes its mission from the
    coordinator, and has no use for the simulated field.
    """
    if not isinstance(data, dict):
        return data
    if isinstance(data.get("density"), list):
        data = {**data, "density": _with_points(data["density"], folder, "density")}
    simulation = data.get("simulation")
    field = simulation.get("field") if isinstance(simulation, dict) else None
    if not isinstance(field, dict) or not isinstance(field.get("density"), list):
        return data
    try:
        terms = with_files({"density": field["density"]}, folder)["density"]
    except ScenarioError as error:
        if error.file:
            raise
        raise ScenarioError(f"simulation.field.{error.key}", error.problem, error.hint) from None
    field = {**field, "density": _with_points(terms, folder, "simulation.field.density")}
    return {**data, "simulation": {**data["simulation"], "field": field}}


def _with_points(terms: list[Any], folder: Path | None, at: str) -> list[Any]:
    terms = list(terms)
    for index, term in enumerate(terms):
        given = term.get("measured") if isinstance(term, dict) else None
        if isinstance(given, dict) and given.get("file") is not None and not given.get("points"):
            entry = f"{at}[{index}].measured"
            read = {**term, "measured": _read(given, folder, entry)} if folder else None
            terms[index] = read or {"uniform": 1.0}
    return terms


def _read(given: dict[str, Any], folder: Path, at: str) -> dict[str, Any]:
    keys = keys_of(MeasuredSpec)
    for name in given.keys() - keys:
        raise ScenarioError(f"{at}.{name}", "is not a known key", suggest(name, keys))
    named = {
        name: keys[name].metadata["kind"](given[name], f"{at}.{name}")
        for name in _FILE_KEYS
        if given.get(name) is not None
    }
    path = folder / os.path.expanduser(named["file"])
    table = read_points(path, named.get("x", "x"), named.get("y", "y"), named.get("value"))
    rest = {name: value for name, value in given.items() if name not in _FILE_KEYS}
    return {**rest, "points": packed_points(table)}
