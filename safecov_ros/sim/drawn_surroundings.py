"""Draws a trial's people, things and sensor errors, within what its scenario declares.

All ranges here are chosen so that most trials bring a robot and a person or a thing together.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from shapely.geometry import Point as ShapelyPoint
from shapely.geometry import Polygon

from ..coverage import Domain, domain_of
from ..coverage.shapes import Array
from ..metrics.encounters import thing_clearances
from ..scenario import Bystander, Scenario
from ..scenario.settings import PUSHES
from ..scenario.simulated_sensors import NO_RETURNS, POSE_ERRORS
from ..scenario.tracks import TIME

_DIGITS = 4  # of a time [s] and of a coordinate [m]
_TICK = 10.0**-_DIGITS  # [s] added before rounding, so that no leg is faster than it was drawn
_MAX_DRAWS = 200  # of a place, before giving up on a crowded floor

_LATEST_ENTRY = 0.25  # share of the run
_ENTRY_TIME = 1.5  # [s] at top speed from where a person is first tracked to the domain's bounds
_STOPS = 1, 4  # places that a person visits on the floor, the last excluded
_AIM_PROBABILITY = 0.5  # that such a place is where a robot started
_SLOWEST = 0.2  # share of the top speed; half of all legs are walked at the top speed itself
_PAUSE_PROBABILITY, _PAUSES = 0.3, (0.5, 3.0)  # [s]
_LOSS_PROBABILITY, _LOSSES = 0.5, (0.2, 2.0)  # [s]

_THINGS = 1, 4  # the last excluded
_DISC_RADII = 0.015, 0.25  # [m], from a chair's leg to a bin
_HALF_LENGTHS, _HALF_WIDTHS = (0.1, 0.5), (0.02, 0.2)  # [m], from a board to a bench
_FROM_WALLS = 0.1  # [m]; a scanner's return that is nearer to a wall counts as the wall's
_FROM_STARTS = 0.3  # [m] beyond the clearance
_LATE_PROBABILITY = _GOING_PROBABILITY = 0.4
_LATEST_COMING, _EARLIEST_GOING = 0.5, 0.6  # shares of the run
_CORRECTION_PERIODS = 0.3, 4.0  # [s]


def drawn_keys(scenario: Scenario) -> list[str]:
    """Return the keys that `draw_surroundings` sets for this scenario.

    Things are drawn only if every robot has a scanner, since nothing is promised of another.
    """
    keys = ["simulation.people"] if scenario.bystanders else []
    if all(map(scenario.lidar_of, scenario.robots)):
        keys.append("simulation.things")
    if scenario.lidar:
        keys += ["simulation.scanner.no_return", "simulation.scanner.clockwise"]
    if scenario.safety.position_offset:
        keys += ["simulation.localization.kind", "simulation.localization.period"]
    return keys


def draw_surroundings(
    scenario: Scenario, seed: int, starts: Sequence[Sequence[float]]
) -> dict[str, Any]:
    """Return a value for each of `drawn_keys`, for robots that start at these poses."""
    if not (keys := drawn_keys(scenario)):
        return {}
    people, things, sensors = (np.random.default_rng([seed, stream]) for stream in (2, 3, 4))
    robots, domain = np.array(starts)[:, :2], domain_of(scenario.domain)
    duration = scenario.simulation.duration
    values = {
        "simulation.people": [
            _walk(person, domain, robots, duration, people) for person in scenario.bystanders
        ],
        "simulation.things": _things(scenario, domain, robots, things) if scenario.lidar else [],
        "simulation.scanner.no_return": str(sensors.choice(list(NO_RETURNS))),
        "simulation.scanner.clockwise": bool(sensors.integers(2)),
        # Each kind in turn meets every disturbance.
        "simulation.localization.kind": POSE_ERRORS[seed // len(PUSHES) % len(POSE_ERRORS)],
        "simulation.localization.period": round(sensors.uniform(*_CORRECTION_PERIODS), _DIGITS),
    }
    return {key: values[key] for key in keys}


def _walk(
    person: Bystander, domain: Domain, robots: Array, duration: float, random: np.random.Generator
) -> dict[str, Any]:
    """Return a walk in from outside, through a few places and out again, heedless of walls."""
    outside = person.radius + person.max_speed * _ENTRY_TIME
    places = [
        robots[random.integers(len(robots))]
        if random.random() < _AIM_PROBABILITY
        else _on_floor(domain, random)
        for _ in range(random.integers(*_STOPS))
    ]
    here = _beyond(domain, outside, random)
    if not person.max_speed:
        return {"name": person.name, "position": here.tolist()}
    t = round(random.uniform(0.0, _LATEST_ENTRY * duration), _DIGITS)
    waypoints, lost = [[t, *here.tolist()]], []
    for place in [*places, _beyond(domain, outside, random)]:
        speed = person.max_speed * min(random.uniform(_SLOWEST, 2.0 - _SLOWEST), 1.0)
        t = round(t + math.dist(here, place) / speed + _TICK, _DIGITS)
        waypoints.append([t, *(here := place).tolist()])
        if random.random() < _PAUSE_PROBABILITY:
            waypoints.append([t := round(t + random.uniform(*_PAUSES), _DIGITS), *here.tolist()])
    if random.random() < _LOSS_PROBABILITY:
        start = round(random.uniform(waypoints[1][0], waypoints[-2][0]), _DIGITS)
        lost.append([start, round(start + random.uniform(*_LOSSES), _DIGITS)])
    times = {"at": waypoints[0][0], "until": t}
    return {"name": person.name, "waypoints": waypoints, **times, "lost": lost}


def _on_floor(domain: Domain, random: np.random.Generator) -> Array:
    """Return a uniform point of the domain; of its bounds, if that is hard to find."""
    for _ in range(_MAX_DRAWS):
        point = np.round(random.uniform(domain.bounds[:2], domain.bounds[2:]), _DIGITS)
        if domain.contains(*point.tolist()):
            break
    return np.asarray(point)


def _beyond(domain: Domain, distance: float, random: np.random.Generator) -> Array:
    """Return a point that is `distance` [m] outside one side of the domain's bounds."""
    point = random.uniform(domain.bounds[:2], domain.bounds[2:])
    side = int(random.integers(4))
    point[side % 2] = domain.bounds[side] + (distance if side >= 2 else -distance)
    return np.asarray(np.round(point, _DIGITS))


