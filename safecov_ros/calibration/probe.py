"""What the first short moves show: a wrong set-up, or else a rough geometry to steer by."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..control.safety.track import wrap
from .faults import SetupFault
from .record import Place

LEAST_SHARE = 0.12  # of its commanded travel, below which a wheel counts as standing; tuned
_MOST_SHARE = 1.5  # above which the base is not the declared model, or the pose not in metres


class Move(NamedTuple):
    """A move from rest to rest, and the commanded travel of each wheel's rim [m]."""

    start: Place
    end: Place
    left: float
    right: float

    @property
    def turn(self) -> float:
        """The change of yaw [rad]; a move turns by less than pi."""
        return wrap(self.end.yaw - self.start.yaw)

    @property
    def shift(self) -> complex:
        """The change of position [m], in the world frame."""
        return self.end.position - self.start.position

    def shows(self, track: float) -> bool:
        """Return whether the pose moved or turned as wheels `track` [m] apart can make it."""
        seen = abs(self.shift) + abs(self.turn) * track / 2
        return seen > LEAST_SHARE * (abs(self.left) + abs(self.right)) / 2


class Geometry(NamedTuple):
    """Where the axle is, seen from the tracked pose.

    lever:  from the axle's middle to the tracked point, in the tracked frame [m].
    course: the direction in which the robot drives, in the tracked frame [rad].
    """

    lever: complex
    course: float

    def axle(self, place: Place) -> Place:
        """Return the place of the axle's middle, for a tracked one."""
        position = place.position - self.lever * cmath.rect(1.0, place.yaw)
        return Place(position, wrap(place.yaw + self.course))


def require_motion(name: str, move: Move, others: dict[str, Move], track: float) -> None:
    """Raise SetupFault unless the robot's pose shows its first move.

    `others` holds what the other robots' poses did meanwhile.
    """
    if move.shows(track):
        return
    told = f"{name} was told to drive {move.left:.2f} m"
    if moved := [other for other, theirs in others.items() if theirs.shows(track)]:
        whose = " and ".join(f"{other}'s" for other in moved)
        raise SetupFault(
            "crossed_bodies",
            f"{told}; its pose stood and {whose} moved, so its pose belongs to another robot: "
            "exchange their `body` keys, or the bases' namespaces",
        )
    frozen = "its pose is frozen, " * (move.start == move.end)
    raise SetupFault(
        "motors_off",
        f"{told}, and its pose moved {1000 * abs(move.shift):.0f} mm: the motors are off, {frozen}"
        "or the pose belongs to another robot that is not heard; check the motors' power, "
        "and the robot's `body`",
    )


def wheel_shares(name: str, ahead: Move, spin: Move, track: float) -> tuple[float, float]:
    """Return the share of its command that each wheel delivered, (left, right).

    Each move turns by (g_r s_r - g_l s_l) / b, for commanded rim travels s and the track b. Yaw
    alone is used, since the tracked point may be anywhere. Both shares are negative if the yaw
    runs clockwise. SetupFault if a wheel stands, or runs against the other.
    """
    travels = [[-move.left, move.right] for move in (ahead, spin)]
    left, right = map(float, np.linalg.solve(travels, [track * ahead.turn, track * spin.turn]))
    seen = f"{name}'s left wheel gave {left:+.2f} of its command and the right {right:+.2f}"
    if max(abs(left), abs(right)) < LEAST_SHARE:
        raise SetupFault(
            "no_yaw",
            f"{name} moved, but its yaw did not follow a turn on the spot; "
            "publish the orientation with the position, and check that the wheels are free",
        )
    if min(abs(left), abs(right)) < LEAST_SHARE:
        side = "left" if abs(left) < abs(right) else "right"
        raise SetupFault("motors_off", f"{seen}: the {side} motor is off; check its cable")
    if left * right < 0:
        side = "left" if left < 0 else "right"
        hint = "correct its wiring, or its direction in the base's firmware"
        raise SetupFault("reversed_wheel", f"{seen}: the {side} wheel is reversed; {hint}")
    if max(abs(left), abs(right)) > _MOST_SHARE:
        raise SetupFault("wrong_model", f"{seen}; check the robot's `model`")
    return left, right


def geometry_of(name: str, moves: Sequence[Move], shares: tuple[float, float]) -> Geometry:
    """Return the geometry that fits moves at several headings; SetupFault if the frame is wrong.

    In a right-handed frame a left turn raises the yaw, and the course turns with the yaw.
    """
    geometry, gain, misfit = _regress(moves, shares, mirror=False)
    _, mirrored_gain, mirrored_misfit = _regress(moves, shares, mirror=True)
    counter_clockwise, course_follows = shares[0] > 0, misfit <= mirrored_misfit
    if max(gain, mirrored_gain) < LEAST_SHARE or gain > _MOST_SHARE:
        raise SetupFault(
            "wrong_scale",
            f"{name}'s position moved {gain:.2f} times as far as it was told to; "
            "give it in metres (mocap.units), and check that the wheels are on the floor",
        )
    if counter_clockwise and course_follows:
        return geometry
    left_handed = "give poses in a right-handed frame with Z up (mocap.up_axis)"
    if counter_clockwise:
        seen = f"{name} turned left, and its yaw rose but its path bent to the right"
        raise SetupFault("mirrored_frame", f"{seen}: x or y is mirrored; {left_handed}")
    seen = f"{name} was told to turn left, and its yaw fell"
    if not course_follows:
        raise SetupFault(
            "clockwise_yaw",
            f"{seen} while its path bent to the left: the yaw runs clockwise; change its sign",
        )
    if abs(geometry.course) > math.pi / 2:
        raise SetupFault(
            "reversed_wheel",
            f"{seen}, and it drove backwards: both wheels are reversed, unless the frame is "
            f"mirrored; if it turned right, correct the motors' direction, and else {left_handed}",
        )
    raise SetupFault(
        "mirrored_frame",
        f"{seen}: the frame is mirrored; {left_handed}. If the robot really turned right, "
        "its two motors are exchanged",
    )


def _regress(
    moves: Sequence[Move], shares: tuple[float, float], mirror: bool
) -> tuple[Geometry, float, float]:
    """Fit shift = A chord + M (exp(i yaw_end) - exp(i yaw_start)) by linear least squares.

    The chord is that of the arc which the wheels drive, M is the lever, and the argument of A is
    the course. Return those, the gain |A|, and the norm of the residual [m].
    """
    rows = []
    for move in moves:
        arc = (shares[0] * move.left + shares[1] * move.right) / sum(shares)
        chord = cmath.rect(arc * np.sinc(move.turn / math.tau), move.start.yaw + move.turn / 2)
        rows.append([chord, cmath.rect(1.0, move.end.yaw) - cmath.rect(1.0, move.start.yaw)])
    matrix = np.array(rows)
    shifts = np.array([move.shift.conjugate() if mirror else move.shift for move in moves])
    solution = np.linalg.lstsq(matrix, shifts, rcond=None)[0]
    gain, lever = map(complex, solution)
    misfit = float(np.linalg.norm(matrix @ solution - shifts))
    return Geometry(lever, cmath.phase(gain)), abs(gain), misfit
