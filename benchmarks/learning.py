"""How well a fleet covers a field that it must learn, and at what cost. See docs/learning.md.

Each figure is the final true cost over that of a fleet that is told the field. The columns for
coverage-control's CVT, by the side of the window that it senses, need the release in peers.txt.
"""

from __future__ import annotations

import argparse
import functools
import gc
import math
import resource
import statistics
import sys
import time
from pathlib import Path
from typing import NamedTuple

import learning_peer
from learning_fields import Field, measured_fields, scenario_data, synthetic_fields

from safecov_ros import Scenario, load_scenario
from safecov_ros.coverage import Coverage
from safecov_ros.scenario import Point
from safecov_ros.sim.offline import Simulation

MEDIAN, WORST, STEP, GROWTH = 1.10, 1.4, 3.0, 1.25  # the targets, all ratios
STARTS = 4  # sets of starts, which the fields take in turn
LEARNED, UNIFORM = [{"learned": {}}], [{"uniform": 1.0}]


class Timed(Simulation):
    """A run that adds up the CPU time [s] and the number of the agents' steps."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.seconds, self.steps = 0.0, 0
        for agent in self.agents:
            agent.step = functools.partial(self._step, agent.step)

    def _step(self, step, *arguments, **options):
        started = time.process_time()
        command = step(*arguments, **options)
        self.seconds, self.steps = self.seconds + time.process_time() - started, self.steps + 1
        return command


class Result(NamedTuple):
    """One field: four ratios of cost, the ratio of the mean steps, and the least distance [m]."""

    learned: float
    ignored: float
    peer: float
    far_seeing_peer: float
    step: float
    least_distance: float


@functools.cache
def ignoring(seed: int) -> list[Point]:
    """Return where a fleet ends that takes the density to be uniform."""
    data = scenario_data(Field("uniform", UNIFORM, False), UNIFORM, seed)
    del data["simulation"]["field"]
    run = Simulation(load_scenario(data))
    for _ in run:
        pass
    return run.world.positions


def measure(field: Field, seed: int) -> Result:
    """Run the fleets on one field. The two that are timed take turns, period by period."""
    known = scenario_data(field, field.terms, seed)
    del known["simulation"]["field"]
    told, ours = (Timed(load_scenario(d)) for d in (known, scenario_data(field, LEARNED, seed)))
    for _ in zip(told, ours, strict=True):
        pass
    truth, peer = Coverage(told.scenario), [math.nan] * 2
    if learning_peer.is_installed():
        ends = (
            learning_peer.final_positions(told.scenario, truth, w) for w in learning_peer.WINDOWS
        )
        peer = [truth.cost(positions) for positions in ends]
    best = truth.cost(told.world.positions)
    costs = truth.cost(ours.world.positions), truth.cost(ignoring(seed)), *peer
    least = ours.world.judge.verdict.min_distance
    return Result(*(cost / best for cost in costs), ours.seconds / told.seconds, least)


def compare(title: str, fields: list[Field]) -> bool:
    """Print a table of some fields, and return whether they meet the targets."""
    print(f"\n| {title} | Learned | Ignored | CVT, 0.4 m | CVT, 2 m | Step | Least distance, m |")
    print("|---" * 7 + "|")
    results = []
    for index, field in enumerate(fields):
        results.append(measure(field, index // 2 % STARTS))
        name = field.name + (" (held out)" if field.held_out else "")
        print(f"| {name} |" + "".join(f" {value:.2f} |" for value in results[-1]), flush=True)
    for name, kept in (("tuned on", [False]), ("held out", [True]), ("all", [False, True])):
        group = [r for r, field in zip(results, fields, strict=True) if field.held_out in kept]
        if group:
            *ratios, distances = zip(*group, strict=True)
            cells = [f"{statistics.median(each):.2f}, {max(each):.2f}" for each in ratios]
            print(f"| {name}: median, worst | {' | '.join(cells)} | {min(distances):.2f} |")
    learned, *_, steps, distances = zip(*results, strict=True)
    good = statistics.median(learned) <= MEDIAN and max(learned) <= WORST
    return good and max(steps) <= STEP and min(distances) >= 0.5


def stays_flat(duration: float) -> bool:
    """Print the step and the memory in each quarter of a long run that sweeps again and again.

    The step is given over that of a fleet that is told the field, which runs by turns with it.
    """
    field = synthetic_fields(2)[1]
    overrides = {"simulation.duration": duration, "control.rate": 10}
    runs = []
    for density in (field.terms, [{"learned": {"time_scale": 60}}]):
        data = scenario_data(field, density, 0)
        data["fleet"]["robots"] = data["fleet"]["robots"][:3]
        runs.append(Timed(load_scenario(data, overrides)))
    (told, ours), quarters = runs, []
    print("\n| Until, s | Step | Live objects | Peak memory, MB |\n|---|---|---|---|")
    for period, _ in enumerate(zip(told, ours, strict=True)):
        if period and period % (ours.periods // 4) == 0:
            gc.collect()
            memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            quarters.append((ours.seconds / told.seconds, sys.getallocatedblocks(), memory))
            print("| {:.0f} | {:.2f} | {} | {:.0f} |".format(ours.world.time, *quarters[-1]))
            told.seconds = ours.seconds = 0.0
    return all(late <= GROWTH * early for early, late in zip(quarters[1], quarters[3], strict=True))


def main() -> int:
    """Print Markdown tables. The exit status is 1 if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, nargs="?", help="the folder that holds ble_flat/ and wifi_rooms/"
    )
    parser.add_argument("--synthetic", type=int, default=8, help="the number of drawn fields")
    parser.add_argument("--long", type=float, default=1200, help="the long run, in s; 0 for none")
    arguments = parser.parse_args()
    met = [compare("Measured", measured_fields(arguments.data))] if arguments.data else []
    if arguments.synthetic:
        met.append(compare("Synthetic", synthetic_fields(arguments.synthetic)))
    if arguments.long:
        met.append(stays_flat(arguments.long))
    print("\nEvery target is met." if all(met) else "\nA target is missed.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
