"""Text for the terminal: the live status line and table, and the verdict that ends a run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..control import OK
from ..metrics.events import is_weak, printable
from ..metrics.snapshot import FleetSnapshot
from .verdict import ENDED_EARLY, facts, has_density, headline

ALERT_MARK = "!"  # starts a line of the table that the operator should look at

_MAX_LISTED = 12  # robots; chosen so that the table leaves room for the log in 24 lines


def status_line(snapshot: FleetSnapshot, cost: float | None) -> str:
    """Return the run time, the least distance and the coverage cost H in one line."""
    parts = [f"{snapshot.time:6.1f} s"]
    if closest := snapshot.closest_pair():
        _, _, distance, required = closest
        parts.append(f"least distance {distance:.3f} m (required {required:.3f} m)")
    if cost is not None and has_density(snapshot.scenario):
        parts.append(f"cost {cost:.4g}")
    if not snapshot.verdict.safe:
        parts.append("UNSAFE")
    return "  ".join(parts)


def status_table(snapshot: FleetSnapshot, cost: float | None) -> list[str]:
    """Return the status line, a header, and one line for each robot.

    A large fleet is cut to the robots with an alert, followed by those with the least margin.
    """
    names = list(snapshot.scenario.robots)
    width = max(map(len, [*names, "robot"]))
    lines = [_robot_line(snapshot, index, name, width) for index, name in enumerate(names)]
    ranked = sorted(
        range(len(names)), key=lambda n: (lines[n][0] != ALERT_MARK, snapshot.gaps.margins[n])
    )
    head = status_line(snapshot, cost) if snapshot.samples else "  The run has not started."
    table = [head if snapshot.verdict.safe else ALERT_MARK + head.removeprefix(" ")]
    table.append(f"  {'robot':<{width}}  status    nearest   margin  drive")
    table += [lines[index] for index in sorted(ranked[:_MAX_LISTED])]
    if len(names) > _MAX_LISTED:
        table.append(f"  and {len(names) - _MAX_LISTED} more")
    return table


def verdict_text(summary: dict[str, Any], folder: Path, flaws: Sequence[str] = ()) -> str:
    """Return the lines printed at the end of a run. `summary` has the keys of summary.json."""
    entries = facts(summary)
    if flaws or summary["recording_error"] or not summary["complete"]:
        entries["incomplete"] = "; ".join(flaws) or summary["recording_error"] or ENDED_EARLY
    entries["run folder"] = str(folder)
    if (folder / "report.html").is_file():
        entries["report"] = str(folder / "report.html")
    lines = (f"  {name:<16}{text}" for name, text in entries.items())
    return "\n".join([headline(summary), *lines])


def _robot_line(snapshot: FleetSnapshot, index: int, name: str, width: int) -> str:
    command = snapshot.commands.get(name)
    notes = ["TOO CLOSE"] if snapshot.in_breach(index) else []
    if command is None:
        notes.append("its agent is not heard")
    else:
        if command.reason:
            notes.append(printable(command.reason))
        if is_weak(command.effectiveness):
            notes.append("weak drive")
    distance, margin = (
        f"{value:.3f} m" if math.isfinite(value) else "-"
        for value in (snapshot.gaps.distances[index], snapshot.gaps.margins[index])
    )
    status = command.status if command else "silent"
    effectiveness = f"{command.effectiveness:.2f}" if command else "-"
    mark = ALERT_MARK if notes or status != OK else " "
    columns = f"{status:<8} {distance:>8} {margin:>8}  {effectiveness:>5}"
    return f"{mark} {name:<{width}}  {columns}  {'; '.join(notes)}".rstrip()
