"""The velocities nearest to a group's wishes that keep its members a rest gap apart.

    minimise  sum_i |v_i - wish_i|²
    so that   n_ij . (v_i - v_j) >= -k (distance_ij - gap_ij)   for each close pair.

A few Gauss-Seidel sweeps a period, from the last period's multipliers, track the answer.
World frame; m and m/s.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..scenario import Point
from .margins import Margins
from .qp import Row
from .view import Body

_SWEEPS, _FIRST_SWEEPS = 3, 40
_COMPLIANCE = 0.01  # keeps the multipliers of a rigid lattice bounded

# A robot faces into the drift, and the guard may keep it from driving against it for lack of
# room ahead. It is then squeezed from behind. Everyone sees that, and widens the gaps ahead of it.
_ROOM_PER_SQUEEZE = 6.0
_ROOM_TIME = 2.0  # [s] in which that room follows the squeeze
_MOST_ROOM = 4.0  # times D / gamma
_ROOM_ABEAM = 0.6  # the share of it that a neighbour at the side gives


@dataclass(slots=True)
class Member:
    """A robot in the problem: its share of the gap, and its velocity, at first its wish."""

    body: Body
    rest: float
    vx: float
    vy: float
    mobility: float = 1.0  # 0 for a robot that will not give way
    walls: Sequence[Row] = ()  # (nx, ny, least speed along n)
    squeeze: float = 0.0  # by how much its tightest gap is short


# A key, the two members, the unit vector from the second to the first, and the least parting speed.
_Contact = tuple[object, Member, Member, float, float, float]


class Packing:
    """One robot's running solution of the problem."""

    def __init__(self, margins: Margins, period: float) -> None:
        self._margins = margins
        self._follow = min(period / _ROOM_TIME, 1.0)
        self._pushes: dict[object, float] = {}
        self._room_ahead: dict[str, float] = {}

    def solve(self, members: list[Member]) -> Point:
        """Return the first member's velocity."""
        contacts = self._contacts(members) + self._wall_contacts(members)
        pushes = [self._pushes.get(contact[0], 0.0) for contact in contacts]
        for sweep in range(
            1 + (_SWEEPS if self._pushes else _FIRST_SWEEPS)
        ):  # the first only applies the old multipliers
            for index, (_, a, b, nx, ny, least) in enumerate(contacts):
                change = push = pushes[index]
                if sweep:
                    lack = least - nx * (a.vx - b.vx) - ny * (a.vy - b.vy) - _COMPLIANCE * push
                    change = lack / (a.mobility + b.mobility + _COMPLIANCE)
                    if change < -push:
                        change = -push
                    pushes[index] = push + change
                if change:
                    nx, ny = nx * change, ny * change
                    a.vx += a.mobility * nx
                    a.vy += a.mobility * ny
                    b.vx -= b.mobility * nx
                    b.vy -= b.mobility * ny
        self._pushes = {contact[0]: push for contact, push in zip(contacts, pushes, strict=True)}
        if self._margins.idle:
            self._room_ahead = {member.body.name: self._room_for(member) for member in members}
        return members[0].vx, members[0].vy

    def _wall_contacts(self, members: list[Member]) -> list[_Contact]:
        wall = Member(members[0].body, 0.0, 0.0, 0.0, mobility=0.0)
        return [
            ((member.body.name, (nx, ny)), member, wall, nx, ny, least)
            for member in members
            for nx, ny, least in member.walls
        ]

    def _contacts(self, members: list[Member]) -> list[_Contact]:
        stiffness = self._margins.stiffness
        horizon = self._margins.speed / stiffness
        contacts: list[_Contact] = []
        earlier: list[tuple[Member, Point]] = []
        for a in sorted(members, key=lambda member: member.body.name):
            point = a.body.px, a.body.py
            for b, other in earlier:
                distance = math.dist(point, other)
                room = distance - a.rest - b.rest
                if room > 2 * horizon or distance < 1e-9 or not a.mobility + b.mobility:
                    continue
                nx, ny = (point[0] - other[0]) / distance, (point[1] - other[1]) / distance
                if room < 0.0:
                    a.squeeze, b.squeeze = max(a.squeeze, -room), max(b.squeeze, -room)
                room -= self._room_toward(a.body, -nx, -ny) + self._room_toward(b.body, nx, ny)
                contacts.append(((a.body.name, b.body.name), a, b, nx, ny, -stiffness * room))
            earlier.append((a, point))
        return contacts

    def _room_toward(self, body: Body, nx: float, ny: float) -> float:
        room = self._room_ahead.get(body.name)
        if not room:
            return 0.0
        facing = nx * math.cos(body.yaw) + ny * math.sin(body.yaw)
        return room * min(max(_ROOM_ABEAM + facing, 0.0), 1.0)

    def _room_for(self, member: Member) -> float:
        margins, room = self._margins, self._room_ahead.get(member.body.name, 0.0)
        wanted = _ROOM_PER_SQUEEZE * max(member.squeeze - margins.noise, 0.0) * member.mobility
        return room + self._follow * (min(wanted, _MOST_ROOM * margins.idle) - room)
