"""What goes into a control step, and what comes out."""

from __future__ import annotations

from dataclasses import dataclass

from ..scenario import Point

OK, DEGRADED, STOPPED = "ok", "degraded", "stopped"

Input = tuple[float, float]  # (v [m/s], omega [rad/s]), or a single integrator's body (vx, vy)
ZERO: Input = (0.0, 0.0)


@dataclass(frozen=True, slots=True)
class RobotState:
    """A robot's pose [m, rad] and velocity [m/s] in the world frame, at `stamp` [s].

    `vx` and `vy` are None where they are not measured. `active=False` marks a robot known to stand
    still: it is an obstacle, owns no cell, and its state does not age. `received` is when the state
    arrived, on the agent's clock; it matters only if `stamp` comes from another clock.
    """

    stamp: float
    x: float
    y: float
    yaw: float = 0.0
    vx: float | None = None
    vy: float | None = None
    active: bool = True
    received: float | None = None


@dataclass(frozen=True, slots=True)
class Command:
    """A body-frame velocity, as in a Twist [m/s, rad/s], and what the agent knows beside it.

    status:        "ok"; "degraded" (moving, but a premise of the guarantee fails); or "stopped".
    reason:        why, when it is not "ok"; also names a weak wheel or a robot that is stuck.
    effectiveness: the estimate of theta; `wheels` has it for the left and right wheel.
    drift:         the estimate of the disturbance, world frame [m/s].
    centroid:      of its cell among the robots seen, whenever its own pose is valid.
    nearest:       distance to the nearest robot seen, centre to centre [m].
    barrier:       the least slack that the guard has toward any robot or wall in reach [m].
    """

    vx: float = 0.0
    vy: float = 0.0
    wz: float = 0.0
    status: str = STOPPED
    reason: str = ""
    effectiveness: float = 1.0
    centroid: Point | None = None
    wheels: tuple[float, float] = (1.0, 1.0)
    drift: Point = (0.0, 0.0)
    nearest: float | None = None
    barrier: float | None = None


@dataclass(slots=True)
class Decision:
    """A law's answer for one period."""

    input: Input
    status: str = OK
    reason: str = ""
    barrier: float | None = None
