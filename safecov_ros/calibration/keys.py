"""From a measurement to scenario keys, with safety factors, as YAML to paste."""

from __future__ import annotations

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
_UNEQUAL, _UNEQUAL_BAND = 0.02, 0.004  # [1], [m/s]: wheels that differ by more are independent
_TOO_STRONG = 1.03  # an effectiveness above this is no error of measurement
_NO_OFFSET, _NO_YAW = 0.003, 0.02  # [m], [rad]: the accuracy that is claimed
_DRIFT_STEPS = 20  # in which max_disturbance is lowered to zero


class Key(NamedTuple):
    """A value of the `safety` section, and what it was made from."""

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
            _up(_NOISIER * m.position_noise + _OFFSET_ERROR, 4), f"{m.position_noise:.4f} m"
        ),
        "heading_noise": Key(
            _up(_NOISIER * m.heading_noise + _YAW_ERROR, 3), f"{m.heading_noise:.4f} rad"
        ),
    }


def holdable(scenario: Scenario, keys: dict[str, Key]) -> dict[str, Key]:
    """Return keys that pass `safecov check`, with a lower max_disturbance if they need one.

    No measured bound is ever tightened. ScenarioError if they do not pass even without a drift.
    """
    declared = scenario.safety.max_disturbance
    if (refusal := _refusal(scenario, keys)) is None:
        return keys
    why = f"NOT MEASURED: such robots cannot hold the declared {declared:g} m/s"
    for step in reversed(range(_DRIFT_STEPS if declared else 0)):
        lowered = {**keys, "max_disturbance": Key(_down(declared * step / _DRIFT_STEPS, 4), why)}
        if (refusal := _refusal(scenario, lowered)) is None:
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
        *(f"# Warning: {warning}." for warning in _warnings(scenario, name, m)),
        "fleet:",
        "  robots:",
        f"    - name: {json.dumps(name)}",  # bare, a name such as `on` would read as true
        f"      marker_offset: {_listed(marker_offset(scenario, name, m))}",
        "safety:",
    ]
    for key, (value, source) in keys.items():
        lines.append(f"  {f'{key}: {json.dumps(value)}':<27}# {source}")
    return "\n".join(lines)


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
        made = with_overrides(scenario, {f"safety.{k}": key.value for k, key in keys.items()})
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
