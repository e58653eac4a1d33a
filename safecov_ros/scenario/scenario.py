"""A whole scenario, checked and frozen."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property

from .bystanders import MAX_BYSTANDERS, Bystander, check_bystanders
from .errors import ScenarioError, suggest
from .fields import ListOf, Section, key
from .fleet import RobotSpec
from .fleet_settings import FleetSettings
from .mission import Mission
from .mocap import Mocap
from .onboard import Lidar, Localization, for_robot
from .simulation import Simulation


@dataclass(frozen=True)
class Scenario(FleetSettings, Mission):
    """A mission, the fleet that carries it out, and the settings for both."""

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
    def people(self) -> dict[str, Bystander]:
        """The bystanders by name, in the file's order."""
        return {person.name: person for person in self.bystanders}

    @cached_property
    def tracked(self) -> dict[str, RobotSpec | Bystander]:
        """All that have a state, by name: the robots, then the bystanders."""
        return {**self.robots, **self.people}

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

    def check(self, at: str) -> None:
        """Refuse settings that contradict each other."""
        super().check(at)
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
        self._check_sensing()
        self._check_surroundings()
        if self.simulation.field:
            self.simulation.field.check_robots(self.robots)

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
