"""Works out the fleet's stations a little at a time, so that no control step waits for it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ....coverage.geodesic import Geodesic
from ....coverage.layout import Layout, Room, Station, Work
from ....coverage.roadmap import Roadmap, Tree
from ....scenario import Point

_SEARCH_RATE = 60.0  # searches a second, of a roadmap of the usual size
_MOST_SEARCHES = 4.0  # in one step
_LEAD = 1.0  # [s] by which the stations run ahead of a moving peak, for the time that they take
_WORTH_A_MOVE = 0.8  # of the cost, for the fleet to take up other stations as a peak moves
_ANCHORING = 0.3  # share of the way from a moving station to its robot


class Plan(NamedTuple):
    """Stations with their robots' weights [m²]. `number` changes if they are a new set.

    `approaches` has for each roadmap the nearest place to each station, and the ways there.
    """

    number: int
    stations: list[Station]
    weights: Sequence[float]
    approaches: dict[Roadmap, list[tuple[Station, Tree]]]


class Planner:
    """The stations of robots with these weights in one zone of the slimmest robot's roadmap.

    plan:    the newest; None at first.
    anchors: where the robot on a station is seen. They keep the robots' plans alike while a peak
             moves, though each robot plans at its own times.
    """

    _numbers = itertools.count()

    def __init__(
        self,
        geodesic: Geodesic,
        roadmaps: Sequence[Roadmap],
        zone: int,
        weights: Sequence[float],
        room: Room,
    ) -> None:
        self._geodesic, self._roadmaps, self._zone = geodesic, roadmaps, zone
        self._weights, self._room = weights, room
        self._time = self._credit = 0.0
        self._work = self._run()
        self.plan: Plan | None = None
        self.anchors: dict[int, Point] = {}

    def advance(self, period: float, time: float) -> None:
        """Do one control period's share of the work, at a run time [s]."""
        self._time = time
        self._credit = min(self._credit + _SEARCH_RATE * period, _MOST_SEARCHES)
        while self._credit > 0.0 and (amount := next(self._work, None)) is not None:
            self._credit -= amount * self._geodesic.roadmap.effort

    def _run(self) -> Iterator[float]:
        layout, number = self._layout(), next(self._numbers)
        stations = yield from layout.refined((yield from layout.rough()))
        stations = yield from self._publish(number, layout, stations)
        while self._geodesic.moves:
            first, followed = self._layout(), stations
            search = first.rough()
            try:
                while True:
                    for _ in range(2 * len(stations)):
                        yield next(search)
                    layout = self._layout()
                    yield 2.0
                    stations = yield from layout.refined(self._anchored(stations), briefly=True)
                    stations = yield from self._publish(number, layout, stations)
            except StopIteration as finished:
                other = yield from first.spread(finished.value, self._room)
            if (yield from first.cost(other)) < _WORTH_A_MOVE * (yield from first.cost(followed)):
                number, self.anchors = next(self._numbers), {}
                stations = yield from self._publish(number, first, other)

    def _layout(self) -> Layout:
        samples = self._geodesic.samples(self._time + _LEAD)
        return Layout(self._geodesic.roadmap, samples, self._zone, self._weights)

    def _anchored(self, stations: list[Station]) -> list[Station]:
        stations = list(stations)
        for slot, (x, y) in self.anchors.items():
            sx, sy = stations[slot].point
            point = sx + _ANCHORING * (x - sx), sy + _ANCHORING * (y - sy)
            stations[slot] = Station(*self._geodesic.roadmap.settle(point, self._zone))
        return stations

    def _publish(self, number: int, layout: Layout, stations: list[Station]) -> Work[list[Station]]:
        stations = yield from layout.spread(stations, self._room)
        approaches: dict[Roadmap, list[tuple[Station, Tree]]] = {}
        for roadmap, station in itertools.product(self._roadmaps, stations):
            if roadmap is not self._geodesic.roadmap:
                zone = int(roadmap.zone[roadmap.locate(station.point)])
                station = Station(*roadmap.settle(station.point, zone))
            approaches.setdefault(roadmap, []).append((station, roadmap.tree(station.node)))
            yield 1.0
        self.plan = Plan(number, stations, self._weights, approaches)
        return stations
