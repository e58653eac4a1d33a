"""Which robot takes which station, as one robot works it out from what it sees. World frame.

Robots in sight are matched to stations by least squared distance through free space. Two that
would meet head-on therefore swap stations, and one that is in another's way moves on a place.

Where not all see each other, each robot also remembers who went to which station, and a robot
that has settled on a station keeps it. One that finds its station taken tries the next that it
believes free; every such visit corrects a belief, so the search ends.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..coverage.roadmap import Roadmap
from ..coverage.shapes import Array, lengths
from ..scenario import Point
from .planner import Plan

_NO_WAY, _NOT_ITS_KIND, _DOUBTED = 1e10, 1e8, 1e6  # costs [m²] beyond any distance


class Player(NamedTuple):
    """A robot to be seated. `home` [m] is how near to a station counts as on it."""

    name: str
    position: Point
    roadmap: Roadmap
    weight: float
    home: float
    settled: bool


class Seating:
    """`seats` has each robot's station, as last seen or believed."""

    def __init__(self) -> None:
        self.seats: dict[str, int] = {}
        self._plan: Plan | None = None
        self._last_seen: dict[str, Player] = {}
        self._doubted: dict[str, set[int]] = {}

    def doubt(self, name: str) -> None:
        """Note that a robot does not act as if it were going to its station."""
        if name in self.seats:
            self._doubted.setdefault(name, set()).add(self.seats[name])

    def update(
        self, plan: Plan, seen: Sequence[Player], fleet: Collection[str], all_see_all: bool
    ) -> None:
        """Seat the robots that are `seen`. `fleet` names all for which the plan has stations."""
        self._last_seen.update((player.name, player) for player in seen)
        names = {player.name for player in seen}
        unseen = {n: seat for n, seat in self.seats.items() if n in fleet and n not in names}
        old, self._plan = self._plan, plan
        self._doubted = {
            player.name: self._doubted[player.name]
            for player in seen
            if player.name in self._doubted and player.settled and not all_see_all
        }
        if old is not None and old.number != plan.number:
            # All who held the same beliefs move to the new stations alike.
            self._doubted = {}
            believed = [
                self._last_seen[name]._replace(position=old.stations[seat].point)
                for name, seat in unseen.items()
            ]
            self.seats = self._match(plan, [*seen, *believed], set())
            return
        holders = {} if all_see_all else _holders(plan, seen)
        kept = {name: seat for name, seat in unseen.items() if seat not in holders.values()}
        kept.update(holders)
        others = [player for player in seen if player.name not in kept]
        self.seats = {**kept, **self._match(plan, others, set(kept.values()))}

    def _match(self, plan: Plan, players: Sequence[Player], taken: set[int]) -> dict[str, int]:
        free = [seat for seat in range(len(plan.stations)) if seat not in taken]
        if not players or not free:
            return {}
        players = sorted(players, key=lambda player: player.name)  # so that all break ties alike
        costs = np.array([self._costs(plan, player)[free] for player in players])
        rows, columns = linear_sum_assignment(costs)
        return {players[row].name: free[column] for row, column in zip(rows, columns, strict=True)}

    def _costs(self, plan: Plan, player: Player) -> Array:
        node = player.roadmap.locate(player.position)
        ways = [
            math.dist(player.position, place.point) + float(tree.detour[node])
            for place, tree in plan.approaches[player.roadmap]
        ]
        costs = np.minimum(np.square(ways), _NO_WAY)
        costs += _NOT_ITS_KIND * (np.array(plan.weights) != player.weight)
        costs[list(self._doubted.get(player.name, ()))] += _DOUBTED
        return np.asarray(costs)


def _holders(plan: Plan, seen: Sequence[Player]) -> dict[str, int]:
    """Return the settled robots that are on a station of their kind, the nearest for each."""
    claims = []
    for player in seen:
        if player.settled:
            places = np.array([place.point for place, _ in plan.approaches[player.roadmap]])
            distances = lengths(places - player.position)
            seat = int(np.argmin(distances))
            if distances[seat] < player.home and plan.weights[seat] == player.weight:
                claims.append((float(distances[seat]), player.name, seat))
    nearest = {seat: name for _, name, seat in sorted(claims, reverse=True)}
    return {name: seat for seat, name in nearest.items()}
