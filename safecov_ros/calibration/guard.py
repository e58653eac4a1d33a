"""The conditions on which a calibration drives, checked before every command."""

from __future__ import annotations

import cmath

from ..control import RobotState
from ..control.safety.track import wrap
from ..scenario import Scenario
from .faults import RunFault, SetupFault
from .probe import Geometry
from .record import STEADYING, Record, arrival, median_place, newest_place
from .room import REACH
from .timing import stamped_age, stamps_run

SILENCE = 0.4  # [s] without a new pose, after which the robot is stopped; tuned
LONGEST_DELAY = 0.6  # [s] in which a move must begin to show in the pose; tuned
_OVERRUN = 0.08  # [m]: LONGEST_DELAY, and 0.2 s of braking, at the drive's top speed of 0.1 m/s
_FENCE = REACH - _OVERRUN  # [m]
_STILL, _STILL_YAW = 0.02, 0.1  # [m], [rad] that a standing robot's pose may wander; tuned
_STALL, _FOLLOWS = 1.2, 0.01  # [s] of moving commands, that must show as this travel [m]; tuned
_WIDEST_TRACK = 0.3  # [m] for which that is tuned; a wider base takes longer to show a turn
_LEAST_RATE = 8.0  # [Hz]; fewer poses do not show a motor's response; tuned


def require_poses(name: str, poses: list[RobotState], duration: float) -> None:
    """Raise SetupFault unless the poses of `duration` [s] are frequent, fresh and still."""
    if (rate := len(poses) / duration) < _LEAST_RATE:
        hint = f"stream them at {_LEAST_RATE:g} Hz or more, and check that the body is in view"
        raise SetupFault("stale_pose", f"{name}'s poses come at {rate:.1f} Hz; {hint}")
    if (age := stamped_age(poses) or 0.0) > SILENCE:
        hint = "check the network, and synchronise the clocks with chrony"
        raise SetupFault("stale_pose", f"{name}'s poses are {age:.2f} s old on arrival; {hint}")
    first, last = median_place(poses[:STEADYING]), newest_place(poses)
    moved, turned = abs(last.position - first.position), abs(wrap(last.yaw - first.yaw))
    if moved > _STILL or turned > _STILL_YAW:
        raise SetupFault(
            "not_still",
            f"{name}'s pose moved {moved:.2f} m and {turned:.2f} rad without a command: something "
            "moves the robot, or the pose belongs to another robot; stop it, or check `body`",
        )


class Guard:
    """Watches one drive. It is made while the robot stands, and learns its poses' habits then.

    geometry: where the axle is, once the first moves have shown it.
    """

    def __init__(self, scenario: Scenario, name: str, record: Record) -> None:
        self._scenario, self._name, self._record = scenario, name, record
        poses = record.poses
        self.start = median_place(poses)
        self.geometry: Geometry | None = None
        self._turn_share = min(_WIDEST_TRACK / scenario.model_of(name).wheel_separation, 1.0)
        # A noisy pose never repeats. A rounded or simulated one does while the robot stands.
        self._noisy = len({_numbers(pose) for pose in poses}) > len(poses) / 2
        ages = sorted(arrival(pose) - pose.stamp for pose in poses)
        self._usual_age = ages[len(ages) // 2] if stamps_run(poses) else None
        self._last, self._repeats_since = _numbers(poses[-1]), arrival(poses[-1])
        self._moved_to, self._unanswered, self._checked = self.start, 0.0, arrival(poses[-1])

    def check(self, now: float, must_move: bool) -> None:
        """Raise RunFault unless it may drive on. `must_move`: it is told past any dead band."""
        self._check_age(now)
        self._check_frozen(now, must_move)
        self._check_distances()
        self._check_follows(now, must_move)

    def _check_age(self, now: float) -> None:
        newest = self._record.poses[-1]
        late = now - arrival(newest)
        if self._usual_age is not None:
            late = max(late, now - newest.stamp - self._usual_age)
        if not 0.0 <= late <= SILENCE:
            hint = "check that the cameras see it, and the network"
            raise RunFault("stale_pose", f"{self._name} had no new pose for {late:.2f} s; {hint}")

    def _check_frozen(self, now: float, must_move: bool) -> None:
        numbers = _numbers(self._record.poses[-1])
        if numbers != self._last or not (self._noisy or must_move):
            self._last, self._repeats_since = numbers, now
        if (lasted := now - self._repeats_since) > LONGEST_DELAY:
            raise RunFault(
                "frozen_pose",
                f"{self._name}'s pose repeated exactly for {lasted:.2f} s; "
                "check that the cameras see it, and that its motors are on",
            )

    def _check_follows(self, now: float, must_move: bool) -> None:
        """A pose that is alive but stands would have the same leg driven again and again."""
        here, before = newest_place(self._record.poses), self._moved_to
        turning = not self._record.commands[-1].v
        if must_move:
            self._unanswered += (now - self._checked) * (self._turn_share if turning else 1.0)
        self._checked = now
        moved, turned = abs(here.position - before.position), abs(wrap(here.yaw - before.yaw))
        if moved > _FOLLOWS or turned > _STILL_YAW:
            self._moved_to, self._unanswered = here, 0.0
        if self._unanswered > _STALL:
            raise RunFault(
                "stalled",
                f"{self._name}'s pose has stopped following its commands; "
                "check the motors' power, and that the markers are still on the robot",
            )

    def _check_distances(self) -> None:
        scenario, name = self._scenario, self._name
        here = newest_place(self._record.poses)
        if self.geometry:
            axle = self.geometry.axle
            distance = abs(axle(here).position - axle(self.start).position)
        else:  # the tracked point may be anywhere on the robot, and swings as that turns
            swing = abs(cmath.rect(1.0, here.yaw) - cmath.rect(1.0, self.start.yaw))
            distance = abs(here.position - self.start.position)
            distance -= swing * scenario.model_of(name).footprint
        if distance > _FENCE:
            raise RunFault(
                "left_circle",
                f"{name} is {distance:.2f} m from where it stood, and must stay within {REACH} m; "
                "check that nothing pushes it, and that its pose does not jump",
            )
        for other, poses in self._record.others.items():
            distance = abs(newest_place(poses).position - here.position)
            if distance < scenario.radius_of(name) + scenario.radius_of(other):
                hint = "keep the other robots still"
                raise RunFault("no_room", f"{other} came within {distance:.2f} m of {name}; {hint}")


def _numbers(pose: RobotState) -> tuple[float, float, float]:
    return pose.x, pose.y, pose.yaw
