"""What an agent makes of the coordinator's heartbeats. It imports no ROS; times are wall time."""

from __future__ import annotations

import math

from ..common.protocol import HEARTBEAT_TIMEOUT, Heartbeat

_PARK_AFTER = 3.0  # [s] without a usable pose, after which the robot gives up its cell


class Orders:
    """Decides when one robot must stand still.

    Others treat a standing robot's pose as good for ever. So a robot that was listed as standing,
    or has offered to be, waits a heartbeat timeout before it moves again: by then each of the
    others has either heard that it is back or has itself stopped.
    """

    def __init__(self, robot: str) -> None:
        self._robot = robot
        self.heartbeat = Heartbeat("", "")
        self.parked = False
        self._heard = self._conflict = self._stood = -math.inf
        self._blind_since = math.inf

    def hear(self, heartbeat: Heartbeat, now: float) -> list[str]:
        """Take a heartbeat; return the robots whose pose the operator has just vouched for."""
        last = self.heartbeat
        if heartbeat.sender != last.sender and now - self._heard < HEARTBEAT_TIMEOUT:
            self._conflict = now
        if self._robot in heartbeat.standing or self._robot in last.standing:
            self._stood = now
        self.heartbeat, self._heard = heartbeat, now
        return [name for name, word in heartbeat.words.items() if word != last.words.get(name)]

    def note_blind(self, blind: bool, now: float) -> None:
        """Note whether the robot has stopped for a fault of its own."""
        self._blind_since = min(self._blind_since, now) if blind else math.inf
        self.parked = now - self._blind_since > _PARK_AFTER
        if self.parked:
            self._stood = now

    def hold(self, now: float) -> str:
        """Return why the robot must stand still, or ""."""
        if self._heard == -math.inf:
            return "waiting for the coordinator"
        if now - self._heard > HEARTBEAT_TIMEOUT:
            return "the coordinator is silent"
        if now - self._conflict < HEARTBEAT_TIMEOUT:
            return "two coordinators are running: stop one, or give each fleet its own namespace"
        if why := self.heartbeat.standing.get(self._robot) or self.heartbeat.hold:
            return why
        return "it is rejoining the fleet" if now - self._stood < 1.5 * HEARTBEAT_TIMEOUT else ""
