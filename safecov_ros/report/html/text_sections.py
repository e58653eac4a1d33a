"""The page's sections of words and figures: the verdict, and what was run."""

from __future__ import annotations

import math
from collections import Counter
from html import escape

from ...scenario import Scenario
from ...scenario.fields import to_data
from ..record.run import Run
from ..robot_plots import top_speed
from ..verdict import facts, format_distance, headline, least_wall_margin, listed, outcome
from .markup import columns, definitions, note, section

_MOST_NAMED = 4  # robots or models in a line; chosen to keep it short
_MEASURED_ON = {
    "truth": "the simulation's true positions, between control periods too",
    "poses": "the measured poses, once a control period",
}
_LIDAR_UNITS = {"clearance": "m", "period": "s", "noise": "m", "obstacle_speed": "m/s"}
_SAFETY_UNITS = {
    "radius": "m",
    "wall_clearance": "m",
    "max_disturbance": "m/s",
    "max_latency": "s",
    "position_noise": "m",
    "position_offset": "m",
    "heading_noise": "rad",
    "sensing_range": "m",
    "command_timeout": "s",
    "command_jitter": "s",
    "motor_lag": "s",
    "dead_band": "m/s",
    "acceleration": "m/s²",
}


def verdict(run: Run) -> str:
    """Return the headline, and the figures behind it."""
    summary, scenario = run.summary, run.scenario
    kind, sentence, details = outcome(summary), escape(headline(summary)), facts(summary)
    margin, robot, when = least_wall_margin(summary)
    if margin is not None and margin >= 0.0:  # the facts have a clearance that was missed
        details["walls"] = _wall_clearance(scenario, margin, robot, when)
    models = Counter(scenario.model_of(name).name for name in run.names)
    robots = listed([f"{count} {model}" for model, count in models.items()], _MOST_NAMED)
    details["fleet"] = f"{robots}, {scenario.control.law} law at {scenario.control.rate:g} Hz"
    if _simulated(run):
        details["seed"] = str(scenario.simulation.seed)
    if basis := _MEASURED_ON.get(str(summary.get("measured_on"))):
        details["measured on"] = basis
    details["run"] = run.name
    flaws = ""
    if run.flaws:
        flaws = (
            f'<p class="incomplete"><b>Incomplete:</b> {escape("; ".join(run.flaws))}. '
            f"This report covers the first {summary['duration']:.1f} s only.</p>"
        )
    return f'<header class="{kind}"><h1>{sentence}</h1>{flaws}{definitions(details)}</header>'


def setup(run: Run) -> str:
    """Return the robot models, the declared bounds, and what a simulation really did."""
    parts = [*_models(run), f"<h3>Declared bounds</h3>{definitions(_bounds(run.scenario))}"]
    parts += _sensing(run.scenario)
    if _simulated(run):
        parts.append(f"<h3>Simulation</h3>{definitions(_simulation(run.scenario))}")
    about = "The guarantee assumes the declared bounds, which are the scenario's safety section. "
    about += "scenario.yaml has every setting."
    return section("setup", "Set-up", note(about), columns(*parts))


def _simulated(run: Run) -> bool:
    """An earlier release did not record this, but only its built-in world measured the truth."""
    return bool(run.summary.get("simulated", run.summary.get("measured_on") == "truth"))


def _wall_clearance(
    scenario: Scenario, margin: float, robot: str | None, when: float | None
) -> str:
    names = [robot] if robot in scenario.robots else list(scenario.robots)
    required, *others = {scenario.wall_clearance_of(name) for name in names}
    if others:
        return f"{format_distance(margin, 0.0)} beyond the required clearance"
    text = f"{format_distance(required + margin, required)} (required {required:.3f} m)"
    return f"{text}, {robot} at {when:.1f} s" if robot else text


