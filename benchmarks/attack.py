"""Searches for a run that breaks the separation while every declared bound holds.

Half of the trials are drawn afresh; the others change one or two traits of the worst so far.
The adversary is harsher than a campaign's: it reacts to the robots, and holds noise at its bound.
A dead robot that is pushed toward a corner can trap others there, which docs/safety.md leaves out
of the promise, so those runs count apart. Then it tries the mistakes of set-up in mistakes.py,
and the fast and mixed fleets of attack_fast.py.
"""

from __future__ import annotations

import argparse
import dataclasses
import math
import multiprocessing
import random
from collections.abc import Iterator
from dataclasses import dataclass

import mistakes
import numpy as np
from scipy.spatial import cKDTree

from safecov_ros import Command, RobotState, Scenario
from safecov_ros.control import FleetMargins
from safecov_ros.scenario import scenario_from_data
from safecov_ros.sim.offline import Simulation

TRAITS = {
    "robots": (2, 2, 3, 3, 4, 5, 7, 8, 9, 10, 12, 14, 17, 20, 30),
    "model": ("turtlebot3_burger",) * 4
    + ("turtlebot3_waffle_pi", "turtlebot4", "single_integrator"),
    "push": ("squeeze", "squeeze", "nearest", "wind", "gusts", "sideways", "flip", "pinch"),
    "start": ("lattice", "lattice", "line", "spread"),
    "peak": ("middle", "middle", "sharp", "corner"),
    "faults": ("all", "inner", "flicker", "late"),
    "latency": ("drawn", "oldest", "own fresh", "own oldest"),
    "flattering_noise": (False, True),
    "velocities": (True, False),
    "independent_wheels": (False, False, True),
    "dead": (False, False, False, True),
    "seed": tuple(range(1000)),
    "rounded": (False, False, True),
    "jitter": (False, False, True),
}
DURATION = 30.0  # [s]
GRID, YAW_GRID = 0.0028, 0.04  # [m], [rad]: the coarsest rounding within the declared noise
JITTER = 0.0125  # [s]
SIDE = 9.0  # [m], of the arena


@dataclass(frozen=True)
class Case:
    """One attack; TRAITS lists the values of each field."""

    robots: int
    model: str = "turtlebot3_burger"
    push: str = "squeeze"
    start: str = "lattice"
    peak: str = "middle"
    faults: str = "all"
    latency: str = "drawn"
    flattering_noise: bool = False
    velocities: bool = True
    independent_wheels: bool = False
    dead: bool = False  # one robot's agent dies after 6 s, and the drift carries it on
    seed: int = 0
    rounded: bool = False  # poses are rounded in place of being noisy, so they repeat
    jitter: bool = False  # each command reaches its base at once, or JITTER later

    @property
    def traps(self) -> bool:
        """Whether a dead robot may be pushed into a corner that others cannot leave."""
        return self.dead and self.peak == "corner"


