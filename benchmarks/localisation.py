"""Eight Burgers whose positions are off by up to 45 mm, as AMCL's are: the gap, status and cost.

Each trial has drawn starts, and most robots lose half their drive in the first 4 s. The short
trials test the promise, and the long ones the cost. A row's kinds of error take turns by seed.
"""

from __future__ import annotations

import argparse
import statistics

from figures import BEST_COST

from safecov_ros import load_scenario
from safecov_ros.sim.trials import Outcome, draw_trial, run_trial

OFFSET, OK_SHARE, COST = 0.045, 0.97, 1.6  # [m], and the targets without drift
SHORT, LONG = 15, 60  # [s]
KINDS = "jumps", "steady", "nearest"


def trial(seed: int, drift: float, duration: float) -> Outcome:
    """Run one drawn trial under a drift of up to `drift` [m/s]."""
    overrides = {
        "safety.position_offset": OFFSET,
        "safety.max_disturbance": drift,
        "simulation.duration": duration,
        "simulation.localization.kind": KINDS[seed // 4 % len(KINDS)],  # pushes go by seed too
    }
    return run_trial(draw_trial(load_scenario("sim_8_agents", overrides), seed))


def row(seeds: range, drift: float, duration: float) -> bool:
    """Print one row of the table, and return whether it meets its targets."""
    outcomes = [trial(seed, drift, duration) for seed in seeds]
    broken = [o.seed for o in outcomes if not o.safe or (o.min_wall_margin or 0.0) < 0.0]
    ok = statistics.mean(1 - o.degraded_share - o.stopped_share for o in outcomes)
    costs = [o.final_cost / BEST_COST for o in outcomes]
    cost = f"{statistics.median(costs):.2f}, worst {max(costs):.2f}" if duration == LONG else ""
    least = min(o.min_distance or 0.0 for o in outcomes)
    print(
        f"| {len(seeds)} of {duration} s | {drift:g} | {len(broken)} {broken or ''}| {least:.3f} "
        f"| {ok:.1%} | {cost} |",
        flush=True,
    )
    return not broken and bool(drift or (ok >= OK_SHARE and (not cost or max(costs) <= COST)))


def main() -> int:
    """Print the table, and fail if a promise is broken or a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="short trials for each drift")
    parser.add_argument("--long", type=int, default=12, help="long trials for each drift")
    arguments = parser.parse_args()
    print("| Trials | Drift [m/s] | Broken | Least distance [m] | ok | Cost over the best |")
    met = [
        row(range(runs), drift, duration)
        for runs, duration in ((arguments.runs, SHORT), (arguments.long, LONG))
        for drift in (0.0, 0.02)
        if runs
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
