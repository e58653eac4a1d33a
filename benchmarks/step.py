"""The mean Agent.step in closed loop, against the textbook step on the same states.

Eight Burgers gather for 60 s under gusts of 0.02 m/s. Every step of every robot is timed where it
happens, in CPU time. After every few periods the textbook step takes those periods' states, so both
meet the same load on the machine. A twin of the run, in which only the filter is timed, gives
SafetyFilter.step alone. The garbage collector stays on.

The target is for the compiled step, which `make env` builds. SAFECOV_COMPILED=0 times the source.
"""

from __future__ import annotations

import contextlib
import io
import itertools
import time
from collections.abc import Callable, Mapping

import numpy as np
import osqp
from matplotlib.path import Path
from scipy import sparse
from scipy.spatial import Voronoi
from shapely.geometry import MultiPoint, box

from safecov_ros import RobotState, Scenario, load_scenario
from safecov_ros.compiled.finder import build_in_use
from safecov_ros.sim.offline import Simulation

TARGET = 10.0
TURN = 5  # periods; keeping the states of many more would itself set the garbage collector off
DRIFT = ["safety.max_disturbance=0.02", "simulation.disturbance.magnitude=0.02"]

States = Mapping[str, RobotState]
Step = Callable[[str, States], object]


def textbook(scenario: Scenario) -> Step:
    """Return a step of SciPy's Voronoi, a Shapely clip, a 70 x 70 grid sum and a fresh OSQP."""
    arena = box(0, 0, 3.5, 3.5)
    far = np.array([[-50, -50], [50, -50], [50, 50], [-50, 50]])
    axis = (np.arange(70) + 0.5) * 0.05
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    density = np.exp(-((grid - 1.75) ** 2).sum(axis=1) / 0.18)

    def step(robot: str, states: States) -> object:
        names = [robot, *(name for name in states if name != robot)]
        points = np.array([[states[name].x, states[name].y] for name in names])
        diagram = Voronoi(np.vstack([points, far]))
        corners = diagram.vertices[diagram.regions[diagram.point_region[0]]]
        cell = MultiPoint(corners).convex_hull.intersection(arena)
        weights = density * Path(np.array(cell.exterior.coords)).contains_points(grid)
        nominal = weights @ grid / weights.sum() - points[0]
        away = points[0] - points[1:]
        h = (away**2).sum(axis=1) - (2 * scenario.safety.radius) ** 2
        problem = osqp.OSQP()
        problem.setup(
            P=sparse.csc_matrix(np.eye(2)),
            q=-nominal,
            A=sparse.csc_matrix(2 * away),
            l=-h,
            u=np.full(len(h), np.inf),
            verbose=False,
        )
        return problem.solve(raise_error=False).x

    return step


class Stopwatch:
    """Adds up the CPU time of the calls that it wraps."""

    def __init__(self) -> None:
        self.seconds, self.count, self.calls = 0.0, 0, []

    def timed(self, function: Callable, label: str = "") -> Callable:
        """Return the function, timed. `calls` gets the label and arguments, if there is a label."""

        def wrapped(*arguments: object) -> object:
            started = time.thread_time()
            result = function(*arguments)
            self.seconds += time.thread_time() - started
            self.count += 1
            if label:
                self.calls.append((label, arguments))
            return result

        return wrapped


def main() -> int:
    """Print the mean times and their ratio; fail if the ratio misses its target."""
    scenario = load_scenario("sim_8_agents", DRIFT)
    run, twin = Simulation(scenario), Simulation(scenario)
    agents, filters, textbooks = Stopwatch(), Stopwatch(), Stopwatch()
    for agent, other in zip(run.agents, twin.agents, strict=True):
        agent.step = agents.timed(agent.step, agent.name)
        # An Agent calls the two halves of SafetyFilter.step, and plans in between.
        other.safety.observe = filters.timed(other.safety.observe)
        other.safety.step = filters.timed(other.safety.step)
    textbook_step = textbooks.timed(textbook(scenario))
    periods, twin_periods = iter(run), iter(twin)
    with contextlib.redirect_stdout(io.StringIO()):
        while taken := sum(1 for _ in itertools.islice(periods, TURN)):
            for robot, (_, states) in agents.calls:
                textbook_step(robot, states)
            agents.calls.clear()
            for _ in range(taken):
                next(twin_periods)
    steps = agents.count
    ours, alone = 1e6 * agents.seconds / steps, 1e6 * filters.seconds / steps
    theirs = 1e6 * textbooks.seconds / textbooks.count
    print(f"Mean of {steps:,} steps: Agent.step {ours:.0f} us, textbook {theirs:.0f} us")
    print(f"SafetyFilter.step alone {alone:.0f} us")
    kind = "Compiled" if build_in_use() else "From its source"
    print(f"{kind}, it is {theirs / ours:.1f}x as fast (target {TARGET:g}x)")
    return int(theirs / ours < TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
