"""Many trials on all cores, and their statistics."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import betaincinv

from ..scenario import Scenario
from ..scenario.settings import PUSHES
from .pool import Failure, run_in_processes
from .trials import Outcome, draw_trial, run_trial

CONFIDENCE = 0.95  # of the bound on the violation rate; the customary level
MEASURES = (
    "min_distance",
    "min_wall_margin",
    "min_person_margin",
    "min_thing_margin",
    "final_cost",
    "effectiveness_error",
    "settled_turn_rate",
    "degraded_share",
    "stopped_share",
    "strayed",
)
_PROMISES = {
    "separation": "the separation",
    "passive_safety": "passive safety",
    "thing_clearance": "the clearance from things",
}
_QUANTILES = {"min": 0, "p05": 5, "median": 50, "p95": 95, "max": 100}

Draw = tuple[Scenario, int, int | None]  # the arguments of draw_trial


def draws(scenario: Scenario, runs: int, sizes: Sequence[int] = ()) -> list[Draw]:
    """Return the arguments of each trial."""
    first = scenario.simulation.seed
    return [(scenario, first + run, fleet_size(run, sizes)) for run in range(runs)]


def fleet_size(run: int, sizes: Sequence[int]) -> int | None:
    """Return the size of a run's fleet, if any are given. Each in turn gets every disturbance."""
    return sizes[run // len(PUSHES) % len(sizes)] if sizes else None


def run_campaign(trials: Sequence[Draw], jobs: int | None = None) -> Iterator[Outcome]:
    """Yield outcomes as they finish. The result does not depend on the number of jobs."""
    for _, result in run_in_processes((functools.partial(_run, draw) for draw in trials), jobs):
        if isinstance(result, Failure):
            raise RuntimeError(result.text)
        yield result


def violation_bound(violations: int, runs: int, confidence: float = CONFIDENCE) -> float:
    """Return the one-sided Clopper-Pearson upper bound on the probability of a violation.

    For k violations in n runs, it is the `confidence` quantile of Beta(k + 1, n - k).
    """
    if violations >= runs:
        return 1.0
    return float(betaincinv(violations + 1, runs - violations, confidence))


def wall_violations(outcomes: Sequence[Outcome]) -> int:
    """Return the number of runs in which a robot missed its wall clearance."""
    return sum((outcome.min_wall_margin or 0.0) < 0.0 for outcome in outcomes)


def worst(outcomes: Sequence[Outcome]) -> Outcome:
    """Return a run that broke passive safety, or else the one with the least margin.

    That margin is between robots, or from a robot to a thing. Ties go to the lowest seed.
    """

    def rank(each: Outcome) -> tuple[bool, float, int]:
        margins = (m for m in (each.min_margin, each.min_thing_margin) if m is not None)
        return each.passively_safe, min(margins, default=np.inf), each.seed

    return min(outcomes, key=rank)


def promises(outcomes: Sequence[Outcome]) -> dict[str, dict[str, int]]:
    """Return, for each promise, how many runs put it to the test and how many broke it."""
    with_people = [each for each in outcomes if each.min_person_margin is not None]
    held = {
        "separation": [each.separated for each in outcomes],
        "passive_safety": [each.passively_safe for each in with_people],
        "thing_clearance": [o.clear_of_things for o in outcomes if o.min_thing_margin is not None],
    }
    counts = {name: {"runs": len(kept), "broken": kept.count(False)} for name, kept in held.items()}
    counts["passive_safety"]["touched"] = sum(each.touches > 0 for each in with_people)
    return {name: count for name, count in counts.items() if count["runs"]}


def promise_lines(counts: dict[str, dict[str, int]]) -> list[str]:
    """Return `promises` in words; nothing if separation is the only one."""
    lines = [
        f"{count['broken']} of {count['runs']} runs broke {_PROMISES[name]}"
        + (f"; a person touched a robot in {count['touched']}." if "touched" in count else ".")
        for name, count in counts.items()
    ]
    return lines if len(lines) > 1 else []


def statistics(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """Return the violation count with its bound, and the quantiles of each measure."""
    violations = sum(not outcome.safe for outcome in outcomes)
    distributions = {}
    for measure in MEASURES:
        values = [v for outcome in outcomes if (v := getattr(outcome, measure)) is not None]
        if values:
            quantiles = np.percentile(values, list(_QUANTILES.values())).tolist()
            distributions[measure] = {
                **dict(zip(_QUANTILES, quantiles, strict=True)),
                "mean": float(np.mean(sorted(values))),
            }
    return {
        "runs": len(outcomes),
        "violations": violations,
        "confidence": CONFIDENCE,
        "violation_rate_upper_bound": violation_bound(violations, len(outcomes)),
        "wall_violations": wall_violations(outcomes),
        "promises": promises(outcomes),
        "worst_seed": worst(outcomes).seed,
        "distributions": distributions,
    }


def _run(draw: Draw) -> Outcome:
    return run_trial(draw_trial(*draw))
