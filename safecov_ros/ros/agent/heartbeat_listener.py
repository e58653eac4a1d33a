"""Decides from the coordinator's heartbeats whether a robot may drive.

This module imports no ROS. All times are monotonic wall time [s].
"""

from __future__ import annotations

import math

from ..common.protocol import HEARTBEAT_TIMEOUT, Heartbeat

# A robot that has been stopped by a fault of its own for this long parks, and gives up its Voronoi
# cell. Chosen so that a brief mocap dropout does not change the partition.
_PARK_AFTER = 3.0  # [s]
# Must exceed HEARTBEAT_TIMEOUT (see HeartbeatListener). The extra half is a chosen margin.
_REJOIN_DELAY = 1.5 * HEARTBEAT_TIMEOUT  # [s]


class HeartbeatListener:
    """Decides when one robot must stand still.

    The other agents never age the pose of a robot that the heartbeat lists as standing. So a robot
    that was listed, or has reported itself parked, waits longer than a heartbeat timeout before it
    moves again. By then each other agent has either received a heartbeat that no longer lists it,
    or has timed out and stopped.
    """

    def __init__(self, robot: str) -> None:
        self._robot = robot
        self.heartbeat = Heartbeat("", "")
        self.parked = False
        self._received_at = self._conflict_at = self._standing_at = -math.inf
        self._faulted_since = math.inf

    def on_heartbeat(self, heartbeat: Heartbeat, now: float) -> list[str]:
        """Store a heartbeat, and return the robots whose pose the operator has just confirmed."""
        previous = self.heartbeat
        if heartbeat.sender != previous.sender and now - self._received_at < HEARTBEAT_TIMEOUT:
            self._conflict_at = now
        if self._robot in heartbeat.standing or self._robot in previous.standing:
            self._standing_at = now
        self.heartbeat, self._received_at = heartbeat, now
        return [
            name for name, token in heartbeat.words.items() if token != previous.words.get(name)
        ]

    def update_fault(self, faulted: bool, now: float) -> None:
        """Record whether the robot is stopped by a fault of its own, and park it if that lasts."""
        self._faulted_since = min(self._faulted_since, now) if faulted else math.inf
        self.parked = now - self._faulted_since > _PARK_AFTER
        if self.parked:
            self._standing_at = now

    def hold_reason(self, now: float) -> str:
        """Return why the robot must stand still, or ""."""
        if self._received_at == -math.inf:
            return "waiting for the coordinator"
        if now - self._received_at > HEARTBEAT_TIMEOUT:
            return "the coordinator is silent"
        if now - self._conflict_at < HEARTBEAT_TIMEOUT:
            return "two coordinators are running: stop one, or give each fleet its own namespace"
        if reason := self.heartbeat.standing.get(self._robot) or self.heartbeat.hold:
            return reason
        return "it is rejoining the fleet" if now - self._standing_at < _REJOIN_DELAY else ""
