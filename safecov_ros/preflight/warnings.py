"""Finds values that a scenario may have, but that are unlikely to be meant."""

from __future__ import annotations

import math
from collections.abc import Iterator

from shapely.geometry import Polygon

from ..coverage import domain_of
from ..scenario import Scenario
from .learning import learning_warnings
from .places import place_off_floor
from .sensing import sensing_warnings
from .surroundings import surroundings_warnings

_MOST_LISTED = 5  # warnings of one kind; chosen so that they leave the rest on the screen
_ROUNDING = 1e-9  # so that a value that is computed to equal its bound is within it


def shortened(warnings: list[str], kind: str) -> list[str]:
    """Return the first few warnings, and a count of the other `kind`, such as "starts"."""
    more = len(warnings) - _MOST_LISTED
    return [*warnings[:_MOST_LISTED], f"and {more} more such {kind}"] if more > 0 else warnings


def scenario_warnings(scenario: Scenario) -> list[str]:
    """Name the density terms that no robot can reach, and bounds that have no effect."""
    warnings = shortened(list(_density_warnings(scenario)), "density terms")
    limit = scenario.fleet.max_speed
    for model in dict.fromkeys(map(scenario.model_of, scenario.robots)):
        if limit and limit > model.max_speed:
            warnings.append(
                f"fleet.max_speed: {limit:g} m/s has no effect on a {model.name}, whose top speed "
                f"is {model.max_speed:g} m/s; this key can only lower it"
            )
    return [*warnings, *sensing_warnings(scenario), *learning_warnings(scenario)]


def gazebo_warnings(scenario: Scenario) -> list[str]:
    """Name the robots that start outside the domain, since Gazebo builds walls along its edge."""
    warnings = [
        f"fleet.robots[{index}].start: {robot.name} starts {place}, and Gazebo's walls will keep "
        "it out; move it inside"
        for index, robot in enumerate(scenario.fleet.robots)
        if robot.start and (place := place_off_floor(scenario, robot.start[:2]))
    ]
    return shortened(warnings, "starts")


def simulation_warnings(scenario: Scenario) -> list[str]:
    """Name what the simulated world does that the guarantee does not allow for."""
    warnings = [
        f"the simulation goes beyond safety.{key}, through simulation.{cause}"
        for key, cause, excess in _excesses(scenario)
        if excess > _ROUNDING
    ]
    mistakes = [
        f"simulation.mistakes[{index}] sets {mistake.robot} up wrongly ({mistake.kind}), which no "
        "bound in safety covers"
        for index, mistake in enumerate(scenario.simulation.mistakes)
    ]
    warnings += shortened(surroundings_warnings(scenario), "warnings")
    return warnings + shortened(mistakes, "mistakes")


def _density_warnings(scenario: Scenario) -> Iterator[str]:
    for index, term in enumerate(scenario.density):
        if peak := term.gaussian:
            places = {"mean": peak.mean} if peak.mean else {}
            for number, (_, x, y) in enumerate(peak.waypoints or ()):
                places[f"waypoints[{number}]"] = x, y
            for key, (x, y) in places.items():
                if place := place_off_floor(scenario, (x, y)):
                    yield (
                        f"density[{index}].gaussian.{key}: the peak at [{x:g}, {y:g}] is {place}, "
                        "so the robots can cover only its tail; move it onto the floor"
                    )
                    break
        elif term.region:
            floor = domain_of(scenario.domain).shape
            if not floor.intersection(Polygon(term.region.polygon)).area:
                yield (
                    f"density[{index}].region.polygon: no part of it is in the domain, so it has "
                    "no effect; move it onto the floor"
                )


def _excesses(scenario: Scenario) -> Iterator[tuple[str, str, float]]:
    """Yield a key of `safety`, one of `simulation`, and how far the second exceeds the first."""
    safety, world = scenario.safety, scenario.simulation
    motors, latency = world.motors, world.latency or 0.0
    push = 0.0 if world.disturbance.kind == "none" else world.disturbance.magnitude or 0.0
    if world.disturbance.kind == "paper":
        push *= math.sqrt(2) * scenario.control.paper.period / 3  # its peak, on both axes
    yield "max_disturbance", "disturbance", push - safety.max_disturbance
    # Where simulation.latency is left out, it is whatever the motors' delay leaves of the bound.
    late = "motors.delay" if motors.delay and latency <= safety.max_latency else "latency"
    yield "max_latency", late, latency + motors.delay - safety.max_latency
    yield "position_noise", "position_noise", (world.position_noise or 0.0) - safety.position_noise
    if world.outliers.share:
        yield "position_noise", "outliers", world.outliers.size - safety.position_noise
    offset = world.localization and world.localization.offset
    yield "position_offset", "localization.offset", (offset or 0.0) - safety.position_offset
    yield "heading_noise", "heading_noise", (world.heading_noise or 0.0) - safety.heading_noise
    weakest = min((fault.effectiveness for fault in world.faults), default=1.0)
    yield "min_effectiveness", "faults", safety.min_effectiveness - weakest
    if not safety.independent_wheels:
        yield "independent_wheels", "faults", sum(f.wheel != "both" for f in world.faults)

    wheeled = {name for name in scenario.robots if scenario.model_of(name).differential}
    if not wheeled:
        return
    models = {scenario.model_of(name) for name in wheeled}
    lag, dead_band = min(m.lag for m in models), min(m.dead_band for m in models)
    yield "motor_lag", "motors.lag", (motors.lag or 0.0) - lag
    yield "dead_band", "motors.dead_band", (motors.dead_band or 0.0) - dead_band
    if motors.imbalance:
        weakest = min((f.effectiveness for f in world.faults if f.robot in wheeled), default=1.0)
        weakest *= 1.0 - motors.imbalance
        yield "min_effectiveness", "motors.imbalance", safety.min_effectiveness - weakest
        if not safety.independent_wheels:
            yield "independent_wheels", "motors.imbalance", motors.imbalance