def _quantity(value: object, unit: str) -> str:
    if isinstance(value, list):
        return str(len(value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:g} {unit}".strip() if math.isfinite(value) else "no limit"
    return str(value)


def _span(values: list[float], unit: str) -> str:
    low, high = min(values), max(values)
    return _quantity(high, unit) if low == high else f"{low:g} to {high:g} {unit}"


def _models(run: Run) -> list[str]:
    scenario, parts = run.scenario, []
    users: dict[str, list[str]] = {}
    for name in run.names:
        users.setdefault(scenario.model_of(name).name, []).append(name)
    for names in users.values():
        model = scenario.model_of(names[0])
        origin = " (from fleet.models)" if model.name in scenario.fleet.models else ""
        entries = {
            "robots": "all" if len(users) == 1 else listed(names, _MOST_NAMED),
            "footprint": _quantity(model.footprint, "m"),
            "safety radius": _span([scenario.radius_of(name) for name in names], "m"),
            "wall clearance": _span([scenario.wall_clearance_of(name) for name in names], "m"),
            "top speed": _quantity(top_speed(run, names[0]), "m/s"),
            "acceleration": _quantity(model.max_acceleration, "m/s²"),
            "drive": "moves in any direction",
        }
        if model.differential:
            entries["drive"] = "differential" + ("" if model.reverses else ", does not reverse")
            entries["top turn rate"] = _quantity(model.max_turn_rate, "rad/s")
            entries["wheel separation"] = _quantity(model.wheel_separation, "m")
        if model.dead_band:
            entries["dead band"] = _quantity(model.dead_band, "m/s")
        if model.lag:
            entries["motor lag"] = _quantity(model.lag, "s")
        parts.append(f"<h3>Model {escape(model.name)}{origin}</h3>{definitions(entries)}")
    return parts


def _sensing(scenario: Scenario) -> list[str]:
    """Return what is declared of the scanners and the bystanders."""
    parts, people = [], scenario.bystanders
    if lidar := scenario.lidar:
        names = [name for name in scenario.robots if scenario.lidar_of(name)]
        entries = {
            "robots": "all" if len(names) == len(scenario.robots) else listed(names, _MOST_NAMED),
            **{key: _quantity(getattr(lidar, key), unit) for key, unit in _LIDAR_UNITS.items()},
        }
        parts.append(f"<h3>Lidar</h3>{definitions(entries)}")
    if people:
        entries = {
            "names": listed(list(scenario.people), _MOST_NAMED),
            "radius": _span([person.radius for person in people], "m"),
            "max_speed": _span([person.max_speed for person in people], "m/s"),
        }
        parts.append(f"<h3>Bystanders</h3>{definitions(entries)}")
    return parts


def _bounds(scenario: Scenario) -> dict[str, str]:
    declared = {**to_data(scenario.safety), "command_timeout": scenario.command_timeout}
    return {key: _quantity(value, _SAFETY_UNITS.get(key, "")) for key, value in declared.items()}


def _simulation(scenario: Scenario) -> dict[str, str]:
    """Return the seed, the drift, the faults, and each other key that is not at its default."""
    simulation = scenario.simulation
    kind, magnitude = simulation.disturbance.kind, simulation.disturbance.magnitude
    magnitude = scenario.safety.max_disturbance if magnitude is None else magnitude
    entries = {
        "seed": str(simulation.seed),
        "disturbance": kind if kind == "none" else f"{kind}, {magnitude:g} m/s",
        "faults": str(len(simulation.faults) or "none"),
    }
    defaults = to_data(type(simulation)())
    for key, value in to_data(simulation).items():
        if key in (*entries, "duration") or value == defaults.get(key):
            continue
        if isinstance(value, dict):
            changed = (part for part in value if value[part] != defaults.get(key, {}).get(part))
            entries.update({f"{key}.{part}": _quantity(value[part], "") for part in changed})
        else:
            entries[key] = _quantity(value, "s" if key == "latency" else _SAFETY_UNITS.get(key, ""))
    return entries
