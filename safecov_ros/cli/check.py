"""Validate a scenario, print its margins, and say whether the robots can hold its bounds."""

from __future__ import annotations

import argparse
import itertools
import math

from ..control import Agent, FleetMargins, Margins
from ..control.safety.authority import require_authority
from ..coverage import domain_of
from ..process import SAFE
from ..scenario import Scenario, ScenarioError, with_overrides
from ..scenario.loader import live_overrides
from ..scenario.settings import UNFILTERED_LAWS
from . import common

_MOST_LISTED = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    common.add_scenario(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print the check; a refusal is a ScenarioError."""
    scenario = common.scenario_of(arguments)
    live = with_overrides(scenario, live_overrides(scenario))
    fleet, offline = FleetMargins(live), FleetMargins(scenario)
    kinds = {fleet.of(name): name for name in reversed(scenario.robots)}
    for name in kinds.values():
        Agent(scenario, name, offline)
    law = scenario.control.law
    print(f"{scenario.source}: valid; {len(scenario.robots)} robots, law {law}")
    if law in UNFILTERED_LAWS:
        print("Only law: certified carries the guarantee, so there are no margins to show.")
        return SAFE
    for margins, name in reversed(kinds.items()):
        count = sum(fleet.of(other) == margins for other in scenario.robots)
        print(f"\n{count} x {margins.model.name}, in a ROS graph")
        print(_table(scenario, margins, scenario.wall_clearance_of(name)))
        if (exact := offline.of(name)) != margins:
            print(
                f"  Under safecov sim no command is late: there the delay is "
                f"{1000 * exact.delay:.0f} ms, the gap {2000 * exact.rest_radius:.0f} mm "
                f"and the top speed {exact.speed:.3f} m/s."
            )
    in_both = _start_warnings(scenario, offline)
    live_only = [] if in_both else _start_warnings(live, fleet)
    warnings = in_both + [f"in a ROS graph, {warning}" for warning in live_only]
    warnings += _world_warnings(scenario)
    try:
        for name in kinds.values():
            require_authority(live, name, fleet)
    except ScenarioError as error:
        warnings.append(f"a ROS graph will refuse it: {error}")
    print("", *(f"Warning: {warning}." for warning in warnings), sep="\n")
    print("The robots have the authority to hold the declared bounds.")
    return SAFE


def _table(scenario: Scenario, m: Margins, wall_clearance: float) -> str:
    lengths = [
        ("required distance", 2 * m.radius, "2 x radius"),
        ("+ noise", 2 * m.noise, "in position, and in heading over the look-ahead"),
        ("+ look-ahead", 2 * m.lookahead, "so that turning can dodge a sideways drift"),
        (
            "+ holonomic",
            2 * m.holonomic_margin,
            "for a holonomic robot, while its drift estimate lags",
        ),
        ("+ latency", m.latency_margin, "drift between the times of two states"),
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
    lines.append(f"  {'  top speed':<18}{m.speed:7.3f} m/s    set by {m.speed_limit_key}")
    if m.model.differential:
        lines.append(f"  {'  top turn rate':<18}{m.turn_rate:7.3f} rad/s")
    return "\n".join(lines)


def _start_warnings(scenario: Scenario, fleet: FleetMargins) -> list[str]:
    """Name the starts that the theorem does not cover."""
    domain, warnings, points = domain_of(scenario.domain), [], []
    for name, robot in scenario.robots.items():
        if robot.start is not None:
            own = fleet.of(name)
            points.append((name, own.lookahead_point(*robot.start), own.start_radius))
            needed = own.start_radius - own.radius + scenario.wall_clearance_of(name)
            if domain.clearance(*points[-1][1]) < needed:
                warnings.append(f"{name} starts outside the domain, or inside a wall's margin")
    for (a, p, share_a), (b, q, share_b) in itertools.combinations(points, 2):
        if math.dist(p, q) < share_a + share_b:
            short = 1000 * (share_a + share_b - math.dist(p, q))
            warnings.append(f"{a} and {b} start {short:.0f} mm too close for the guarantee")
    more = len(warnings) - _MOST_LISTED
    return [*warnings[:_MOST_LISTED], f"and {more} more such starts"] if more > 0 else warnings


def _world_warnings(scenario: Scenario) -> list[str]:
    """Name what the simulation does beyond the declared bounds."""
    safety, world = scenario.safety, scenario.simulation
    push = 0.0 if world.disturbance.kind == "none" else world.disturbance.magnitude or 0.0
    if world.disturbance.kind == "paper":
        push *= math.sqrt(2) * scenario.control.paper.period / 3  # its peak, on both axes
    beyond = {
        "max_disturbance": push > safety.max_disturbance,
        "max_latency": (world.latency or 0.0) > safety.max_latency,
        "position_noise": (world.position_noise or 0.0) > safety.position_noise,
        "heading_noise": (world.heading_noise or 0.0) > safety.heading_noise,
        "min_effectiveness": any(f.effectiveness < safety.min_effectiveness for f in world.faults),
        "independent_wheels": not safety.independent_wheels
        and any(fault.wheel != "both" for fault in world.faults),
    }
    return [f"the simulation goes beyond safety.{key}" for key, over in beyond.items() if over]
