"""Adjusts a robot's carrot so that its QP stays feasible. World frame, metres.

A carrot is the point that a robot heads straight for, at a speed in proportion to its distance. The
safety filter has the fewest options between a wall and a robot that presses toward it. So robots
keep away from the walls where there is room, and queue behind each other without pushing. Points
and vectors are complex numbers, x + iy; dividing by a heading rotates into its frame.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ....coverage import Domain
from ....coverage.domain import wall_repulsion
from ....scenario import Point
from ...safety.view import Body

# All of these are tuned.
_MOVING_STANDOFF = 0.2  # [m] beyond the wall gap, within which the safety filter slows a robot
STANDOFF = 8.0  # [drift margins, D / gamma] beyond the wall gap, for a robot that waits or rests
_MAX_BRAKING = 0.6  # fraction of the top speed that walls ahead may take away
_FOLLOWING_DISTANCE = 1.25  # times the distance at which two robots rest
_OPPOSED_COSINE = -0.7  # between two robots' directions; below this, neither follows the other


def queued_carrot(body: Body, carrots: Mapping[str, Point], others: Sequence[Body]) -> Point:
    """Return a robot's carrot, shortened to stop behind a robot ahead that goes the same way.

    "Ahead" is measured along the sum of the two directions, so exactly one of a pair waits.
    """
    here = complex(body.x, body.y)
    offset = complex(*carrots[body.name]) - here
    if not (distance := abs(offset)):
        return carrots[body.name]
    heading, retreat = offset / distance, 0j
    for other in others:
        if other is body or other.name not in carrots:
            continue
        there = complex(other.x, other.y)
        theirs = complex(*carrots[other.name]) - there
        if abs(theirs) < other.margins.rest_radius:  # it has arrived
            continue
        gap = _FOLLOWING_DISTANCE * (body.margins.rest_radius + other.margins.rest_radius)
        ahead, course = (there - here) / heading, theirs / abs(theirs) / heading
        follows = course.real > _OPPOSED_COSINE and (ahead * (1 + course).conjugate()).real > 0.0
        if follows and ahead.real > 0.0 and abs(ahead.imag) < gap:
            distance = min(distance, max(ahead.real - (gap**2 - ahead.imag**2) ** 0.5, 0.0))
            # It backs off if it is too near, since the safety filter would then slow both.
            retreat += (here - there) * max(gap / abs(ahead) - 1, 0.0)
    carrot = here + heading * distance + retreat
    return carrot.real, carrot.imag


def repelled_from_walls(
    body: Body, carrot: Point, domain: Domain, gap: float, saturation: float
) -> Point:
    """Return a robot's carrot, moved away from the walls.

    `gap` [m] is its wall gap, and `saturation` [m] the carrot's distance at which it reaches its
    top speed, V / gain. A moving robot is deflected and slowed by a limited amount, which
    centres it in a door and still lets it through.
    """
    here = complex(body.x, body.y)
    offset = complex(*carrot) - here
    throttle = min(abs(offset) / saturation, 1.0)
    heading = offset / abs(offset) if offset else 1.0
    standoff = STANDOFF * body.margins.drift_margin
    clearance = standoff + throttle * max(_MOVING_STANDOFF - standoff, 0.0)
    walls = domain.walls_near(body.x, body.y, gap + clearance)
    repulsion = wall_repulsion(walls, gap + clearance, clearance, heading) * (1 + throttle)
    along = max(repulsion.real, -_MAX_BRAKING * throttle * saturation - (1 - throttle) * standoff)
    preferred = complex(throttle * saturation + along, repulsion.imag)
    # Once a drift has pushed it inside the wall gap, turning away from the wall comes first.
    if drift_margin := body.margins.drift_margin:
        intrusion = wall_repulsion(walls, gap, drift_margin, heading) / drift_margin
        preferred = preferred * max(1 - abs(intrusion), 0.0) + intrusion * saturation
    moved = here + preferred * heading * max(abs(offset) / saturation, 1.0)
    return moved.real, moved.imag
