"""Drawn short trials of the lidar's promise, in the built-in world or on MuJoCo.

    python benchmarks/lidar_trials.py [--trials 200] [--first 0] [--mujoco]

Each trial draws a floor, things, a scanner and its mount, and one or two robots. In half of them
the robots cover a peak behind the things. In the others a controller rams the nearest thing. The
distances are measured here, with Shapely, on the true poses.
"""

from __future__ import annotations

import argparse
import collections
import math
import random
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from shapely import affinity
from shapely.geometry import Point, box
from shapely.ops import nearest_points

from safecov_ros import Command, RobotState, Scenario
from safecov_ros.scenario import scenario_from_data
from safecov_ros.sim.offline import Controller, Simulation

DURATION = 10.0  # [s]
SIDE = 3.5  # [m]
PILLAR = [[2.6, 0.5], [3.0, 0.5], [3.0, 0.9], [2.6, 0.9]]
CLEARANCES = {"turtlebot3_burger": 0.2, "turtlebot4": 0.25, "single_integrator": 0.2}
STANDING = 1e-3  # [m/s] toward a thing that still counts as not driving toward it


class Trial(NamedTuple):
    """A scenario, its things as shapes at their first positions, and whether robots ram them."""

    scenario: Scenario
    shapes: list[Any]
    rams: bool


def draw_thing(draw: random.Random, x: float, y: float) -> tuple[dict[str, Any], Any]:
    """Return a leg, a bin or a bench at a place: as a scenario has it, and as a shape."""
    if draw.random() < 0.5:
        radius = draw.choice([0.01, 0.02, 0.15])
        return {"radius": radius}, Point(x, y).buffer(radius, 64)
    length, width = draw.uniform(0.15, 0.5), draw.uniform(0.02, 0.15)
    shape = affinity.rotate(box(-length, -width, length, width), draw.uniform(0, 180))
    corners = [list(corner) for corner in shape.exterior.coords[:-1]]
    return {"polygon": corners}, affinity.translate(shape, x, y)


def draw_trial(seed: int, mujoco: bool = False) -> Trial:
    """Return one trial. MuJoCo's has Burgers, things that stand, and no drift."""
    draw = random.Random(seed)
    model = draw.choice(["turtlebot3_burger"] * 4 + ([] if mujoco else [*CLEARANCES][1:]))
    clearance, rams = CLEARANCES[model], seed % 2 == 1
    view = draw.choice([math.tau] * 3 + [1.5 * math.pi, math.pi])
    mount = [draw.uniform(-0.05, 0.08), draw.uniform(-0.04, 0.04), draw.uniform(-math.pi, math.pi)]
    if view < math.tau:
        mount[2] = draw.uniform(-0.2, 0.2)
    speed = 0.0 if mujoco else draw.choice([0.0] * 4 + [0.04, 0.3])
    drift = 0.0 if mujoco else draw.choice([0.0, 0.02])
    range_min = draw.choice([0.12, 0.12, 0.3])
    things, shapes = [], []
    for index in range(draw.randint(1, 3)):
        x, y = draw.uniform(1.4, 2.1), draw.uniform(1.3, 2.2)
        thing, shape = draw_thing(draw, x, y)
        thing |= {"name": f"thing_{index}", "position": [x, y]}
        if speed and not index:  # it sets off toward the robots' side, and stops for nobody
            del thing["position"]
            thing |= {
                "path": [[x, y], [0.9, draw.uniform(1.3, 2.2)]],
                "speed": speed,
                "waits": False,
            }
        things.append(thing)
        shapes.append(shape)
    starts: list[Point] = []
    for _ in range(draw.randint(1, 2)):
        for _ in range(100):
            start = Point(draw.uniform(0.35, 1.6), draw.uniform(0.6, 2.9))
            room = min(start.distance(shape) for shape in shapes)
            if 0.0 < room - max(clearance, range_min) - 0.15 - speed < 0.3 and all(
                start.distance(other) > 0.85 for other in starts
            ):
                starts.append(start)
                break
    if not starts:
        starts.append(Point(0.35, 0.35))
    robots = [
        {"name": f"r{index}", "start": [start.x, start.y, draw.uniform(-1.2, 1.2)]}
        for index, start in enumerate(starts)
    ]
    weak = {"robot": "r0", "at": draw.uniform(0, DURATION), "effectiveness": draw.uniform(0.5, 1)}
    data = {
        "domain": {"polygon": [0, 0, SIDE, SIDE], "holes": [PILLAR] * (draw.random() < 0.3)},
        "density": [{"gaussian": {"mean": [2.8, draw.uniform(1.5, 2.5)], "sigma": [0.2, 0.2]}}],
        "fleet": {"model": model, "robots": robots},
        "control": {"law": "external" if rams else "certified"},
        "safety": {
            "max_disturbance": drift,
            "position_offset": 0.0 if mujoco else draw.choice([0.0, 0.0, 0.03]),
        },
        "lidar": {
            "mount": mount,
            "period": draw.choice([0.1, 0.2, 0.2]),
            "clearance": clearance,
            "obstacle_speed": speed,
        },
        "simulation": {
            "duration": DURATION,
            "seed": seed,
            "faults": [weak],
            "disturbance": {"kind": "steady" if drift else "none"},
            "things": things,
            "scanner": {
                "beams": round(math.degrees(view)),
                "field_of_view": view,
                "clockwise": draw.random() < 0.5,
                "range_min": range_min,
                "no_return": draw.choice(["zero", "nan", "inf"]),
                "dropout": draw.choice([0.0, 0.02]),
            },
        },
    }
    return Trial(scenario_from_data(data), shapes, rams)


