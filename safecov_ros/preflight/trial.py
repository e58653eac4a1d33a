"""Simulates one robot alone for a few seconds, to see whether it moves. World frame; m and s."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..control import Agent, Command, FleetMargins
from ..scenario import Point, Scenario, ScenarioError
from ..scenario.settings import EXTERNAL_LAW
from ..scenario.simulation import Simulation as SimulationSettings
from ..sim.offline import Simulation

# A trial ends as soon as the robot has moved, so only a refusal takes this long. The time is chosen
# to allow for a slow start-up check of 3 s, and then a half turn on the spot.
_DURATION = 10.0  # [s]
_MIN_PERIODS = 40  # so that a low control rate still gets a fair trial; chosen
# To keep a trial quick, a higher control rate is lowered to this one [Hz]. The trial is left out if
# that leaves less than this share of the robot's top speed, since it would then prove nothing.
_MAX_RATE, _MIN_SPEED_SHARE = 200.0, 0.8
# A robot has moved once it has covered this distance, which is more than a start-up check takes, or
# else this share of what its speed allows in the trial. Both are chosen.
_TRAVEL, _TRAVEL_SHARE = 0.15, 0.2


class Standstill(NamedTuple):
    """A failed trial: the robot's greatest `travel` [m] in `duration` [s], and its last command."""

    travel: float
    duration: float
    command: Command


def standstill(
    scenario: Scenario,
    name: str,
    speed: float = math.inf,
    arrived: Callable[[Point], bool] | None = None,
) -> Standstill | None:
    """Run a robot alone from its start. Return None if it moves off, or has `arrived`.

    The world keeps to the declared bounds, and has no drift or faults. The robot has the margins
    that it has in the whole fleet. `speed` [m/s] is the most that its goal calls for.
    """
    if scenario.control.law == EXTERNAL_LAW:  # nobody commands it here; the filter is the same
        scenario = replace(scenario, control=replace(scenario.control, law="certified"))
    top_speed = FleetMargins(scenario).of(name).speed
    duration = max(_DURATION, _MIN_PERIODS * scenario.period)
    slowed = _at_most(_MAX_RATE, scenario)
    margins = FleetMargins(slowed)
    if margins.of(name).speed < _MIN_SPEED_SHARE * top_speed:
        return None
    alone = replace(
        slowed,
        fleet=replace(scenario.fleet, robots=(scenario.robot(name),)),
        simulation=SimulationSettings(duration=duration),
    )
    try:
        simulation = Simulation(alone)
        simulation.agents = [Agent(alone, name, margins)]
    except ScenarioError:
        if slowed is scenario:
            raise
        return None  # it cannot hold its bounds at the lowered rate
    needed = min(_TRAVEL, _TRAVEL_SHARE * duration * min(speed, top_speed))
    (start,), travel = simulation.world.positions, 0.0
    for commands in simulation:
        (position,), (last,) = simulation.world.positions, commands
        travel = max(travel, math.dist(start, position))
        if travel > needed or (arrived and arrived(position)):
            return None
    return Standstill(travel, duration, last)


def _at_most(rate: float, scenario: Scenario) -> Scenario:
    """Return the scenario with a control rate of at most `rate` [Hz]; itself if it has one."""
    if scenario.control.rate <= rate:
        return scenario
    timeout = max(scenario.command_timeout, 1 / rate + scenario.command_jitter)
    return replace(
        scenario,
        control=replace(scenario.control, rate=rate),
        safety=replace(scenario.safety, command_timeout=timeout),
    )
