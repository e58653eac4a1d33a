"""The velocities nearest to a group's preferred ones that keep its members the gap at rest apart.

    minimise    sum_i |v_i - preferred_i|²
    subject to  n_ij . (v_i - v_j) >= -k (distance_ij - gap_ij)   for each close pair,

where n_ij is the unit vector from j's look-ahead point to i's, and k is `Margins.stiffness`. Each
plan makes a few projected Gauss-Seidel sweeps over the multipliers, warm-started from the last
plan's, and so tracks the solution as the robots move. World frame; m and m/s.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

from ...scenario import Point
from ..safety.margins import Margins
from ..safety.qp import Row
from ..safety.view import Body

_SWEEPS, _FIRST_SWEEPS = 3, 40  # with and without a warm start; tuned
_REGULARISATION = 0.01  # keeps the multipliers of a rigid lattice bounded; tuned
_EXTRA_GAP_ABEAM = 0.6  # fraction of a member's extra gap that applies at its side; tuned
_MIN_SQUARED_DISTANCE = 1e-18  # [m²]; two points closer than this give no direction
_NAME = attrgetter("body.name")


def interaction_horizon(margins: Margins) -> float:
    """Return the distance [m] beyond the gap at rest from which a pair's constraint cannot bind.

    Two robots close at 2 V at the most, and the constraint allows k times that distance: 2 V / k.
    """
    return 2 * margins.speed / margins.stiffness


@dataclass(slots=True)
class Member:
    """A robot in the problem. The solver turns (vx, vy) from preferred velocity into solution."""

    body: Body
    rest_radius: float  # its share of the gap between look-ahead points
    vx: float
    vy: float
    mobility: float = 1.0  # its inverse weight in the objective: 0 if it will not give way
    extra_gap: float = 0.0  # added to the gaps ahead of it
    walls: Sequence[Row] = ()  # (nx, ny, least speed along n)
    compression: float = 0.0  # set by the solver: how far its tightest gap is below the gap at rest


@dataclass(slots=True)
class _Contact:
    """The constraint n . (v_a - v_b) >= min_speed, with n the unit vector from b to a."""

    a: Member
    b: Member
    nx: float
    ny: float
    min_speed: float
    multiplier: float = 0.0  # its Lagrange multiplier [m/s], never negative


class Packing:
    """One robot's solver for the problem, which keeps its multipliers between plans."""

    def __init__(self, margins: Margins) -> None:
        self._stiffness, self._horizon = margins.stiffness, interaction_horizon(margins)
        self._previous: dict[object, _Contact] = {}

    def solve(self, members: list[Member]) -> Point:
        """Update every member's velocity and compression, and return the first one's velocity."""
        contacts, previous = self._contacts(members), self._previous
        for key, contact in contacts.items():
            if key in previous and (multiplier := previous[key].multiplier):
                a, b, nx, ny = contact.a, contact.b, contact.nx, contact.ny
                contact.multiplier = multiplier
                on_a, on_b = multiplier * a.mobility, multiplier * b.mobility
                a.vx += on_a * nx
                a.vy += on_a * ny
                b.vx -= on_b * nx
                b.vy -= on_b * ny
        for _ in range(_SWEEPS if previous else _FIRST_SWEEPS):
            for contact in contacts.values():
                a, b = contact.a, contact.b
                nx, ny, multiplier = contact.nx, contact.ny, contact.multiplier
                violation = contact.min_speed - nx * (a.vx - b.vx) - ny * (a.vy - b.vy)
                if multiplier or violation > 0.0:
                    residual = violation - _REGULARISATION * multiplier
                    change = residual / (a.mobility + b.mobility + _REGULARISATION)
                    if change < -multiplier:
                        change = -multiplier
                    contact.multiplier = multiplier + change
                    on_a, on_b = change * a.mobility, change * b.mobility
                    a.vx += on_a * nx
                    a.vy += on_a * ny
                    b.vx -= on_b * nx
                    b.vy -= on_b * ny
        self._previous = contacts
        return members[0].vx, members[0].vy

    def _contacts(self, members: list[Member]) -> dict[object, _Contact]:
        """Return the constraints, ordered by name so that every robot sweeps in the same order."""
        contacts: dict[object, _Contact] = {}
        earlier: list[tuple[Member, float, float, float]] = []
        for a in sorted(members, key=_NAME):
            name, x, y = a.body.name, a.body.px, a.body.py
            reach = a.rest_radius + self._horizon
            for b, other_x, other_y, other_radius in earlier:
                dx, dy, cutoff = x - other_x, y - other_y, reach + other_radius
                square = dx * dx + dy * dy
                if _MIN_SQUARED_DISTANCE < square < cutoff * cutoff and (a.mobility or b.mobility):
                    distance = math.sqrt(square)
                    nx, ny = dx / distance, dy / distance
                    shortfall = a.rest_radius + other_radius - distance
                    if shortfall > a.compression:
                        a.compression = shortfall
                    if shortfall > b.compression:
                        b.compression = shortfall
                    if a.extra_gap:
                        shortfall += _extra_gap_toward(a, -nx, -ny)
                    if b.extra_gap:
                        shortfall += _extra_gap_toward(b, nx, ny)
                    contacts[name, b.body.name] = _Contact(
                        a, b, nx, ny, self._stiffness * shortfall
                    )
            for nx, ny, min_speed in a.walls:
                wall = Member(a.body, 0.0, 0.0, 0.0, mobility=0.0)
                contacts[name, nx, ny] = _Contact(a, wall, nx, ny, min_speed)
            earlier.append((a, x, y, a.rest_radius))
        return contacts


def _extra_gap_toward(member: Member, nx: float, ny: float) -> float:
    """Return a member's extra gap [m] in the direction n: all of it ahead, and none behind."""
    share = _EXTRA_GAP_ABEAM + nx * member.body.cos + ny * member.body.sin
    return member.extra_gap * (1.0 if share > 1.0 else share if share > 0.0 else 0.0)
