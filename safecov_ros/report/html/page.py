"""`report.html`: one file that needs no network, for one run or for two side by side."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from importlib import resources

from ..plots import Plot, cost_plot, distance_plot, on_one_scale, wall_plot
from ..record.run import Run
from ..surroundings import people_plot, thing_plot
from ..views import views_of
from . import chart_sections, map_sections, text_sections
from .learning_section import learning_section
from .replay import Replay

# For the cells, walls and densities of all runs on a page. Chosen to keep it under 8 MB.
_SCENE_BYTES = 2_500_000
_WALL_TIME_SHARE = 0.25  # of the time budget, at most, for the distances to the walls; chosen
_SCRIPTS = "viewport.js", "labels.js", "surroundings.js", "maps.js", "page.js"
_CONTENT_SECURITY_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
)


def page_of(runs: Sequence[Run], time_budget: float) -> str:
    """Return the page. About `time_budget` [s] of wall time goes into its cells and walls."""
    style, *scripts = (
        resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("page.css", *_SCRIPTS)
    )
    each = time_budget / len(runs)
    one_floor = all(run.scenario.domain == runs[0].scenario.domain for run in runs)
    views = [views_of(runs if one_floor else [run]) for run in runs]
    replays = [
        Replay(run, view, each * (1 - _WALL_TIME_SHARE), _SCENE_BYTES // len(runs))
        if run.frames
        else None
        for run, view in zip(runs, views, strict=True)
    ]
    plots = (
        [distance_plot(run) for run in runs],
        [wall_plot(run, each * _WALL_TIME_SHARE) for run in runs],
        [people_plot(run) for run in runs],
        [thing_plot(run) for run in runs],
        [cost_plot(run, r.costs if r else {}) for run, r in zip(runs, replays, strict=True)],
    )
    articles = "\n".join(map(_article, runs, replays, *map(on_one_scale, plots)))
    title = " and ".join(run.name for run in runs)
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_CONTENT_SECURITY_POLICY}">
<link rel="icon" href="data:,"><title>{escape(title)}: safecov report</title>
<style>{style}</style></head>
<body><main class="{"single" if len(runs) == 1 else "compared"}">{articles}</main>
<script>{"".join(scripts)}</script></body></html>
"""


def _article(run: Run, replay: Replay | None, *plots: Plot) -> str:
    distance, walls, people, things, cost = plots
    sections = [text_sections.verdict(run)]
    if replay:
        sections += [
            map_sections.replay(run, replay),
            chart_sections.distance(run, distance),
            chart_sections.walls(run, walls),
            chart_sections.people(run, people),
            chart_sections.things(run, things),
        ]
        if run.summary.get("interventions"):
            sections += [map_sections.interventions(replay), chart_sections.interventions(run)]
        sections.append(map_sections.paths(run, replay))
        if replay.covers:
            sections.append(chart_sections.cost(run, cost))
        sections.append(learning_section(run))
        sections += [chart_sections.commands(run), chart_sections.estimates(run)]
    sections += [chart_sections.timeline(run), text_sections.setup(run)]
    return f"<article>{''.join(sections)}</article>"
