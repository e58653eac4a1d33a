"""The velocities nearest to a group's wishes that keep its members a rest gap apart.

    minimise  sum_i |v_i - wish_i|²
    so that   n_ij . (v_i - v_j) >= -k (distance_ij - gap_ij)   for each close pair.

A few Gauss-Seidel sweeps a plan, from the last plan's multipliers, track the answer.
World frame; m and m/s.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from ...scenario import Point
from ..safety.margins import Margins
from ..safety.qp import Row
from ..safety.view import Body

_SWEEPS, _FIRST_SWEEPS = 3, 40
_COMPLIANCE = 0.01  # keeps the multipliers of a rigid lattice bounded
_ROOM_ABEAM = 0.6  # the share of a member's room ahead that a neighbour at its side gives
_NAME = attrgetter("body.name")


@dataclass(slots=True)
class Member:
    """A robot in the problem: its share of the gap, and its velocity, at first its wish."""

    body: Body
    rest_radius: float
    vx: float
    vy: float
    mobility: float = 1.0  # 0 for a robot that will not give way
    room_ahead: float = 0.0  # added to the gaps that it faces
    walls: Sequence[Row] = ()  # (nx, ny, least speed along n)
    squeeze: float = 0.0  # set by the solver: by how much its tightest gap is short


# n . (v_a - v_b) >= least, with n the unit vector from b to a: [a, b, nx, ny, least, multiplier]
_Contact = list[Any]


class Packing:
    """One robot's running solution of the problem."""

    def __init__(self, margins: Margins) -> None:
        self._stiffness, self._horizon = margins.stiffness, 2 * margins.speed / margins.stiffness
        self._contacts_before: dict[object, _Contact] = {}

    def solve(self, members: list[Member]) -> Point:
        """Return the first member's velocity."""
        contacts, old = self._contacts(members), self._contacts_before
        for key, contact in contacts.items():
            if key in old and (push := old[key][5]):
                a, b, nx, ny, _, _ = contact
                contact[5], on_a, on_b = push, push * a.mobility, push * b.mobility
                a.vx += on_a * nx
                a.vy += on_a * ny
                b.vx -= on_b * nx
                b.vy -= on_b * ny
        for _ in range(_SWEEPS if old else _FIRST_SWEEPS):
            for contact in contacts.values():
                a, b, nx, ny, least, push = contact
                lack = least - nx * (a.vx - b.vx) - ny * (a.vy - b.vy)
                if push or lack > 0.0:
                    change = (lack - _COMPLIANCE * push) / (a.mobility + b.mobility + _COMPLIANCE)
                    if change < -push:
                        change = -push
                    contact[5], on_a, on_b = push + change, change * a.mobility, change * b.mobility
                    a.vx += on_a * nx
                    a.vy += on_a * ny
                    b.vx -= on_b * nx
                    b.vy -= on_b * ny
        self._contacts_before = contacts
        return members[0].vx, members[0].vy

    def _contacts(self, members: list[Member]) -> dict[object, _Contact]:
        """Return the close pairs in the order of their names, which all the robots share."""
        contacts: dict[object, _Contact] = {}
        earlier: list[tuple[Member, float, float, float]] = []
        for a in sorted(members, key=_NAME):
            name, x, y, near = a.body.name, a.body.px, a.body.py, a.rest_radius + self._horizon
            for b, other_x, other_y, rest in earlier:
                dx, dy, far = x - other_x, y - other_y, near + rest
                if 1e-18 < (square := dx * dx + dy * dy) < far * far and (a.mobility or b.mobility):
                    distance = math.sqrt(square)
                    nx, ny, short = dx / distance, dy / distance, a.rest_radius + rest - distance
                    if short > a.squeeze:
                        a.squeeze = short
                    if short > b.squeeze:
                        b.squeeze = short
                    if a.room_ahead:
                        short += _room_toward(a, -nx, -ny)
                    if b.room_ahead:
                        short += _room_toward(b, nx, ny)
                    contacts[name, b.body.name] = [a, b, nx, ny, self._stiffness * short, 0.0]
            for nx, ny, least in a.walls:
                wall = Member(a.body, 0.0, 0.0, 0.0, mobility=0.0)
                contacts[name, nx, ny] = [a, wall, nx, ny, least, 0.0]
            earlier.append((a, x, y, a.rest_radius))
        return contacts


def _room_toward(member: Member, nx: float, ny: float) -> float:
    share = _ROOM_ABEAM + nx * member.body.cos + ny * member.body.sin
    return member.room_ahead * (1.0 if share > 1.0 else share if share > 0.0 else 0.0)
