"""Seeded trials: draw starts, faults and a disturbance for a scenario, run it, and measure it."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..control import DEGRADED, STOPPED, Site
from ..scenario import Scenario, with_overrides
from ..scenario.field import true_mission
from ..scenario.fields import to_data
from ..scenario.settings import PUSHES
from .drawn_starts import draw_starts
from .drawn_surroundings import draw_surroundings, drawn_keys
from .mistakes import START_ROOM, draw_mistakes, robots_at_fault
from .movers import Movers
from .offline import Controller, Simulation

# Chosen so that most robots have a fault, and get it while the fleet is still moving.
_FAULT_PROBABILITY = 0.75
_LATEST_FAULT = 4.0  # [s]
_SETTLED_SHARE = 1 / 6  # the turn rate is averaged over this last part; chosen as 10 s of 60 s

KeyPath = tuple[str, ...]  # a key step by step, such as ("fleet", "robots", "0", "start")


@dataclass(frozen=True)
class Outcome:
    """The results of one trial [m, s, rad]. A share is a fraction of all robots' periods."""

    seed: int
    robots: int
    disturbance: str
    safe: bool
    min_distance: float | None
    min_margin: float | None
    min_wall_margin: float | None
    initial_cost: float
    final_cost: float
    effectiveness_error: float  # mean |estimate - truth| over all wheels, at the end
    settled_turn_rate: float  # mean commanded |wz| over the last part of the run [rad/s]
    degraded_share: float
    stopped_share: float
    # `safe` is all three of these promises. A measure is None if nobody and nothing was there.
    separated: bool = True
    passively_safe: bool = True
    clear_of_things: bool = True
    min_person_margin: float | None = None  # distance less the full gap
    touches: int = 0  # of a robot by a person
    min_thing_margin: float | None = None
    mistake: str = ""  # the kinds in `simulation.mistakes`
    strayed: float | None = None  # the farthest that a robot with one of them was from its start


def draw_trial(
    scenario: Scenario,
    seed: int,
    robots: int | None = None,
    kept: Collection[KeyPath] = (),
    packed: bool = False,
    mistakes: bool = False,
) -> Scenario:
    """Return the scenario with drawn starts, faults and disturbance, all within its bounds.

    Most robots drop to the least effectiveness early on. The disturbances take turns by seed.
    The scenario's motors and outliers stay as they are, and so does a steady drift.
    People, things and sensor errors are drawn where the scenario declares bounds on them.
    `packed` starts the robots in one tight group, and `mistakes` draws a mistake of set-up.
    With drawn people or mistakes nothing pushes: they stop robots, which cannot resist a drift.
    `robots` resizes the fleet, repeating its kinds of robot in order. A key that is in `kept`, or
    has a part there, is not drawn: it stays as the scenario has it.
    """

    def is_kept(*key: str) -> bool:
        return any(path[: len(key)] == key for path in kept)

    random = np.random.default_rng([seed, 1])
    given = to_data(scenario.fleet.robots)
    fleet = given
    if robots is not None:
        fleet = [{**given[i % len(given)], "name": f"robot_{i}"} for i in range(robots)]
    kinds = [given[index % len(given)]["name"] for index in range(len(fleet))]
    fixed = {
        index: robot["start"]
        for index, robot in enumerate(fleet)
        if "start" in robot and is_kept("fleet", "robots", str(index), "start")
    }
    replaced = [key for key in drawn_keys(scenario) if not is_kept(*key.split("."))]
    gone: Any = {part: () for part in ("people", "things") if f"simulation.{part}" in replaced}
    staying = Movers(replace(scenario, simulation=replace(scenario.simulation, **gone)))
    room = START_ROOM if mistakes else None
    faults, starts = [], draw_starts(scenario, kinds, fixed, staying, random, packed, room)
    for robot, kind, start in zip(fleet, kinds, starts, strict=True):
        robot["start"] = start
        if random.random() < _FAULT_PROBABILITY:
            one_wheel = scenario.safety.independent_wheels and scenario.model_of(kind).differential
            fault = {
                "robot": robot["name"],
                "at": round(random.uniform(0, _LATEST_FAULT), 2),
                "effectiveness": scenario.safety.min_effectiveness,
                "wheel": str(random.choice(["left", "right", "both"])) if one_wheel else "both",
            }
            faults.append(fault)
    drawn: dict[str, Any] = {"simulation.faults": faults, "simulation.seed": seed}
    if mistakes:
        models = {
            robot["name"]: scenario.model_of(k) for robot, k in zip(fleet, kinds, strict=True)
        }
        drawn["simulation.mistakes"] = draw_mistakes(models, random)
    if scenario.simulation.disturbance.kind not in ("paper", "steady"):
        calm = mistakes or "simulation.people" in replaced
        drawn["simulation.disturbance.kind"] = "none" if calm else PUSHES[seed % len(PUSHES)]
    drawn.update(draw_surroundings(scenario, seed, starts))
    overrides = {key: value for key, value in drawn.items() if not is_kept(*key.split("."))}
    return with_overrides(scenario, {"fleet.robots": fleet, **overrides})


def run_trial(scenario: Scenario, controller: Controller | None = None) -> Outcome:
    """Run a scenario offline and measure it."""
    simulation = Simulation(scenario, controller)
    coverage = Site(scenario, true_mission(scenario, scenario)).coverage
    world = simulation.world
    initial_cost = coverage.cost(world.positions)
    statuses = {DEGRADED: 0, STOPPED: 0}
    turn_rate_sum = settled_steps = steps = 0.0
    at_fault, starts, strayed = robots_at_fault(scenario), world.plant.poses[:, :2].copy(), 0.0
    for commands in simulation:
        for index in at_fault:
            strayed = max(strayed, math.dist(world.plant.poses[index, :2], starts[index]))
        steps += len(commands)
        for command in commands:
            if command.status in statuses:
                statuses[command.status] += 1
        if world.time >= (1 - _SETTLED_SHARE) * scenario.simulation.duration:
            turn_rate_sum += sum(abs(command.wz) for command in commands)
            settled_steps += len(commands)
    errors = np.array([command.wheels for command in commands]) - world.plant.effectiveness
    verdict = world.judge.verdict
    people, things = verdict.people, verdict.things
    return Outcome(
        seed=scenario.simulation.seed,
        robots=len(world.names),
        disturbance=scenario.simulation.disturbance.kind,
        safe=verdict.safe,
        min_distance=verdict.min_distance,
        min_margin=verdict.min_margin,
        min_wall_margin=verdict.min_wall_margin,
        initial_cost=initial_cost,
        final_cost=coverage.at(world.time).cost(world.positions),
        effectiveness_error=float(np.abs(errors).mean()),
        settled_turn_rate=turn_rate_sum / max(settled_steps, 1),
        degraded_share=statuses[DEGRADED] / steps,
        stopped_share=statuses[STOPPED] / steps,
        separated=verdict.separated,
        passively_safe=not people or people.safe,
        clear_of_things=not things or things.safe,
        min_person_margin=people.min_margin if people else None,
        touches=people.touches if people else 0,
        min_thing_margin=things.min_margin if things else None,
        mistake=" ".join(sorted({mistake.kind for mistake in scenario.simulation.mistakes})),
        strayed=strayed if at_fault else None,
    )
