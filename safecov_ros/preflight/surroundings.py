"""Finds simulated people, things and scanners that go beyond what the scenario declares."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from ..scenario import Scenario
from ..scenario.surroundings import Motion

_ROUNDING = 1e-6  # relative; so that a speed that is computed to equal its bound is within it


def surroundings_warnings(scenario: Scenario) -> list[str]:
    """Name each that the guarantee does not allow for."""
    return list(_warnings(scenario))


def _warnings(scenario: Scenario) -> Iterator[str]:
    world, lidar = scenario.simulation, scenario.lidar
    for index, person in enumerate(world.people):
        bound = scenario.people[person.name].max_speed
        if (speed := _top_speed(person)) > bound * (1 + _ROUNDING):
            yield (
                f"simulation.people[{index}]: {person.name} reaches {speed:.3g} m/s, which is "
                f"beyond their max_speed of {bound:g} m/s under bystanders"
            )
    if world.things and not all(map(scenario.lidar_of, scenario.robots)):
        yield "simulation.things: a robot without a lidar does not see them, and may drive into one"
    if lidar is None:
        return
    for index, thing in enumerate(world.things):
        if not thing.waits and (speed := _top_speed(thing)) > lidar.obstacle_speed * (
            1 + _ROUNDING
        ):
            yield (
                f"simulation.things[{index}]: {thing.name} reaches {speed:.3g} m/s and does not "
                "wait for robots, which is beyond lidar.obstacle_speed"
            )
    for key in ("period", "noise"):
        if (getattr(world.scanner, key) or 0.0) > getattr(lidar, key):
            yield f"the simulation goes beyond lidar.{key}, through simulation.scanner.{key}"


def _top_speed(motion: Motion) -> float:
    legs = ((a, b) for a, b in itertools.pairwise(motion.schedule) if b[0] > a[0])
    return max((math.dist(a[1:], b[1:]) / (b[0] - a[0]) for a, b in legs), default=0.0)
