"""Reads a run folder in one pass, including one that a crash or a full disk left incomplete."""

from __future__ import annotations

import csv
import json
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...metrics.distances import ROUNDING_TOLERANCE
from ...metrics.events import MAX_CSV_VALUE, MISSION, Event, Timeline
from ...metrics.judge import MARGIN_TOLERANCE
from ...scenario import Scenario, ScenarioError, load_scenario
from ..scene import Scenes
from ..verdict import ENDED_EARLY
from .digest import Digest, Rows
from .folder import FORMAT
from .rows import COLUMNS
from .run import Run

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


def read_run(folder: Path, keep: Iterable[float] = ()) -> Run:
    """Return a folder's run, with frames at the times `keep` [s]. Raises ScenarioError."""
    for name in ("scenario.yaml", "trajectory.csv"):
        if not (folder / name).is_file():
            problem = f"holds no {name}" if folder.is_dir() else "is not a folder"
            raise ScenarioError("", problem, _HINT, str(folder))
    scenario = load_scenario(folder / "scenario.yaml")
    flaws: list[str] = []
    summary = _read_summary(folder / "summary.json", flaws)
    timeline = Timeline()
    previous_limit = csv.field_size_limit(_MAX_FIELD_SIZE)  # this limit is process-wide
    try:
        digest = _read_digest(folder, scenario, timeline, keep, flaws)
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
        raise ScenarioError("", problem, "check its permissions", error.filename or "") from None
    finally:
        csv.field_size_limit(previous_limit)
    run = Run(folder.resolve().name, scenario, summary, digest, timeline, Scenes(scenario), flaws)
    if not flaws and run.duration < (summary["duration"] or 0.0) - _DURATION_TOLERANCE:
        flaws.append(f"trajectory.csv ends at {run.duration:.1f} s of {summary['duration']:.1f} s")
    _reconcile_summary(run)
    return run


def _read_summary(path: Path, flaws: list[str]) -> dict[str, Any]:
    """Return summary.json, with None for each number that is missing or invalid."""
    try:
        data = dict(json.loads(path.read_text(encoding="utf-8-sig")))
    except (OSError, ValueError, TypeError, RecursionError):
        data = {}
    if "safe" not in data:
        flaws.append("summary.json is missing or damaged, so the verdict is from trajectory.csv")
    if data.get("format", FORMAT) != FORMAT:
        hint = f"this release reads format {FORMAT}: upgrade safecov_ros"
        raise ScenarioError("format", f"is {data['format']!r}", hint, str(path))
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
    summary["safe"] = (
        summary.get("safe") is not False and (summary["min_margin"] or 0.0) >= -MARGIN_TOLERANCE
    )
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


def _read_digest(
    folder: Path, scenario: Scenario, timeline: Timeline, keep: Iterable[float], flaws: list[str]
) -> Digest:
    path = folder / "trajectory.csv"
    rows = _rows(path, flaws)
    header = next(rows, list(COLUMNS))
    if header[: len(_REQUIRED_COLUMNS)] != _REQUIRED_COLUMNS:
        raise ScenarioError("", "does not start with t,robot,x,y,yaw", _HINT, str(path))
    has_commands = {"status", "vx", "wz"} <= set(header)
    digest = Digest(scenario, "nearest" in header, keep, has_commands)
    missions = _missions(folder / "events.csv", timeline, flaws)
    mission = next(missions, None)
    for t, lines, complete in _periods(rows, header, scenario, flaws):
        while mission and mission.t <= t:
            digest.mission, mission = mission.text, next(missions, None)
        digest.add(t, lines, complete)
    for _ in missions:  # the events after the last period
        pass
    return digest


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


def _missions(path: Path, timeline: Timeline, flaws: list[str]) -> Iterator[Event]:
    """Pass every event to the timeline, and yield the changes of mission."""
    for row in _rows(path, flaws) if path.is_file() else ():
        try:
            event = Event.from_row(row)
        except ValueError:  # the header, or damage
            continue
        timeline.add(event)
        if event.kind == MISSION:
            yield event


def _rows(path: Path, flaws: list[str]) -> Iterator[list[str]]:
    """Yield a CSV file's rows, except an unterminated last one, which may have lost digits."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        for line in file:
            if not line.endswith("\n"):
                flaws.append(f"the last row of {path.name} is cut short")
            elif line.strip():  # parse each line alone, so that a stray quote damages only one
                yield next(csv.reader([line.replace("\0", "")]))
