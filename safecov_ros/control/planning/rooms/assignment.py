"""Which robot takes which station, as one robot computes it from what it sees. World frame.

The assignment minimises the sum of squared geodesic distances. It starts from positions that all
the robots know, their starts or their last stations, so they agree without messages and even out of
sensing range. While every robot sees every other, they solve it again and switch if the cost falls
enough: two that would meet head-on swap stations, and one in another's way moves on.

Their results can still differ. A robot that has settled on a station keeps it, and one that finds
its station taken tries another that it believes to be free. Each such visit corrects a wrong
belief, so the process ends.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ....coverage.roadmap import Roadmap
from ....coverage.shapes import Array, lengths
from ....scenario import Point
from .planner import Plan

# Costs [m²], each far above the next, and all above any squared distance.
_UNREACHABLE_COST, _WRONG_WEIGHT_COST, _RULED_OUT_COST = 1e10, 1e8, 1e6
# Hysteresis: a new matching must save this much [m²], plus this fraction of its cost. Tuned.
_MIN_SAVING, _MIN_RELATIVE_SAVING = 0.3, 0.03


class Assignee(NamedTuple):
    """A robot that needs a station.

    position:       where it is [m]; None if it is not seen.
    origin:         where it was before it had a station, if that is known.
    weight:         its weight in the power diagram [m²]; it needs a station of the same weight.
    arrival_radius: within this distance [m] of a station, it is on that station.
    settled:        it has stood still for long enough to count as staying.
    """

    name: str
    position: Point | None
    origin: Point | None
    roadmap: Roadmap
    weight: float
    arrival_radius: float
    settled: bool


class Assignment:
    """`station_of` gives each robot's index into the plan's stations, as seen or believed."""

    def __init__(self) -> None:
        self.station_of: dict[str, int] = {}
        self._plan: Plan | None = None
        self._ruled_out: dict[str, set[int]] = {}

    def rule_out(self, name: str) -> None:
        """Unassign a robot that is evidently not going to its station, and penalise that pair."""
        if name in self.station_of:
            self._ruled_out.setdefault(name, set()).add(self.station_of.pop(name))

    def update(self, plan: Plan, robots: Sequence[Assignee], fully_connected: bool) -> None:
        """Assign the plan's stations. `fully_connected`: every robot sees every other."""
        old, self._plan = self._plan, plan
        if old is None or old.generation != plan.generation:
            self._ruled_out = {}
            known = [r._replace(position=self._agreed_position(r, old)) for r in robots]
            self.station_of = self._match(plan, known, ())
            return
        settled = [robot for robot in robots if robot.settled]
        self._ruled_out = {
            r.name: self._ruled_out[r.name] for r in settled if r.name in self._ruled_out
        }
        occupants = _occupants(plan, settled)
        kept = {r.name: self.station_of[r.name] for r in robots if r.name in self.station_of}
        kept = {name: index for name, index in kept.items() if index not in occupants.values()}
        kept |= occupants
        others = [robot for robot in robots if robot.name not in kept]
        self.station_of = kept | self._match(plan, others, kept.values())
        if fully_connected and len(self.station_of) == len(robots):
            self._ruled_out = {}
            best = self._match(plan, robots, ())
            before, after = (
                sum(self._costs(plan, robot)[station_of[robot.name]] for robot in robots)
                for station_of in (self.station_of, best)
            )
            if before - after > _MIN_SAVING + _MIN_RELATIVE_SAVING * min(after, _RULED_OUT_COST):
                self.station_of = best

    def _agreed_position(self, robot: Assignee, old: Plan | None) -> Point | None:
        """Return a robot's position as the others would also take it, to assign a new plan."""
        if old is None:
            return robot.origin
        if robot.name not in self.station_of:
            return robot.position
        station = old.stations[self.station_of[robot.name]].point
        away = robot.position and math.dist(robot.position, station) > robot.arrival_radius
        return robot.position if away else station

    def _match(
        self, plan: Plan, robots: Sequence[Assignee], taken: Collection[int]
    ) -> dict[str, int]:
        free = [index for index in range(len(plan.stations)) if index not in taken]
        # Sorted by name, so that every robot breaks ties in the same way.
        robots = sorted((r for r in robots if r.position), key=lambda robot: robot.name)
        if not robots or not free:
            return {}
        costs = np.array([self._costs(plan, robot)[free] for robot in robots])
        rows, columns = linear_sum_assignment(costs)
        return {robots[row].name: free[column] for row, column in zip(rows, columns, strict=True)}

    def _costs(self, plan: Plan, robot: Assignee) -> Array:
        """Return a robot's cost [m²] for each station: squared distance, plus penalties."""
        assert robot.position
        node = robot.roadmap.locate(robot.position)
        distances = [
            math.dist(robot.position, place.point) + float(tree.detour[node])
            for place, tree in plan.approaches[robot.roadmap]
        ]
        costs = np.minimum(np.square(distances), _UNREACHABLE_COST)
        costs[np.array(plan.weights) != robot.weight] += _WRONG_WEIGHT_COST
        costs[list(self._ruled_out.get(robot.name, ()))] += _RULED_OUT_COST
        return np.asarray(costs)


def _occupants(plan: Plan, settled: Sequence[Assignee]) -> dict[str, int]:
    """Return the settled robots that are on a station of their weight, the nearest for each."""
    claims = []
    for robot in settled:
        if robot.position:
            places = np.array([place.point for place, _ in plan.approaches[robot.roadmap]])
            distances = lengths(places - robot.position)
            index = int(np.argmin(distances))
            if distances[index] < robot.arrival_radius and plan.weights[index] == robot.weight:
                claims.append((float(distances[index]), robot.name, index))
    nearest = {index: name for _, name, index in sorted(claims, reverse=True)}
    return {name: index for index, name in nearest.items()}
