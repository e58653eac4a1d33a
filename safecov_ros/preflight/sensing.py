"""What `safecov check` says about own localisation, bystanders and the lidar."""

from __future__ import annotations

from collections.abc import Iterator

from ..control import Margins
from ..control.safety.bystanders import BystanderBarriers
from ..scenario import Scenario


def bystander_lines(scenario: Scenario, margins: Margins) -> Iterator[str]:
    """Yield a robot's margins toward each kind of bystander."""
    barriers = BystanderBarriers(scenario, margins)
    kinds: dict[tuple[float, float], list[str]] = {}
    for person in scenario.bystanders:
        kinds.setdefault((person.radius, person.max_speed), []).append(person.name)
    for (radius, speed), names in kinds.items():
        who = names[0] + (f" and {len(names) - 1} more" if names[1:] else "")
        kept = f"proved while they move at under {barriers.retreat_speed:.3f} m/s"
        if speed <= barriers.retreat_speed:
            kept = "proved up to their max_speed"
        yield f"  toward {who}, of radius {radius:g} m and up to {speed:g} m/s"
        yield f"    {'gap':<16}{1000 * barriers.gap(radius):7.1f} mm     {kept}"
        yield (
            f"    {'stop distance':<16}{1000 * barriers.stop_distance(radius, speed):7.1f} mm     "
            "within this, it never drives toward them"
        )


def sensing_warnings(scenario: Scenario) -> Iterator[str]:
    """Name the bounds that a robot's own sensors are unlikely to hold, or that protect nothing."""
    if scenario.localization and not scenario.safety.position_offset:
        yield (
            "safety.position_offset: is 0, so the robots will stop for the lasting error that any "
            "localiser has; give a bound on it, such as 0.05"
        )
    models = {scenario.model_of(name) for name in scenario.robots if scenario.lidar_of(name)}
    widest = max(models, key=lambda model: model.footprint, default=None)
    if scenario.lidar and widest and scenario.lidar.clearance < widest.footprint:
        yield (
            f"lidar.clearance: {scenario.lidar.clearance:g} m is from the centre, so a "
            f"{widest.name} can touch what it sees; give more than {widest.footprint:g}"
        )
