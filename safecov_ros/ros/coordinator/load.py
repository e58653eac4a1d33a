"""Whether this host carries the agents that run on it. It imports no ROS."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...scenario import Scenario
from ..common.pace import Pace, overload_text
from ..common.protocol import AgentStatus

# For all the agents to start. Chosen as five times what 64 take on two cores.
_START_TIMEOUT = 60.0  # [s]
# An agent that has been silent for this long has hung, which the fleet survives and which says
# nothing of the load. Chosen as one window of a Pace.
_SILENT_AFTER = 5.0  # [s]
_LEAST_REPORT_RATE = 25.0  # [Hz] that a fast agent keeps: it skips a report within 0.02 s of one


class Load:
    """Judges the load by the agents' reports. Times are monotonic wall time [s], from `now` on.

    With `until_ready` an agent has started once it is ready, and otherwise once it is heard: real
    robots may be switched on much later. In `lockstep` a slow host only takes longer.
    """

    def __init__(self, scenario: Scenario, now: float, until_ready: bool, lockstep: bool) -> None:
        self._until_ready, self._lockstep = until_ready, lockstep
        self._start_by = now + _START_TIMEOUT
        self._starting = dict.fromkeys(scenario.robots, "it has not been heard")  # with the reason
        self._heard_at = dict.fromkeys(scenario.robots, -math.inf)
        self._pace = Pace(min(scenario.control.rate, _LEAST_REPORT_RATE))
        self._time = 0.0

    def update(
        self, statuses: Sequence[AgentStatus], arrived: int, now: float, elapsed: float
    ) -> None:
        """Take the newest `statuses`, of as many as `arrived` in the `elapsed` time [s]."""
        for status in statuses:
            if status.robot in self._heard_at:
                self._heard_at[status.robot] = now
            if status.ready or not self._until_ready:
                self._starting.pop(status.robot, None)
            elif status.robot in self._starting:
                self._starting[status.robot] = status.command.reason
        if not self._starting and not self._lockstep:
            self._time += elapsed
            heard = sum(now - heard_at < _SILENT_AFTER for heard_at in self._heard_at.values())
            self._pace.update(arrived / max(heard, 1), self._time)

    @property
    def warning(self) -> str:
        """Says that the agents are falling behind, or is ""."""
        text = f"the agents keep only {self._pace.share:.0%} of their control periods"
        return text if self._pace.slow else ""

    def failure(self, now: float) -> str:
        """Return why the run must end, or ""."""
        robots = len(self._heard_at)
        if self._starting and now > self._start_by:
            robot, reason = next(iter(self._starting.items()))
            cause = f"{len(self._starting)} of the agents have not started in {_START_TIMEOUT:g} s"
            return overload_text(robots, f"{cause} ({robot}: {reason})")
        return overload_text(robots, self.warning) if self._pace.overloaded else ""
