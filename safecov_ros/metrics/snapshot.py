"""The state of the whole fleet in the newest control period."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ..control import Command
from ..scenario import Scenario
from .distances import Gaps, is_breach
from .judge import Verdict
from .sample import RobotSample


@dataclass(frozen=True)
class FleetSnapshot:
    """What the monitor knows at run time `time` [s].

    samples:  by name, for each robot that has had a pose; empty before the run starts.
    gaps:     the distances between robots in this period.
    verdict:  the worst values of the run so far.
    commands: by name, the newest command of each agent whose status has not timed out.
    """

    scenario: Scenario
    time: float
    samples: Mapping[str, RobotSample]
    gaps: Gaps
    verdict: Verdict
    commands: Mapping[str, Command]

    def in_breach(self, index: int) -> bool:
        """Return whether the robot at this index of the fleet is too close to another."""
        return is_breach(self.gaps.margins[index])

    def closest_pair(self) -> tuple[str, str, float, float] | None:
        """Return the pair with the least margin: both names, distance and required distance [m]."""
        if self.gaps.pair is None:
            return None
        first, second = (self.scenario.fleet.robots[index].name for index in self.gaps.pair)
        required = self.scenario.radius_of(first) + self.scenario.radius_of(second)
        return first, second, required + float(self.gaps.margins.min()), required
