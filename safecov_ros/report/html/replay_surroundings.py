"""The people, things and scans of a replay, for surroundings.js, in replay.py's drawing units."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...coverage.shapes import Array
from .. import palette
from ..record.run import Run
from ..surroundings import (
    FIELD_OF_VIEW_RADIUS,
    fresh_scans,
    people_tracks,
    thing_outlines,
    thing_tracks,
)

# Chosen to add at most about 1 MB each to the page. Beyond them, frames are skipped evenly.
_MAX_PLACES = 80_000  # of all people and things in all frames
_MAX_RETURNS = 80_000


class DrawnSurroundings:
    """`points(x, y)` turns world-frame positions into drawing units, and `lengths` distances."""

    def __init__(
        self,
        run: Run,
        points: Callable[[Array, Array], dict[str, Any]],
        lengths: Callable[[Any], Any],
    ) -> None:
        self._run, self._points, self._lengths = run, points, lengths
        self._people, self._things = people_tracks(run), thing_tracks(run)
        self._has_scans = any(frame.scans for frame in run.frames)

    def legend(self, of_tracks: bool = False) -> list[tuple[str, str, str]]:
        """Return the legend's entries for what the replay shows, or else the map of the paths."""
        entries = [("broad" if of_tracks else "disc", palette.PERSON, "person")] * bool(
            self._people
        )
        if not of_tracks and any(frame.surroundings.lost for frame in self._run.frames):
            entries.append(("ring dotted", palette.PERSON, "lost from tracking"))
        entries += [("patch", palette.THING, "thing that no map shows")] if self._things else []
        if not of_tracks and self._has_scans:
            entries.append(("thin", palette.SCAN, "scanner's field of view"))
            entries.append(("dot", palette.SCAN, "its returns off the map"))
        return entries

    def data(self) -> dict[str, Any]:
        """Return the data. A track has a place for every `stride`-th frame, from frame `first`."""
        run, outlines = self._run, thing_outlines(self._run)
        tracks = [*self._people.values(), *self._things.values()]
        places = sum(len(_while_there(track)[1]) for track in tracks if _moves(track))
        stride = math.ceil(places / _MAX_PLACES) or 1
        people = [
            {
                **self._track(name, track, stride),
                "radius": self._lengths([run.scenario.radius_of(name)])[0],
                "lost": [
                    n for n, frame in enumerate(run.frames) if name in frame.surroundings.lost
                ],
            }
            for name, track in self._people.items()
        ]
        things = [
            {**self._track(name, track, stride), "outline": self._lengths(outlines[name] * (1, -1))}
            for name, track in self._things.items()
        ]
        return {"people": people, "things": things, **self._scans()}

    def _track(self, name: str, track: Array, stride: int) -> dict[str, Any]:
        first, there = _while_there(track)
        stride = stride if _moves(track) else len(there)
        span = {"first": first, "last": first + len(there) - 1, "stride": stride}
        return {"name": name, **span, **self._points(*there[::stride].T)}

    def _scans(self) -> dict[str, Any]:
        """Return the distinct scans, and for each frame the indices of those to draw."""
        run, index = self._run, {name: n for n, name in enumerate(self._run.names)}
        fresh = [fresh_scans(frame) for frame in run.frames] if self._has_scans else []
        distinct = {id(seen): (name, seen) for each in fresh for name, seen in each.items()}
        every = math.ceil(sum(len(seen.returns) for _, seen in distinct.values()) / _MAX_RETURNS)
        scans = [
            {
                "robot": index[name],
                "angles": [round(-math.degrees(angle)) for angle in seen.angles[::-1]],
                **self._points(*seen.returns[:: every or 1].T),
            }
            for name, seen in distinct.values()
        ]
        numbers = {key: number for number, key in enumerate(distinct)}
        shown = [[numbers[id(seen)] for seen in each.values()] for each in fresh]
        return {"scans": scans, "shownScans": shown, "fieldOfViewRadius": FIELD_OF_VIEW_RADIUS}


def _while_there(track: Array) -> tuple[int, Array]:
    """Return the first frame at which a track has a place, and the track up to the last."""
    known = np.flatnonzero(np.isfinite(track[:, 0]))
    return int(known[0]), track[known[0] : known[-1] + 1]


def _moves(track: Array) -> bool:
    there = _while_there(track)[1]
    return not (there == there[0]).all()
