"""The nominal input near a thing that may move. The proof does not rest on it.

The constraints only keep a robot from driving toward such a thing. To keep its clearance it must
also back away, and a differential drive must begin early enough to turn first.
"""

from __future__ import annotations

import math

from ..state import Input
from .barriers import BarrierConstraint
from .drive import Drive
from .margins import Margins

_SPARE = 1.5  # factor on the speed of the retreat; tuned
_ALIGNED = 0.5  # [rad] off the way out, under which it turns in proportion; tuned


def standoff(margins: Margins, obstacle_speed: float, alpha: float) -> float:
    """Return the slack [m] from which a robot backs away: the thing's travel while it turns round.

    It is no more than the slack at which a thing first gives a constraint.
    """
    time = 1 / margins.gain
    if margins.model.differential:
        time += math.pi / (alpha * margins.turn_rate)
    speed = min(obstacle_speed, alpha * margins.near_speed)
    return min(speed * time, margins.near_point_speed / margins.gain)


def retreat(
    closest: BarrierConstraint,
    u_nominal: Input,
    drive: Drive,
    obstacle_speed: float,
    alpha: float,
    senses: tuple[bool, bool],
) -> Input | None:
    """Return an input with n . v >= w (1 - s / standoff), or None if the nominal one has it.

    w is the thing's speed [m/s], up to what the weakest drive can outrun, and s the slack.
    `senses` says if it may drive forward, and reverse.
    """
    margins, model = drive.margins, drive.model
    forward, backward = senses[0], senses[1] and model.reverses
    speed = min(obstacle_speed, alpha * margins.near_speed)
    needed = speed * (1 - max(closest.slack, 0.0) / standoff(margins, obstacle_speed, alpha))
    cos, sin = math.cos(closest.away), math.sin(closest.away)
    away = u_nominal[0] * cos + (0.0 if model.differential else u_nominal[1] * sin)
    if needed <= 0.0 and away >= needed:
        return None
    needed = min(_SPARE * needed / alpha, margins.near_speed) if needed > 0.0 else needed
    if away >= needed:
        return None
    if not model.differential:
        return u_nominal[0] + (needed - away) * cos, u_nominal[1] + (needed - away) * sin
    if needed <= 0.0:
        return u_nominal[0] * needed / away, u_nominal[1]
    sense = 1.0 if forward and (cos >= 0.0 or not backward) else -1.0
    error = math.atan2(sense * sin, sense * cos)
    omega = margins.turn_rate * min(max(error / _ALIGNED, -1.0), 1.0)
    v = sense * (needed + model.dead_band) * max(sense * cos, 0.0)
    return drive.slowed((v, omega * min(needed / speed, 1.0)), margins.near_wheel_speed)
