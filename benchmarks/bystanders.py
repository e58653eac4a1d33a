"""Fleets among people: drawn trials, or the replay of a recording of real walkers.

In a drawn trial, four Burgers with drawn starts and faults gather on a peak in a 5 m room. A
recording has rows of id, frame, x and y; six Burgers then cover a floor that its walkers cross.
"""

from __future__ import annotations

import argparse
import cmath
import collections
import math
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from safecov_ros import Scenario, load_scenario
from safecov_ros.scenario import with_overrides
from safecov_ros.sim.offline import Simulation
from safecov_ros.sim.trials import draw_trial

SIDE, DURATION, GATHERED = 5.0, 20.0, 5.0  # [m], [s], and when the first person comes [s]
MIDDLE = complex(SIDE, SIDE) / 2
WALKING, SLOW = 1.6, 0.1  # [m/s]
BESIDE, AFTER = 1.5, 15.0  # floor on either side of a recording [m], and time after it [s]
KINDS = "walkers", "lost", "slow"


@dataclass
class Result:
    """One run. Margins are the least distance less the required one [m]."""

    robot_margin: float
    wall_margin: float
    person_margin: float
    touches: int
    moving_touches: int
    codes: collections.Counter[str]
    ok_at_end: bool


def run(scenario: Scenario) -> Result:
    """Simulate a scenario, and return the judge's findings and the robots' codes."""
    simulation, codes = Simulation(scenario), collections.Counter[str]()
    for commands in simulation:
        codes.update(command.code for command in commands)
    verdict = simulation.world.judge.verdict
    people = verdict.people
    assert people, "the scenario has people"
    return Result(
        verdict.min_margin,
        verdict.min_wall_margin,
        people.min_margin,
        people.touches,
        people.moving_touches,
        codes,
        all(command.status == "ok" for command in commands),
    )


def walker(name: str, draw: random.Random, lost: bool) -> dict[str, Any]:
    """Return a person who comes in, crosses the peak a few times without looking, and leaves."""
    outside = [MIDDLE + cmath.rect(0.9 * SIDE, draw.uniform(0, math.tau)) for _ in range(2)]
    inside = [MIDDLE + cmath.rect(draw.uniform(0, 1.8), draw.uniform(0, math.tau)) for _ in "abc"]
    path = [[point.real, point.imag] for point in (outside[0], *inside, outside[1])]
    speed, at = draw.uniform(0.9, WALKING), draw.uniform(0, GATHERED)
    person = {"name": name, "path": path, "speed": speed, "at": at}
    person["until"] = at + sum(map(math.dist, path, path[1:])) / speed
    if lost:
        start = at + draw.uniform(2.5, 5)
        person["lost"] = [[start, start + draw.uniform(0.3, 3)]]
    return person


def slow_person(scenario: Scenario, draw: random.Random) -> dict[str, Any]:
    """Return a person who sets off clear of every robot, and walks slowly through the peak."""
    starts = [complex(*robot.start[:2]) for robot in scenario.fleet.robots]
    while True:
        offset = cmath.rect(draw.uniform(1.0, 1.4), draw.uniform(0, math.tau))
        if all(abs(MIDDLE + offset - start) > 0.8 for start in starts):
            break
    path = [[point.real, point.imag] for point in (MIDDLE + offset, MIDDLE - offset)]
    return {"name": "p0", "path": path, "speed": draw.uniform(0.4, 1.0) * SLOW}


def drawn(seed: int, kind: str, drift: float) -> Scenario:
    """Return one trial. Every fourth has a position offset, and every fifth lagging motors."""
    draw = random.Random(seed)
    overrides = {
        "domain.polygon": [0, 0, SIDE, SIDE],
        "density": [{"gaussian": {"mean": [MIDDLE.real, MIDDLE.imag], "sigma": [0.4, 0.4]}}],
        "safety.max_disturbance": drift,
        "safety.position_offset": 0.03 if seed % 4 == 3 else 0.0,
        "safety.motor_lag": 0.05 if seed % 5 == 4 else 0.0,
        "simulation.duration": DURATION,
    }
    scenario = draw_trial(load_scenario("sim_8_agents", overrides), seed, robots=4)
    if kind == "slow":
        people, top = [slow_person(scenario, draw)], draw.choice([SLOW, WALKING])
    else:
        people, top = [walker(f"p{i}", draw, kind == "lost") for i in range(2)], WALKING
    bystanders = [{"name": person["name"], "max_speed": top} for person in people]
    return with_overrides(scenario, {"bystanders": bystanders, "simulation.people": people})


