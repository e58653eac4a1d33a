"""What the check for jumps adds for a fast base, whose top speed alone would explain too much.

In the time that it takes to stop, such a base could be metres away. So its travel is judged by the
speed that it has been seen to have, and poses that go on from a jump stay rejected.
"""

from __future__ import annotations

import math

from ...scenario.settings import Safety
from ..state import RobotState
from .margins import Margins

_SAME_STREAM = 0.5  # of a jump: a shorter step from the last rejected pose is no jump back; tuned


class FastJumps:
    """One fast robot's recent speed, and its last jump. World frame; m and s."""

    def __init__(self, margins: Margins, safety: Safety) -> None:
        self._margins, self._alpha = margins, safety.min_effectiveness
        self._speed = margins.model.max_speed  # until it has been seen
        self._jump = 0.0
        self._rejected: tuple[RobotState, float] | None = None

    @property
    def displaced(self) -> bool:
        """Whether its poses are still off by a jump of over its radius."""
        return self._jump > self._margins.radius

    def top_speed(self, elapsed: float) -> float:
        """Return a bound on its speed [m/s] up to `elapsed` after its last accepted pose.

        A weak drive may recover at once, and its commands gain no more than its acceleration.
        """
        gained = self._margins.model.max_acceleration * elapsed if elapsed else 0.0
        return self._margins.near_point_speed + self._speed / self._alpha + gained

    def accept(self, step: float, elapsed: float) -> None:
        """Note an accepted step. The speed is slow to fall, as poses may be stamped in bursts."""
        self._jump, self._rejected, model = 0.0, None, self._margins.model
        if elapsed > 0.0:
            slowest = self._speed - model.max_acceleration * elapsed
            self._speed = min(max(step / elapsed, slowest), model.max_speed)

    def reject(self, state: RobotState, time: float, step: float, elapsed: float) -> None:
        """Note a pose that is `step` from the last accepted one, and `elapsed` after it."""
        if self._rejected is None:
            self._jump = step - self._speed * max(elapsed, 0.0)
        self._rejected = state, time

    def goes_on_from_jump(self, state: RobotState, time: float) -> bool:
        """Return whether a pose is off as the last was."""
        if self._rejected is None or not self.displaced:
            return False
        last, then = self._rejected
        step = math.hypot(state.x - last.x, state.y - last.y)
        travel = self._speed * min(abs(time - then), self._margins.stopping_time)
        return step - travel < _SAME_STREAM * self._jump
