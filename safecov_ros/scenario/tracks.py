"""Reads a recorded track of a person into the waypoints of `simulation.people`.

Two kinds of text file are read. A table has a header that names the columns t, x and y, and
perhaps name, as the people.csv of a run folder does. A file without a header has the columns id,
frame, x and y, as the pedestrian archives do.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .errors import ScenarioError, suggest
from .fields import Choice, Number, Vector, key, read_section
from .fleet import body_name
from .grid import FILE_NAME
from .mocap import METRES

# Of all people together. Chosen so that a run's scenario.yaml stays within the limits on a file.
MAX_WAYPOINTS = 60_000
TIME = Number(0, 1e9)

_DIGITS = 4  # of a time [s] and of a coordinate [m]
_LONGEST_LINE = 10_000  # characters; chosen to refuse a file that is not a table


@dataclass(frozen=True)
class TrackFile:
    """The `track` of an entry of `simulation.people`."""

    file: str = key(
        FILE_NAME, "a table with the header t,x,y, or rows of id frame x y; relative to this file"
    )
    id: str | None = key(body_name, "whose rows to take, if the file has several people", None)
    frame_rate: float | None = key(Number(1e-3, 1e4), "frames a second, if it counts frames", None)
    units: str = key(Choice(tuple(METRES)), "of its positions", "m")
    shift: tuple[float, float] = key(Vector(("x", "y")), "added to its positions, in m", (0.0, 0.0))


def with_tracks(data: Any, folder: Path | None) -> Any:
    """Return a scenario's data with each `track` read in, relative to `folder`.

    A track begins at its entry's `at`, or else at the recorded time, and the person goes at its
    end. With no folder nothing is read, and such people are left out: a robot has no use for them.
    """
    simulation = data.get("simulation") if isinstance(data, dict) else None
    people = simulation.get("people") if isinstance(simulation, dict) else None
    if not isinstance(people, list):
        return data
    read, count = [], 0
    for index, person in enumerate(people):
        if not isinstance(person, dict) or person.get("track") is None:
            read.append(person)
        elif folder is not None:
            read.append(_read_in(person, folder, at := f"simulation.people[{index}]"))
            if (count := count + len(read[-1]["waypoints"])) > MAX_WAYPOINTS:
                problem = f"brings the tracks to {count:,} rows"
                raise ScenarioError(f"{at}.track", problem, f"keep {MAX_WAYPOINTS:,} or fewer")
    return {**data, "simulation": {**simulation, "people": read}}  # type: ignore[dict-item]


def _read_in(person: dict[str, Any], folder: Path, at: str) -> dict[str, Any]:
    for other in ("position", "path", "waypoints"):
        if person.get(other) is not None:
            raise ScenarioError(at, f"has both {other} and track", "keep one")
    track = read_section(TrackFile, person["track"], f"{at}.track")
    rows = _track_of(track, folder / os.path.expanduser(track.file), f"{at}.track")
    start = TIME(person["at"], f"{at}.at") if "at" in person else rows[0][0]
    if not TIME.low <= start <= TIME.high:
        hint = "add the run time at which it is to begin"
        raise ScenarioError(f"{at}.at", f"is missing, and the track begins at {start:g} s", hint)
    scale, (dx, dy) = METRES[track.units], track.shift
    by_time = {
        round(t - rows[0][0] + start, _DIGITS): (x * scale + dx, y * scale + dy) for t, x, y in rows
    }
    waypoints = [[t, round(x, _DIGITS), round(y, _DIGITS)] for t, (x, y) in by_time.items()]
    goes = {"until": waypoints[-1][0]} if len(waypoints) > 1 and not person.get("repeat") else {}
    return {**goes, **person, "at": start, "track": None, "waypoints": waypoints}


def _track_of(track: TrackFile, path: Path, at: str) -> list[tuple[float, float, float]]:
    """Return one person's rows (t [s], x, y in the file's units) in the order of time."""
    rows = []
    ids: dict[str, None] = {}
    for who, row in _rows(track, path, at):
        ids[who] = None
        if track.id in (None, who):
            rows.append(row)
    if not ids:
        raise ScenarioError(f"{at}.file", "holds no positions", "give a recorded track")
    if track.id is None and len(ids) > 1:
        problem = f"is missing, and the file has {len(ids)} people"
        raise ScenarioError(f"{at}.id", problem, suggest("", ids))
    if not rows:
        hint = suggest(track.id or "", ids) if any(ids) else "remove it: the file names nobody"
        raise ScenarioError(f"{at}.id", f"'{track.id}' is not in the file", hint)
    return sorted(rows)


def _rows(
    track: TrackFile, path: Path, at: str
) -> Iterator[tuple[str, tuple[float, float, float]]]:
    """Yield whose each row is, and its (t, x, y). A row with an empty position is skipped."""
    columns: dict[str, int] = {}
    rate = 1.0
    for number, cells in _lines(path, f"{at}.file"):
        if not columns and {"t", "x", "y"} <= set(names := [cell.lower() for cell in cells]):
            columns = {name: index for index, name in enumerate(names)}
            continue
        try:
            if not columns:
                columns, rate = {"name": 0, "t": 1, "x": 2, "y": 3}, track.frame_rate or 0.0
            if not cells[columns["x"]]:
                continue
            t, x, y = (float(cells[columns[name]]) for name in "txy")
            who = cells[columns["name"]] if "name" in columns else ""
        except (ValueError, IndexError):
            t = x = y = math.nan
        if not math.isfinite(t + x + y):
            hint = "give the header t,x,y and numbers under it, or rows of id frame x y"
            raise ScenarioError("", "is not a row of a track", hint, str(path), number)
        if not rate:
            problem = "is missing, and a file without the header t,x,y counts frames"
            raise ScenarioError(f"{at}.frame_rate", problem, "add the frames a second")
        yield who, (t / rate, x, y)


def _lines(path: Path, at: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each line that is no comment."""
    if not os.path.isfile(path):
        raise ScenarioError(at, f"there is no file {path}", "check the path")
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
                if (line := line.strip()) and not line.startswith("#"):
                    if ";" in line:  # as a spreadsheet saves it where decimals have a comma
                        line = line.replace(",", ".").replace(";", ",")
                    yield number, [cell.strip('"') for cell in re.split(r"\s*,\s*|\s+", line)]
    except OSError as error:
        raise ScenarioError(at, f"cannot be read ({error.strerror})", "check the path") from None
