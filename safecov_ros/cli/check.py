"""Validate a scenario, print its margins, and say whether the robots can hold its bounds."""

from __future__ import annotations

import argparse
import itertools
import math

from ..control import Agent, FleetMargins, Margins
from ..control.safety.authority import require_authority
from ..coverage import domain_of
from ..preflight.mobility import require_mobility
from ..preflight.sensing import bystander_lines
from ..preflight.speeds import speed_lines
from ..preflight.warnings import shortened, simulation_warnings
from ..process import SAFE
from ..scenario import Scenario, ScenarioError, with_overrides
from ..scenario.loader import live_overrides
from ..scenario.settings import UNFILTERED_LAWS
from . import common

_OFFLINE, _LIVE = "under safecov sim", "in a ROS graph"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    common.add_scenario(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print the check; a refusal is a ScenarioError."""
    scenario = common.scenario_of(arguments, "builtin")
    live = with_overrides(scenario, live_overrides(scenario))
    fleet, offline = FleetMargins(live), FleetMargins(scenario)
    kinds = {fleet.of(name): name for name in reversed(scenario.robots)}
    for name in kinds.values():
        Agent(scenario, name, offline)
    require_mobility(scenario)
    law, refusals = scenario.control.law, []
    if law not in UNFILTERED_LAWS:
        try:
            for name in kinds.values():
                require_authority(live, name, fleet)
        except ScenarioError as error:
            refusals.append(f"a ROS graph will refuse it: {error}")
        else:
            require_mobility(live, _LIVE)
    print(f"{scenario.source}: valid; {len(scenario.robots)} robots, law {law}")
    if law in UNFILTERED_LAWS:
        print("Only law: certified carries the guarantee, so there are no margins to show.")
        return SAFE
    for margins, name in reversed(kinds.items()):
        count = sum(fleet.of(other) == margins for other in scenario.robots)
        print(f"\n{count} x {margins.model.name}, in a ROS graph")
        print(_table(scenario, margins, scenario.wall_clearance_of(name)))
        print(*speed_lines(live, name, fleet), *bystander_lines(live, margins), sep="\n")
        if (exact := offline.of(name)) != margins:
            print(
                f"  Under safecov sim no command is late: there the delay is "
                f"{1000 * exact.delay:.0f} ms, the gap {2000 * exact.rest_radius:.0f} mm "
                f"and the top speed {exact.speed:.3f} m/s."
            )
    warnings = _start_warnings(scenario, live) + simulation_warnings(scenario) + refusals
    print("", *(f"Warning: {warning}." for warning in warnings), sep="\n")
    print("The robots have the authority to hold the declared bounds.")
    return SAFE


def _table(scenario: Scenario, m: Margins, wall_clearance: float) -> str:
    lengths = [
        ("required distance", 2 * m.radius, "2 x radius"),
        ("+ noise", 2 * m.noise, "in position, and in heading over the look-ahead"),
        *([("+ offset", 2 * m.offset, "a lasting error of each position")] if m.offset else []),
        ("+ look-ahead", 2 * m.lookahead, "so that turning can dodge a sideways drift"),
        (
            "+ holonomic",
            2 * m.holonomic_margin,
            "for a holonomic robot, while its drift estimate lags",
        ),
        ("+ latency", m.latency_margin, "drift between the times of two states"),
        ("+ motor lag", 2 * m.lag_margin, "travel that a declared lag holds back"),
        ("+ drift", 2 * m.drift_margin, "below this the robot must back away"),
        ("+ turning round", 2 * m.turnaround_margin, "for a base that cannot reverse"),
        ("+ steering", 2 * m.steering_margin, "so that no constraint is active at rest"),
        ("= resulting gap", 2 * m.rest_radius, "between two such robots, once settled"),
        (
            "  gap to a wall",
            wall_clearance + m.rest_radius - m.radius,
            f"required {wall_clearance:g} m",
        ),
    ]
    lines = [f"  {label:<18}{1000 * value:7.1f} mm     {why}" for label, value, why in lengths]
    delays = (scenario.safety.max_latency, m.hold - m.braking, m.delay)
    latency, command, total = (1000 * delay for delay in delays)
    lines.append(
        f"  {'  delay':<18}{total:7.1f} ms     latency {latency:.0f} + command {command:.0f} "
        f"+ braking {total - latency - command:.0f}; barrier gain {m.gain:.2f} 1/s"
    )
    return "\n".join(lines)


def _start_warnings(offline: Scenario, live: Scenario) -> list[str]:
    """Name the starts that the theorem does not cover, and say under which margins."""
    shortfalls = {_OFFLINE: _shortfalls(offline), _LIVE: _shortfalls(live)}
    warnings = []
    for robots in {**shortfalls[_OFFLINE], **shortfalls[_LIVE]}:
        what = f"{robots[0]} starts outside the domain, or inside a wall's margin"
        if robots[1:]:
            what = f"{' and '.join(robots)} start too close for the guarantee"
        short = " and ".join(
            f"by {math.ceil(1000 * found[robots])} mm {setting}"
            for setting, found in shortfalls.items()
            if robots in found
        )
        fine = [f", but not {where}" for where, found in shortfalls.items() if robots not in found]
        warnings.append(f"{what}: {short}{''.join(fine)}")
    return shortened(warnings, "starts")


def _shortfalls(scenario: Scenario) -> dict[tuple[str, ...], float]:
    """Return the distance [m] that is lacking between a start and a wall, or between two starts."""
    domain, fleet, points = domain_of(scenario.domain), FleetMargins(scenario), []
    shortfalls: dict[tuple[str, ...], float] = {}
    for name, robot in scenario.robots.items():
        if robot.start is not None:
            own = fleet.of(name)
            points.append((name, own.lookahead_point(*robot.start), own.start_radius))
            needed = own.start_radius - own.radius + scenario.wall_clearance_of(name)
            if (short := needed - domain.clearance(*points[-1][1])) > 0.0:
                shortfalls[(name,)] = short
    for (a, p, share_a), (b, q, share_b) in itertools.combinations(points, 2):
        if (short := share_a + share_b - math.dist(p, q)) > 0.0:
            shortfalls[a, b] = short
    return shortfalls
