"""Walls, density, cells and cost at a frame, from the same `Coverage` that the agents use."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator, Sequence

import numpy as np

from ..control import Site
from ..coverage import Coverage
from ..coverage.polygon import Region
from ..coverage.shapes import Array
from ..scenario import Mission, Point, Scenario, ScenarioError, mission_from_json
from ..scenario.field import true_mission
from ..scenario.grid import Mask
from .record.digest import Frame

Box = tuple[float, float, float, float]  # x0, y0, x1, y1 in the world frame [m]

_MAX_CACHED = 8  # missions; chosen to bound the memory of a run that changes its mission often


class Scenes:
    """Evaluates the missions of one run at its frames.

    One call may take tens of ms in a non-convex domain, so callers use `indices_within_budget`.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._initial = self._true_coverage(scenario)
        self._cache: dict[str, Coverage] = {}

    def coverage(self, mission: str) -> Coverage:
        """Return a mission given as JSON; the scenario's own for "" and for one that is damaged."""
        if mission and mission not in self._cache:
            if len(self._cache) == _MAX_CACHED:
                del self._cache[next(iter(self._cache))]
            try:
                self._cache[mission] = self._true_coverage(mission_from_json(mission))
            except ScenarioError:
                return self._initial
        return self._cache.get(mission, self._initial)

    def at(self, frame: Frame) -> Coverage:
        """Return the mission in force at a frame."""
        return self.coverage(frame.mission).at(frame.t)

    def cells(self, frame: Frame) -> list[Region]:
        """Return the cells of the robots that own one."""
        owners = _known(frame) & (frame["active"] != 0)
        if not owners.any():
            return []
        names = itertools.compress(self._scenario.robots, owners)
        weights = [self._scenario.weight_of(name) for name in names]
        return [cell.region for cell in self.at(frame).cells(_positions(frame, owners), weights)]

    def cost(self, frame: Frame) -> float:
        """Return the coverage cost H of the robots whose position is known; NaN if none is."""
        positions = _positions(frame, _known(frame))
        return self.at(frame).cost(positions) if positions else math.nan

    def domains(self, frames: Sequence[Frame]) -> Box:
        """Return a box around the first and the last domain."""
        ends = [self._initial, *(self.at(frame) for frame in frames[-1:])]
        return union([coverage.domain.bounds for coverage in ends])

    def _true_coverage(self, mission: Mission) -> Coverage:
        return Site(self._scenario, true_mission(self._scenario, mission)).coverage


def union(boxes: Sequence[Box]) -> Box:
    """Return the smallest box around some boxes."""
    x0, y0, x1, y1 = zip(*boxes, strict=True)
    return min(x0), min(y0), max(x1), max(y1)


def density_grid(coverage: Coverage, pixels: int, box: Box | None = None) -> Array:
    """Return phi [1/m²] over a box, `pixels` along the longer side, top row first.

    The default box is the domain's bounds.
    """
    x0, y0, x1, y1 = box or coverage.domain.bounds
    size = max(x1 - x0, y1 - y0) / pixels
    xs, ys = (
        np.linspace(low, high, 2 * max(round(abs(high - low) / size), 1) + 1)[1::2]
        for low, high in ((x0, x1), (y1, y0))
    )
    x, y = np.meshgrid(xs, ys)
    return coverage.density.values(x, y)


def indices_within_budget(count: int, seconds: float, first: Sequence[int] = ()) -> Iterator[int]:
    """Yield indices below `count` until `seconds` of wall time are spent; at least one.

    The order is the last index, 0, those in `first`, and then the rest by repeated bisection. So
    the indices cover the range about evenly whenever the time runs out.
    """
    deadline = time.monotonic() + seconds
    # index & -index is the largest power of two that divides the index.
    bisection = sorted(range(1, count), key=lambda index: -(index & -index))
    for index in dict.fromkeys([count - 1, 0, *first, *bisection] if count else []):
        yield index
        if time.monotonic() > deadline:
            return


def _known(frame: Frame) -> Mask:
    return np.asarray(np.isfinite(frame["x"] + frame["y"]))


def _positions(frame: Frame, chosen: Mask) -> list[Point]:
    return list(zip(frame["x"][chosen].tolist(), frame["y"][chosen].tolist(), strict=True))
