"""The certified law's figures: cost, estimates and turning in long runs, and an ablation.

Each run is 60 s of Burgers on the paper's density, from drawn starts, with most robots losing half
their drive in the first 4 s, under one of the four disturbances in turn.
"""

from __future__ import annotations

import argparse
import statistics

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

from safecov_ros import load_scenario
from safecov_ros.coverage import Coverage
from safecov_ros.sim.campaign import draws, run_campaign, violation_bound
from safecov_ros.sim.trials import Outcome

BEST_COST = 0.0411  # what `best_cost` finds, for those who cannot wait for it
WIDE = "domain.polygon=[-1, -1, 4.5, 4.5]"  # room for a crowd to start in
# robots, max_disturbance [m/s], runs
MIX = [(8, 0.02, 120), (8, 0.0, 60), (20, 0.02, 20)]
ABLATION_RUNS = 20


def best_cost() -> float:
    """Return the least H found for eight points 0.5 m apart, by SLSQP from ten starts."""
    coverage, random = Coverage(load_scenario("sim_8_agents")), np.random.default_rng(0)

    def cost(flat: np.ndarray) -> float:
        return coverage.cost([(x, y) for x, y in flat.reshape(-1, 2).tolist()])

    apart = {"type": "ineq", "fun": lambda flat: pdist(flat.reshape(-1, 2)) - 0.5}
    options = {"maxiter": 200, "ftol": 1e-9}
    found = [
        minimize(
            cost, random.uniform(1.0, 2.5, 16), method="SLSQP", constraints=apart, options=options
        )
        for _ in range(10)
    ]
    return min(result.fun for result in found if result.success)


def campaign(robots: int, drift: float, runs: int, best: float, *extra: str) -> list[Outcome]:
    """Run one row of the table and print it."""
    overrides = [f"safety.max_disturbance={drift}", f"simulation.seed={1000 * robots}", *extra]
    scenario = load_scenario("sim_8_agents", overrides + [WIDE] * (robots > 12))
    outcomes = list(run_campaign(draws(scenario, runs, [robots])))
    print(
        f"{robots:2} robots, D = {drift:<4} {' '.join(extra)}: "
        f"{sum(not o.safe for o in outcomes)} violations in {runs}, "
        f"least distance {min(o.min_distance for o in outcomes):.3f} m, "
        f"least wall margin {min(o.min_wall_margin for o in outcomes):.3f} m, "
        f"degraded {statistics.mean(o.degraded_share for o in outcomes):.2%}, "
        f"cost ratio {median(outcomes, 'final_cost') / best:.3f}, "
        f"theta error {median(outcomes, 'effectiveness_error'):.3f}, "
        f"turn rate {statistics.mean(o.settled_turn_rate for o in outcomes):.3f} rad/s",
        flush=True,
    )
    return outcomes


def median(outcomes: list[Outcome], measure: str) -> float:
    """Return the median of one measure."""
    return statistics.median(getattr(outcome, measure) for outcome in outcomes)


def main() -> int:
    """Print every row and each target; fail if one is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of the runs, for a quick look")
    share = parser.parse_args().share
    best = best_cost()
    print(f"best cost of eight points: {best:.5f}", flush=True)
    rows = {(n, d): campaign(n, d, max(round(runs * share), 4), best) for n, d, runs in MIX}
    for drift in (0.0, 0.02):
        campaign(8, drift, max(round(ABLATION_RUNS * share), 4), best, "control.adaptive=false")
    calm, pushed = rows[8, 0.0], rows[8, 0.02]
    everything = [outcome for outcomes in rows.values() for outcome in outcomes]
    violations = sum(not outcome.safe for outcome in everything)
    print(
        f"chance of a violation in a run: under {violation_bound(violations, len(everything)):.2%}"
    )
    targets = {
        f"violations in {len(everything)} runs": (violations, 0),
        "median cost ratio, D = 0": (median(calm, "final_cost") / best, 1.10),
        "median cost ratio, D = 0.02": (median(pushed, "final_cost") / best, 1.30),
        "median effectiveness error": (median(calm + pushed, "effectiveness_error"), 0.05),
        "mean settled turn rate, D = 0": (statistics.mean(o.settled_turn_rate for o in calm), 0.05),
    }
    for name, (value, target) in targets.items():
        print(f"{name}: {value:.4g} (at most {target})")
    return int(any(value > target for value, target in targets.values()))


if __name__ == "__main__":
    raise SystemExit(main())
