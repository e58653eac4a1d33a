"""Where the density's moving peaks were during a run."""

from __future__ import annotations

import functools
import json
from collections.abc import Sequence

import numpy as np

from ..coverage.density import Gaussian
from ..coverage.shapes import Array
from ..scenario import ScenarioError
from ..scenario.field import true_mission
from ..scenario.fields import read_section
from ..scenario.mission import GaussianSpec
from .record.run import Run

_MAX_PEAKS = 32  # of a mission; chosen to bound the page's size and the time to write it


def peak_tracks(run: Run) -> Array:
    """Return the moving peaks' positions (peaks, frames, 2) in the world frame [m].

    A peak moves along its waypoints, or with a change of mission; the n-th Gaussian of each mission
    counts as the same peak. A position is NaN while its mission has no such peak.
    """
    density = true_mission(run.scenario, run.scenario).density
    initial = [Gaussian(term.gaussian) for term in density if term.gaussian]

    @functools.lru_cache(maxsize=1)
    def peaks_of(mission: str) -> Sequence[Gaussian]:
        # Only the Gaussians are read, since a whole mission with a map is slow to load.
        try:
            terms = json.loads(mission)["density"]
            if (field := run.scenario.simulation.field) and any("learned" in t for t in terms):
                return [Gaussian(term.gaussian) for term in field.density if term.gaussian]
            terms = [term for term in terms if "gaussian" in term]
            return [Gaussian(read_section(GaussianSpec, term["gaussian"], "")) for term in terms]
        except (ScenarioError, ValueError, LookupError, TypeError, RecursionError):
            return initial  # the scenario's own mission, or one that is damaged

    tracks = np.full((_MAX_PEAKS, len(run.frames), 2), np.nan)
    for index, frame in enumerate(run.frames):
        for track, peak in zip(tracks, peaks_of(frame.mission), strict=False):
            track[index] = peak.mean(frame.t)
    known = (track[np.isfinite(track[:, 0])] for track in tracks)
    return np.asarray(tracks[[bool((points != points[:1]).any()) for points in known]])
