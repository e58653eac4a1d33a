"""A node's ROS parameters: its options, and the scenario's keys under their dotted names.

Each may be given when the node starts, and is read-only afterwards. The margins are derived from
them once, and every host must agree on those.
"""

from __future__ import annotations

import argparse
import contextlib
import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.parameter import Parameter

from ...scenario import ScenarioError
from ...scenario.fields import Choice, flag, invalid_value, keys_of
from ...scenario.fleet_settings import FleetSettings
from ..roles import OPTIONS, Option, options_of
from . import names
from .node import SIM_TIME, Node, parameter_files
from .scenario_keys import is_scenario_key, overrides_from

_READ_ONLY = "fixed while the node runs; give it at the start"
_SECTIONS = ("frame", "fleet", "control", "safety")  # of the scenario, which every role shows
_OWN_SECTIONS = {
    **dict.fromkeys(("agent", "agents"), ("lidar",)),
    "localization": ("localization",),
    "mocap": ("mocap",),
    "tf": ("mocap",),
    **dict.fromkeys(("world", "faults", "field", "monitor"), ("simulation",)),
}
_MISSPELT_ABOVE = 0.8  # difflib's similarity to an option's name; chosen to catch one wrong letter


class ParameterReader(contextlib.ExitStack):
    """Reads the parameters that a node is given, before that node exists.

    The node's name depends on `robot`, and a parameter file may address the node by that name or by
    its role's. So each name is tried on a node of its own, which lasts until the reader is closed.

    node_name: the name of the node that is to be made, before remapping.
    keys:      the scenario's keys that are given as parameters.
    """

    def __init__(self, flags: argparse.Namespace, ros_arguments: Sequence[str]) -> None:
        super().__init__()
        self._flags, self._ros_arguments = flags, ros_arguments
        self._options = options_of(flags.role)
        self.node_name = names.node(flags.role)
        self.keys: list[str] = []

    def arguments(self) -> argparse.Namespace:
        """Return every option: its flag, or else its parameter, or else its default.

        Raises ScenarioError for a parameter of the wrong type, or if there is no scenario.
        """
        given = self._given_to(self.node_name)
        if "robot" in self._options and (robot := self._robot(given)):
            self.node_name = names.node(self._flags.role, robot)
            given |= self._given_to(self.node_name)
        self._refuse_misspelt(given)
        values = vars(self._flags) | {name: self._value(name, given) for name in OPTIONS}
        arguments = argparse.Namespace(**values)
        if not arguments.scenario:
            hint = "add --ros-args -p scenario:=FILE, or a shipped name such as sim_8_agents"
            raise ScenarioError("parameter scenario", "is missing", hint)
        self.keys = list(filter(is_scenario_key, given))
        listed = _checked("set", OPTIONS["set"], given.get("set", []))
        # Later overrides win. A key comes after the list, which in a dump is out of date.
        arguments.set = [*listed, *overrides_from(given), *(self._flags.set or [])]
        arguments.use_sim_time = flag(given.get(SIM_TIME, False), f"parameter {SIM_TIME}")
        return arguments

    def _given_to(self, name: str) -> dict[str, Any]:
        # These two overrides keep the node from offering anything, and from refusing a wrong
        # use_sim_time with a traceback. Its handle still has the values as they were given.
        off = [Parameter(key, value=False) for key in (SIM_TIME, "start_type_description_service")]
        node = rclpy.create_node(
            name, enable_rosout=False, start_parameter_services=False, parameter_overrides=off
        )
        self.callback(node.destroy_node)
        with node.handle:
            parameters = node.handle.get_parameters(Parameter)
        return {name: p.value for name, p in parameters.items() if p.value is not None}

    def _robot(self, given: Mapping[str, Any]) -> str:
        """Return the robot; failing that, the only one whose node the parameter files name."""
        robot: str = self._value("robot", given)
        if not robot and self._flags.robot is None:
            pattern = re.compile(rf"\b{self.node_name}_(\w+)['\"]?\s*:", re.ASCII)
            files = map(Path, parameter_files(self._ros_arguments))
            named = {r for f in files for r in pattern.findall(f.read_text(errors="replace"))}
            robot = named.pop() if len(named) == 1 else ""
        # The scenario refuses any other name, with a better message than rcl's.
        return robot if re.fullmatch(r"\w{1,128}", robot, re.ASCII) else ""

    def _value(self, name: str, given: Mapping[str, Any]) -> Any:
        if (from_flag := getattr(self._flags, name)) is not None:
            return from_flag
        if name in given and name in self._options:
            return _checked(name, OPTIONS[name], given[name])
        return OPTIONS[name].default

    def _refuse_misspelt(self, given: Mapping[str, Any]) -> None:
        """Refuse a name near that of an option that is left out. Others may be for other nodes."""
        unset = [n for n in self._options if n not in given and getattr(self._flags, n) is None]
        for name in given.keys() - OPTIONS.keys():
            if near := difflib.get_close_matches(name, unset, 1, _MISSPELT_ABOVE):
                hint = f"did you mean '{near[0]}'?"
                raise ScenarioError(f"parameter {name}", "is not known", hint)