def recorded(file: Path, frame_rate: float, scale: float, every: int, drift: float) -> Scenario:
    """Return a scenario with every n-th walker of a recording, whose tracks end off its floor."""
    rows = np.loadtxt(file, usecols=(0, 1, 2, 3))
    rows[:, 1] = (rows[:, 1] - rows[:, 1].min()) / frame_rate + GATHERED
    rows[:, 2:] *= scale
    tracks = [rows[rows[:, 0] == who, 1:] for who in np.unique(rows[:, 0])[::every]]
    steps = [np.diff(track, axis=0) for track in tracks]
    fastest = max((np.hypot(step[:, 1], step[:, 2]) / step[:, 0]).max() for step in steps)
    low, high = rows[:, 2:].min(axis=0), rows[:, 2:].max(axis=0)
    along = int(np.argmax(high - low))
    ends = np.sort([track[[0, -1], 1 + along] for track in tracks])
    low, high = low - BESIDE, high + BESIDE
    low[along], high[along] = ends[:, 0].max(), ends[:, 1].min()
    people = [
        {"name": f"p{i}", "waypoints": track.tolist(), "at": track[0, 0], "until": track[-1, 0]}
        for i, track in enumerate(tracks)
    ]
    overrides = {
        "domain.polygon": [*low.tolist(), *high.tolist()],
        "density": [{"gaussian": {"mean": ((low + high) / 2).tolist(), "sigma": [0.8, 0.8]}}],
        "fleet.robots": [{"name": "robot_0"}],
        "simulation.faults": [],
        "safety.max_disturbance": drift,
        "simulation.duration": float(rows[:, 1].max() + AFTER),
    }
    top = math.ceil(10 * fastest) / 10
    print(f"{len(people)} walkers, of up to {top:g} m/s between two frames")
    bystanders = [{"name": person["name"], "max_speed": top} for person in people]
    scenario = draw_trial(load_scenario("sim_8_agents", overrides), 0, robots=6)
    return with_overrides(scenario, {"bystanders": bystanders, "simulation.people": people})


def report(label: str, drift: float, results: list[Result], slow: bool = False) -> bool:
    """Print one row, and return whether every promise was kept.

    Under drift the gaps are measured and not promised, since people can stop robots.
    """
    codes = sum((result.codes for result in results), collections.Counter())
    moving = sum(result.moving_touches for result in results)
    gaps = sum(min(result.robot_margin, result.wall_margin) < 0.0 for result in results)
    inside = sum(result.person_margin < 0.0 for result in results)
    print(
        f"| {label} | {drift:g} | {len(results)} | {sum(r.touches for r in results)} | {moving} "
        f"| {inside} | {gaps} | {1000 * min(r.robot_margin for r in results):.0f} "
        f"| {codes[''] / sum(codes.values()):.0%} | {sum(r.ok_at_end for r in results)} |",
        flush=True,
    )
    return not moving and bool(drift or not (gaps or (slow and inside)))


def main() -> int:
    """Print the table, and fail if a promise is broken."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="a recording; default: drawn trials")
    parser.add_argument("--frame-rate", type=float, default=25.0, help="of the recording")
    parser.add_argument("--scale", type=float, default=1.0, help="metres in its unit")
    parser.add_argument("--every", type=int, default=1, help="take every n-th walker")
    parser.add_argument("--drift", type=float, nargs="+", default=[0.0, 0.02], help="in m/s")
    parser.add_argument("--runs", type=int, default=34, help="drawn trials for each row")
    given = parser.parse_args()
    print(
        "| People | Drift [m/s] | Runs | Touches | Moving toward them | Runs inside their gap "
        "| Runs inside a robot's or a wall's | Least margin between robots [mm] | ok "
        "| All ok at the end |"
    )
    kept = []
    for drift in given.drift:
        if given.file:
            scenario = recorded(given.file, given.frame_rate, given.scale, given.every, drift)
            kept.append(report(given.file.name, drift, [run(scenario)]))
            continue
        for index, kind in enumerate(KINDS):
            seeds = range(index * given.runs, (index + 1) * given.runs)
            results = [run(drawn(seed, kind, drift)) for seed in seeds]
            kept.append(report(kind, drift, results, slow=kind == "slow"))
    return 0 if all(kept) else 1


if __name__ == "__main__":
    raise SystemExit(main())
