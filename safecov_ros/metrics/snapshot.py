"""The fleet as the monitor sees it now, and that in words for a terminal."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..control import OK, Command
from ..report import palette
from ..report.record.rows import Row
from ..scenario import Scenario
from .distances import Gaps
from .events import is_weak, printable
from .judge import Verdict

TROUBLE = "!"  # starts a line of the table that needs the operator's eye

_MAX_LISTED = 12  # robots


def weak_drive(command: Command) -> str:
    """Return the words for a low estimate of effectiveness."""
    return f"weak drive (effectiveness {command.effectiveness:.2f})"


@dataclass(frozen=True)
class Sight:
    """The newest period, at run time `time` [s]. Before the run there are no `rows`.

    `commands` holds the last word of each agent that is still heard.
    """

    scenario: Scenario
    time: float
    rows: Mapping[str, Row]
    gaps: Gaps
    verdict: Verdict
    commands: Mapping[str, Command]

    def colour_of(self, index: int) -> str:
        """Return the colour of a robot's safety disc."""
        robots = self.scenario.fleet.robots
        radius = self.scenario.radius_of(robots[index].name)
        return palette.margin_colour(self.gaps.margins[index], radius, len(robots) == 1)

    def closest(self) -> tuple[str, str, float, float] | None:
        """Return the pair with the least margin, its distance and the required one [m]."""
        if self.gaps.pair is None:
            return None
        first, second = (self.scenario.fleet.robots[index].name for index in self.gaps.pair)
        required = self.scenario.radius_of(first) + self.scenario.radius_of(second)
        return first, second, required + float(self.gaps.margins.min()), required

    def line(self, cost: float | None) -> str:
        """Return the fleet's state in one line."""
        parts = [f"{self.time:6.1f} s"]
        if closest := self.closest():
            parts.append("least distance {2:.3f} m (required {3:.3f} m)".format(*closest))
        if cost is not None:
            parts.append(f"cost {cost:.4g}")
        if not self.verdict.safe:
            parts.append("UNSAFE")
        return "  ".join(parts)

    def table(self, cost: float | None) -> list[str]:
        """Return that line and one for each robot; of a large fleet, those in most trouble."""
        names = list(self.scenario.robots)
        width = max(map(len, [*names, "robot"]))
        lines = [self._robot_line(index, name, width) for index, name in enumerate(names)]
        ranked = sorted(
            range(len(names)), key=lambda n: (lines[n][0] != TROUBLE, self.gaps.margins[n])
        )
        head = self.line(cost) if self.rows else "  The run has not started."
        table = [head if self.verdict.safe else TROUBLE + head.removeprefix(" ")]
        table.append(f"  {'robot':<{width}}  status    nearest   margin  drive")
        table += [lines[index] for index in sorted(ranked[:_MAX_LISTED])]
        if len(names) > _MAX_LISTED:
            table.append(f"  and {len(names) - _MAX_LISTED} more")
        return table

    def _robot_line(self, index: int, name: str, width: int) -> str:
        command = self.commands.get(name)
        notes = ["TOO CLOSE"] * (self.colour_of(index) == palette.BREACH)
        if command is None:
            notes.append("its agent is not heard")
        else:
            notes += [printable(command.reason)] * bool(command.reason)
            notes += ["weak drive"] * is_weak(command.effectiveness)
        distance, margin = (
            f"{value:.3f} m" if math.isfinite(value) else "-"
            for value in (self.gaps.distances[index], self.gaps.margins[index])
        )
        status = command.status if command else "silent"
        drive = f"{command.effectiveness:.2f}" if command else "-"
        flag = TROUBLE if notes or status != OK else " "
        figures = f"{status:<8} {distance:>8} {margin:>8}  {drive:>5}"
        return f"{flag} {name:<{width}}  {figures}  {'; '.join(notes)}".rstrip()
