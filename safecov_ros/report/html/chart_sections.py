"""The page's sections that hold charts over time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

from .. import palette
from ..filter_plots import change_plots, most_changed
from ..plots import Plot
from ..record.run import Run
from ..robot_plots import RobotPlots, command_plots, estimate_plots
from ..verdict import format_share
from . import svg
from .markup import columns, note, section

# Numbers of robots, and heights in px. All are chosen to keep each section to about a screen.
_MAX_LANES, _MAX_ROWS, _OPEN_ROWS = 16, 12, 3
_ROW_HEIGHT = 160
_BY_EVENTS = "the closest pair, then those with events"


def distance(run: Run, plot: Plot) -> str:
    """Return the least distance between two robots."""
    stride = run.digest.distances.stride
    if plot.empty:
        return section("distance", "Least distance", note("No pair of robots was measured."))
    about = "Between any two robots. Click a chart to move the replay there."
    if plot.limit and not plot.limit.y:
        about += " The radii differ, so this is the distance less the pair's two radii."
    if stride > 1:
        about += f" Each point is the least of {stride} periods, so no dip is lost."
    return section("distance", "Least distance", svg.chart(plot, run.duration), note(about))


def walls(run: Run, plot: Plot) -> str:
    """Return the least distance from a robot to a wall."""
    if plot.empty:
        return section("walls", "Wall clearance", note("No position was measured."))
    about = "From any robot's centre to the nearest wall."
    if plot.unit.startswith("margin"):
        about += " The required clearances differ, so each robot's own is taken off."
    if len(plot.lines[0].t) < run.digest.periods:
        about += " The curve is from some of the periods only."
        about += " The ring is the least of the whole run." if plot.mark else ""
    return section("walls", "Wall clearance", svg.chart(plot, run.duration), note(about))


def people(run: Run, plot: Plot) -> str:
    """Return the least distance from a robot to a bystander; "" if the scenario has none."""
    if plot.empty:
        nobody = note("No bystander was seen.")
        return section("people", "People", nobody) if run.scenario.bystanders else ""
    about = "From any robot's centre to the nearest bystander's. "
    if plot.unit.startswith("margin"):
        about += "The radii differ, so the full gap, which is the sum of the two, is taken off. "
    elif len(plot.guides) > 1:
        about += "The upper dashed line is the full gap, and at the lower one they touch. "
    else:
        about += "The dashed line is the full gap. "
    about += "A person who is faster than a robot can close any gap. What is promised is passive "
    about += "safety: no robot drives toward a person as they touch."
    jump = _jump(run.digest.people_margins.items, run.summary.get("people"))
    return section("people", "People", svg.chart(plot, run.duration), note(about), jump)


def things(run: Run, plot: Plot) -> str:
    """Return the least distance from a robot to a thing; "" if no thing is known."""
    if plot.empty:
        return ""
    about = "From any robot's centre to the nearest thing that the map does not show."
    if plot.unit.startswith("margin"):
        about += " The required clearances differ, so each robot's own is taken off."
    jump = _jump(run.digest.thing_margins.items, run.summary.get("things"))
    return section("things", "Things", svg.chart(plot, run.duration), note(about), jump)


def _jump(margins: Sequence[tuple[float, float]], verdict: dict[str, Any] | None) -> str:
    """Return a button that moves the replay to the least of some (margin, time), and its robot."""
    if not margins or verdict is None:
        return ""
    robot = verdict["closest_pair"][0]
    place = f'data-t="{min(margins)[1]}" data-robot="{escape(robot)}"'
    return f'<div class="controls"><button {place}>Show the closest moment</button></div>'


def cost(run: Run, plot: Plot) -> str:
    """Return the coverage cost."""
    about = "H, the integral of density times squared distance to the nearest robot."
    chart = svg.chart(plot, run.duration)
    return section("cost", "Coverage cost", chart, note(f"{about} Lower is better."))


def interventions(run: Run) -> str:
    """Return when, for whom and by how much the safety filter changed a command."""
    robots = most_changed(run, _MAX_LANES)
    about = (
        "A change counts whatever its cause: another robot, "
        "a wall, the base's limits, the start-up check or a stop."
    )
    return section(
        "filter-times",
        "When, and by how much",
        svg.intervention_lanes(run, robots),
        _subset_note(run, robots, "those whose commands were changed most often"),
        "<h3>The largest change to any robot's command</h3>",
        *(svg.chart(plot, run.duration, height=_ROW_HEIGHT) for plot in change_plots(run)),
        note(about),
    )


def commands(run: Run) -> str:
    """Return each robot's commanded speed and turn rate."""
    about = "In the body frame, as commanded: a weak drive or a drift makes the motion differ."
    shares = (run.summary.get("interventions") or {}).get("share_by_robot", {})
    if shares:
        about += " A request far above the limit is drawn cut off."

    def with_shares(run: Run, robots: Sequence[int]) -> list[RobotPlots]:
        rows = command_plots(run, robots)
        for row in rows:
            if row.name in shares:
                row.remarks.append(f"{format_share(shares[row.name])} changed by the filter")
        return rows

    body = _robot_rows(run, with_shares, about, "the base's limit", prefixed=False)
    return section("commands", "Commanded speeds", body or note("No commands were recorded."))


