"""Reads a run folder in one pass, including one that a crash or a full disk left incomplete."""

from __future__ import annotations

import collections
import contextlib
import csv
import heapq
import io
import json
import math
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from ...metrics.distances import MARGIN_TOLERANCE, ROUNDING_TOLERANCE
from ...metrics.events import MAX_CSV_VALUE, MISSION, Event, Timeline
from ...scenario import Scenario, ScenarioError, load_scenario
from ..scene import Scenes
from ..verdict import ENDED_EARLY, has_density
from .digest import Digest, Rows
from .folder import FORMAT
from .learning import read_learning
from .rows import COLUMNS, number_in
from .run import Run
from .surroundings import HEADERS, Row, tables_of

_NUMBERS = (
    *("required_distance", "min_distance", "min_margin", "closest_time", "min_wall_margin"),
    *("initial_cost", "final_cost", "duration"),
)
_HINT = "give a folder that `safecov sim`, `safecov up` or a launch file wrote"
_REQUIRED_COLUMNS = list(COLUMNS[:5])  # t, robot, x, y, yaw
_DURATION_TOLERANCE = 1e-3  # [s]; covers the rounding of t to 1e-4 s in trajectory.csv
_HUGE = 1e300  # a number in summary.json must be below this, which rules out inf and NaN
# A whole mission is one field; this is the most that fits a 32-bit C long.
_MAX_FIELD_SIZE = 2**31 - 1


Opener = Callable[[str], TextIO]  # opens a file of a run by its name; FileNotFoundError if absent


def read_run(folder: Path, keep: Iterable[float] = ()) -> Run:
    """Return a folder's run, with frames at the times `keep` [s]. Raises ScenarioError."""
    scenario = read_scenario(folder)
    with reading():
        return read_files(folder, scenario, lambda name: as_text((folder / name).open("rb")), keep)


def read_scenario(folder: Path) -> Scenario:
    """Return the scenario of a folder's run. Raises ScenarioError if it holds no run."""
    for name in ("scenario.yaml", "trajectory.csv"):
        if not os.path.isfile(folder / name):
            problem = f"holds no {name}" if os.path.isdir(folder) else "is not a folder"
            raise ScenarioError("", problem, _HINT, str(folder))
    return load_scenario(folder / "scenario.yaml")


@contextlib.contextmanager
def reading() -> Iterator[None]:
    """Turn a failed read into a ScenarioError."""
    try:
        yield
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
        raise ScenarioError("", problem, "check its permissions", error.filename or "") from None


def as_text(file: Any) -> io.TextIOWrapper:
    """Decode a run's binary file, which a spreadsheet may have saved or a crash damaged."""
    return io.TextIOWrapper(file, encoding="utf-8-sig", errors="replace")


def read_periods(scenario: Scenario, open_file: Opener) -> Iterator[tuple[float, Rows]]:
    """Yield the time [s] of each complete period, and its rows under COLUMNS."""
    rows = _rows(open_file, "trajectory.csv", [])
    for t, lines, complete in _periods(rows, next(rows, []), scenario, []):
        if complete:
            yield t, lines


def read_events(open_file: Opener, flaws: list[str]) -> Iterator[Event]:
    """Yield the events, if the run has a file of them, and add to `flaws` what is damaged."""
    with contextlib.suppress(FileNotFoundError, IsADirectoryError):
        for row in _rows(open_file, "events.csv", flaws):
            with contextlib.suppress(ValueError):  # the header, or damage
                yield Event.from_row(row)


def read_files(
    folder: Path, scenario: Scenario, open_file: Opener, keep: Iterable[float] = ()
) -> Run:
    """Return the run in some files, as `read_run` does. `folder` only names it and them."""
    flaws: list[str] = []
    summary, timeline = _read_summary(folder, open_file, flaws), Timeline()
    digest = _read_digest(folder, open_file, scenario, timeline, keep, flaws)
    run = Run(folder.resolve().name, scenario, summary, digest, timeline, Scenes(scenario), flaws)
    run.learning = read_learning(open_file)
    if not flaws and run.duration < (summary["duration"] or 0.0) - _DURATION_TOLERANCE:
        flaws.append(f"trajectory.csv ends at {run.duration:.1f} s of {summary['duration']:.1f} s")
    _reconcile_summary(run)
    return run


