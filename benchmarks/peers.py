"""This package beside cbfpy, pyrvo and coverage-control, on the same trials. See docs/peers.md."""

from __future__ import annotations

import argparse
import math
import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from figures import BEST_COST
from peer_laws import Cbf, CoverageControl, Lloyd, Orca

from safecov_ros import Command, Scenario, load_scenario
from safecov_ros.coverage import Coverage
from safecov_ros.sim.offline import Simulation
from safecov_ros.sim.trials import draw_trial

DRIFTS = (0.0, 0.02)  # [m/s]
LOOKAHEAD = 0.05  # [m]
MARGINS = [step / 100 for step in range(16)]  # [m] on each robot's radius
PEERS = {
    "Lloyd, then cbfpy": (Lloyd, Cbf),
    "Lloyd, then pyrvo": (Lloyd, Orca),
    "coverage-control, then cbfpy": (CoverageControl, Cbf),
}


class Result(NamedTuple):
    """One run. Times are CPU seconds for each robot and period."""

    safe: bool
    min_distance: float
    cost_ratio: float
    seconds: float
    filter_seconds: float


class Stopwatch:
    """Adds up the CPU time of the calls that it wraps."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def timed(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            started = time.process_time()
            answer = function(*arguments)
            self.seconds += time.process_time() - started
            return answer

        return call


class Ours(Simulation):
    """Every robot's own Agent, timed."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.whole, self.filtering = Stopwatch(), Stopwatch()
        for agent in self.agents:
            agent.step = self.whole.timed(agent.step)


class Theirs(Simulation):
    """One guide and one filter for the whole fleet, which steer a point ahead of each axle."""

    def __init__(
        self, scenario: Scenario, guide: type, safety_filter: type | None, margin: float
    ) -> None:
        super().__init__(scenario)
        self.whole, self.filtering = Stopwatch(), Stopwatch()
        model = scenario.model_of(self.world.names[0])
        # The point's top speed that the wheels can deliver in every direction.
        by_wheels = model.max_wheel_speed / math.hypot(1, model.wheel_separation / 2 / LOOKAHEAD)
        self._speed = min(model.max_speed, model.max_turn_rate * LOOKAHEAD, by_wheels)
        self._guide, self._qp = guide(scenario), None
        if safety_filter:
            made = safety_filter(scenario, scenario.safety.radius + margin, self._speed)
            self._qp = self.filtering.timed(made)

    def decide(self) -> list[Command]:
        """Give the peers one measurement of all robots, as late and noisy as an Agent's."""
        sensors = self.world.sensors
        states = sensors.measure(sensors.latency / 2, sensors.latency)
        poses = np.array([(state.x, state.y, state.yaw) for state in states])
        twists = self.whole.timed(self._twists)(poses)
        return [Command(vx=v, wz=omega) for v, omega in zip(*twists, strict=True)]

    def _twists(self, poses: np.ndarray) -> tuple[list[float], list[float]]:
        centres, cos, sin = poses[:, :2], np.cos(poses[:, 2]), np.sin(poses[:, 2])
        wanted = self._guide(centres)
        wanted *= self._speed / np.maximum(np.hypot(*wanted.T), self._speed)[:, None]
        if self._qp:
            wanted = self._qp(centres + LOOKAHEAD * np.column_stack([cos, sin]), wanted)
        vx, vy = wanted.T
        return (cos * vx + sin * vy).tolist(), ((cos * vy - sin * vx) / LOOKAHEAD).tolist()


def measure(run: Ours | Theirs, until_unsafe: bool = False) -> Result:
    """Run a trial to its end, or to the first broken separation."""
    world, steps = run.world, 0
    for commands in run:
        steps += len(commands)
        if until_unsafe and not world.judge.verdict.safe:
            break
    verdict, cost = world.judge.verdict, Coverage(run.scenario).cost(world.positions)
    times = run.whole.seconds / steps, run.filtering.seconds / steps
    return Result(verdict.safe, verdict.min_distance, cost / BEST_COST, *times)


def least_safe_margin(trials: list[Scenario], *stages: type) -> tuple[float, list[Result]]:
    """Return the least margin at which all trials are safe, or else the largest, and its runs."""
    order = list(trials)
    for margin in MARGINS[:-1]:
        results = []
        for trial in order:
            results.append(measure(Theirs(trial, *stages, margin), until_unsafe=True))
            if not results[-1].safe:
                order.insert(0, order.pop(len(results) - 1))  # it is the likeliest to fail again
                break
        else:
            return margin, results
    return MARGINS[-1], [measure(Theirs(trial, *stages, MARGINS[-1])) for trial in trials]


def show(name: str, margin: str, results: list[Result], unit: float) -> None:
    """Print a row of the table; times are in units of `unit` seconds."""
    safe, distances, *rest = zip(*results, strict=True)
    cost, seconds, filtering = map(statistics.median, rest)
    print(
        f"| {name} | {margin} | {sum(safe)}/{len(safe)} | {min(distances):.3f} | {cost:.2f} "
        f"| {seconds / unit:.2f} | {f'{filtering / unit:.2f}' if filtering else '-'} |",
        flush=True,
    )


def main() -> None:
    """Print a Markdown table for each bound on the drift."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=8, help="trials for each row")
    parser.add_argument("--drift", type=float, nargs="+", default=DRIFTS, help="bounds, in m/s")
    arguments = parser.parse_args()
    for drift in arguments.drift:
        scenario = load_scenario("sim_8_agents", {"safety.max_disturbance": drift})
        trials = [draw_trial(scenario, seed) for seed in range(arguments.runs)]
        ours = [measure(Ours(trial)) for trial in trials]
        unit = statistics.median(result.seconds for result in ours)
        print(f"\nDrift up to {drift:g} m/s; a time of 1 is {unit * 1e6:.0f} us a robot and step\n")
        print("| Controller | Margin, m | Safe | Least distance, m | Cost | Time | Its filter |")
        print("|---" * 7 + "|")
        show("safecov_ros", "derived", ours, unit)
        for name, stages in PEERS.items():
            margin, results = least_safe_margin(trials, *stages)
            show(name, f"{margin:.2f}", results, unit)
        alone = [measure(Theirs(trial, CoverageControl, None, 0.0)) for trial in trials]
        show("coverage-control alone", "-", alone, unit)


if __name__ == "__main__":
    main()
