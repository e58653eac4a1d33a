"""A whole scenario, checked and frozen."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..compatibility import former_arguments
from .bystanders import MAX_BYSTANDERS, Bystander, check_bystanders
from .errors import ScenarioError, suggest
from .fields import ListOf, Number, Section, Text, key
from .fleet import Fleet, RobotSpec
from .mission import Mission
from .mocap import Mocap
from .models import RobotModel
from .onboard import Lidar, Localization, for_robot
from .settings import EXTERNAL_LAW, Control, Safety, Simulation

FORMAT_VERSION = 1


def format_version(value: Any, at: str) -> int:
    """A version of the file format that this release reads."""
    if Number(1, whole=True)(value, at) > FORMAT_VERSION:
        hint = f"this release reads version {FORMAT_VERSION}: upgrade safecov_ros"
        raise ScenarioError(at, f"{value} is from a later release", hint)
    return FORMAT_VERSION


@dataclass(frozen=True)
class Scenario(Mission):
    """A mission, the fleet that carries it out, and the settings for both."""

    fleet: Fleet = key(Section(Fleet), "the robots")
    version: int = key(format_version, "the file format", FORMAT_VERSION)
    frame: str = key(Text(r"[A-Za-z][\w/]{0,127}", "a frame id"), "the world frame's id", "map")
    control: Control = key(Section(Control), "the control law", Control())
    safety: Safety = key(Section(Safety), "what the guarantee may assume", Safety())
    simulation: Simulation = key(Section(Simulation), "the simulated world", Simulation())
    mocap: Mocap | None = key(Section(Mocap), "if given, a node turns it into NAME/state", None)
    source: str = dataclasses.field(default="scenario", compare=False)  # the file, for messages
    localization: Localization | None = key(
        Section(Localization), "instead of mocap: each robot finds itself on the map", None
    )
    bystanders: tuple[Bystander, ...] = key(
        ListOf(Section(Bystander), MAX_BYSTANDERS), "people who are tracked, and not commanded", ()
    )
    lidar: Lidar | None = key(Section(Lidar), "if given, each robot reads NAME/scan", None)

    @cached_property
    def robots(self) -> dict[str, RobotSpec]:
        """The robots by name, in the file's order."""
        return {robot.name: robot for robot in self.fleet.robots}

    @cached_property
    def people(self) -> dict[str, Bystander]:
        """The bystanders by name, in the file's order."""
        return {person.name: person for person in self.bystanders}

    @cached_property
    def tracked(self) -> dict[str, RobotSpec | Bystander]:
        """All that have a state, by name: the robots, then the bystanders."""
        return {**self.robots, **self.people}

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

    def body_of(self, name: str) -> str:
        """Return a robot's or a bystander's name in the mocap system."""
        return (self.people.get(name) or self.robot(name)).body or name

    def lidar_of(self, name: str) -> Lidar | None:
        """Return a robot's scanner, with its own mount and topic; None if it has none."""
        robot = self.robot(name)
        if self.lidar is None or robot.lidar is False:
            return None
        mount, topic = robot.lidar_mount or self.lidar.mount, for_robot(self.lidar.topic, name)
        return dataclasses.replace(self.lidar, mount=mount, topic=topic)

    def require_localization(self) -> Localization:
        """Return the localization section; ScenarioError if there is none."""
        if self.localization is None:
            raise self.error("localization", "is missing", "add it, with source: tf or pose")
        return self.localization

    def require_mocap(self) -> Mocap:
        """Return the mocap section; ScenarioError if there is none."""
        if self.mocap is None:
            raise self.error("mocap", "is missing", "add it, with the driver's name")
        return self.mocap

    def radius_of(self, name: str) -> float:
        """Return a robot's safety radius, or a bystander's radius [m].

        Two centres stay the sum of their radii apart.
        """
        return (self.people.get(name) or self.robot(name)).radius or self.safety.radius

    def contact_distance(self, robot: str, person: str) -> float:
        """Return the distance between centres at which a robot touches a bystander [m]."""
        return self.model_of(robot).footprint + self.people[person].radius

    def weight_of(self, name: str) -> float:
        """Return a robot's weight in the power diagram [m²]; 0 if it is not in the scenario."""
        return (self.robots[name].weight or 0.0) if name in self.robots else 0.0

    def wall_clearance_of(self, name: str) -> float:
        """Return the least distance from a robot's centre to a wall [m]."""
        given = self.safety.wall_clearance
        return self.model_of(name).footprint if given is None else given

    @former_arguments(mend="hint")
    def error(self, at: str, problem: str, hint: str) -> ScenarioError:
        """Return an error about one of this scenario's keys."""
        return ScenarioError(at, problem, hint, self.source)

    def check(self, at: str) -> None:
        """Refuse settings that contradict each other."""
        for index, fault in enumerate(self.simulation.faults):
            entry = f"simulation.faults[{index}]"
            if fault.robot not in self.robots:
                problem = f"'{fault.robot}' is not in the fleet"
                raise ScenarioError(f"{entry}.robot", problem, suggest(fault.robot, self.robots))
            if fault.wheel != "both" and not self.model_of(fault.robot).differential:
                raise ScenarioError(f"{entry}.wheel", f"{fault.robot} has no wheels", "remove it")
        for index, mistake in enumerate(self.simulation.mistakes):
            entry = f"simulation.mistakes[{index}]"
            crossed = mistake.kind == "crossed_bodies"
            for part in ("robot", "other") if crossed else ("robot",):
                if (name := getattr(mistake, part) or "") not in self.robots:
                    problem = f"'{name}' is not in the fleet"
                    raise ScenarioError(f"{entry}.{part}", problem, suggest(name, self.robots))
            if mistake.kind.endswith("reversed") and not self.model_of(mistake.robot).differential:
                raise ScenarioError(f"{entry}.kind", f"{mistake.robot} has no wheels", "remove it")
        for index, (name, robot) in enumerate(self.robots.items()):
            model = self.model_of(name)
            if self.radius_of(name) < model.footprint:
                entry = f"fleet.robots[{index}]" if robot.radius else "safety"
                problem = f"{self.radius_of(name):g} m is smaller than a {model.name}"
                raise ScenarioError(f"{entry}.radius", problem, f"give {model.footprint} or more")
            topic = robot.cmd_vel_topic or ""
            if self.control.law == EXTERNAL_LAW and topic.lstrip("/") == f"{name}/cmd_vel_in":
                problem = f"'{topic}' is the agent's own input under law: external"
                entry = f"fleet.robots[{index}].cmd_vel_topic"
                raise ScenarioError(entry, problem, "give the topic that the base obeys")
        self._check_sensing()
        self._check_surroundings()
        if self.simulation.field:
            self.simulation.field.check_robots(self.robots)
        if self.command_jitter > self.period / 2:
            problem = f"{self.command_jitter:g} s is over half the control period"
            raise ScenarioError("safety.command_jitter", problem, "lower it, or control.rate")
        timeout, least = self.safety.command_timeout, self.period + self.command_jitter
        if timeout is not None and timeout < least and not math.isclose(timeout, least):
            problem = f"{timeout:g} s is shorter than the control period and its jitter"
            raise ScenarioError("safety.command_timeout", problem, f"give {least:g} or more")

    def _check_sensing(self) -> None:
        """Refuse poses, bystanders and scanners that contradict each other or the fleet."""
        check_bystanders(self.bystanders, self.fleet)
        if self.mocap and self.localization:
            problem = "cannot be given together with mocap, since both publish NAME/state"
            raise ScenarioError("localization", problem, "keep one")
        if self.mocap:
            robots = [self.body_of(name) for name in self.robots]
            self.mocap.check_bodies(robots, [self.body_of(name) for name in self.people])
        if self.localization:
            self.localization.check_robots(len(self.robots))
        for index, (name, robot) in enumerate(self.robots.items()):
            if (robot.lidar or robot.lidar_mount) and not self.lidar_of(name):
                entry = f"fleet.robots[{index}].{'lidar' if robot.lidar else 'lidar_mount'}"
                if self.lidar:
                    raise ScenarioError(entry, "is given with lidar: false", "remove one")
                raise ScenarioError(entry, "needs the lidar section", "add lidar: {}, or remove it")
        if self.lidar:
            self.lidar.check_robots(sum(robot.lidar is not False for robot in self.fleet.robots))

    def _check_surroundings(self) -> None:
        """Refuse simulated people, things and sensor faults that name the wrong one."""
        simulation = self.simulation
        for part in ("people", "things"):
            names: set[str] = set()
            for index, mover in enumerate(getattr(simulation, part)):
                entry, name = f"simulation.{part}[{index}].name", mover.name
                if part == "people" and name not in self.people:
                    hint = suggest(name, self.people) if self.people else "add them there"
                    raise ScenarioError(entry, f"'{name}' is not among the bystanders", hint)
                if name in names or (part == "things" and name in self.tracked):
                    raise ScenarioError(entry, f"'{name}' is taken", "choose another")
                names.add(name)
        for part in ("scanner", "localization"):
            for index, fault in enumerate(getattr(simulation, part).faults):
                entry, name = f"simulation.{part}.faults[{index}].robot", fault.robot
                if name not in self.robots:
                    hint = suggest(name, self.robots)
                    raise ScenarioError(entry, f"'{name}' is not in the fleet", hint)
                if part == "scanner" and not self.lidar_of(name):
                    raise ScenarioError(entry, f"{name} has no scanner", "give it one under lidar")
