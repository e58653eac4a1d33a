"""What the nodes tell each other as JSON in a std_msgs/String. It imports no ROS."""

from __future__ import annotations

import dataclasses
import functools
import json
import math
import types
import typing
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ...control import Command
from ...metrics.judge import Verdict

HEARTBEAT_PERIOD = 0.1  # [s]
HEARTBEAT_TIMEOUT = 1.0  # [s] of silence after which the coordinator or an agent counts as gone

_Message = TypeVar("_Message")


@dataclass(frozen=True)
class Heartbeat:
    """From the coordinator.

    hold:     why the fleet must stand still, or "".
    standing: robots known to stand still, each with why. They own no cell and must not move.
    words:    for each robot, a token that changes when the operator vouches for its pose.
    removed:  standing robots that have been taken off the floor: no obstacle while unseen.
    run_time: how long ago the fleet first set off [s], which moving peaks follow; None before.
    places:   (x, y, yaw) at which each standing robot that is on the floor was last believed.
    """

    sender: str
    hold: str
    standing: dict[str, str] = field(default_factory=dict)
    words: dict[str, str] = field(default_factory=dict)
    removed: list[str] = field(default_factory=list)
    run_time: float | None = None
    places: dict[str, tuple[float, float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Near:
    """From the coordinator to one agent of a large fleet; see census.py.

    gaps:    the robots to listen to, each with a lower bound on its distance [m].
    missing: a robot that has never been heard, or "".
    """

    gaps: dict[str, float]
    missing: str


@dataclass(frozen=True)
class Status:
    """From an agent.

    ready:  it has the mission, every robot's state, and a base that listens.
    parked: it has stopped for a fault of its own, and will not move until it says otherwise.
    """

    robot: str
    command: Command
    ready: bool
    parked: bool
    periods: int
    missed: int


@dataclass(frozen=True)
class Truth:
    """From the built-in world, once a period. Lists follow the fleet's order."""

    time: float  # since the fleet set off [s]
    poses: list[list[float]]
    nearest: list[float]
    conditions: list[list[float]]  # effectiveness left and right, drift x and y
    verdict: Verdict


def encode(message: Any) -> str:
    """Return a message as JSON."""
    return json.dumps(message, default=_entries, separators=(",", ":"))


def decode(kind: type[_Message], text: str) -> _Message | None:
    """Return the message in a text; None if it is not one. Unknown keys are passed over."""
    try:
        return typing.cast(_Message, _reader(typing.cast(Any, kind))(json.loads(text)))
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        return None


def _entries(message: Any) -> dict[str, Any]:
    return {entry.name: getattr(message, entry.name) for entry in dataclasses.fields(message)}


@functools.cache
def _reader(kind: Any) -> Any:
    """Return a function that checks JSON data against a type, and builds it."""
    origin, parts = typing.get_origin(kind), [_reader(part) for part in typing.get_args(kind)]
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        readers = {name: _reader(hint) for name, hint in typing.get_type_hints(kind).items()}
        return lambda data: kind(**{k: readers[k](v) for k, v in data.items() if k in readers})
    if origin in (types.UnionType, typing.Union):  # X | None
        return lambda data: None if data is None else parts[0](data)
    if origin is dict:
        return lambda data: {key: parts[1](value) for key, value in data.items()}
    if origin is list:
        return lambda data: [parts[0](value) for value in data]
    if origin is tuple:
        return lambda data: tuple(part(value) for part, value in zip(parts, data, strict=True))
    return functools.partial(_plain, kind)


def _plain(kind: type, data: Any) -> Any:
    if kind is float and type(data) in (int, float) and not math.isnan(data):
        return float(data)
    if kind is float or type(data) is not kind:
        raise TypeError(f"expected {kind.__name__}")
    return data
