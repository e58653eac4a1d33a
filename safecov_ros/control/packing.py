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

from ..scenario import Point
from .margins import Margins
from .qp import Row
from .view import Body

_SWEEPS, _FIRST_SWEEPS = 3, 40
_COMPLIANCE = 0.01  # keeps the multipliers of a rigid lattice bounded
_ROOM_ABEAM = 0.6  # the share of a member's room ahead that a neighbour at its side gives


@dataclass(slots=True)
class Member:
    """A robot in the problem: its share of the gap, and its velocity, at first its wish."""

    body: Body
    rest: float
    vx: float
    vy: float
    mobility: float = 1.0  # 0 for a robot that will not give way
    room_ahead: float = 0.0  # added to the gaps that it faces
    walls: Sequence[Row] = ()  # (nx, ny, least speed along n)
    squeeze: float = 0.0  # set by the solver: by how much its tightest gap is short


@dataclass(slots=True)
class _Contact:
    """n . (v_a - v_b) >= least, with n the unit vector from b to a; `push` is the multiplier."""

    key: object
    a: Member
    b: Member
    nx: float
    ny: float
    least: float
    push: float = 0.0


class Packing:
    """One robot's running solution of the problem."""

    def __init__(self, margins: Margins) -> None:
        self._stiffness, self._horizon = margins.stiffness, 2 * margins.speed / margins.stiffness
        self._pushes: dict[object, float] = {}

    def solve(self, members: list[Member]) -> Point:
        """Return the first member's velocity."""
        contacts, old = self._contacts(members), self._pushes
        for sweep in range(1 + (_SWEEPS if old else _FIRST_SWEEPS)):
            for contact in contacts:
                a, b, nx, ny = contact.a, contact.b, contact.nx, contact.ny
                if sweep:
                    push = contact.push
                    lack = contact.least - nx * (a.vx - b.vx) - ny * (a.vy - b.vy)
                    change = (lack - _COMPLIANCE * push) / (a.mobility + b.mobility + _COMPLIANCE)
                    if change < -push:
                        change = -push
                else:  # the first pass only applies the old multipliers
                    change = old.get(contact.key, 0.0)
                if change:
                    contact.push += change
                    on_a, on_b = change * a.mobility, change * b.mobility
                    a.vx += on_a * nx
                    a.vy += on_a * ny
                    b.vx -= on_b * nx
                    b.vy -= on_b * ny
        self._pushes = {contact.key: contact.push for contact in contacts}
        return members[0].vx, members[0].vy

    def _contacts(self, members: list[Member]) -> list[_Contact]:
        """Return the close pairs in the order of their names, which all the robots share."""
        wall = Member(members[0].body, 0.0, 0.0, 0.0, mobility=0.0)
        contacts = []
        earlier: list[tuple[Member, Point, float]] = []
        for a in sorted(members, key=lambda member: member.body.name):
            name, point, near = a.body.name, (a.body.px, a.body.py), a.rest + self._horizon
            for b, other, rest in earlier:
                distance = math.dist(point, other)
                if 1e-9 < distance < near + rest and a.mobility + b.mobility:
                    nx, ny = (point[0] - other[0]) / distance, (point[1] - other[1]) / distance
                    short = a.rest + rest - distance
                    if short > a.squeeze:
                        a.squeeze = short
                    if short > b.squeeze:
                        b.squeeze = short
                    if a.room_ahead:
                        short += _room_toward(a, -nx, -ny)
                    if b.room_ahead:
                        short += _room_toward(b, nx, ny)
                    least = self._stiffness * short
                    contacts.append(_Contact((name, b.body.name), a, b, nx, ny, least))
            for nx, ny, least in a.walls:
                contacts.append(_Contact((name, nx, ny), a, wall, nx, ny, least))
            earlier.append((a, point, a.rest))
        return contacts


def _room_toward(member: Member, nx: float, ny: float) -> float:
    share = _ROOM_ABEAM + nx * member.body.cos + ny * member.body.sin
    return member.room_ahead * (1.0 if share > 1.0 else share if share > 0.0 else 0.0)
