"""The `fleet.models` section: bases of one's own, given in full or as changes to another."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from .errors import ScenarioError, suggest
from .fields import Kind, Number, Section, Text, flag, invalid_value, key, to_data
from .models import MODELS, RobotModel
from .source import child

MAX_MODELS = 256

_NAME = Text(r"[A-Za-z][A-Za-z0-9_-]{0,63}", "a letter, then up to 63 letters, digits, `_` and `-`")
_REQUIRED = ("footprint", "max_speed", "max_turn_rate", "wheel_separation", "max_acceleration")
_WITHOUT_WHEELS = ("footprint", "max_speed")  # the keys that a holonomic robot takes
_WHEEL_SHARE = 0.25  # of the footprint: the default wheel radius, as on a Burger
_ROUNDING = 1.01  # by which the rounded figures of a data sheet may contradict each other

Describe = Callable[[Kind], dict[str, Any]]  # gives the JSON Schema of a kind


@dataclass(frozen=True)
class ModelName:
    """The name of a shipped model, or of an entry of `fleet.models`. `Fleet` looks it up."""

    def __call__(self, value: Any, at: str) -> str:
        if not isinstance(value, str):
            raise invalid_value(value, at, "one of " + ", ".join(MODELS) + ", or of fleet.models")
        return value

    def schema(self, describe: Describe) -> dict[str, Any]:
        """Return the JSON Schema, from which an editor completes the shipped names."""
        title = ", ".join(f"`{name}`" for name in MODELS) + ", or a name in `fleet.models`"
        return {"title": title, "anyOf": [{"enum": list(MODELS)}, describe(_NAME)]}


@dataclass(frozen=True)
class ModelSpec:
    """One entry of `fleet.models`, as written."""

    like: str | None = key(ModelName(), "the model that gives every key left out here", None)
    footprint: float | None = key(
        Number(0, 100), "radius about the axle's middle that holds the whole body, in m", None
    )
    max_speed: float | None = key(Number(1e-3, 100), "its top speed, in m/s", None)
    max_turn_rate: float | None = key(Number(1e-2, 100), "its top turn rate, in rad/s", None)
    wheel_separation: float | None = key(Number(1e-2, 100), "between the wheels, in m", None)
    max_acceleration: float | None = key(
        Number(1e-3, 1e3), "what a wheel's rim always achieves, braking too, in m/s²", None
    )
    max_wheel_speed: float | None = key(
        Number(1e-3, 100),
        "top speed of a wheel's rim, in m/s; default: what the top speed and turn rate each need",
        None,
    )
    wheel_radius: float | None = key(
        Number(1e-3, 10), "for Gazebo and the URDF, in m; default: a quarter of the footprint", None
    )
    resolution: float | None = key(
        Number(0, 1), "the base truncates commands to this step, in m/s and rad/s; default: 0", None
    )
    reverses: bool | None = key(flag, "false: it cannot back up; default: true", None)
    dead_band: float | None = key(
        Number(0, 1), "as safety.dead_band, for this model; the larger of the two holds", None
    )
    motor_lag: float | None = key(
        Number(0, 2), "as safety.motor_lag, for this model; the larger of the two holds", None
    )


class OwnModels(Mapping[str, ModelSpec]):
    """The entries of `fleet.models` by name. Unlike a dict, it is frozen and can be hashed."""

    def __init__(self, specs: Mapping[str, ModelSpec] | None = None) -> None:
        self._specs = dict(specs or {})

    def __getitem__(self, name: str) -> ModelSpec:
        return self._specs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._specs)

    def __len__(self) -> int:
        return len(self._specs)

    def __hash__(self) -> int:
        return hash(frozenset(self._specs.items()))

    def __repr__(self) -> str:
        return f"OwnModels({self._specs!r})"


@dataclass(frozen=True)
class ModelTable:
    """A mapping of names to models."""

    def __call__(self, value: Any, at: str) -> OwnModels:
        if value is None:
            return OwnModels()
        if not isinstance(value, dict):
            raise invalid_value(value, at, "names with their keys, as in rover: {like: turtlebot4}")
        if len(value) > MAX_MODELS:
            raise ScenarioError(at, f"has {len(value):,} entries", f"give {MAX_MODELS} at the most")
        specs = {}
        for name, entry in value.items():
            place = child(at, str(name))
            if _NAME(name, place) in MODELS:
                hint = f"choose another name, and give it like: {name}"
                raise ScenarioError(place, "is the name of a shipped model", hint)
            specs[name] = Section(ModelSpec)(entry, place)
        return OwnModels(specs)

    def schema(self, describe: Describe) -> dict[str, Any]:
        """Return the JSON Schema."""
        return {
            "title": "names, each with [its keys](#robots-of-your-own)",
            "type": ["object", "null"],
            "propertyNames": {**describe(_NAME), "not": {"enum": list(MODELS)}},
            "additionalProperties": describe(Section(ModelSpec)),
            "maxProperties": MAX_MODELS,
        }


def resolve(specs: Mapping[str, ModelSpec], at: str) -> dict[str, RobotModel]:
    """Return the shipped models and these by name, or raise ScenarioError. `at` is their key."""
    models = dict(MODELS)
    for name in specs:
        chain = [name]  # each is like the next
        while (like := specs[chain[-1]].like) is not None and like not in models:
            place = f"{at}.{chain[-1]}.like"
            if like in chain:
                problem = f"goes in a circle ({' -> '.join([*chain[chain.index(like) :], like])})"
                raise ScenarioError(place, problem, "end it at a shipped model, or a full one")
            if like not in specs:
                others = [known for known in (*MODELS, *specs) if known != chain[-1]]
                raise ScenarioError(place, f"'{like:.64}' is unknown", suggest(like, others))
            chain.append(like)
        for link in reversed(chain):
            spec = specs[link]
            models[link] = _model(link, spec, models.get(spec.like or ""), child(at, link))
    return models


def _model(name: str, spec: ModelSpec, parent: RobotModel | None, at: str) -> RobotModel:
    """Return the base that an entry describes, given the one that it is like."""
    given = {key: value for key, value in to_data(spec).items() if key != "like"}
    if parent is None:
        for missing in (part for part in _REQUIRED if part not in given):
            hint = f"give all of {', '.join(_REQUIRED)}, or name a model under like"
            raise ScenarioError(f"{at}.{missing}", "is missing", hint)
        wheel_radius = _WHEEL_SHARE * given["footprint"]
        parent = RobotModel("", 0.0, max_wheel_speed=0.0, wheel_radius=wheel_radius)
    elif not parent.differential:
        for extra in (part for part in given if part not in _WITHOUT_WHEELS):
            hint = "remove it; for a differential drive, remove like and give the model in full"
            raise ScenarioError(f"{at}.{extra}", f"a {parent.name} has no wheels", hint)
    changes = {"lag" if key == "motor_lag" else key: value for key, value in given.items()}
    like = parent.name if parent.name in MODELS else parent.like
    model = replace(parent, name=name, like=like, **changes)
    if model.differential:
        model = _with_consistent_speeds(model, given, at)
        _require_possible(model, given, at)
    return model


def _with_consistent_speeds(model: RobotModel, given: Mapping[str, Any], at: str) -> RobotModel:
    """Fit the limits that were left out to those given: no base moves faster than its wheels."""
    half_track, wheel = model.wheel_separation / 2, model.max_wheel_speed
    needs = {"max_speed": model.max_speed, "max_turn_rate": model.max_turn_rate * half_track}
    if "max_wheel_speed" not in given:
        return replace(model, max_wheel_speed=max(wheel, *needs.values()))
    for limit, needed in needs.items():
        if limit in given and needed > _ROUNDING * wheel:
            problem = f"{wheel:g} m/s is too slow for a {limit} of {given[limit]:g}"
            hint = f"give {math.ceil(1000 * needed) / 1000:g} or more, or lower {limit}"
            raise ScenarioError(f"{at}.max_wheel_speed", problem, hint)
    speed, turn_rate = min(model.max_speed, wheel), min(model.max_turn_rate, wheel / half_track)
    return replace(model, max_speed=speed, max_turn_rate=turn_rate)


def _require_possible(model: RobotModel, given: Mapping[str, Any], at: str) -> None:
    """Refuse a base that cannot be built or driven. Of two keys at odds, name one that is given."""
    fits = _ROUNDING * model.footprint
    outside, stands = "puts the wheels outside the body", "leaves no command that moves the base"
    for small, large, holds, problem in (
        ("wheel_separation", "footprint", model.wheel_separation / 2 <= fits, outside),
        ("wheel_radius", "footprint", model.wheel_radius <= fits, outside),
        ("dead_band", "max_speed", model.dead_band < model.max_speed, stands),
        ("resolution", "max_speed", model.resolution <= model.max_speed, stands),
        ("resolution", "max_turn_rate", model.resolution <= model.max_turn_rate, stands),
    ):
        if not holds:
            blamed, other = (small, large) if small in given and model.footprint else (large, small)
            values = f"{getattr(model, blamed):g}, with a {other} of {getattr(model, other):g},"
            raise ScenarioError(
                f"{at}.{blamed}", f"{values} {problem}", f"lower {small}, or raise {large}"
            )
