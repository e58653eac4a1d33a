"""What the rows of a run say about its people and things, for the charts and a damaged summary."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from ...coverage.shapes import Array
from ...metrics.distances import ROUNDING_TOLERANCE
from ...metrics.encounters import (
    STANDING_SPEED,
    PeopleJudge,
    PeopleVerdict,
    ThingsJudge,
    ThingsVerdict,
)
from ...metrics.events import MAX_CSV_VALUE, printable
from ...metrics.surroundings import Surroundings
from ...scenario import Scenario

COLUMNS = ("x", "y", "yaw", "vx", "vy")  # of trajectory.csv, as `Encounters.add` takes them
_AWAY = (math.nan, math.nan)


class Encounters:
    """Judges a run again at its periods, with each command in place of the robot's velocity."""

    def __init__(self, scenario: Scenario) -> None:
        self._people = list(scenario.people)
        self._things = [thing.name for thing in scenario.simulation.things]
        self._people_judge, self._things_judge = PeopleJudge(scenario), ThingsJudge(scenario)

    def __bool__(self) -> bool:
        return bool(self._people or self._things)

    def add(self, t: float, table: Array, now: Surroundings) -> tuple[float, float]:
        """Take a period's COLUMNS (N, 5); return its least margins [m] to a person and a thing."""
        robots, to_people, to_things = np.array([table[:, :2]] * 2), math.inf, math.inf
        if self._people:
            people = np.array([[now.people.get(name, _AWAY) for name in self._people]] * 2)
            turned = (table[:, 3] + 1j * table[:, 4]) * np.exp(1j * np.nan_to_num(table[:, 2]))
            velocities = np.column_stack([turned.real, turned.imag])[None]
            to_people = self._people_judge.observe(t, robots, people, velocities, STANDING_SPEED)
        if now.things:
            things = np.array([[now.things.get(name, _AWAY) for name in self._things]])
            to_things = self._things_judge.observe(t, robots[:1], things)
        return to_people, to_things

    def reconcile(self, summary: dict[str, Any], incomplete: bool) -> bool:
        """Make `people` and `things` of a summary that was read sound; return if both are safe.

        The rows stand in for an entry that is missing or damaged, and where they show worse. Since
        a command is not a velocity, they overrule passive safety only if the run is `incomplete`.
        """
        people, again = _read(PeopleVerdict, summary.get("people")), self._people_judge.verdict
        if again and (not people or (incomplete and people.safe and not again.safe)):
            people = again
        things, anew = _read(ThingsVerdict, summary.get("things")), self._things_judge.verdict
        if anew and (not things or anew.min_margin < things.min_margin - ROUNDING_TOLERANCE):
            rounded = -ROUNDING_TOLERANCE < anew.min_margin < 0.0
            things = dataclasses.replace(anew, min_margin=0.0) if rounded else anew
        for key, part in (("people", people), ("things", things)):
            summary[key] = part and dataclasses.asdict(part)
        return all(part.safe for part in (people, things) if part)


def _read(kind: Any, data: Any) -> Any:
    """Return the verdict in an entry of summary.json; None if it is missing or damaged."""
    if not isinstance(data, dict):
        return None
    values: dict[str, Any] = {}
    for field in dataclasses.fields(kind):
        value = data.get(field.name)
        if value is None and field.default is None and not data.get("moving_touches"):
            continue
        if field.name.endswith("_pair"):
            if not isinstance(value, list) or len(value) != 2:
                return None
            value = [printable(str(name)) for name in value]
        elif type(value) not in (int, float) or not abs(value or 0.0) < MAX_CSV_VALUE:
            return None
        values[field.name] = value
    return kind(**values)
