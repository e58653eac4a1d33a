"""Writes what a campaign's rows add up to, and words it for the terminal."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from typing import Any

from ..report.record.folder import write_json, write_text
from ..scenario import dump_scenario
from ..sim.campaign import CONFIDENCE, promise_lines, promises, statistics, wall_violations, worst
from .estimates import (
    TITLES,
    VIOLATION_RATE,
    Estimates,
    estimates_of,
    violations_text,
    with_error,
)
from .journal import FORMAT, Journal, csv_text
from .page import page_of

_PRINTED = ("min_distance", "final_cost")  # chosen as what fits a terminal's line
_NO_INTERVAL = (None, None, None)


def write_results(journal: Journal) -> str:
    """Write the result files of a journal that has rows; return the text to print."""
    plan, folder, results = journal.plan, journal.folder, estimates_of(journal)
    keys = sorted(journal.outcomes)
    outcomes = [journal.outcomes[key] for key in keys]
    seed, index = keys[outcomes.index(worst(outcomes))]
    trial, summary = plan.trial(seed, plan.combinations[index]), statistics(outcomes)
    if plan.factors:
        summary["worst_values"] = trial.combination.labels
        summary["combinations"] = each = [
            {"values": result.combination.labels, **statistics(result.outcomes)}
            for result in results
            if result.outcomes
        ]
        # Trials that share a seed are not independent, so a bound from all of them would be false.
        bound = "violation_rate_upper_bound"
        summary[bound] = max(one[bound] for one in each) if len(each) == len(results) else 1.0
    write_text(folder / "worst.yaml", dump_scenario(trial.drawn()))
    write_text(folder / "summary.csv", csv_text(_summary_rows(results)))
    write_text(folder / "report.html", page_of(plan, results))
    write_json(
        folder / "campaign.json", {"format": FORMAT, "complete": journal.complete, **summary}
    )
    lines = [*(_study_lines(results) if plan.factors else _campaign_lines(summary)), ""]
    lines.append(f"Plots: {folder / 'report.html'}")
    path = str(folder / "worst.yaml")
    if controller := trial.combination.controller:
        replay = f"simulate({path!r}, controller={controller.function})"
    else:
        replay = f"safecov sim {shlex.quote(path)}"
    return "\n".join([*lines, f"Replay the worst run: {replay}"])


def _summary_rows(results: Sequence[Estimates]) -> Iterator[list[Any]]:
    """Yield summary.csv: a row for each combination, with the means and then the differences."""
    paired = [measure for measure in TITLES if measure != VIOLATION_RATE and results[1:]]
    names = [*TITLES, *(f"{measure}_difference" for measure in paired)]
    ends = [name + end for name in names for end in ("", "_low", "_high")]
    yield [*results[0].combination.labels, "runs", "violations", *ends]
    for result in results:
        intervals = [*map(result.means.get, TITLES), *map(result.differences.get, paired)]
        cells = [cell for interval in intervals for cell in interval or _NO_INTERVAL]
        yield [*result.combination.labels.values(), len(result.outcomes), result.violations, *cells]


def _study_lines(results: Sequence[Estimates]) -> Iterator[str]:
    rows = [[*results[0].combination.labels, "runs", "violations", *_PRINTED]]
    for result in results:
        means = (with_error(result.means.get(measure)) for measure in _PRINTED)
        labels, runs = result.combination.labels.values(), str(len(result.outcomes))
        rows.append([*labels, runs, violations_text(result), *means])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
    yield f"Means over the runs, with {CONFIDENCE:.0%} confidence intervals; more in summary.csv."
    yield from promise_lines(promises([each for r in results for each in r.outcomes]))
    yield f"{sum(wall_violations(r.outcomes) for r in results)} runs missed the wall clearance."


def _campaign_lines(summary: dict[str, Any]) -> Iterator[str]:
    yield (
        f"{summary['violations']} violations in {summary['runs']} runs: the probability of one "
        f"in a run is at most {summary['violation_rate_upper_bound']:.2%}, "
        f"with {summary['confidence']:.0%} confidence."
    )
    yield from promise_lines(summary["promises"])
    yield f"{summary['wall_violations']} runs missed the wall clearance."
    yield ""
    for index, (measure, values) in enumerate(summary["distributions"].items()):
        if not index:
            yield " " * 20 + "".join(f"{name:>10}" for name in values)
        yield f"{measure:<20}" + "".join(f"{value:>10.4f}" for value in values.values())
