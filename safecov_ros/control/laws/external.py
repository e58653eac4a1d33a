"""The nominal input under `law: external`: a command from a teleop, Nav2 or any other caller."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .. import codes
from ..state import DEGRADED, ZERO, Decision, Reason, Velocity

NO_COMMAND = Reason(codes.NO_COMMAND, "it has been given no command")


def velocity_of(command: Sequence[float] | None) -> Velocity | None:
    """Return a command as (vx, vy, wz); None unless it is three finite numbers."""
    try:
        vx, vy, wz = map(float, () if command is None else command)
    except (TypeError, ValueError, OverflowError):
        return None
    return (vx, vy, wz) if all(map(math.isfinite, (vx, vy, wz))) else None


def nominal_of(command: Sequence[float] | None) -> Sequence[float] | Decision:
    """Return what to give the safety filter for a caller's command: with none, zero and a reason.

    That zero is filtered like any other, so under drift the robot still backs away from others.
    The filter itself finds a command that is not finite.
    """
    return Decision(ZERO).flag(DEGRADED, NO_COMMAND) if command is None else command