def estimates(run: Run) -> str:
    """Return each robot's estimates of its effectiveness and drift."""
    about = "Effectiveness is the share of a command that the drive delivers. "
    about += "A robot learns it only while it moves. Drift is what pushes it, in the world frame."
    body = _robot_rows(run, estimate_plots, about, "declared bound", prefixed=True)
    return section("estimates", "Estimates", body or note("No estimates were recorded."))


def timeline(run: Run) -> str:
    """Return each robot's status over time, and the table of events."""
    parts, events = [], run.timeline.events()
    if run.frames:
        robots = run.robots_to_plot(_MAX_LANES)
        entries = [("patch", colour, status) for status, colour in svg.STATUS_COLOURS.items()]
        entries += [(f"symbol {kind}", palette.BREACH, kind) for kind in svg.SYMBOLS]
        parts += [svg.lanes(run, robots), svg.legend(entries), _subset_note(run, robots)]
    rows = "".join(
        f'<tr><td><button data-t="{event.t}" data-robot="{escape(event.robot)}">'
        f"{event.t:.2f} s</button></td>"
        + "".join(f"<td>{escape(text)}</td>" for text in event[1:])
        + "</tr>"
        for event in events
    )
    head = "<tr><th>time</th><th>robot</th><th>event</th><th>reason</th></tr>"
    table = f'<div class="events"><table>{head}{rows}</table></div>'
    parts.append(table if events else note("No faults, stops or breaches were recorded."))
    if len(events) < run.timeline.count:
        parts.append(note(f"{len(events)} of {run.timeline.count} events; events.csv has all."))
    return section("timeline", "Timeline", *parts)


def _robot_rows(
    run: Run,
    plots_of: Callable[[Run, Sequence[int]], list[RobotPlots]],
    about: str,
    guide_label: str,
    prefixed: bool,
) -> str:
    """Return a row of charts for each robot, which unfolds; "" if there is nothing to draw.

    With `prefixed`, a line's label in the legend starts with the quantity that its plot shows.
    """
    robots = run.robots_to_plot(_MAX_ROWS)
    unfolded = {run.names[robot] for robot in run.robots_to_plot(_OPEN_ROWS)}
    rows, entries = [], {}
    for name, plots, remarks in plots_of(run, robots):
        drawn = [plot for plot in plots if not plot.empty]
        if drawn:
            charts = columns(*(svg.chart(plot, run.duration, height=_ROW_HEIGHT) for plot in drawn))
            rows.append(
                f"<details{' open' if name in unfolded else ''}><summary><b>{escape(name)}</b> "
                f"{escape('; '.join(remarks))}</summary>{charts}</details>"
            )
        for plot in drawn:
            prefix = plot.unit.split()[0] if prefixed else ""
            entries.update({svg.line_entry(line, prefix): 0 for line in plot.lines})
    if not rows:
        return ""
    legend = svg.legend([*entries, ("dashed", palette.CELL, guide_label)])
    return "".join([note(about), legend, *rows, _subset_note(run, robots)])


def _subset_note(run: Run, robots: Sequence[int], which: str = _BY_EVENTS) -> str:
    if len(robots) == len(run.names):
        return ""
    return note(f"{len(robots)} of {len(run.names)} robots: {which}. trajectory.csv has them all.")