def _checked(name: str, option: Option, value: Any) -> Any:
    at = f"parameter {name}"
    if option.choices:
        return Choice(option.choices)(value, at)
    if isinstance(option.default, bool):
        return flag(value, at)
    if isinstance(option.default, list):
        entries = [value] if isinstance(value, str) else value
        if not isinstance(entries, list) or not all(isinstance(entry, str) for entry in entries):
            raise invalid_value(value, at, "a list such as ['control.rate=10']")
        return [entry for entry in entries if entry]
    if not isinstance(value, str):
        wanted = f"text, in quotes if it reads as a number or a truth value: {option.purpose}"
        raise invalid_value(value, at, wanted)
    return value


def declare(node: Node, arguments: argparse.Namespace, scenario: FleetSettings) -> None:
    """Show the options and the scenario's keys that are in force, as read-only parameters."""
    in_force = vars(arguments) | {"scenario": str(Path(scenario.source).absolute())}
    shown = [
        (name, in_force[name], option.purpose)
        for name, option in options_of(arguments.role).items()
        if in_force[name] != []  # an empty list has no type
    ]
    sections = (*_SECTIONS, *_OWN_SECTIONS.get(arguments.role, ()))
    shown += [entry for entry in _keys(scenario, "") if entry[0].split(".")[0] in sections]
    if arguments.robot in scenario.robots:
        index = list(scenario.robots).index(arguments.robot)
        shown += _keys(scenario.robot(arguments.robot), f"fleet.robots.{index}.")
    declarations = [(name, value, _descriptor(purpose)) for name, value, purpose in shown]
    node.ros.declare_parameters("", declarations, ignore_override=True)
    clock = _descriptor("follow /clock")
    clock.name, clock.type = SIM_TIME, Parameter.Type.BOOL.value
    node.ros.set_descriptor(SIM_TIME, clock)
    node.serve_parameters()


def _descriptor(purpose: str) -> Any:
    return ParameterDescriptor(
        description=purpose, read_only=True, additional_constraints=_READ_ONLY
    )


def _keys(section: Any, prefix: str) -> Iterator[tuple[str, Any, str]]:
    """Yield the name, value and meaning of each key that is set and that a parameter can hold."""
    for name, field in keys_of(section).items():
        value = getattr(section, name)
        if hasattr(value, "__dataclass_fields__"):
            yield from _keys(value, f"{prefix}{name}.")
        elif isinstance(value, str | int | float):
            yield prefix + name, value, field.metadata["doc"]
        elif isinstance(value, tuple) and value and all(isinstance(v, float) for v in value):
            yield prefix + name, list(value), field.metadata["doc"]