def _read_summary(folder: Path, open_file: Opener, flaws: list[str]) -> dict[str, Any]:
    """Return summary.json, with None for each number that is missing or invalid."""
    try:
        with open_file("summary.json") as file:
            data = dict(json.load(file))
    except (OSError, ValueError, TypeError, RecursionError):
        data = {}
    if "safe" not in data:
        flaws.append("summary.json is missing or damaged, so the verdict is from trajectory.csv")
    if data.get("format", FORMAT) != FORMAT:
        hint = f"this release reads format {FORMAT}: upgrade safecov_ros"
        raise ScenarioError("format", f"is {data['format']!r}", hint, str(folder / "summary.json"))
    data.setdefault("recording_error", None)
    if data.get("complete") is False:
        flaws.append(str(data["recording_error"] or ENDED_EARLY))
    for key in _NUMBERS:
        valid = type(data.get(key)) in (int, float) and abs(data[key]) < _HUGE
        data[key] = data[key] if valid else None
    pair = data.get("closest_pair")
    data["closest_pair"] = [*map(str, pair)] if isinstance(pair, list) and len(pair) == 2 else None
    return data


def _reconcile_summary(run: Run) -> None:
    """Update the summary from the trajectory, which may be newer. The worse verdict is kept."""
    summary, digest, worst = run.summary, run.digest, run.digest.worst()
    keys = ("required_distance", "min_distance", "min_margin", "closest_time", "closest_pair")
    if any(summary[key] is None for key in keys):
        summary.update(min_margin=None, closest_pair=None)
    if worst and worst.gaps.pair:
        margin, recorded = float(worst.gaps.margins.min()), summary["min_margin"]
        # The column `nearest` does not name the other robot. So with unequal radii, a margin
        # computed from it is only an estimate, and the summary of a complete run is better.
        exact = np.ptp(digest.radii) == 0
        if recorded is None or (margin < recorded - ROUNDING_TOLERANCE and (exact or run.flaws)):
            summary.update(
                min_margin=0.0 if -ROUNDING_TOLERANCE < margin < 0.0 else margin,
                required_distance=float(digest.radii[list(worst.gaps.pair)].sum()),
                closest_pair=[run.names[index] for index in worst.gaps.pair],
                closest_time=worst.t,
                min_distance=min(min(digest.distances.items)[0], summary["min_distance"] or _HUGE),
            )
    separated = (summary["min_margin"] or 0.0) >= -MARGIN_TOLERANCE
    others_safe = digest.encounters.reconcile(summary, incomplete=bool(run.flaws))
    summary["safe"] = summary.get("safe") is not False and separated and others_safe
    if run.frames:
        for key, frame in (("initial_cost", run.frames[0]), ("final_cost", run.frames[-1])):
            if summary[key] is None or (run.flaws and key == "final_cost"):
                summary[key] = None if math.isnan(cost := run.scenes.cost(frame)) else cost
    summary["duration"] = max(summary["duration"] or 0.0, run.duration)
    activity = digest.activity.summary()
    if isinstance(idle := summary.get("never_set_off"), list):
        # A robot has set off if either file says so, since either may be the one that ends early.
        activity["never_set_off"] = [name for name in activity["never_set_off"] if name in idle]
    summary.update(activity, complete=not run.flaws, robots=len(run.names))
    summary["interventions"] = digest.interventions.summary()
    summary["has_density"] = has_density(run.scenario)


