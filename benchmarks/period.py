"""The slowest steps of eight robots on a map: none may take a fifth of the period.

    python benchmarks/period.py [MAP.yaml ...] [--duration S]

The robots start bunched in a corner, under gusts. The density is uniform, then has a moving peak,
and then is learned, for a third of the run each. Each Agent has its own roadmap, as on a robot.
A mission is prepared beforehand, as a node's thread does; adopting it counts as part of the next
step, and so does garbage collection. Times are CPU time. With no map, one of 30 m x 30 m is drawn.
"""

import argparse
import gc
import tempfile
import time
from pathlib import Path

import numpy as np
from large_map import write_map
from rooms import Cells

from safecov_ros import Agent, load_scenario
from safecov_ros.coverage.roadmap import roadmap_of
from safecov_ros.sim.offline import Simulation

PERCENTILE, SHARE = 99.9, 0.2  # the target: this percentile is under this share of the period
DRAWN_CELLS = 600


class TimedAgent:
    """Stands in for an Agent. `seconds` has the time of each step, by the name of its mission."""

    def __init__(self, scenario, name, missions, seconds):
        roadmap_of.cache_clear()
        self.name, self._agent, self._seconds = name, Agent(scenario, name), seconds
        self._due = [(at, label, self._agent.prepare(mission)) for at, label, mission in missions]

    def step(self, now, states):
        started = time.thread_time()
        if self._due and now >= self._due[0][0]:
            _, self._label, prepared = self._due.pop(0)
            self._agent.set_mission(prepared)
        command = self._agent.step(now, states)
        self._seconds[self._label].append(time.thread_time() - started)
        return command


def measure(path, duration):
    """Print a row for each mission, and return whether each meets the target."""
    data = {
        "domain": {"map": str(path.absolute())},
        "density": [{"uniform": 1}],
        "fleet": {"robots": [{"name": "any"}]},
    }
    cells = Cells(load_scenario(data).domain.map)
    starts = cells.bunched_starts()
    data["fleet"]["robots"] = [{"name": f"r{i}", "start": at} for i, at in enumerate(starts)]
    (x, y), sigma = starts[-1], [0.8, 0.8]
    moving = {"waypoints": [[0, x, y], [duration, *cells.points.mean(0).tolist()]], "sigma": sigma}
    densities = {
        "uniform": data["density"],
        "moving peak": [{"gaussian": moving}, {"uniform": 0.001}],
        "learned": [{"learned": {}}],
    }
    data["simulation"] = {
        "duration": duration,
        "disturbance": {"kind": "gusts"},
        "field": {"density": [{"gaussian": {"mean": [x, y], "sigma": sigma}}, {"uniform": 0.001}]},
    }
    missions = [
        (index * duration / len(densities), label, load_scenario({**data, "density": density}))
        for index, (label, density) in enumerate(densities.items())
    ]
    scenario, seconds = missions[0][2], {label: [] for label in densities}
    simulation = Simulation(missions[-1][2])  # whose world gives readings
    simulation.agents = [TimedAgent(scenario, name, missions, seconds) for name in scenario.robots]
    gc.collect()
    gc.freeze()  # as a node does once it has loaded
    for _ in simulation:
        pass
    gc.unfreeze()
    met = True
    for label, each in seconds.items():
        mean, (slow, slowest) = np.mean(each), np.percentile(each, [PERCENTILE, 100])
        times = " | ".join(f"{1e3 * value:.1f}" for value in (mean, slow, slowest))
        print(f"| {path.parent.name}/{path.name} | {label} | {times} |", flush=True)
        met &= slow < SHARE * scenario.period
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("maps", nargs="*", type=Path, metavar="MAP")
    parser.add_argument("--duration", type=float, default=180, metavar="S")
    arguments = parser.parse_args()
    print(
        f"| Map | Density | Mean step, ms | {PERCENTILE}%, ms | Slowest, ms |"
        + "\n|---"
        + "|---" * 4
        + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        maps = arguments.maps or [write_map(Path(folder), DRAWN_CELLS)]
        met = [measure(path, arguments.duration) for path in maps]
    print(f"The target of {SHARE:.0%} of the period is {'met' if all(met) else 'missed'}.")
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
