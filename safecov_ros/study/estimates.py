"""What a study's rows say about each combination, with two-sided confidence intervals.

A mean of n values with standard deviation s has Student's interval, mean ± t(n - 1) s / sqrt(n).
A difference from the first combination is taken seed by seed, which cancels what the two trials of
a seed have in common. The violation rate has the exact interval of Clopper and Pearson.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import stdtrit

from ..sim.campaign import CONFIDENCE, violation_bound
from ..sim.trials import Outcome
from .journal import Journal
from .plan import Combination

VIOLATION_RATE = "violation_rate"
TITLES = {  # of the measures, in the order of tables and plots
    VIOLATION_RATE: "Share of runs that broke a promise",
    "min_distance": "Least distance between two robots [m]",
    "min_margin": "Least distance, less the required one [m]",
    "min_wall_margin": "Least distance to a wall, less the clearance [m]",
    "min_person_margin": "Least distance to a person, less the full gap [m]",
    "min_thing_margin": "Least distance to a thing, less the clearance [m]",
    "final_cost": "Coverage cost H at the end",
    "effectiveness_error": "Error of the effectiveness estimate",
    "settled_turn_rate": "Turn rate once settled [rad/s]",
    "degraded_share": "Share of periods degraded",
    "stopped_share": "Share of periods stopped",
}
_MAX_DECIMALS = 6  # in text; chosen as a micrometre
_ONE_SIDED = (1 + CONFIDENCE) / 2  # each end of an interval leaves out half of the rest


class Interval(NamedTuple):
    """An estimate and the ends of its confidence interval; those are None for a single value."""

    mean: float
    low: float | None
    high: float | None


class Estimates(NamedTuple):
    """One combination's results. A measure that no trial has is absent, as a lone robot's gap.

    values:      each measure's values by seed.
    differences: from the first combination, over the seeds that both have finished.
    """

    combination: Combination
    outcomes: list[Outcome]
    values: dict[str, dict[int, float]]
    means: dict[str, Interval]
    differences: dict[str, Interval]

    @property
    def violations(self) -> int:
        """The number of runs that broke a promise."""
        return sum(not outcome.safe for outcome in self.outcomes)


def mean_interval(values: Sequence[float]) -> Interval:
    """Return the mean of one or more values, with Student's interval."""
    mean, count = float(statistics.mean(values)), len(values)
    if count == 1:
        return Interval(mean, None, None)
    half = float(stdtrit(count - 1, _ONE_SIDED)) * statistics.stdev(values) / math.sqrt(count)
    return Interval(mean, mean - half, mean + half)


def rate_interval(events: int, runs: int) -> Interval:
    """Return the share of runs with an event, with the Clopper-Pearson interval."""
    low = 1 - violation_bound(runs - events, runs, _ONE_SIDED)
    return Interval(events / runs, low, violation_bound(events, runs, _ONE_SIDED))


def estimates_of(journal: Journal) -> list[Estimates]:
    """Return the results of every combination, in the plan's order."""
    groups: list[list[Outcome]] = [[] for _ in journal.plan.combinations]
    for key in sorted(journal.outcomes):
        groups[key[1]].append(journal.outcomes[key])
    results: list[Estimates] = []
    for combination, outcomes in zip(journal.plan.combinations, groups, strict=True):
        result = Estimates(combination, outcomes, {}, {}, {})
        if outcomes:
            result.means[VIOLATION_RATE] = rate_interval(result.violations, len(outcomes))
        for measure in TITLES:
            if measure == VIOLATION_RATE or not (values := _values(outcomes, measure)):
                continue
            result.values[measure] = values
            result.means[measure] = mean_interval(list(values.values()))
            first = results[0].values.get(measure, {}) if results else {}
            if pairs := [value - first[seed] for seed, value in values.items() if seed in first]:
                result.differences[measure] = mean_interval(pairs)
        results.append(result)
    return results


def with_error(interval: Interval | None, signed: bool = False) -> str:
    """Return a mean and the half width of its interval, both to the second digit of that."""
    if interval is None:
        return "-"
    mean, sign = interval.mean, "+" if signed and interval.mean else ""
    if interval.high is None:
        return f"{mean:{sign}.4g}"
    if not (half := interval.high - mean):
        return f"{mean:{sign}.4g} ± 0"
    decimals = min(max(1 - math.floor(math.log10(half)), 0), _MAX_DECIMALS)
    return f"{mean:{sign}.{decimals}f} ± {half:.{decimals}f}"


def violations_text(result: Estimates) -> str:
    """Return the count of violations and the interval of their rate, as text."""
    if (rate := result.means.get(VIOLATION_RATE)) is None:
        return "-"
    return f"{result.violations} ({rate.low:.1%} to {rate.high:.1%})"


def _values(outcomes: Sequence[Outcome], measure: str) -> dict[int, float]:
    values = ((outcome.seed, getattr(outcome, measure)) for outcome in outcomes)
    return {seed: float(v) for seed, v in values if v is not None and math.isfinite(v)}
