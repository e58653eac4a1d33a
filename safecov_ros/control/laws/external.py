"""The nominal input under `law: external`: a command from a teleop, Nav2 or any other caller."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence, Set
from typing import Any

from .. import codes
from ..state import DEGRADED, ZERO, Decision, Reason, Velocity

_NO_COMMAND = Reason(codes.NO_COMMAND, "it has been given no command")
_INVALID = math.nan, math.nan, math.nan


def velocity_of(command: Any) -> Velocity | None:
    """Return a command as (vx, vy, wz); None unless it is three finite numbers in order."""
    if isinstance(command, str | bytes | Mapping | Set):
        return None
    try:
        vx, vy, wz = command
        finite = all(map(math.isfinite, (vx, vy, wz)))
    except (TypeError, ValueError, OverflowError):
        return None
    return (float(vx), float(vy), float(wz)) if finite else None


def nominal_of(command: Any) -> tuple[Sequence[float] | Decision, Velocity | None]:
    """Return what to give the safety filter for a caller's command, and its `velocity_of`.

    No command, or an invalid one, is zero with a reason. That zero is filtered like any other, so
    under drift the robot still backs away from others.
    """
    if command is None:
        return Decision(ZERO).flag(DEGRADED, _NO_COMMAND), None
    velocity = velocity_of(command)
    return velocity or _INVALID, velocity
