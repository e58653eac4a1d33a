"""Tracks which robots are ready and which are known to stand still. It imports no ROS."""

from __future__ import annotations

import math
import uuid
from collections.abc import Mapping

from ...control import RobotState
from ...scenario import Scenario
from ..common.protocol import HEARTBEAT_TIMEOUT, STARTING, AgentStatus, Heartbeat

# A robot counts as standing once its agent has been silent, and its pose has not changed, for this
# long. Chosen to leave the watchdog ample time to stop the base.
_SILENT_AFTER = 3 * HEARTBEAT_TIMEOUT  # [s]
# For agents that are heard to become ready. Chosen short, since a real robot may be switched off.
_READY_WAIT = 4.0  # [s]
_STANDSTILL_TOLERANCE = 0.02  # [m]; a chosen allowance on top of the declared position noise


class FleetStatus:
    """The fleet's status, from which the heartbeat is made. Times are monotonic wall time [s].

    `start` says when the fleet is enabled: "operator" (on a call to safecov/enable), "now", or
    "ready" (once every agent reports that it is).
    `terms` is the digest of the coordinator's Terms. With `local` the agents start together with
    this node, so the fleet waits until all are heard, and briefly until all are ready.
    """

    def __init__(
        self, scenario: Scenario, start: str, now: float, terms: str, local: bool = False
    ) -> None:
        self._terms = terms
        self._names = list(scenario.robots)
        self._tolerance = _STANDSTILL_TOLERANCE + 2 * scenario.safety.position_noise
        self._id = uuid.uuid4().hex[:8]
        self.enabled = start != "operator"
        waits = local or start == "ready"
        self._not_ready = set(self._names) if waits else set()
        self._status_at = dict.fromkeys(self._names, math.inf if waits else now)
        self._ready_wait = math.inf if start == "ready" else _READY_WAIT
        self._all_heard_at = math.inf
        self._parked: set[str] = set()
        self._other_terms: set[str] = set()
        self._retired: set[str] = set()
        self._removed: set[str] = set()
        self._stationary: dict[str, tuple[float, RobotState]] = {}  # since when, and where
        self._pose_tokens: dict[str, str] = {}

    def on_status(self, status: AgentStatus, now: float) -> None:
        """Record an agent's status message."""
        if status.robot in self._status_at:
            self._status_at[status.robot] = now
            if status.parked:
                self._parked.add(status.robot)
            else:
                self._parked.discard(status.robot)
            if status.terms == self._terms:
                self._other_terms.discard(status.robot)
            else:  # an agent of an earlier release compares nothing, but does obey `standing`
                self._other_terms.add(status.robot)
            if status.ready:
                self._not_ready.discard(status.robot)

    def on_states(self, states: Mapping[str, RobotState], now: float) -> None:
        """Record the fresh poses, to find for how long each robot has not moved."""
        for name, state in states.items():
            _, where = self._stationary.setdefault(name, (now, state))
            if math.hypot(state.x - where.x, state.y - where.y) > self._tolerance:
                self._stationary[name] = now, state
        for name in self._stationary.keys() - states.keys():
            # A robot that already counts as standing still does when its pose is lost.
            if not self._seen_standing(name, now):
                del self._stationary[name]

    def enable(self, enabled: bool) -> None:
        """Enable or stop the fleet."""
        self.enabled = enabled

    def retire(self, name: str, retired: bool) -> None:
        """Retire a robot or bring it back. Either call confirms its currently measured pose."""
        if retired:
            self._retired.add(name)
        else:
            self._retired.discard(name)
        self._removed.discard(name)
        self._not_ready.discard(name)
        self.confirm(name)

    def confirm(self, name: str) -> None:
        """Pass on the operator's word: a robot is at its measured pose, or a bystander has left."""
        self._pose_tokens[name] = uuid.uuid4().hex[:8]

    def remove(self, name: str, removed: bool) -> None:
        """Retire a robot that has been taken off the floor, or let it join again."""
        self.retire(name, removed)
        if removed:
            self._removed.add(name)

    def heartbeat(self, now: float, ready: bool = True) -> Heartbeat:
        """Return the heartbeat. `ready` is false while the run's recording has not begun."""
        if self._not_ready and max(self._status_at.values()) < math.inf:
            self._all_heard_at = min(self._all_heard_at, now)
            if now - self._all_heard_at > self._ready_wait:
                self._not_ready.clear()
        hold = ""
        if not self.enabled:
            hold = "the fleet is not enabled: call safecov/enable with true"
        elif self._not_ready:
            hold = STARTING
        elif not ready:
            hold = "waiting for the monitor to start, and to hear the fleet"
        standing = {
            name: reason for name in self._names if (reason := self._standing_reason(name, now))
        }
        tokens, removed = dict(self._pose_tokens), sorted(self._removed)
        return Heartbeat(self._id, hold, standing, tokens, removed, terms=self._terms)

    def _standing_reason(self, name: str, now: float) -> str:
        """Return why a robot is known to stand still, or ""."""
        if name in self._retired:
            return "it is retired"
        if name in self._other_terms:
            return "its scenario or release differs from the coordinator's"
        if name in self._parked:
            return "it is parked after a fault"
        return "its agent is not heard" if self._seen_standing(name, now) else ""

    def _seen_standing(self, name: str, now: float) -> bool:
        since = (
            max(self._status_at[name], self._stationary[name][0])
            if name in self._stationary
            else math.inf
        )
        return now - since > _SILENT_AFTER
