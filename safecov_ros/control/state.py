"""What goes into a control step, and what comes out."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, make_dataclass
from operator import attrgetter
from typing import NamedTuple

from ..scenario import Point

OK, DEGRADED, STOPPED = "ok", "degraded", "stopped"

Input = tuple[float, float]  # (v [m/s], omega [rad/s]), or a single integrator's body (vx, vy)
ZERO: Input = (0.0, 0.0)
Velocity = tuple[float, float, float]  # body-frame (vx, vy, wz) as in a Twist [m/s, m/s, rad/s]


@dataclass(frozen=True, slots=True)
class RobotState:
    """A robot's pose [m, rad] and velocity [m/s] in the world frame, at `stamp` [s].

    `vx` and `vy` are None where they are not measured. `active=False` marks a robot known to stand
    still: it is an obstacle, owns no cell, and its state does not age. `received` is when the state
    arrived, on the agent's clock; it matters only if `stamp` comes from another clock.

    `reading` is the density as the robot measures it where it stands. `position_sigma` [m] is its
    localiser's standard deviation along the least certain direction. Either is None if not known.
    """

    stamp: float
    x: float
    y: float
    yaw: float = 0.0
    vx: float | None = None
    vy: float | None = None
    active: bool = True
    received: float | None = None
    reading: float | None = None
    position_sigma: float | None = None


def sigma_of(xx: float, xy: float, yy: float) -> float:
    """Return the `position_sigma` [m] of a covariance [m²]: the root of its larger eigenvalue."""
    largest = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
    return math.sqrt(max(largest, 0.0)) if math.isfinite(largest) else math.inf


@dataclass(frozen=True, slots=True)
class Command:
    """A body-frame velocity, as in a Twist [m/s, rad/s], and what the robot knows beside it.

    status:        "ok"; "degraded" (moving, but a premise of the guarantee fails); or "stopped".
    reason:        why it is not "ok", for people. While it is "ok", a remark or "".
    effectiveness: the estimate of theta.
    centroid:      of its cell among the robots seen. An Agent gives it whenever its pose is valid.
                   In a convex domain it is exact for this step, and is computed when first read.
    wheels:        the estimate of theta for the left and the right wheel.
    drift:         the estimate of the disturbance d, world frame [m/s].
    nearest:       distance to the nearest robot seen, centre to centre [m].
    barrier:       the least slack toward any robot or wall that is near enough to constrain it [m].
    code:          "" when "ok", else a stable word for the reason, such as "stale_pose".
    note:          the same for a remark, such as "weak_wheel"; "" when it is not "ok".
    subject:       what tells two reasons of one code apart: mostly a neighbour's name, or "".
    requested:     under `law: external`, the (vx, vy, wz) that the Agent was given, if finite.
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
    code: str = ""
    note: str = ""
    subject: str = ""
    requested: Velocity | None = None

    @property
    def condition(self) -> tuple[str, str, str]:
        """The status, code or note, and subject: the same while only a reason's figures change."""
        return self.status, self.code or self.note, self.subject

    @property
    def has_pose(self) -> bool:
        """Whether `centroid` is given, as it is by an Agent with a valid pose. This is quicker."""
        return _CENTROID_SLOT.__get__(self) is not None


def _read_centroid(command: Command) -> Point | None:
    """Return the centroid. A function that was given in its place is called, once."""
    if callable(centroid := _CENTROID_SLOT.__get__(command)):
        _CENTROID_SLOT.__set__(command, centroid := centroid())
    return centroid  # type: ignore[no-any-return]


# A centroid costs as much as all the rest of the planning, and few callers read it every period.
# So a property stands before its slot. Comparing, printing, copying and pickling all go through it.
_CENTROID_SLOT = vars(Command)["centroid"]
Command.centroid = property(_read_centroid, _CENTROID_SLOT.__set__)  # type: ignore[assignment, misc]

_FIELDS = [field.name for field in fields(Command)]
_BEFORE_CENTROID = attrgetter(*_FIELDS[: _FIELDS.index("centroid")])
_AFTER_CENTROID = attrgetter(*_FIELDS[_FIELDS.index("centroid") + 1 :])
_DraftCommand = make_dataclass("_DraftCommand", _FIELDS, slots=True)


def make_command(*values: object) -> Command:
    """Return `Command(*values)`, given every field, in a third of the time.

    A frozen dataclass sets each field through a call. This fills the same slots, then freezes them.
    """
    command = _DraftCommand(*values)
    command.__class__ = Command
    return command  # type: ignore[no-any-return]


def amended(command: Command, **changes: object) -> Command:
    """Return `dataclasses.replace(command, **changes)`, without reading the centroid."""
    values = [
        *_BEFORE_CENTROID(command),
        _CENTROID_SLOT.__get__(command),
        *_AFTER_CENTROID(command),
    ]
    for name, value in changes.items():
        values[_FIELDS.index(name)] = value
    return make_command(*values)


class Reason(NamedTuple):
    """Why a robot is not "ok": one of `codes`, a sentence for people, and its subject."""

    code: str
    text: str
    subject: str = ""


@dataclass(slots=True)
class Decision:
    """The input that a law or the safety filter chooses for one period; fields as in Command."""

    input: Input
    status: str = OK
    reason: str = ""
    barrier: float | None = None
    code: str = ""
    subject: str = ""

    def flag(self, status: str, reason: Reason) -> Decision:
        """Give this decision a status and a reason, and return it."""
        self.status, (self.code, self.reason, self.subject) = status, reason
        return self


def stop(reason: Reason) -> Decision:
    """Return the decision to stand still."""
    return Decision(ZERO).flag(STOPPED, reason)
