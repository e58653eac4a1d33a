"""This package beside cbfpy, pyrvo and coverage-control, on the same trials. See docs/peers.md."""

from __future__ import annotations

import argparse
import itertools
import math
import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from figures import BEST_COST
from peer_laws import Cbf, CoverageControl, Lloyd, Orca

from safecov_ros import Command, SafetyFilter, Scenario, load_scenario
from safecov_ros.coverage import Coverage
from safecov_ros.sim.offline import Simulation
from safecov_ros.sim.trials import draw_trial

DRIFTS = (0.0, 0.02)  # [m/s]
LOOKAHEAD = 0.05  # [m]
MARGINS = [step / 100 for step in range(16)]  # [m] on each robot's radius
FILTER_MARGIN = 0.06  # [m] for the peers' filters alone: the least that is safe under drift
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


def point_speed(scenario: Scenario) -> float:
    """Return the steered point's top speed [m/s] that the wheels can deliver in every direction."""
    model = scenario.models[scenario.fleet.model]
    by_wheels = model.max_wheel_speed / math.hypot(1, model.wheel_separation / 2 / LOOKAHEAD)
    return min(model.max_speed, model.max_turn_rate * LOOKAHEAD, by_wheels)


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
        self._speed = point_speed(scenario)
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


def filter_inputs(scenario: Scenario) -> list[dict[str, tuple[Any, ...]]]:
    """Return, for each period of a run, the (now, states, nominal) that each robot's filter got."""
    run, newest = Simulation(scenario), {}

    def recording(safety: SafetyFilter) -> Callable[..., Command]:
        step = safety.step

        def call(*arguments: Any) -> Command:
            newest[safety.name] = arguments[:3]
            return step(*arguments)

        return call

    for agent in run.agents:
        agent.safety.step = recording(agent.safety)
    return [dict(newest) for _ in run]


def as_points(period: dict[str, tuple[Any, ...]], name: str, top: float) -> tuple[Any, Any]:
    """Return the steered points as one robot measured them, and their nominal velocities.

    A peer's fleet has a fixed size, so a robot out of range is put where it measured itself.
    """
    states = {other: each[1][other] for other, each in period.items()} | period[name][1]
    x, y, yaw = np.array([(states[n].x, states[n].y, states[n].yaw) for n in period]).T
    v, omega = np.array([each[2].input if each[2] else (0.0, 0.0) for each in period.values()]).T
    heading = np.exp(1j * yaw)
    points, wanted = x + 1j * y + LOOKAHEAD * heading, (v + 1j * LOOKAHEAD * omega) * heading
    wanted *= top / np.maximum(np.abs(wanted), top)
    return np.column_stack([points.real, points.imag]), np.column_stack([wanted.real, wanted.imag])


def show_filters(scenario: Scenario) -> None:
    """Print the mean CPU time of each filter alone, on the states and nominal inputs of one run."""
    names, top = list(scenario.robots), point_speed(scenario)
    radius = scenario.safety.radius + FILTER_MARGIN
    filters = {
        "`SafetyFilter.step`": {name: SafetyFilter(scenario, name).step for name in names},
        "cbfpy": {name: Cbf(scenario, radius, top) for name in names},
        "pyrvo": {name: Orca(scenario, radius, top) for name in names},
    }
    periods, seconds = filter_inputs(scenario), dict.fromkeys(filters, 0.0)
    remaining = iter(periods)
    # The filters take turns, a second of the run at a time, so that other work slows all alike.
    while batch := list(itertools.islice(remaining, round(scenario.control.rate))):
        ours = [(name, period[name]) for period in batch for name in names]
        theirs = [(name, as_points(period, name, top)) for period in batch for name in names]
        for (label, steps), calls in zip(filters.items(), (ours, theirs, theirs), strict=True):
            started = time.process_time()
            for name, arguments in calls:
                steps[name](*arguments)
            seconds[label] += time.process_time() - started
    count, unit = len(periods) * len(names), next(iter(seconds.values()))
    print(f"\nEach filter alone, as the mean of {count:,} calls\n")
    print("| Filter | One call, us | Over ours | Shared by the fleet, over ours |")
    print("|---" * 4 + "|")
    for index, (label, total) in enumerate(seconds.items()):
        shared = f"{total / unit / len(names):.2f}" if index else "-"
        print(
            f"| {label} | {1e6 * total / count:.0f} | {total / unit:.2f} | {shared} |", flush=True
        )


def main() -> None:
    """Print the Markdown table of the filters alone, and one for each bound on the drift."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=8, help="trials for each row")
    parser.add_argument("--drift", type=float, nargs="+", default=DRIFTS, help="bounds, in m/s")
    parser.add_argument("--filters", action="store_true", help="time only the filters alone")
    arguments = parser.parse_args()
    show_filters(load_scenario("sim_8_agents"))
    if arguments.filters:
        return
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
