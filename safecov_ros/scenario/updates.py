"""Functions that derive a new mission from the current one. Each raises only ScenarioError."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from .errors import ScenarioError
from .fields import read_section, to_data
from .grid import MAX_IMAGE_CELLS, grid_data, require_size
from .maps import occupancy_shades
from .mission import GaussianSpec, Mission, Point
from .scenario import Scenario
from .source import MAX_FILE_BYTES, parse_yaml


def with_text(mission: Mission, text: str) -> Mission:
    """Return the mission with the `domain`, the `density` or both that YAML or JSON gives."""
    if len(text) > MAX_FILE_BYTES:
        raise ScenarioError("", f"is over {MAX_FILE_BYTES // 10**6} MB", "send a smaller one")
    data, _ = parse_yaml(text)
    if not isinstance(data, dict) or not data:
        hint = "send domain, density or both, as in a scenario file"
        raise ScenarioError("", "holds no mission", hint)
    return read_section(Mission, {**to_data(Mission(mission.domain, mission.density)), **data}, "")


def with_peak_at(mission: Mission, point: Point) -> Mission:
    """Return the mission with its first Gaussian standing at a point [m]."""
    terms = to_data(mission.density)
    peak = next((term["gaussian"] for term in terms if "gaussian" in term), None)
    if peak is None:
        raise ScenarioError("density", "has no peak to move", "add a gaussian term")
    for name in ("waypoints", "repeat", "start"):
        peak.pop(name, None)
    peak["mean"] = list(point)
    return read_section(Mission, {"domain": to_data(mission.domain), "density": terms}, "")


def with_grid(
    mission: Mission, data: bytes, size: tuple[int, int], resolution: float, origin: Sequence[float]
) -> Mission:
    """Return the mission with an OccupancyGrid of (width, height) for its density; 100 is 1/m²."""
    width, height = size
    require_size(width, height, MAX_IMAGE_CELLS, "info")
    if len(data) != width * height:
        raise ScenarioError("data", f"has {len(data):,} cells", f"send {width} x {height}")
    shades = occupancy_shades(np.frombuffer(data, np.uint8).reshape(height, width))
    terms = [{"image": grid_data(shades, resolution, origin)}]
    return read_section(Mission, {"domain": to_data(mission.domain), "density": terms}, "")


def reloaded(running: Scenario, read: Scenario) -> Mission:
    """Return the mission of a file that was read again, if nothing else has changed in it."""
    for section in ("fleet", "frame", "control", "safety"):
        if getattr(running, section) != getattr(read, section):
            hint = "only domain and density can change in a run: undo that, or restart the fleet"
            raise read.error(section, "has changed", hint)
    return Mission(read.domain, read.density)


def given_at(mission: Mission, time: float) -> Mission:
    """Return the mission with `start` set to a run time [s] for each moving peak that has none."""
    return _with_start_times(mission, lambda start: time if start is None else start)


def delayed(mission: Mission, seconds: float) -> Mission:
    """Return the mission with its moving peaks started `seconds` later.

    That converts it to a clock which is so far ahead of the run time.
    """
    return _with_start_times(mission, lambda start: max((start or 0.0) + seconds, 0.0))


def _with_start_times(mission: Mission, new_start: Callable[[float | None], float]) -> Mission:
    def moved(peak: GaussianSpec | None) -> GaussianSpec | None:
        if peak is None or not peak.waypoints:
            return peak
        return dataclasses.replace(peak, start=new_start(peak.start))

    terms = (dataclasses.replace(term, gaussian=moved(term.gaussian)) for term in mission.density)
    return Mission(mission.domain, tuple(terms))
