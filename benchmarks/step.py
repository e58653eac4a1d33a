"""One whole Agent.step against the textbook step, on the states of one recorded demo run."""

from __future__ import annotations

import contextlib
import io
import time
from collections.abc import Callable, Mapping

import numpy as np
import osqp
from matplotlib.path import Path
from scipy import sparse
from scipy.spatial import Voronoi
from shapely.geometry import MultiPoint, box

from safecov_ros import Agent, RobotState, Scenario, load_scenario
from safecov_ros.sim.offline import Simulation

TARGET = 5.0
REPEATS = 5
ROBOT = "robot_0"

States = Mapping[str, RobotState]
Step = Callable[[float, States], object]


def textbook(scenario: Scenario) -> Step:
    """Return a step of SciPy's Voronoi, a Shapely clip, a 70 x 70 grid sum and a fresh OSQP."""
    arena = box(0, 0, 3.5, 3.5)
    far = np.array([[-50, -50], [50, -50], [50, 50], [-50, 50]])
    axis = (np.arange(70) + 0.5) * 0.05
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    density = np.exp(-((grid - 1.75) ** 2).sum(axis=1) / 0.18)

    def step(_: float, states: States) -> object:
        names = [ROBOT, *(name for name in states if name != ROBOT)]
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


def record(scenario: Scenario) -> list[tuple[float, States]]:
    """Return what one agent was given in each period of a run."""
    simulation, log = Simulation(scenario), []
    agent = simulation.agents[0]
    real = agent.step
    agent.step = lambda now, states: (log.append((now, states)), real(now, states))[1]
    for _ in simulation:
        pass
    return log


def seconds_each(step: Step, log: list[tuple[float, States]]) -> float:
    """Return the CPU time of one step, averaged over a run."""
    started = time.process_time()
    for now, states in log:
        step(now, states)
    return (time.process_time() - started) / len(log)


def main() -> int:
    """Print both times and their ratio; fail if the ratio misses its target."""
    scenario = load_scenario("sim_8_agents")
    log = record(scenario)
    ours, theirs = [], []
    with contextlib.redirect_stdout(io.StringIO()):
        for _ in range(REPEATS):
            ours.append(seconds_each(Agent(scenario, ROBOT).step, log))
            theirs.append(seconds_each(textbook(scenario), log))
    ratio = min(theirs) / min(ours)
    print(f"Agent.step {min(ours) * 1e6:.0f} us, textbook {min(theirs) * 1e6:.0f} us")
    print(f"{ratio:.1f}x as fast (target {TARGET:g}x)")
    return int(ratio < TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
