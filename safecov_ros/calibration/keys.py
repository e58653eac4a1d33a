"""From a measurement to scenario keys, with safety factors, as YAML to paste."""

from __future__ import annotations

import itertools
import json
import math
from typing import NamedTuple

from ..control import Agent
from ..scenario import Scenario, ScenarioError, with_overrides
from ..scenario.loader import live_overrides
from .measurement import Measurement, Offset, compose

# Tuned, so that the keys cover the true values of the drawn bases in test/calibration.
_WEAKER = 0.9  # on the effectiveness, which also leaves room for a battery that tires
_SLOWER = 0.8  # on the acceleration
_LONGER = 1.2  # on the dead band, the lag and the latency
_NOISIER = 1.5  # on the largest of some 60 errors
_BAND_ERROR, _TIME_ERROR = 0.002, 0.01  # [m/s], [s]: the fit's own errors, which are added
_OFFSET_ERROR, _YAW_ERROR = 0.001, 0.005  # [m], [rad]: likewise, those of the marker offset
# A wider base pivots by less within its reach, so its offset's error grows with its track.
_NARROW_TRACK, _OFFSET_ERROR_PER_TRACK = 0.3, 0.03  # [m], [m/m]
_UNEQUAL, _UNEQUAL_BAND = 0.02, 0.004  # [1], [m/s]: wheels that differ by more are independent
_TOO_STRONG = 1.03  # an effectiveness above this is no error of measurement
_NO_OFFSET, _NO_YAW = 0.003, 0.02  # [m], [rad]: the accuracy that is claimed
_SPEEDS = (0.18, 0.15, 0.12, 0.1, 0.08, 0.06)  # [m/s] that are tried for fleet.max_speed
_DRIFTS = (0.75, 0.5, 0.35, 0.25, 0.1, 0.0)  # shares of max_disturbance that are tried


class Key(NamedTuple):
    """The value of a key, and what it was made from."""

    value: float | bool
    source: str


def safety_keys(scenario: Scenario, name: str, m: Measurement) -> dict[str, Key]:
    """Return the bounds that hold for one robot."""
    left, right = m.effectiveness
    weakest = min(left, right, 1.0) * min(m.turning, 1.0)
    unequal = abs(left - right) > _UNEQUAL or abs(m.dead_band[0] - m.dead_band[1]) > _UNEQUAL_BAND
    band = max(m.dead_band)
    kind = "lost from every command" if m.friction else "slower commands are lost"
    undeclared = with_overrides(scenario, {"safety.acceleration": None})
    limit = undeclared.model_of(name).max_acceleration
    reached = f"{m.acceleration:.2f} m/s^2"
    if _SLOWER * m.acceleration > limit:
        reached = f"more than the model's {limit:g} m/s^2"
    wider = max(scenario.model_of(name).wheel_separation - _NARROW_TRACK, 0.0)
    offset_error = _OFFSET_ERROR + _OFFSET_ERROR_PER_TRACK * wider
    return {
        "min_effectiveness": Key(
            _down(_WEAKER * weakest, 2),
            f"left {left:.3f}, right {right:.3f}, times {m.turning:.3f} in a turn",
        ),
        "independent_wheels": Key(unequal, f"the wheels {'differ' if unequal else 'are alike'}"),
        "dead_band": Key(
            _up(_LONGER * band + _BAND_ERROR, 3),
            f"left {m.dead_band[0]:.4f}, right {m.dead_band[1]:.4f} m/s"
            + f"; {kind}" * (band > _BAND_ERROR),
        ),
        "motor_lag": Key(_up(_LONGER * m.motor_lag + _TIME_ERROR, 3), f"{m.motor_lag:.3f} s"),
        "acceleration": Key(_down(min(_SLOWER * m.acceleration, limit), 2), reached),
        "max_latency": Key(_up(_LONGER * m.latency + _TIME_ERROR, 3), f"{m.latency:.3f} s"),
        "position_noise": Key(
            _up(_NOISIER * m.position_noise + offset_error, 4), f"{m.position_noise:.4f} m"
        ),
        "heading_noise": Key(
            _up(_NOISIER * m.heading_noise + _YAW_ERROR, 3), f"{m.heading_noise:.4f} rad"
        ),
    }


