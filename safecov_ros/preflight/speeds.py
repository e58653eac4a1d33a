"""Says what limits a robot's speed, and what sensing range gives the most."""

from __future__ import annotations

import math

from ..control import FleetMargins, Margins
from ..control.safety.margins import BY_RANGE, ENDLESS_RANGE, largest, with_range
from ..control.safety.speed_limit import distance_for_top_speed, wall_distance_for_top_speed
from ..scenario import Scenario

_SAME_SPEED = 1e-4  # [m/s]; less than `safecov check` prints


def range_for_top_speed(scenario: Scenario, name: str) -> tuple[float, float]:
    """Return the top speed [m/s] that a long range gives a robot, and the least such range [m].

    The range is rounded up to 0.1 m.
    """

    def speed_at(sensing_range: float) -> float:
        return FleetMargins(with_range(scenario, sensing_range)).of(name).speed

    best, enough = speed_at(ENDLESS_RANGE), scenario.safety.sensing_range
    while enough < ENDLESS_RANGE and speed_at(enough) < best:
        enough *= 2
    too_short = largest(lambda sensing_range: speed_at(sensing_range) < best, enough)
    return best, math.floor(10 * too_short + 1.01) / 10


def speed_lines(scenario: Scenario, name: str, fleet: FleetMargins) -> list[str]:
    """Return the lines of `safecov check` on a robot's speeds."""
    own, (best, needed) = fleet.of(name), range_for_top_speed(scenario, name)
    cause = _cause(own) if own.speed_limit_key == own.near_speed_key else own.speed_limit_key
    if limited := best > own.speed + _SAME_SPEED:
        cause = f"safety.sensing_range; a sensing range of {needed:g} m gives {best:.3f} m/s"
    lines = [_line("top speed", own.speed, "m/s", f"set by {cause}")]
    if own.excess_speed:
        others = {fleet.of(other) for other in scenario.robots}
        apart = max(distance_for_top_speed(own, other) for other in others)
        to_wall = wall_distance_for_top_speed(own, scenario.wall_clearance_of(name))
        room = f"from any robot, and {to_wall:.2f} m from any wall"
        enough = "" if limited else f"; it takes a sensing range of {needed:g} m"
        lines.append(_line("  room for it", apart, "m", room + enough))
    if own.excess_speed or (limited and own.near_speed_cause != BY_RANGE):
        near = f"near a robot or a wall; set by {_cause(own)}"
        lines.append(_line("near speed", own.near_speed, "m/s", near))
    if own.model.differential:
        lines.append(_line("top turn rate", own.turn_rate, "rad/s", ""))
    return lines


def _cause(own: Margins) -> str:
    cause, key = own.near_speed_cause, own.near_speed_key
    if cause == BY_RANGE:
        return "safety.sensing_range"
    if key == "safety.radius":
        return f"{cause}; a larger {key} allows more"
    return f"{cause} ({key})" if cause else key


def _line(label: str, value: float, unit: str, why: str) -> str:
    return f"    {label:<16}{value:7.3f} {unit:<7}{why}".rstrip()