def rammer(trial: Trial) -> Controller:
    """Return a controller that drives at the nearest thing's first place, at full speed."""

    def ram(name: str, _: float, states: Mapping[str, RobotState]) -> tuple[float, float, float]:
        own = states[name]
        here = Point(own.x, own.y)
        target = nearest_points(min(trial.shapes, key=here.distance), here)[0]
        bearing = math.atan2(target.y - own.y, target.x - own.x) - own.yaw
        if trial.scenario.model_of(name).differential:
            return 0.3, 0.0, 2.0 * math.remainder(bearing, math.tau)
        return 0.3 * math.cos(bearing), 0.3 * math.sin(bearing), 0.0

    return ram


# The commands of one period, the true positions and wheels' velocities (N, 2), and the shapes.
Period = tuple[list[Command], Any, Any, list[Any]]


def builtin_periods(trial: Trial) -> Iterator[Period]:
    """Run a trial in the built-in world."""
    simulation = Simulation(trial.scenario, rammer(trial) if trial.rams else None)
    world, shapes = simulation.world, list(trial.shapes)
    first = world.movers.things[0].copy()
    for commands in simulation:
        if trial.scenario.lidar.obstacle_speed:
            shapes[0] = affinity.translate(trial.shapes[0], *(world.movers.things[0] - first))
        driven = world.plant.velocities[:, :2] - world.drift
        yield commands, world.plant.poses[:, :2], driven, shapes
    assert world.judge.verdict.separated


def mujoco_periods(trial: Trial) -> Iterator[Period]:
    """Run a trial on MuJoCo's physics and ray casting."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
    from mujoco_fleet import MujocoFleet

    scenario = trial.scenario
    fleet = MujocoFleet(scenario, scenario.simulation.seed, rammer(trial) if trial.rams else None)
    for _ in range(round(DURATION * scenario.control.rate)):
        commands = list(fleet.step().values())
        yield commands, fleet.burgers.positions, None, trial.shapes
    assert fleet.least >= 2 * scenario.safety.radius


def judge(trial: Trial, periods: Iterator[Period]) -> tuple[float, float, collections.Counter[str]]:
    """Return the least margins [m] to things that stand and that move, and the codes' counts.

    Toward a thing that moves, a margin counts only while the wheels drive toward it.
    """
    lidar = trial.scenario.lidar
    standing = moving = math.inf
    counts: collections.Counter[str] = collections.Counter()
    for commands, positions, driven, shapes in periods:
        counts.update(command.code or "ok" for command in commands)
        for row, position in enumerate(positions):
            here = Point(position)
            for index, shape in enumerate(shapes):
                margin = shape.distance(here) - lidar.clearance
                if index or not lidar.obstacle_speed:
                    standing = min(standing, margin)
                elif -lidar.clearance < margin < moving:
                    toward = np.array(nearest_points(shape, here)[0].coords[0]) - position
                    if toward @ driven[row] > STANDING * math.hypot(*toward):
                        moving = margin
    return standing, moving, counts


def main() -> int:
    """Print the least margins and the share of each status; fail if a promise is broken."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--mujoco", action="store_true")
    options = parser.parse_args()
    run = mujoco_periods if options.mujoco else builtin_periods
    margins, counts = [], {False: collections.Counter(), True: collections.Counter()}
    for seed in range(options.first, options.first + options.trials):
        trial = draw_trial(seed, options.mujoco)
        standing, moving, codes = judge(trial, run(trial))
        margins.append((standing, moving))
        counts[trial.rams] += codes
        if min(standing, moving) < 0.0:
            print(f"seed {seed}: BROKEN, margins {standing:.3f} and {moving:.3f} m, {dict(codes)}")
    standing, moving = np.array(margins).T
    broken = int(((standing < 0.0) | (moving < 0.0)).sum())
    print(f"{options.trials} trials, {broken} broken; {(standing < 0.1).sum()} came within 0.1 m")
    print(
        f"least margin: {standing.min():.3f} m; driving toward a moving thing {moving.min():.3f} m"
    )
    for rams, counter in counts.items():
        total = sum(counter.values())
        shares = ", ".join(f"{code} {count / total:.1%}" for code, count in counter.most_common())
        print(f"{'ramming' if rams else 'covering'}: {shares}")
    return int(broken > 0)


if __name__ == "__main__":
    raise SystemExit(main())