def holdable(scenario: Scenario, keys: dict[str, Key]) -> dict[str, Key]:
    """Return keys that pass `safecov check`: with a lower max_speed, and then drift, if need be.

    No measured bound is ever tightened. ScenarioError if neither helps.
    """
    if (refusal := _refusal(scenario, keys)) is None:
        return keys
    top, drift = scenario.fleet.max_speed or math.inf, scenario.safety.max_disturbance
    why = "NOT MEASURED: lowered, since such robots cannot hold their bounds any faster"
    speeds = [{"max_speed": Key(speed, why)} for speed in _SPEEDS if speed < top]
    why = f"NOT MEASURED: lowered, since such robots cannot resist the declared {drift:g} m/s"
    drifts = [{"max_disturbance": Key(_down(share * drift, 4), why)} for share in _DRIFTS if drift]
    for calmer, slower in itertools.product([{}, *drifts], [{}, *speeds]):
        if _refusal(scenario, lowered := {**keys, **calmer, **slower}) is None:
            return lowered
    raise refusal


def marker_offset(scenario: Scenario, name: str, m: Measurement) -> Offset:
    """Return the robot's marker_offset. The poses that were heard had the declared one applied."""
    return compose(m.offset, scenario.robot(name).marker_offset or (0.0, 0.0, 0.0))


def as_yaml(scenario: Scenario, name: str, m: Measurement, keys: dict[str, Key]) -> str:
    """Return the keys as a fragment of a scenario file, with what was measured in comments."""
    lines = [
        f"# Calibration of {name}. Each key has a safety factor; its comment is what was measured.",
        "# The safety keys are the whole fleet's: keep the worst of each over all robots.",
        *_model_hint(scenario, name),
        *(f"# Warning: {warning}." for warning in _warnings(scenario, name, m)),
        "fleet:",
        *_lines(keys, "fleet"),
        "  robots:",
        f"    - name: {json.dumps(name)}",  # bare, a name such as `on` would read as true
        f"      marker_offset: {_listed(marker_offset(scenario, name, m))}",
        "safety:",
        *_lines(keys, "safety"),
    ]
    return "\n".join(lines)


def _model_hint(scenario: Scenario, name: str) -> list[str]:
    """Say how to keep one model's motors from slowing the others, in a fleet of several models."""
    if len({scenario.model_of(robot).name for robot in scenario.robots}) == 1:
        return []
    return [
        "# An entry of fleet.models can hold dead_band, motor_lag and, as max_acceleration, the",
        "# acceleration for this robot's model alone.",
    ]


def _section(key: str) -> str:
    return "fleet" if key == "max_speed" else "safety"


def _lines(keys: dict[str, Key], section: str) -> list[str]:
    return [
        f"  {f'{key}: {json.dumps(value)}':<27}# {source}"
        for key, (value, source) in keys.items()
        if _section(key) == section
    ]


def _warnings(scenario: Scenario, name: str, m: Measurement) -> list[str]:
    warnings = []
    off = math.hypot(*m.offset[:2]) > _NO_OFFSET or abs(m.offset[2]) > _NO_YAW
    if off and scenario.mocap is None:
        warnings.append(
            "only the mocap node applies marker_offset, and this scenario has none. The source "
            f"of {name}'s state must apply it: its poses are now off by {_listed(m.offset)}"
        )
    if (strongest := max(m.effectiveness) * max(m.turning, 1.0)) > _TOO_STRONG:
        warnings.append(
            f"the base delivers up to {strongest:.2f} of a command, and the guarantee allows 1: "
            "correct the wheels' radius and separation in its firmware"
        )
    if not m.own_clock:
        warnings.append("the stamps are from another clock, so the robot will drive as degraded")
    return warnings


def _refusal(scenario: Scenario, keys: dict[str, Key]) -> ScenarioError | None:
    """Return why `safecov check` or a ROS graph would refuse the scenario with these keys."""
    try:
        made = with_overrides(scenario, {f"{_section(k)}.{k}": v for k, (v, _) in keys.items()})
        kinds = {(made.model_of(name), made.radius_of(name)): name for name in made.robots}
        for variant in (made, with_overrides(made, live_overrides(made))):
            for name in kinds.values():
                Agent(variant, name)
    except ScenarioError as error:
        return error
    return None


def _listed(offset: Offset) -> str:
    return "[" + ", ".join(f"{round(part, 4) + 0.0:.4f}" for part in offset) + "]"


def _up(value: float, digits: int) -> float:
    return math.ceil(round(value * 10.0**digits, 6)) / 10.0**digits


def _down(value: float, digits: int) -> float:
    return math.floor(round(value * 10.0**digits, 6)) / 10.0**digits