def _read_digest(
    folder: Path,
    open_file: Opener,
    scenario: Scenario,
    timeline: Timeline,
    keep: Iterable[float],
    flaws: list[str],
) -> Digest:
    path = folder / "trajectory.csv"
    rows = _rows(open_file, path.name, flaws)
    header = next(rows, list(COLUMNS))
    if header[: len(_REQUIRED_COLUMNS)] != _REQUIRED_COLUMNS:
        raise ScenarioError("", "does not start with t,robot,x,y,yaw", _HINT, str(path))
    has_commands = {"status", "vx", "wz"} <= set(header)
    digest = Digest(scenario, "nearest" in header, keep, has_commands)
    missions = _missions(read_events(open_file, flaws), timeline)
    mission = next(missions, None)
    tables = [floor_rows(open_file, name, flaws) for name in tables_of(scenario)]
    floor = heapq.merge(*tables, key=lambda entry: entry[0])
    entry, damaged = next(floor, None), collections.Counter[str]()
    for t, lines, complete in _periods(rows, header, scenario, flaws):
        due = []
        while entry and entry[0] <= t:
            due.append(entry[1:])
            entry = next(floor, None)
        if due:
            damaged.update(digest.floor.apply(due))
        while mission and mission.t <= t:
            digest.mission, mission = mission.text, next(missions, None)
        digest.add(t, lines, complete)
    for _ in missions:  # the events after the last period
        pass
    flaws += [f"{count} of the rows of {name} could not be read" for name, count in damaged.items()]
    return digest


def floor_rows(open_file: Opener, name: str, flaws: list[str]) -> Iterator[tuple[float, str, Row]]:
    """Yield the time [s], table and cells of each row of people, things or scans, if there are any.

    A row whose time cannot be read is yielded empty, and so counts as damaged.
    """
    with contextlib.suppress(FileNotFoundError, IsADirectoryError):
        for row in _rows(open_file, name, flaws):
            if (t := number_in(row[0])) >= 0.0:
                yield t, name, row
            elif tuple(row[: len(HEADERS[name])]) != HEADERS[name]:
                yield 0.0, name, []


def _periods(
    rows: Iterator[list[str]], header: list[str], scenario: Scenario, flaws: list[str]
) -> Iterator[tuple[float, Rows, bool]]:
    """Yield each period's time [s], its rows under COLUMNS, and whether it is complete."""
    indices = [header.index(column) if column in header else -1 for column in COLUMNS]
    period: dict[str, list[str]] = {}
    t, previous_count, damaged = 0.0, 0, 0
    for row in rows:
        try:
            now = float(row[0])
        except ValueError:
            now = math.nan
        if (
            len(row) != len(header)
            or not 0.0 <= now < MAX_CSV_VALUE
            or row[1] not in scenario.robots
        ):
            damaged += 1
            continue
        if period and (now != t or row[1] in period):
            yield t, list(period.values()), True
            period, previous_count = {}, len(period)
        row.append("")
        t, period[row[1]] = now, [row[index] for index in indices]
    if period:
        yield t, list(period.values()), len(period) >= previous_count
    if damaged:
        flaws.append(f"{damaged} of the rows of trajectory.csv could not be read")
    elif len(period) < previous_count and not flaws:
        flaws.append("the last period of trajectory.csv lacks some robots")


def _missions(events: Iterable[Event], timeline: Timeline) -> Iterator[Event]:
    """Pass every event to the timeline, and yield the changes of mission."""
    for event in events:
        timeline.add(event)
        if event.kind == MISSION:
            yield event


def _rows(open_file: Opener, name: str, flaws: list[str]) -> Iterator[list[str]]:
    """Yield a CSV file's rows, except an unterminated last one, which may have lost digits."""
    with open_file(name) as file:
        for line in file:
            if not line.endswith("\n"):
                flaws.append(f"the last row of {name} is cut short")
            elif line.strip():
                yield _cells(line.replace("\0", ""))


def _cells(line: str) -> list[str]:
    """Parse one line alone, so that a stray quote damages no other."""
    if '"' not in line:
        return line[:-1].split(",")
    previous_limit = csv.field_size_limit(_MAX_FIELD_SIZE)  # this limit is process-wide
    try:
        return next(csv.reader([line]))
    finally:
        csv.field_size_limit(previous_limit)
