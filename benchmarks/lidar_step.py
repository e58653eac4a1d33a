"""What a 360-beam scan adds to Agent.step, as a ratio to the same step without a lidar.

Each case is run and recorded with and without a lidar. One agent is then given each record, turn
and turn about. The target is for the scanner's own 5 Hz under 20 Hz control.

Both steps run from their source, unless SAFECOV_COMPILED=1. Compiling halves the plain step, and
does nothing for the work on a scan, which is NumPy's.
"""

from __future__ import annotations

import dataclasses
import os
import time
from typing import Any

os.environ.setdefault("SAFECOV_COMPILED", "0")  # read when the controller is first imported

from safecov_ros import Agent, Scenario, load_scenario
from safecov_ros.sim.offline import Simulation

TARGET = 1.0  # plain steps that a scan may add
REPEATS = 7
ROBOT = "robot_0"
BENCH = "{name: bench, polygon: [[1.0, 1.1], [1.9, 1.1], [1.9, 1.3], [1.0, 1.3]]}"
CASES = {  # the overrides of the demo, and whether the target applies
    "the demo": ([], True),
    "the demo, with a bench in the way": ([f"simulation.things=[{BENCH}]"], True),
    "the demo, with a new scan in every step": (["lidar.period=0.05"], False),
}

Log = list[tuple[float, Any, Any]]


def record(scenario: Scenario) -> Log:
    """Return the time, states and scan that one agent was given in each period of a run."""
    simulation, log = Simulation(scenario), []
    agent = simulation.agents[0]
    real = agent.step

    def step(now: float, states: Any, **given: Any) -> Any:
        log.append((now, states, given.get("scan")))
        return real(now, states, **given)

    agent.step = step
    for _ in simulation:
        pass
    return log


def seconds_each(scenario: Scenario, log: Log) -> list[float]:
    """Return the time of each step of a run. An agent with no lidar ignores the scans."""
    agent, times = Agent(scenario, ROBOT), []
    for now, states, scan in log:
        started = time.perf_counter()
        command = agent.step(now, states, scan=scan)
        times.append(time.perf_counter() - started)
        if command.status == "stopped":
            raise SystemExit(f"a stopped robot's step is no measure: {command.reason}")
    return times


def mean_of_least(runs: list[list[float]]) -> float:
    """Return the mean over the steps of each one's least time, which no other process disturbed."""
    return sum(map(min, zip(*runs, strict=True))) / len(runs[0])


def main() -> int:
    """Print both times and their ratio for each case; fail if one misses the target."""
    missed = False
    for name, (overrides, judged) in CASES.items():
        base = ["simulation.duration=30", "lidar.period=0.2"]
        scenario = load_scenario("sim_8_agents", base + overrides)
        blind = dataclasses.replace(scenario, lidar=None)
        log = record(scenario)
        # The plain step has a run of its own: a robot must move as its commands say.
        plain_log = record(blind)
        runs = [
            (seconds_each(blind, plain_log), seconds_each(scenario, log)) for _ in range(REPEATS)
        ]
        plain, scanning = (mean_of_least(list(side)) for side in zip(*runs, strict=True))
        added = scanning / plain - 1
        print(
            f"{name}: {plain * 1e6:.0f} us plain, {scanning * 1e6:.0f} us with scans: +{added:.2f}"
        )
        missed |= judged and added > TARGET
    print(f"target: at most +{TARGET:g} at 5 Hz")
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
