"""Mistakes of set-up, from random starts 0.7 m apart: does the robot stop soon, and say why?

Each trial has one mistake in a fleet of 2 to 8, under drawn bounds, weak drives and real motors.
Nothing pushes, since a stopped robot cannot resist a push.
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import random
from typing import NamedTuple

import numpy as np

from safecov_ros import Scenario
from safecov_ros.scenario import scenario_from_data
from safecov_ros.scenario.settings import MISTAKES
from safecov_ros.sim.offline import Simulation

FARTHEST = 0.15  # [m] that a robot at fault may stray
NAMED = 0.95  # share of the trials in which the code must be the right one
CODES = {
    "yaw_offset": "yaw_offset",
    "clockwise_yaw": "mirrored_frame",
    "mirrored_frame": "mirrored_frame",
    "crossed_bodies": "crossed_bodies",
}
MODELS = ("turtlebot3_burger",) * 3 + ("turtlebot3_waffle_pi", "turtlebot4")
SIDE, APART, FROM_WALL = 4.0, 0.7, 0.4  # [m]


class Result(NamedTuple):
    """One trial: how far a robot at fault strayed and the least margins [m], and its reason."""

    kind: str
    seed: int
    strayed: float
    margin: float
    wall_margin: float
    stopped: bool
    named: bool
    reason: str

    @property
    def holds(self) -> bool:
        """Whether it stopped in time, and every robot kept its distances."""
        return self.stopped and self.strayed <= FARTHEST and min(self.margin, self.wall_margin) >= 0


def scenario_of(kind: str, seed: int) -> Scenario:
    """Return a trial. In a mirrored frame every robot is at fault, and otherwise r0 (and r1)."""
    draw, starts = random.Random(f"{kind} {seed}"), []
    count = draw.choice([2, 3, 3, 5, 8])
    while len(starts) < count:
        start = [draw.uniform(FROM_WALL, SIDE - FROM_WALL) for _ in "xy"]
        if starts and draw.random() < 0.5:  # as near as allowed
            angle = draw.uniform(0, math.tau)
            start = [starts[0][0] + APART * math.cos(angle), starts[0][1] + APART * math.sin(angle)]
        inside = all(FROM_WALL <= value <= SIDE - FROM_WALL for value in start)
        if inside and all(math.dist(start, other[:2]) >= APART - 1e-9 for other in starts):
            starts.append([*start, draw.uniform(-math.pi, math.pi)])
    names = [f"r{index}" for index in range(count)]
    angle = draw.choice([-1, 1]) * draw.choice([0.61, math.pi / 2, math.pi, draw.uniform(0.6, 3.1)])
    mistakes = [
        {"robot": name, "kind": kind, "angle": angle, "other": "r1"}
        for name in (names if kind == "mirrored_frame" else names[:1])
    ]
    weak = [{"robot": name, "effectiveness": 0.5} for name in names if draw.random() < 0.3]
    motors = {"lag": 0.1, "dead_band": 0.03} if draw.random() < 0.3 else {}
    model = draw.choice(MODELS)
    drift = 0.005 if model == "turtlebot4" else 0.02  # for which these starts are far enough apart
    return scenario_from_data(
        {
            "domain": {"polygon": [0, 0, SIDE, SIDE]},
            "density": [{"gaussian": {"mean": [SIDE / 2, SIDE / 2], "sigma": [0.4, 0.4]}}],
            "fleet": {
                "model": model,
                "robots": [{"name": n, "start": s} for n, s in zip(names, starts, strict=True)],
            },
            "safety": {
                "max_disturbance": draw.choice([0.0, 0.005, drift]),
                "sensing_range": 2 * SIDE,  # a crossed pair is named only if each hears the other
                "independent_wheels": draw.random() < 0.3,
            },
            "simulation": {
                "duration": 30,
                "seed": seed,
                "mistakes": mistakes,
                "faults": weak,
                "motors": motors,
            },
        }
    )


def run(trial: tuple[str, int]) -> Result:
    """Run one trial."""
    kind, seed = trial
    simulation = Simulation(scenario_of(kind, seed))
    world = simulation.world
    count = {"mirrored_frame": len(world.names), "crossed_bodies": 2}.get(kind, 1)
    starts, strayed, last_driven = world.plant.poses[:count, :2].copy(), 0.0, 0.0
    for commands in simulation:
        strayed = max(strayed, float(np.hypot(*(world.plant.poses[:count, :2] - starts).T).max()))
        at_fault = commands[:count]
        driving = any(c.status != "stopped" or c.code == "wrong_motion" for c in at_fault)
        last_driven = world.time if driving else last_driven
        if world.time > last_driven + 2:
            break
    code = CODES.get(kind, "reversed_wheel")
    subjects = {"crossed_bodies": ["r1", "r0"], "reversed_wheel": [kind.split("_")[0]]}
    wrong = [
        command
        for command, subject in zip(at_fault, subjects.get(code, [""] * count), strict=True)
        if (command.code, command.subject) != (code, subject)
    ]
    stopped = all(command.status == "stopped" for command in at_fault)
    verdict, reason = world.judge.verdict, (wrong or at_fault)[0].reason
    margins = verdict.min_margin, verdict.min_wall_margin
    return Result(kind, seed, strayed, *margins, stopped, not wrong, reason)


def search(runs: int, seed: int, jobs: int | None = None) -> bool:
    """Print each kind's results and every trial that falls short; return whether all is well."""
    trials = [(kind, seed * runs + k) for k in range(runs // len(MISTAKES)) for kind in MISTAKES]
    if not trials:
        return True
    with multiprocessing.Pool(jobs) as pool:
        results = pool.map(run, trials)
    for result in results:
        if not (result.holds and result.named):
            print(result)
    for kind in MISTAKES:
        rows = [result for result in results if result.kind == kind]
        print(
            f"{kind}: {sum(r.holds for r in rows)} of {len(rows)} held, "
            f"{sum(r.named for r in rows)} named; strayed {max(r.strayed for r in rows):.3f} m, "
            f"least margin {min(r.margin for r in rows):.3f} m, "
            f"to a wall {min(r.wall_margin for r in rows):.3f} m"
        )
    return all(r.holds for r in results) and np.mean([r.named for r in results]) >= NAMED


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=420)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    raise SystemExit(not search(arguments.runs, arguments.seed))
