"""`report.html`: one file that needs no network, for one run or for two side by side."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from importlib import resources

from .. import palette
from ..plots import Plot, cost_plot, distance_plot, estimate_plots, on_one_scale
from ..record.run import Run
from ..verdict import facts, headline, outcome
from . import svg
from .replay import Replay

# For the cells, walls and densities of all runs on a page. Chosen to keep it under 8 MB.
_SCENE_BYTES = 2_500_000
_MAX_LANES, _MAX_ESTIMATES = 16, 12  # robots; chosen to keep each section to about a screen
_CARD_SIZE = 275, 140  # [px] of a chart of estimates; chosen as about half of a full chart's width
_CONTENT_SECURITY_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
)
_MEASURED_ON = {
    "truth": "the simulation's true positions, between control periods too",
    "poses": "the measured poses, once a control period",
}


def page_of(runs: Sequence[Run], time_budget: float) -> str:
    """Return the page. About `time_budget` [s] of wall time goes into computing its cells."""
    style, script = (
        resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("page.css", "page.js")
    )
    replays = [
        Replay(run, time_budget / len(runs), _SCENE_BYTES // len(runs)) if run.frames else None
        for run in runs
    ]
    costs = [cost_plot(run, r.costs if r else {}) for run, r in zip(runs, replays, strict=True)]
    distances = on_one_scale([distance_plot(run) for run in runs])
    articles = "\n".join(map(_article, runs, replays, distances, on_one_scale(costs)))
    title = " and ".join(run.name for run in runs)
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_CONTENT_SECURITY_POLICY}">
<link rel="icon" href="data:,"><title>{escape(title)}: safecov report</title>
<style>{style}</style></head>
<body><main class="{"single" if len(runs) == 1 else "compared"}">{articles}</main>
<script>{script}</script></body></html>
"""


def _article(run: Run, replay: Replay | None, distance: Plot, costs: Plot) -> str:
    sections = [_verdict(run)]
    if replay:
        cost = svg.chart(costs, run.duration)
        about = "H, the integral of density times squared distance to the nearest robot."
        sections += [
            _replay(run, replay),
            _distance(run, distance),
            _section(
                "paths", "Paths", '<svg role="img" aria-label="paths"></svg>', _path_legend(run)
            ),
            _section("cost", "Coverage cost", cost, _note(f"{about} Lower is better.")),
            _estimates(run),
        ]
    sections.append(_timeline(run))
    return f"<article>{''.join(sections)}</article>"


def _section(kind: str, title: str, *parts: str) -> str:
    return f'<section class="{kind}"><h2>{title}</h2>{"".join(parts)}</section>'


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _verdict(run: Run) -> str:
    summary, scenario = run.summary, run.scenario
    kind, sentence, details = outcome(summary), escape(headline(summary)), facts(summary)
    robots = "1 robot" if len(run.names) == 1 else f"{len(run.names)} robots"
    details["fleet"] = f"{robots}, {scenario.control.law} law at {scenario.control.rate:g} Hz"
    if basis := _MEASURED_ON.get(str(summary.get("measured_on"))):
        details["measured on"] = basis
    details["run"] = run.name
    rows = "".join(f"<dt>{name}</dt><dd>{escape(text)}</dd>" for name, text in details.items())
    flaws = ""
    if run.flaws:
        flaws = (
            f'<p class="incomplete"><b>Incomplete:</b> {escape("; ".join(run.flaws))}. '
            f"This report covers the first {summary['duration']:.1f} s only.</p>"
        )
    return f'<header class="{kind}"><h1>{sentence}</h1>{flaws}<dl>{rows}</dl></header>'


