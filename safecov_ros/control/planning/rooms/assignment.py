"""Which robot takes which station, as one robot works it out from what it sees. World frame.

Robots are matched to stations by least squared distance through free space, from places that all
of them know: their starts, or their last stations. So they agree without a word, and out of sight.
While all see each other they match again whenever that pays: two that would meet head-on swap
stations, and one that is in another's way moves on a place.

Beliefs can still differ. A robot that has settled on a station keeps it, and one that finds its own
taken tries the one that it now believes free. Every such visit corrects a belief, so this ends.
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

_NO_WAY, _NOT_ITS_KIND, _DOUBTED = 1e10, 1e8, 1e6  # costs [m²] beyond any distance
_WORTH_A_SWAP = 0.3, 0.03  # [m²], and a share of the cost


class Player(NamedTuple):
    """A robot to be seated.

    position: where it is; None if it is not seen.
    origin:   where it was before it had a station, if that is known.
    home:     how near to a station counts as on it [m].
    """

    name: str
    position: Point | None
    origin: Point | None
    roadmap: Roadmap
    weight: float
    home: float
    settled: bool


class Seating:
    """`seats` has each robot's station, as seen or believed."""

    def __init__(self) -> None:
        self.seats: dict[str, int] = {}
        self._plan: Plan | None = None
        self._doubted: dict[str, set[int]] = {}

    def doubt(self, name: str) -> None:
        """Note that a robot does not act as if it were going to its station."""
        if name in self.seats:
            self._doubted.setdefault(name, set()).add(self.seats.pop(name))

    def update(self, plan: Plan, players: Sequence[Player], all_see_all: bool) -> None:
        """Seat the fleet for which the plan has stations."""
        old, self._plan = self._plan, plan
        if old is None or old.number != plan.number:
            self._doubted = {}
            known = [p._replace(position=self._agreed_place(p, old)) for p in players]
            self.seats = self._match(plan, known, ())
            return
        settled = [player for player in players if player.settled]
        self._doubted = {p.name: self._doubted[p.name] for p in settled if p.name in self._doubted}
        holders = _holders(plan, settled)
        kept = {p.name: self.seats[p.name] for p in players if p.name in self.seats}
        kept = {name: seat for name, seat in kept.items() if seat not in holders.values()} | holders
        others = [player for player in players if player.name not in kept]
        self.seats = kept | self._match(plan, others, kept.values())
        if all_see_all and len(self.seats) == len(players):
            self._doubted = {}
            best = self._match(plan, players, ())
            before, after = (
                sum(self._costs(plan, player)[seats[player.name]] for player in players)
                for seats in (self.seats, best)
            )
            if before - after > _WORTH_A_SWAP[0] + _WORTH_A_SWAP[1] * min(after, _DOUBTED):
                self.seats = best

    def _agreed_place(self, player: Player, old: Plan | None) -> Point | None:
        if old is None:
            return player.origin
        if player.name not in self.seats:
            return player.position
        station = old.stations[self.seats[player.name]].point
        away = player.position and math.dist(player.position, station) > player.home
        return player.position if away else station

    def _match(
        self, plan: Plan, players: Sequence[Player], taken: Collection[int]
    ) -> dict[str, int]:
        free = [seat for seat in range(len(plan.stations)) if seat not in taken]
        # In the order of their names, so that all break ties alike.
        players = sorted((p for p in players if p.position), key=lambda player: player.name)
        if not players or not free:
            return {}
        costs = np.array([self._costs(plan, player)[free] for player in players])
        rows, columns = linear_sum_assignment(costs)
        return {players[row].name: free[column] for row, column in zip(rows, columns, strict=True)}

    def _costs(self, plan: Plan, player: Player) -> Array:
        assert player.position
        node = player.roadmap.locate(player.position)
        ways = [
            math.dist(player.position, place.point) + float(tree.detour[node])
            for place, tree in plan.approaches[player.roadmap]
        ]
        costs = np.minimum(np.square(ways), _NO_WAY)
        costs += _NOT_ITS_KIND * (np.array(plan.weights) != player.weight)
        costs[list(self._doubted.get(player.name, ()))] += _DOUBTED
        return np.asarray(costs)


def _holders(plan: Plan, settled: Sequence[Player]) -> dict[str, int]:
    """Return the settled robots that are on a station of their kind, the nearest for each."""
    claims = []
    for player in settled:
        if player.position:
            places = np.array([place.point for place, _ in plan.approaches[player.roadmap]])
            distances = lengths(places - player.position)
            seat = int(np.argmin(distances))
            if distances[seat] < player.home and plan.weights[seat] == player.weight:
                claims.append((float(distances[seat]), player.name, seat))
    nearest = {seat: name for _, name, seat in sorted(claims, reverse=True)}
    return {name: seat for seat, name in nearest.items()}
