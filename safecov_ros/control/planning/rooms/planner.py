"""Computes the fleet's stations a little in each control step, so that no step waits for it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ....coverage.geodesic import Geodesic
from ....coverage.layout import Layout, Spacing, Station, Work
from ....coverage.roadmap import Roadmap, Tree
from ....scenario import Point
from ...budget import SAMPLING_WORK, Budget, Pace

# All of these are tuned. Work is counted in searches of a roadmap of typical size.
_SEARCH_RATE = 90.0  # [searches/s], if the steps have room for so many
_GLOBAL_STEPS = 2  # steps of the global search, per station, between two tracking updates
_LEAD = 1.0  # [s] by which the stations lead a moving peak, to make up for the planning time
_SWITCH_RATIO = 0.8  # the fleet switches to new stations if they cost less than this fraction
_ANCHOR_GAIN = 0.3  # fraction of the way that a moving station is pulled toward its robot


class Plan(NamedTuple):
    """Stations, and the weight [m²] of the robot that each is for.

    generation: changes with each new set of stations, but not while they track a moving peak.
    approaches: for each roadmap and station, the nearest position on that roadmap, and the
                shortest paths to it.
    """

    generation: int
    stations: list[Station]
    weights: Sequence[float]
    approaches: dict[Roadmap, list[tuple[Station, Tree]]]


class Planner:
    """Plans stations for robots of these weights, in one component of `geodesic`'s roadmap.

    plan:    the newest plan; None at first.
    anchors: by station, where the robot that stands on it is seen. Pulling the stations toward
             these keeps the robots' plans alike while a peak moves, though each robot plans at
             its own times.
    """

    _generations = itertools.count()

    def __init__(
        self,
        geodesic: Geodesic,
        roadmaps: Sequence[Roadmap],
        component: int,
        weights: Sequence[float],
        spacing: Spacing,
    ) -> None:
        self._geodesic, self._roadmaps, self._component = geodesic, roadmaps, component
        self._weights, self._spacing = weights, spacing
        self._time, self._pace = 0.0, Pace(_SEARCH_RATE)
        self._work = self._run()
        self.plan: Plan | None = None
        self.anchors: dict[int, Point] = {}

    def advance(self, period: float, time: float, budget: Budget) -> None:
        """Do one control period's share of the work, at a run time [s]."""
        self._time = time
        self._pace.advance(self._work, period, budget, self._geodesic.roadmap.search_cost)

    def _run(self) -> Iterator[float]:
        """Plan once. Then, if the density moves, track it while searching for a better layout."""
        layout, generation = (yield from self._layout()), next(self._generations)
        stations = yield from layout.refined((yield from layout.initial_stations()))
        stations = yield from self._publish(generation, layout, stations)
        while self._geodesic.moves:
            first, tracked = (yield from self._layout()), stations
            search = first.initial_stations()
            try:
                while True:
                    for _ in range(_GLOBAL_STEPS * len(stations)):
                        yield next(search)
                    layout = yield from self._layout()
                    stations = yield from layout.refined(self._anchored(stations), single_pass=True)
                    stations = yield from self._publish(generation, layout, stations)
            except StopIteration as finished:
                other = yield from first.spread(finished.value, self._spacing)
            cost = yield from first.cost(other)
            if cost < _SWITCH_RATIO * (yield from first.cost(tracked)):
                generation, self.anchors = next(self._generations), {}
                stations = yield from self._publish(generation, first, other)

    def _layout(self) -> Work[Layout]:
        yield SAMPLING_WORK - 1.0  # so that it begins only in a step that has room for all of it
        samples = self._geodesic.samples(self._time + _LEAD)
        layout = Layout(self._geodesic.roadmap, samples, self._component, self._weights)
        yield SAMPLING_WORK
        return layout

    def _anchored(self, stations: list[Station]) -> list[Station]:
        stations = list(stations)
        for slot, (x, y) in self.anchors.items():
            sx, sy = stations[slot].point
            point = sx + _ANCHOR_GAIN * (x - sx), sy + _ANCHOR_GAIN * (y - sy)
            stations[slot] = Station(*self._geodesic.roadmap.project(point, self._component))
        return stations

    def _publish(
        self, generation: int, layout: Layout, stations: list[Station]
    ) -> Work[list[Station]]:
        stations = yield from layout.spread(stations, self._spacing)
        approaches: dict[Roadmap, list[tuple[Station, Tree]]] = {}
        for roadmap, station in itertools.product(self._roadmaps, stations):
            if roadmap is not self._geodesic.roadmap:
                component = int(roadmap.component[roadmap.locate(station.point)])
                station = Station(*roadmap.project(station.point, component))
            approaches.setdefault(roadmap, []).append((station, roadmap.tree(station.node)))
            yield 1.0
        self.plan = Plan(generation, stations, self._weights, approaches)
        return stations