def _replay(run: Run, replay: Replay) -> str:
    entries = [("disc", colour, label) for colour, label in palette.LEVELS.items()]
    entries += [("patch", palette.DENSITY, "density"), ("thin", palette.CELL, "cell")]
    entries += [("cross", palette.INK, "centroid"), ("thin", palette.INK, "closest pair")]
    note = "Two safety discs touch at the limit."
    if replay.coarse:
        note += " Cells were computed at a few times only, and are pale in between."
    jump = '<button class="worst">Closest moment</button>' if run.summary["closest_pair"] else ""
    controls = (
        '<div class="controls"><button class="play">Play</button>'
        f'<input type="range" aria-label="time" min="0" max="{len(run.frames) - 1}" value="0">'
        f'<select aria-label="speed"></select>{jump}</div><output></output>'
    )
    data = f'<script type="application/json">{replay.json()}</script>'
    stage = '<svg role="img" aria-label="the fleet from above"></svg>'
    return _section("replay", "Replay", controls, stage, svg.legend(entries), _note(note), data)


def _distance(run: Run, plot: Plot) -> str:
    stride = run.digest.distances.stride
    if plot.empty:
        return _section("distance", "Least distance", _note("No pair of robots was measured."))
    note = "Between any two robots. Click a chart to move the replay there."
    if plot.limit and not plot.limit.y:
        note += " The radii differ, so this is the distance less the pair's two radii."
    if stride > 1:
        note += f" Each point is the least of {stride} periods, so no dip is lost."
    return _section("distance", "Least distance", svg.chart(plot, run.duration), _note(note))


def _path_legend(run: Run) -> str:
    entries = [("ring", palette.INK, "start"), ("dot", palette.INK, "end")]
    if len(run.names) <= len(palette.SERIES):
        entries += [("thin", palette.robot_colour(n), name) for n, name in enumerate(run.names)]
    return svg.legend(entries)


def _subset_note(run: Run, robots: Sequence[int]) -> str:
    if len(robots) == len(run.names):
        return ""
    return _note(
        f"{len(robots)} of {len(run.names)} robots: the closest pair, then those with events. "
        "trajectory.csv has them all."
    )


def _estimates(run: Run) -> str:
    robots = run.robots_to_plot(_MAX_ESTIMATES)
    cards, entries = [], {}
    for name, *plots in estimate_plots(run, robots):
        charts = [svg.chart(plot, run.duration, *_CARD_SIZE) for plot in plots if not plot.empty]
        if charts:
            cards.append(f"<div><h3>{escape(name)}</h3>{''.join(charts)}</div>")
        for plot in plots:
            entries.update({svg.line_entry(line, plot.unit.split()[0]): 0 for line in plot.lines})
    if not cards:
        return _section("estimates", "Estimates", _note("No estimates were recorded."))
    note = "Effectiveness is the share of a command that the drive delivers. "
    note += "A robot learns it only while it moves. Drift is what pushes it, in the world frame."
    grid = f'<div class="cards">{"".join(cards)}</div>'
    parts = _note(note), svg.legend(list(entries)), grid, _subset_note(run, robots)
    return _section("estimates", "Estimates", *parts)


def _timeline(run: Run) -> str:
    parts, events = [], run.timeline.events()
    if run.frames:
        robots = run.robots_to_plot(_MAX_LANES)
        entries = [("patch", colour, status) for status, colour in svg.STATUS_COLOURS.items()]
        entries += [(f"symbol {kind}", palette.BREACH, kind) for kind in svg.SYMBOLS]
        parts += [svg.lanes(run, robots), svg.legend(entries), _subset_note(run, robots)]
    rows = "".join(
        f'<tr><td><button data-t="{event.t}">{event.t:.2f} s</button></td>'
        + "".join(f"<td>{escape(text)}</td>" for text in event[1:])
        + "</tr>"
        for event in events
    )
    head = "<tr><th>time</th><th>robot</th><th>event</th><th>reason</th></tr>"
    table = f'<div class="events"><table>{head}{rows}</table></div>'
    parts.append(table if events else _note("No faults, stops or breaches were recorded."))
    if len(events) < run.timeline.count:
        parts.append(_note(f"{len(events)} of {run.timeline.count} events; events.csv has all."))
    return _section("timeline", "Timeline", *parts)