def _things(
    scenario: Scenario, domain: Domain, robots: Array, random: np.random.Generator
) -> list[dict[str, Any]]:
    """Return discs and turned boxes on free floor. Some come late, some go, and some move."""
    duration, things = scenario.simulation.duration, []
    room = float(thing_clearances(scenario).max()) + _FROM_STARTS
    top_speed = scenario.lidar.obstacle_speed if scenario.lidar else 0.0
    names = (f"thing_{n}" for n in range(len(scenario.tracked) + _THINGS[1]))
    free_names = (name for name in names if name not in scenario.tracked)

    def fits(shape: Any) -> bool:
        return bool(domain.shape.contains(shape.buffer(_FROM_WALLS)))

    for _ in range(random.integers(*_THINGS)):
        for _ in range(_MAX_DRAWS):
            thing, position = _shape(random), _on_floor(domain, random)
            outline = _outline(thing, position)
            if fits(outline) and all(outline.distance(ShapelyPoint(p)) > room for p in robots):
                break
        else:
            continue
        late = random.random() < _LATE_PROBABILITY
        thing["at"] = (
            round(random.uniform(0.0, _LATEST_COMING * duration), _DIGITS) if late else 0.0
        )
        if random.random() < _GOING_PROBABILITY:
            thing["until"] = round(random.uniform(_EARLIEST_GOING * duration, duration), _DIGITS)
        ends = (_on_floor(domain, random) for _ in range(_MAX_DRAWS if top_speed else 0))
        clear = (end for end in ends if fits(outline.union(_outline(thing, end)).convex_hull))
        if (end := next(clear, None)) is not None:
            travel = math.dist(position, end) / (top_speed * random.uniform(_SLOWEST, 1.0))
            arrival = round(thing["at"] + min(travel, TIME.high / 2) + _TICK, _DIGITS)
            thing["waypoints"] = [[thing["at"], *position.tolist()], [arrival, *end.tolist()]]
        else:
            thing["position"] = position.tolist()
        things.append({"name": next(free_names), **thing})
    return things


def _shape(random: np.random.Generator) -> dict[str, Any]:
    if random.random() < 0.5:
        return {"radius": round(random.uniform(*_DISC_RADII), _DIGITS)}
    half = complex(random.uniform(*_HALF_LENGTHS), random.uniform(*_HALF_WIDTHS))
    corners = np.array([half, -half.conjugate(), -half, half.conjugate()])
    corners *= np.exp(1j * random.uniform(0.0, math.pi))
    return {"polygon": np.round(np.column_stack([corners.real, corners.imag]), _DIGITS).tolist()}


def _outline(thing: dict[str, Any], position: Array) -> Any:
    if "radius" in thing:
        return ShapelyPoint(position).buffer(thing["radius"])
    return Polygon(np.array(thing["polygon"]) + position)
