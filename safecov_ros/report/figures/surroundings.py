"""Draws people, things and scans on a map panel. Sizes are chosen for legibility in print."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Arc, Circle, Polygon

from .. import palette
from ..record.digest import Frame
from ..record.run import Run
from ..surroundings import (
    FIELD_OF_VIEW_RADIUS,
    fresh_scans,
    people_tracks,
    thing_outlines,
    thing_tracks,
)

_PERSON_FILL = to_rgba(palette.PERSON, 0.45)


def snapshot(axes: Any, run: Run, frame: Frame) -> None:
    """Draw a frame's people and things, and each scanner's field of view and unmapped returns."""
    now, outlines = frame.surroundings, thing_outlines(run)
    for name, place in now.things.items():
        axes.add_patch(Polygon(outlines[name] + place, color=palette.THING, lw=0.5, zorder=3.6))
    for name, place in now.people.items():
        style: Any = {"fc": "none", "ls": ":"} if name in now.lost else {"fc": _PERSON_FILL}
        radius = run.scenario.radius_of(name)
        axes.add_patch(Circle(place, radius, ec=palette.PERSON, lw=0.8, zorder=3.8, **style))
    for name, seen in fresh_scans(frame).items():
        robot = run.names.index(name)
        x, y, yaw = (float(frame[column][robot]) for column in ("x", "y", "yaw"))
        axes.plot(*seen.returns.T, "o", color=palette.SCAN, ms=1.2, mew=0, zorder=3.7)
        if math.isfinite(x + y + yaw):
            size = 2 * FIELD_OF_VIEW_RADIUS * float(run.digest.radii[robot])
            start, end = (math.degrees(yaw + angle) for angle in seen.angles)
            style = {"theta1": start, "theta2": end, "color": palette.SCAN, "lw": 0.5}
            axes.add_patch(Arc((x, y), size, size, zorder=3.7, **style))


def tracks(axes: Any, run: Run) -> None:
    """Draw where the people walked, and each thing where it first and last was."""
    for track in people_tracks(run).values():
        axes.plot(*track.T, color=palette.PERSON, linewidth=2.2, alpha=0.45, zorder=3.6)
    outlines = thing_outlines(run)
    for name, track in thing_tracks(run).items():
        known = track[np.isfinite(track[:, 0])]
        for place, fill in ((known[0], False), (known[-1], True)):
            style: Any = {"fill": fill, "color": palette.THING, "lw": 0.5, "zorder": 3.6}
            axes.add_patch(Polygon(outlines[name] + place, **style))


def legend(runs: Sequence[Run], of_tracks: bool = False) -> list[Line2D]:
    """Return the legend of `snapshot`, or of `tracks`, for what these runs have."""
    frames = [frame for run in runs for frame in run.frames]
    person: Any = {"ls": "", "marker": "o", "ms": 7, "mfc": _PERSON_FILL}
    entries: list[tuple[bool, str, str, Any]] = [
        (
            any(frame.surroundings.people for frame in frames),
            "person",
            palette.PERSON,
            {"lw": 2.2, "alpha": 0.45} if of_tracks else person,
        ),
        (
            any(frame.surroundings.things for frame in frames),
            "thing",
            palette.THING,
            {"ls": "", "marker": "s", "ms": 5},
        ),
        (
            not of_tracks and any(frame.scans for frame in frames),
            "scanner's view and returns",
            palette.SCAN,
            {"lw": 0.5, "marker": "o", "ms": 1.5},
        ),
    ]
    return [Line2D([], [], c=c, label=label, **style) for has, label, c, style in entries if has]
