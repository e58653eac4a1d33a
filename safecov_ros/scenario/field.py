"""The `simulation.field` section: the true density, which simulated robots read."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .errors import ScenarioError, suggest
from .fields import ListOf, Number, Section, key
from .fleet import MAX_ROBOTS, ROS_NAME
from .learned import LearnedSpec
from .mission import DensityTerm, Mission, density_terms

if TYPE_CHECKING:
    from .scenario import Scenario


@dataclass(frozen=True)
class StuckSensor:
    """One entry of `simulation.field.stuck`."""

    robot: str = key(ROS_NAME, "the robot's name")
    reading: float = key(Number(-1e30, 1e30), "what its sensor reports, in the readings' unit")
    at: float = key(Number(0, 1e9), "from when, in s", 0.0)


@dataclass(frozen=True)
class FieldSpec:
    """The true field, and how well the robots' sensors read it."""

    density: tuple[DensityTerm, ...] = key(density_terms, "terms that add up, as in density")
    noise: float = key(Number(0, 10), "a reading's standard deviation over the field's peak", 0.03)
    stuck: tuple[StuckSensor, ...] = key(
        ListOf(Section(StuckSensor), MAX_ROBOTS), "sensors that report one value", ()
    )

    def check(self, at: str) -> None:
        """Refuse a field that is itself unknown."""
        for index, term in enumerate(self.density):
            if term.learned:
                hint = "give the field that the robots are to learn"
                raise ScenarioError(f"{at}.density[{index}]", "cannot be learned", hint)

    def check_robots(self, names: Collection[str]) -> None:
        """Refuse a stuck sensor on a robot that is not in the fleet."""
        for index, sensor in enumerate(self.stuck):
            if sensor.robot not in names:
                at, problem = f"simulation.field.stuck[{index}].robot", "is not in the fleet"
                raise ScenarioError(at, f"'{sensor.robot}' {problem}", suggest(sensor.robot, names))


def learned_spec(mission: Mission) -> LearnedSpec | None:
    """Return the mission's `learned` term, if it has one."""
    return next((term.learned for term in mission.density if term.learned), None)


def is_learned(mission: Mission) -> bool:
    """Return whether the robots learn the mission's density from their readings."""
    return learned_spec(mission) is not None


def true_mission(scenario: Scenario, mission: Mission) -> Mission:
    """Return the mission that a run is judged by: a learned density gives way to the true field."""
    field = scenario.simulation.field
    return Mission(mission.domain, field.density) if field and is_learned(mission) else mission