def scenario_of(case: Case, duration: float) -> Scenario:
    """Return the case's scenario: default bounds, and starts as close as the theorem allows."""
    draw = random.Random(case.seed)
    sigma = 0.1 if case.peak == "sharp" else 0.3
    mean = [0.3, 0.3] if case.peak == "corner" else [SIDE / 2, SIDE / 2]
    names = [f"r{index}" for index in range(case.robots)]
    data = {
        "domain": {"polygon": [0, 0, SIDE, SIDE]},
        "density": [{"gaussian": {"mean": mean, "sigma": [sigma, sigma]}}],
        "fleet": {"model": case.model, "robots": [{"name": name} for name in names]},
        "safety": {
            "independent_wheels": case.independent_wheels,
            "command_jitter": JITTER if case.jitter else 0.0,
        },
        "simulation": {"duration": duration, "seed": case.seed, "faults": []},
    }
    margins = FleetMargins(scenario_from_data(data)).of("r0")
    gap = 2 * margins.start_radius * (1.5 if case.start == "spread" else 1.001)
    spots = [(i + j % 2 / 2, j * math.sqrt(0.75)) for i in range(-8, 9) for j in range(-8, 9)]
    spots.sort(
        key=lambda spot: math.hypot(spot[0] - 0.01, spot[1] * (1 + 4 * (case.start == "line")))
    )
    spots = [spot for spot in spots if max(map(abs, spot)) * gap < SIDE / 2 - 0.5][: case.robots]
    shift = [SIDE / 2, SIDE / 2]
    if case.peak == "corner":
        shift = [0.6 - gap * min(spot[axis] for spot in spots) for axis in (0, 1)]
    wheels = (
        ["left", "right", "both"] if case.independent_wheels and margins.turn_rate else ["both"]
    )
    for index, (robot, (i, j)) in enumerate(zip(data["fleet"]["robots"], spots, strict=True)):
        yaw = draw.uniform(-math.pi, math.pi)
        ahead = margins.lookahead_point(0, 0, yaw)
        robot["start"] = [shift[0] + gap * i - ahead[0], shift[1] + gap * j - ahead[1], yaw]
        times = {
            "all": [0.0],
            "inner": [0.0] * (index < case.robots / 2),
            "late": [draw.uniform(0, duration)],
            "flicker": sorted(draw.uniform(0, duration) for _ in range(int(duration))),
        }[case.faults]
        data["simulation"]["faults"] += [
            {"robot": robot["name"], "at": at, "effectiveness": (0.5, 1.0)[k % 2]}
            | {"wheel": draw.choice(wheels)}
            for k, at in enumerate(times)
        ]
    if case.push in ("squeeze", "nearest", "wind", "gusts"):
        data["simulation"]["disturbance"] = {"kind": case.push}
    return scenario_from_data(data)


class Attack(Simulation):
    """A simulation whose drift and measurements are the adversary's."""

    def __init__(self, case: Case, duration: float) -> None:
        super().__init__(scenario_of(case, duration))
        self.case = case
        if self.scenario.simulation.disturbance.kind == "none":
            self.world.disturbance = self

    def __iter__(self) -> Iterator[list[Command]]:
        """As in Simulation, but with jitter some commands arrive late."""
        if not self.case.jitter:
            yield from super().__iter__()
            return
        world, draw = self.world, random.Random(self.case.seed)
        for period in range(self.periods + 1):
            world.advance_to(period * self.scenario.period)
            commands = self.decide()
            yield commands
            delays = [draw.choice((0.0, JITTER)) for _ in commands]
            for delay, index in sorted(zip(delays, range(len(commands)), strict=True)):
                world.advance_to(period * self.scenario.period + delay)
                command = commands[index]
                world.plant.command(index, command.vx, command.vy, command.wz)

    def at(self, time: float, positions: np.ndarray) -> np.ndarray:
        """Return the drift: toward the nearest robot, but across the wheels, or by turns."""
        distances, pairs = cKDTree(positions).query(positions, k=2)
        toward = positions[pairs[:, 1]] - positions
        if self.case.push == "sideways":
            yaw = self.world.plant.poses[:, 2]
            across = np.column_stack([-np.sin(yaw), np.cos(yaw)])
            toward = across * np.sign((across * toward).sum(axis=1, keepdims=True))
        elif self.case.push == "flip":  # teach the estimator one way, then push the other
            toward *= 1 if time % 5 > 2 else -1
        else:  # pinch: everyone toward the closest pair
            toward = positions[pairs[distances[:, 1].argmin()]].mean(axis=0) - positions
        return 0.02 * toward / np.maximum(np.hypot(*toward.T), 1e-9)[:, None]

    def decide(self) -> list[Command]:
        """Step every agent that lives, on measurements of the adversary's choice."""
        case, world = self.case, self.world
        age = 0.1 - JITTER if case.jitter else 0.1  # the latency includes a command's delay
        own_ages = {"drawn": (0, age), "own fresh": (0, 0)}.get(case.latency, (age, age))
        ages = {"drawn": (0, age), "own oldest": (0, 0)}.get(case.latency, (age, age))
        noise = not (case.flattering_noise or case.rounded)
        own, heard = (world.sensors.measure(*bounds, noise) for bounds in (own_ages, ages))
        nearest = cKDTree(world.positions).query(world.positions, k=2)[1][:, 1]
        commands = []
        for index, agent in enumerate(self.agents):
            states = {
                name: self._shown(state, own[index])
                for name, state in zip(world.names, heard, strict=True)
            }
            states[agent.name] = self._shown(own[index], heard[nearest[index]])
            dead = case.dead and index == case.seed % case.robots and world.time > 6
            commands.append(Command() if dead else agent.step(world.time, states))
        return commands

    def _shown(self, state: RobotState, away_from: RobotState) -> RobotState:
        x, y, yaw = state.x, state.y, state.yaw
        if self.case.rounded:
            x, y = round(x / GRID) * GRID, round(y / GRID) * GRID
            yaw = round(yaw / YAW_GRID) * YAW_GRID
        elif self.case.flattering_noise:  # every gap looks as wide as the noise can make it
            angle = math.atan2(y - away_from.y, x - away_from.x)
            size = 0.002 - 1e-9 * self.world.time  # never quite the same, as real noise
            x, y = x + size * math.cos(angle), y + size * math.sin(angle)
            yaw += math.copysign(0.02, math.sin(angle - yaw))
        velocity = (state.vx, state.vy) if self.case.velocities else ()
        return RobotState(state.stamp, x, y, yaw, *velocity)


