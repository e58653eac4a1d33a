"""The part of a scenario that says which robots there are, and how they are commanded."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..compatibility import former_arguments
from .errors import ScenarioError, suggest
from .fields import Number, Section, Text, key
from .fleet import Fleet, RobotSpec
from .models import RobotModel
from .settings import EXTERNAL_LAW, Control, Safety

FORMAT_VERSION = 1


def format_version(value: Any, at: str) -> int:
    """A version of the file format that this release reads."""
    if Number(1, whole=True)(value, at) > FORMAT_VERSION:
        hint = f"this release reads version {FORMAT_VERSION}: upgrade safecov_ros"
        raise ScenarioError(at, f"{value} is from a later release", hint)
    return FORMAT_VERSION


@dataclass(frozen=True)
class FleetSettings:
    """The keys of a Scenario that can be read and checked without any geometry."""

    fleet: Fleet = key(Section(Fleet), "the robots")
    version: int = key(format_version, "the file format", FORMAT_VERSION)
    frame: str = key(Text(r"[A-Za-z][\w/]{0,127}", "a frame id"), "the world frame's id", "map")
    control: Control = key(Section(Control), "the control law", Control())
    safety: Safety = key(Section(Safety), "what the guarantee may assume", Safety())

    source = "scenario"  # the file, for messages; each subclass makes it a field

    @cached_property
    def robots(self) -> dict[str, RobotSpec]:
        """The robots by name, in the file's order."""
        return {robot.name: robot for robot in self.fleet.robots}

    @cached_property
    def models(self) -> dict[str, RobotModel]:
        """The robot models by name; those with wheels have the motors that `safety` declares."""
        motors = self.safety.dead_band, self.safety.motor_lag, self.safety.acceleration
        return {name: base.with_motors(*motors) for name, base in self.fleet.bases.items()}

    @property
    def period(self) -> float:
        """The control period [s]."""
        return 1.0 / self.control.rate

    @property
    def command_timeout(self) -> float:
        """The longest time that a base follows one command [s]."""
        return self.safety.command_timeout or self.period + self.command_jitter

    @property
    def command_jitter(self) -> float:
        """The most by which the time between two commands at a base differs from a period [s]."""
        return self.safety.command_jitter or 0.0

    def robot(self, name: str) -> RobotSpec:
        """Return a robot's entry; ScenarioError if the fleet has none of that name."""
        if name not in self.robots:
            raise self.error("fleet.robots", f"has no '{name}'", suggest(name, self.robots))
        return self.robots[name]

    def model_of(self, name: str) -> RobotModel:
        """Return a robot's base, with the motors that `safety` declares."""
        return self.models[self.robot(name).model or self.fleet.model]

    def cmd_vel_type_of(self, name: str) -> str:
        """Return the type of a robot's commands: auto, twist or twist_stamped."""
        return self.robot(name).cmd_vel_type or self.fleet.cmd_vel_type

    @former_arguments(mend="hint")
    def error(self, at: str, problem: str, hint: str) -> ScenarioError:
        """Return an error about one of this scenario's keys."""
        return ScenarioError(at, problem, hint, self.source)

    def check(self, at: str) -> None:
        """Refuse settings that contradict each other."""
        for index, (name, robot) in enumerate(self.robots.items()):
            model, radius = self.model_of(name), robot.radius or self.safety.radius
            if radius < model.footprint:
                entry = f"fleet.robots[{index}]" if robot.radius else "safety"
                problem = f"{radius:g} m is smaller than a {model.name}"
                raise ScenarioError(f"{entry}.radius", problem, f"give {model.footprint} or more")
            topic = robot.cmd_vel_topic or ""
            if self.control.law == EXTERNAL_LAW and topic.lstrip("/") == f"{name}/cmd_vel_in":
                problem = f"'{topic}' is the agent's own input under law: external"
                entry = f"fleet.robots[{index}].cmd_vel_topic"
                raise ScenarioError(entry, problem, "give the topic that the base obeys")
        if self.command_jitter > self.period / 2:
            problem = f"{self.command_jitter:g} s is over half the control period"
            raise ScenarioError("safety.command_jitter", problem, "lower it, or control.rate")
        timeout, least = self.safety.command_timeout, self.period + self.command_jitter
        if timeout is not None and timeout < least and not math.isclose(timeout, least):
            problem = f"{timeout:g} s is shorter than the control period and its jitter"
            raise ScenarioError("safety.command_timeout", problem, f"give {least:g} or more")
