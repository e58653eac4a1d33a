"""Healthy fleets on real motors and noise: false alarms, cost, rest, and the start-up's delay.

Each run is 60 s of eight Burgers on the paper's density, from drawn starts, with most robots losing
half their drive in the first 4 s.
"""

from __future__ import annotations

import argparse
import statistics

from figures import BEST_COST

from safecov_ros import load_scenario
from safecov_ros.control.safety.verification import Verification
from safecov_ros.coverage import Coverage
from safecov_ros.scenario import with_overrides
from safecov_ros.sim.campaign import draws, run_campaign
from safecov_ros.sim.offline import Simulation
from safecov_ros.sim.trials import draw_trial

OK_SHARE, COST, TURN_RATE, DELAY = 0.98, 1.25, 0.1, 3.0  # the targets; the last two in rad/s and s
CALM, OUTLIERS = "safety.max_disturbance=0", "simulation.outliers.share=0.005"
REAL = [CALM, OUTLIERS, "simulation.motors.lag=0.1", "simulation.motors.imbalance=0.03"]
BAND = "simulation.motors.dead_band=0.035"
ROWS = {  # the overrides, and whether the cost has a target
    "dead band, not declared": ([*REAL, BAND], True),
    "the same as friction": ([*REAL, BAND, "simulation.motors.friction=true"], True),
    "dead band, declared": ([*REAL, "safety.dead_band=0.035"], True),
    "dead band and lag, declared": (
        [*REAL, "safety.dead_band=0.035", "safety.motor_lag=0.1"],
        False,
    ),
    "ideal motors, steady drift": (["simulation.disturbance.kind=steady"], False),
}


def time_to_gather(seed: int) -> float:
    """Return when a healthy fleet has made nine tenths of the cost's fall to the best [s]."""
    scenario = draw_trial(load_scenario("sim_8_agents", [CALM]), seed)
    scenario = with_overrides(scenario, {"simulation.faults": []})
    simulation, coverage = Simulation(scenario), Coverage(scenario)
    goal = BEST_COST + (coverage.cost(simulation.world.positions) - BEST_COST) / 10
    next(_ for _ in simulation if coverage.cost(simulation.world.positions) < goal)
    return simulation.world.time


def start_up_delays(seeds: range) -> list[float]:
    """Return how much later each fleet gathers than one that skips the start-up check [s]."""
    checked, limit = [time_to_gather(seed) for seed in seeds], Verification.limit
    Verification.limit = lambda _self, _view, u_nominal: (u_nominal, float("inf"))
    try:
        return [time - time_to_gather(seed) for seed, time in zip(seeds, checked, strict=True)]
    finally:
        Verification.limit = limit


def main() -> int:
    """Print each row, and fail if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    # The mean turn rate of eight runs has a standard error of a fifth of its target.
    parser.add_argument("--runs", type=int, default=48, help="for each row")
    parser.add_argument("--start-ups", type=int, default=8, help="whose delay is measured")
    arguments = parser.parse_args()
    runs, met = arguments.runs, True
    for name, (overrides, has_cost_target) in ROWS.items():
        outcomes = list(run_campaign(draws(load_scenario("sim_8_agents", overrides), runs, [8])))
        ok = 1 - statistics.mean(o.degraded_share + o.stopped_share for o in outcomes)
        costs = [o.final_cost / BEST_COST for o in outcomes]
        turn_rate = statistics.mean(o.settled_turn_rate for o in outcomes)
        print(
            f"{name}: least distance {min(o.min_distance for o in outcomes):.3f} m, ok {ok:.2%}, "
            f"cost ratio {statistics.median(costs):.2f} (worst {max(costs):.2f}), "
            f"turn rate {turn_rate:.3f} rad/s",
            flush=True,
        )
        met &= all(o.safe for o in outcomes) and ok >= OK_SHARE and turn_rate < TURN_RATE
        met &= not has_cost_target or statistics.median(costs) <= COST
    delays = start_up_delays(range(arguments.start_ups))
    print(f"start-up delay: {statistics.median(delays):.1f} s (worst {max(delays):.1f} s)")
    return int(not met or max(delays) > DELAY)


if __name__ == "__main__":
    raise SystemExit(main())
