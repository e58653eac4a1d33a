"""Whether this host carries the agents that run on it. It imports no ROS."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...scenario import Scenario
from ..common.pace import Pace
from ..common.protocol import PREPARING, AgentStatus

# For all the agents to start. Chosen as five times what 64 take on two cores.
_START_TIMEOUT = 60.0  # [s]
_LOCKSTEP_START_TIME = 1.0  # [s] more for each robot; chosen, since any fleet may run in lockstep
# An agent that has been silent for this long has hung, which the fleet survives and which says
# nothing of the load. Chosen as one window of a Pace.
_SILENT_AFTER = 5.0  # [s]


class Load:
    """Judges the load by the agents' reports. Times are monotonic wall time [s].

    With `until_ready` an agent has started once it is ready, and otherwise once it is heard: real
    robots may be switched on much later. In `lockstep` a slow host only takes longer.
    """

    def __init__(self, scenario: Scenario, until_ready: bool, lockstep: bool) -> None:
        self._until_ready, self._lockstep = until_ready, lockstep
        self._timeout = _START_TIMEOUT + lockstep * _LOCKSTEP_START_TIME * len(scenario.robots)
        self._start_by = math.inf
        self._starting = dict.fromkeys(scenario.robots, "it has not been heard")  # with the reason
        self._heard_at = dict.fromkeys(scenario.robots, -math.inf)
        self._pace = Pace(scenario.control.rate)
        self._steps: dict[str, int] = {}
        self._time = 0.0

    def update(self, statuses: Sequence[AgentStatus], now: float, elapsed: float) -> None:
        """Take the reports that have arrived in the `elapsed` time [s]."""
        steps, self._start_by = 0, min(self._start_by, now + self._timeout)
        for status in statuses:
            if status.robot in self._heard_at:
                self._heard_at[status.robot] = now
                steps += max(status.steps - self._steps.get(status.robot, status.steps), 0)
                self._steps[status.robot] = status.steps
            if status.ready or not self._until_ready:
                self._starting.pop(status.robot, None)
            elif status.robot in self._starting:
                self._starting[status.robot] = status.command.reason
                if status.command.reason == PREPARING:  # which takes long on a large map
                    self._start_by = now + self._timeout
        if not self._starting and not self._lockstep:
            self._time += elapsed
            heard = sum(now - heard_at < _SILENT_AFTER for heard_at in self._heard_at.values())
            self._pace.update(steps / max(heard, 1), self._time)

    @property
    def warning(self) -> str:
        """Says that the agents are falling behind, or is ""."""
        text = f"the agents keep only {self._pace.share:.0%} of their control periods"
        return text if self._pace.slow else ""

    def failure(self, now: float) -> str:
        """Return why the run must end, or ""."""
        if self._starting and now > self._start_by:
            robot, reason = next(iter(self._starting.items()))
            cause = f"{len(self._starting)} of the agents have not started in {self._timeout:g} s"
            return f"{cause} ({robot}: {reason})"
        return self.warning if self._pace.overloaded else ""
