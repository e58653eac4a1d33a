"""A campaign's report.html: the plots and tables in one file, with no script and no network.

One varied key runs along the x axis, a second gives the colours, and each combination of the
others has a panel. The panels of a measure share their scale.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from ..report import palette
from ..sim.campaign import CONFIDENCE, promise_lines, promises, wall_violations
from .chart import Axis, Mark, chart, extent, fits
from .estimates import TITLES, VIOLATION_RATE, Estimates, violations_text, with_error
from .factors import Factor
from .plan import Plan

_MAX_PANELS = 24  # for each measure; chosen to keep the page to a few MB

_STYLE = f"""
body {{ margin: auto; padding: 16px; max-width: 1200px; color: {palette.INK}; background: #fff;
  font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere; }}
header {{ padding: 12px 18px; border-left: 8px solid {palette.CLEAR}; background: #eaf3fb; }}
header.unsafe {{ border-color: {palette.BREACH}; background: #fbecef; }}
h1 {{ margin: 0; font-size: 24px; }}
h2 {{ margin: 22px 0 6px; font-size: 18px; border-bottom: 1px solid #e1e4e8; }}
p {{ margin: 6px 0; }}
.note {{ color: #57606a; font-size: 13px; }}
.incomplete {{ padding: 6px 10px; background: #fff1c2; border: 1px solid {palette.NEAR}; }}
.key span {{ display: inline-block; margin-left: 14px; }}
.key i {{ font-style: normal; }}
.plots {{ display: grid; gap: 14px 20px;
  grid-template-columns: repeat(auto-fill, minmax(280px, 1fr)); }}
@media (min-width: 1000px) {{ .plots {{ grid-template-columns: repeat(3, 1fr); }} }}
figure {{ margin: 0; break-inside: avoid; }}
figcaption {{ font-size: 14px; font-weight: 600; }}
svg {{ display: block; width: 100%; font-size: 12px; fill: #57606a; }}
svg path {{ fill: none; stroke: currentColor; }}
svg circle {{ fill: currentColor; }}
svg .grid {{ stroke: #e1e4e8; }}
svg .interval {{ stroke-width: 1.8; }}
svg .run {{ opacity: 0.35; }}
svg .mean {{ stroke: #fff; }}
.table {{ overflow-x: auto; }}
table {{ border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }}
th, td {{ padding: 3px 14px 3px 0; border-bottom: 1px solid #e1e4e8; text-align: left;
  overflow-wrap: normal; }}
td {{ white-space: nowrap; }}
"""


def page_of(plan: Plan, results: Sequence[Estimates]) -> str:
    """Return the page of a campaign in which at least one trial has finished."""
    name = escape(Path(plan.source).stem)
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<title>{name}: campaign</title><link rel="icon" href="data:,">',
            f"<style>{_STYLE}</style>",
            *_header(plan, results),
            *_plots(plan.factors, results),
            *_tables(results),
            "</html>\n",
        ]
    )


def _header(plan: Plan, results: Sequence[Estimates]) -> Iterator[str]:
    runs = sum(len(result.outcomes) for result in results)
    violations = sum(result.violations for result in results)
    yield f'<header class="{"unsafe" if violations else "safe"}">'
    parts = promise_lines(promises([each for result in results for each in result.outcomes]))
    yield f"<h1>{violations} of {runs} runs broke {'a promise' if parts else 'the separation'}</h1>"
    yield f"<p>{' '.join(parts)}</p>" if parts else ""
    command = f"safecov campaign {plan.source} --runs {len(plan.seeds)} {plan.options}"
    yield f"<p><code>{escape(command.strip())}</code></p>"
    each = f", for each of {len(results)} combinations" if results[1:] else ""
    yield f"<p>Simulated, on seeds {plan.seeds[0]} to {plan.seeds[-1]}{each}.</p>"
    if near_walls := sum(wall_violations(result.outcomes) for result in results):
        yield f"<p><b>{near_walls} runs missed the wall clearance.</b></p>"
    if runs < len(plan):
        yield (
            f'<p class="incomplete">Only {runs} of {len(plan)} trials have finished. '
            "<code>--resume</code> runs the rest.</p>"
        )
    yield "</header>"


def _plots(factors: Sequence[Factor], results: Sequence[Estimates]) -> Iterator[str]:
    ranked = sorted(factors, key=lambda f: (len(f.levels) == 1, not _numbers(f), -len(f.levels)))
    across = ranked[0] if ranked else None
    coloured = next((f for f in ranked[1:] if 1 < len(f.levels) <= len(palette.SERIES)), None)
    others = [f.key for f in ranked[1:] if f is not coloured and len(f.levels) > 1]
    panels: dict[str, list[Estimates]] = {}
    for result in results:
        panel = ", ".join(f"{key}={result.combination.labels[key]}" for key in others)
        panels.setdefault(panel, []).append(result)
    yield "<h2>Plots</h2>"
    yield (
        f'<p class="note">A dot is a mean, and its bar the {CONFIDENCE:.0%} confidence interval: '
        "Clopper and Pearson's for violations, and Student's for the rest. Faint dots are runs.</p>"
    )
    axis = Axis("all runs", [""], None)
    if across:
        axis = Axis(across.key, [level.label for level in across.levels], _numbers(across))
        if not axis.numbers and not fits(axis.labels):
            numbered = [f"#{number}" for number in range(1, len(axis.labels) + 1)]
            yield _legend(across, (f"<b>{number}</b>" for number in numbered))
            axis = axis._replace(labels=numbered)
    if coloured:
        yield _legend(coloured, (f'<i style="color:{colour}">●</i>' for colour in palette.SERIES))
    if len(panels) > _MAX_PANELS:
        yield f'<p class="note">The first {_MAX_PANELS} of {len(panels)} panels are shown.</p>'
    yield '<div class="plots">'
    for measure, title in TITLES.items():
        marks = {
            panel: [_mark(r, measure, across, coloured) for r in members if measure in r.means]
            for panel, members in list(panels.items())[:_MAX_PANELS]
        }
        if not (every := [mark for own in marks.values() for mark in own]):
            continue
        span = extent(every, _possible(measure))
        for number, (panel, own) in enumerate(marks.items()):
            new_row = ' style="grid-column-start:1"' if panel and not number else ""
            yield f'<figure class="{measure}"{new_row}><figcaption>{title}</figcaption>'
            yield f'<p class="note">{escape(panel)}</p>' if panel else ""
            yield f"{chart(title, axis, own, span)}</figure>"
    yield "</div>"


def _mark(result: Estimates, measure: str, across: Factor | None, coloured: Factor | None) -> Mark:
    def index(factor: Factor | None) -> int:
        if factor is None:
            return 0
        return [level.label for level in factor.levels].index(result.combination.labels[factor.key])

    values, name = list(result.values.get(measure, {}).values()), str(result.combination)
    return Mark(index(across), index(coloured), name, result.means[measure], values)


def _possible(measure: str) -> tuple[float, float]:
    """Return the range of a measure. Student's interval of a few runs may reach beyond it."""
    is_share = measure == VIOLATION_RATE or measure.endswith("_share")
    return -math.inf if measure.endswith("_margin") else 0.0, 1.0 if is_share else math.inf


def _numbers(factor: Factor) -> list[float] | None:
    values = [level.value for level in factor.levels]
    return values if all(type(value) in (int, float) for value in values) else None


def _legend(factor: Factor, symbols: Iterable[str]) -> str:
    pairs = zip(symbols, factor.levels, strict=False)
    entries = "".join(f"<span>{symbol} {escape(level.label)}</span>" for symbol, level in pairs)
    return f'<p class="key">{escape(factor.key)}:{entries}</p>'


def _tables(results: Sequence[Estimates]) -> Iterator[str]:
    measures = [name for name in TITLES if any(name in result.values for result in results)]
    keys = list(results[0].combination.labels)
    yield "<h2>Means</h2>"
    yield f'<p class="note">With {CONFIDENCE:.0%} confidence intervals, as in summary.csv.</p>'
    yield _table(
        [*keys, "runs", "violations", *measures],
        (
            [*r.combination.labels.values(), str(len(r.outcomes)), violations_text(r)]
            + [with_error(r.means.get(measure)) for measure in measures]
            for r in results
        ),
    )
    if results[1:]:
        yield f"<h2>Differences from {escape(str(results[0].combination))}</h2>"
        yield (
            '<p class="note">Taken seed by seed. Each interval stands alone: where nothing '
            f"differs, {1 - CONFIDENCE:.0%} of them still leave out zero.</p>"
        )
        yield _table(
            [*keys, *measures],
            (
                [*r.combination.labels.values()]
                + [with_error(r.differences.get(measure), signed=True) for measure in measures]
                for r in results[1:]
            ),
        )


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = "".join(f"<th>{escape(cell).replace('_', '_<wbr>')}" for cell in header)
    body = "".join("<tr>" + "".join(f"<td>{escape(cell)}" for cell in row) for row in rows)
    return f'<div class="table"><table><tr>{head}{body}</table></div>'
