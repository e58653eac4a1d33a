"""Notices a pose that stays still while its robot is driven, as a crossed pose does.

Of two robots with crossed bodies, one may stop first. The other then sees no motion against its
commands, and must not drive on for want of it.
"""

from __future__ import annotations

from ...scenario import RobotModel
from ...scenario.settings import Safety
from ..estimation.dead_band import creep_speed
from .direction import Motion

_UNANSWERED, _ANSWER = 0.035, 0.004  # [m] commanded, and what must show of it; tuned
_LEAST_RATIO = 4.0  # of the two, once noise has raised the second; tuned


class Stillness:
    """Compares what one robot was told with how far its pose moved, in any direction."""

    def __init__(self, model: RobotModel, safety: Safety) -> None:
        self._creep, self._answer = creep_speed(model), _ANSWER + 2 * safety.position_noise
        self._unanswered = max(_UNANSWERED, _LEAST_RATIO * self._answer)
        self._unanswered += 2 * safety.position_offset / safety.min_effectiveness
        self._wheels = 0.0, 0j, 0.0  # [m] commanded, travelled and turned at the rim, lately
        self._centre = 0.0, 0j, 0.0

    def update(self, motion: Motion, strict: bool) -> bool:
        """Take a segment; return whether commands to the wheels or the centre went unanswered.

        Friction may take the dead band from every command. `strict` does not allow for that.
        """
        lost, forward = self._creep * motion.duration, abs(motion.commanded)
        forward = forward if strict and forward > lost else forward - lost
        self._wheels, wheels = self._add(self._wheels, motion.most - lost, motion, motion.rim_turn)
        self._centre, centre = self._add(self._centre, forward, motion, 0.0)
        return wheels or centre

    def _add(
        self, sums: tuple[float, complex, float], told: float, motion: Motion, turn: float
    ) -> tuple[tuple[float, complex, float], bool]:
        sums = sums[0] + max(told, 0.0), sums[1] + motion.travel, sums[2] + turn
        moved = abs(sums[1]) + abs(sums[2]) > self._answer
        if moved or sums[0] > self._unanswered:
            return (0.0, 0j, 0.0), not moved
        return sums, False
