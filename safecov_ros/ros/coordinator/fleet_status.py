"""The coordinator's view of who is ready and who is known to stand still. It imports no ROS."""

from __future__ import annotations

import math
import uuid
from collections.abc import Mapping

from ...control import RobotState
from ...scenario import Scenario
from ..common.protocol import HEARTBEAT_TIMEOUT, Heartbeat, Status

_SILENT_AFTER = 3 * HEARTBEAT_TIMEOUT  # [s]
_STILL_WITHIN = 0.02  # [m]


class Roster:
    """Makes the heartbeat. Times are wall time [s].

    `start` is "operator" (wait for safecov/enable), "now", or "ready" (once every agent is).
    """

    def __init__(self, scenario: Scenario, start: str, now: float) -> None:
        self._names = list(scenario.robots)
        self._within = _STILL_WITHIN + 2 * scenario.safety.position_noise
        self._id = uuid.uuid4().hex[:8]
        self.enabled = start != "operator"
        self._awaited = set(self._names) if start == "ready" else set()
        self._heard = dict.fromkeys(self._names, math.inf if start == "ready" else now)
        self._parked: set[str] = set()
        self._retired: set[str] = set()
        self._removed: set[str] = set()
        self._still: dict[str, tuple[float, RobotState]] = {}  # since when, and where
        self._words: dict[str, str] = {}

    def hear(self, status: Status, now: float) -> None:
        """Take an agent's status."""
        if status.robot in self._heard:
            self._heard[status.robot] = now
            (self._parked.add if status.parked else self._parked.discard)(status.robot)
            if status.ready:
                self._awaited.discard(status.robot)

    def see(self, states: Mapping[str, RobotState], now: float) -> None:
        """Take the fresh poses."""
        for name, state in states.items():
            _, where = self._still.setdefault(name, (now, state))
            if math.hypot(state.x - where.x, state.y - where.y) > self._within:
                self._still[name] = now, state
        for name in self._still.keys() - states.keys():
            if not self._seen_standing(name, now):  # one that was stays so when it is hidden
                del self._still[name]

    def enable(self, enabled: bool) -> None:
        """Let the fleet go, or stop it."""
        self.enabled = enabled

    def retire(self, name: str, retired: bool) -> None:
        """Retire a robot or bring it back. Either vouches for the place where it is now seen."""
        (self._retired.add if retired else self._retired.discard)(name)
        self._removed.discard(name)
        self._awaited.discard(name)
        self._words[name] = uuid.uuid4().hex[:8]

    def remove(self, name: str, removed: bool) -> None:
        """Retire a robot that has been taken off the floor, or let it join again."""
        self.retire(name, removed)
        if removed:
            self._removed.add(name)

    def heartbeat(self, now: float, ready: bool = True) -> Heartbeat:
        """Return the heartbeat. `ready` is false while the run's recording has not begun."""
        hold = ""
        if not self.enabled:
            hold = "the fleet is not enabled: call safecov/enable with true"
        elif self._awaited or not ready:
            hold = "waiting for the whole graph to start"
        standing = {name: why for name in self._names if (why := self._standing(name, now))}
        return Heartbeat(self._id, hold, standing, dict(self._words), sorted(self._removed))

    def _standing(self, name: str, now: float) -> str:
        if name in self._retired:
            return "it is retired"
        if name in self._parked:
            return "it is parked after a fault"
        return "its agent is not heard" if self._seen_standing(name, now) else ""

    def _seen_standing(self, name: str, now: float) -> bool:
        since = max(self._heard[name], self._still[name][0]) if name in self._still else math.inf
        return now - since > _SILENT_AFTER