def run(case: Case, until: float = DURATION) -> tuple[float, float, float, Case]:
    """Return the least distance, the least wall margin, the share of periods not ok, the case.

    An earlier `until` [s] cuts the same run short.
    """
    attack = Attack(case, DURATION)
    attack.periods = round(until * attack.scenario.control.rate)
    flagged = [c.status != "ok" for commands in attack for c in commands if c.centroid or c.reason]
    verdict = attack.world.judge.verdict
    walls = math.inf if case.dead else verdict.min_wall_margin
    return verdict.min_distance, walls, sum(flagged) / len(flagged), case


def main() -> int:
    """Search, printing each result, and fail if anything was found."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--mistakes", type=int, default=420, help="trials with a mistake of set-up")
    parser.add_argument("--fast", type=int, default=200, help="trials of fast and mixed fleets")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    draw, results, tried = random.Random(arguments.seed), [], set()

    def propose() -> Case:
        while (case := vary()) in tried:
            pass
        tried.add(case)
        return case

    def vary() -> Case:
        if len(results) < 20 or draw.random() < 0.5:
            return Case(**{name: draw.choice(values) for name, values in TRAITS.items()})
        open_floor = [result for result in results if not result[-1].traps]
        parent = draw.choice(sorted(open_floor, key=lambda result: result[0])[:6])[-1]
        changed = draw.sample(list(TRAITS), draw.choice([1, 2]))
        return dataclasses.replace(parent, **{name: draw.choice(TRAITS[name]) for name in changed})

    with multiprocessing.Pool(arguments.jobs) as pool:
        while len(results) < arguments.runs:
            for result in pool.imap(run, [propose() for _ in range(10)]):
                results.append(result)
                print("{:.4f} m, wall {:+.4f} m, {:6.1%} not ok: {}".format(*result), flush=True)
    broken = {}
    for traps, title in ((True, "a dead robot, in a corner"), (False, "all else")):
        runs = [result for result in results if result[-1].traps == traps]
        broken[traps] = sum(distance < 0.5 or walls < 0 for distance, walls, _, _ in runs)
        least = min((result[0] for result in runs), default=math.inf)
        print(f"{title}: {broken[traps]} violations in {len(runs)} runs; least {least:.4f} m")
    held = mistakes.search(arguments.mistakes, arguments.seed, arguments.jobs)
    import attack_fast  # here, since it builds on this module

    held &= attack_fast.search(arguments.fast, arguments.seed, arguments.jobs)
    return int(broken[False] > 0 or not held)


if __name__ == "__main__":
    raise SystemExit(main())
