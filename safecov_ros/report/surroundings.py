"""A run's people, things and scans as the page and the figures draw them. World frame [m]."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..coverage.shapes import Array
from ..metrics.distances import ROUNDING_TOLERANCE
from ..metrics.encounters import thing_clearances
from ..scenario.surroundings import Thing
from . import palette
from .plots import Line, Mark, Plot
from .record.digest import Downsampled, Frame
from .record.run import Run
from .record.surroundings import SCAN_SHOWN_FOR, Seen
from .verdict import format_distance

# All are chosen for legibility.
FIELD_OF_VIEW_RADIUS = 1.25  # safety radii; where the arc of a scanner's field of view is drawn
_DISC_CORNERS = 32
_SHOWN_BELOW_LIMIT = 0.05  # [m] of the axis
_AWAY = (math.nan, math.nan)


def people_tracks(run: Run) -> dict[str, Array]:
    """Return the positions (frames, 2) of each bystander who was ever there; NaN while away."""
    return _tracks([frame.surroundings.people for frame in run.frames])


def thing_tracks(run: Run) -> dict[str, Array]:
    """Return the same for the things."""
    return _tracks([frame.surroundings.things for frame in run.frames])


def thing_outlines(run: Run) -> dict[str, Array]:
    """Return each thing's corners (S, 2), counted from its position."""
    return {thing.name: _outline(thing) for thing in run.scenario.simulation.things}


def fresh_scans(frame: Frame) -> dict[str, Seen]:
    """Return the scans to draw at a frame, by robot. A scanner that has fallen silent has none."""
    return {name: seen for name, seen in frame.scans.items() if frame.t - seen.t < SCAN_SHOWN_FOR}


def people_plot(run: Run) -> Plot:
    """Return the least distance from a robot to a bystander, against the full gap and the touch."""
    scenario = run.scenario
    pairs = [(robot, person) for robot in run.names for person in scenario.people]
    gaps = {scenario.radius_of(robot) + scenario.radius_of(person) for robot, person in pairs}
    contacts = {scenario.contact_distance(*pair) for pair in pairs}
    alike = len(gaps) == 1
    gap = min(gaps) if alike else 0.0
    line, mark = _curve(run.digest.people_margins, run.summary.get("people"), gap)
    unit = "distance to a person [m]" if alike else "margin to a person [m]"
    guides = (gap, *(contacts if alike and len(contacts) == 1 else ()))
    return Plot(unit, [line], span=(0.0,), mark=mark, guides=guides)


def thing_plot(run: Run) -> Plot:
    """Return the least distance to a thing against the clearance; if those differ, the margin."""
    clearances = set(thing_clearances(run.scenario).tolist())
    limit = min(clearances) if len(clearances) == 1 else 0.0
    line, mark = _curve(run.digest.thing_margins, run.summary.get("things"), limit)
    return Plot(
        "distance to a thing [m]" if len(clearances) == 1 else "margin to a thing [m]",
        [line],
        span=(limit - _SHOWN_BELOW_LIMIT,),
        limit=Mark(f"limit {limit:.3f} m", 0.0, limit),
        mark=mark,
    )


def _curve(
    margins: Downsampled[tuple[float, float]], verdict: dict[str, Any] | None, limit: float
) -> tuple[Line, Mark | None]:
    """Return the margins plus a limit [m], passing through the verdict's least, and that point."""
    points, mark = {t: margin for margin, t in margins.items}, None
    if verdict and points and verdict["min_margin"] <= min(points.values()) + ROUNDING_TOLERANCE:
        when, least = round(verdict["closest_time"], 4), limit + verdict["min_margin"]
        points[when] = verdict["min_margin"]
        mark = Mark(f"least {format_distance(least, limit)} at {when:.1f} s", when, least)
    t, y = np.array(sorted(points.items())).reshape(-1, 2).T
    return Line("", t, np.where(np.isfinite(y), limit + y, math.nan), palette.SERIES[0]), mark


def _tracks(places: list[dict[str, tuple[float, float]]]) -> dict[str, Array]:
    names = dict.fromkeys(name for each in places for name in each)
    return {name: np.array([each.get(name, _AWAY) for each in places]) for name in names}


def _outline(thing: Thing) -> Array:
    if thing.polygon:
        return np.array(thing.polygon)
    angles = np.linspace(0.0, math.tau, _DISC_CORNERS, endpoint=False)
    return np.asarray((thing.radius or 0.0) * np.column_stack([np.cos(angles), np.sin(angles)]))
