"""Changes to a robot's carrot that keep it from being hemmed in. World frame, metres.

A carrot is the point that a robot heads straight for, at a speed in proportion to its distance.
The guard has least to work with between a wall and a robot that presses on it, so robots keep off
the walls where there is room, and wait behind each other without pushing.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ....coverage import Domain
from ....coverage.domain import net_push
from ....scenario import Point
from ...safety.view import Body

_COMFORT = 0.2  # beyond the wall gap, within which the guard slows a robot down
STANDOFF = 8.0  # times D / gamma, beyond the wall gap, for a robot that waits or rests
_MOST_BRAKING = 0.6  # share of the top speed that walls ahead may take away
_FOLLOWING = 1.25  # times the distance at which two robots rest
_OPPOSED = -0.7  # cosine between two robots' ways, below which neither follows the other


def in_turn(body: Body, carrots: Mapping[str, Point], others: Sequence[Body]) -> Point:
    """Return a robot's carrot, cut short behind a robot that is ahead on much the same way.

    "Ahead" is along the sum of the two directions, so exactly one of a pair waits.
    """
    here = complex(body.x, body.y)
    offset = complex(*carrots[body.name]) - here
    if not (way := abs(offset)):
        return carrots[body.name]
    heading, retreat = offset / way, 0j
    for other in others:
        if other is body or other.name not in carrots:
            continue
        there = complex(other.x, other.y)
        theirs = complex(*carrots[other.name]) - there
        if abs(theirs) < other.margins.rest_radius:  # it has arrived
            continue
        gap = _FOLLOWING * (body.margins.rest_radius + other.margins.rest_radius)
        ahead, course = (there - here) / heading, theirs / abs(theirs) / heading
        follows = course.real > _OPPOSED and (ahead * (1 + course).conjugate()).real > 0.0
        if follows and ahead.real > 0.0 and abs(ahead.imag) < gap:
            way = min(way, max(ahead.real - (gap**2 - ahead.imag**2) ** 0.5, 0.0))
            retreat += (here - there) * max(gap / abs(ahead) - 1, 0.0)  # too near, it slows both
    carrot = here + heading * way + retreat
    return carrot.real, carrot.imag


def off_the_walls(body: Body, carrot: Point, domain: Domain, gap: float, stride: float) -> Point:
    """Return a carrot moved away from the walls. `stride` is how far off it gives the top speed.

    On its way a robot is turned aside and slowed, which centres it in a door but lets it in.
    """
    here = complex(body.x, body.y)
    offset = complex(*carrot) - here
    haste = min(abs(offset) / stride, 1.0)
    heading = offset / abs(offset) if offset else 1.0
    standoff = STANDOFF * body.margins.drift_margin
    room = standoff + haste * max(_COMFORT - standoff, 0.0)
    walls = domain.walls_near(body.x, body.y, gap + room)
    push = net_push(walls, gap + room, room, heading) * (1 + haste)
    along = max(push.real, -_MOST_BRAKING * haste * stride - (1 - haste) * standoff)
    wish = complex(haste * stride + along, push.imag)
    if (
        idle := body.margins.drift_margin
    ):  # pushed inside the gap, it must face away before all else
        alarm = net_push(walls, gap, idle, heading) / idle
        wish = wish * max(1 - abs(alarm), 0.0) + alarm * stride
    moved = here + wish * heading * max(abs(offset) / stride, 1.0)
    return moved.real, moved.imag
