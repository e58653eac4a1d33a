"""The simulated people and things: where each is as the run goes. World frame; m and s."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..coverage.shapes import Array, lengths
from ..metrics.encounters import thing_clearances
from ..metrics.surroundings import Shape, Surroundings
from ..scenario import Point, Scenario
from ..scenario.surroundings import Person, Thing

# One that waits does not move to within this of the distance that a robot must keep. Chosen to be
# small, so that a robot which drives on toward it still breaks that distance.
_WAITING_MARGIN = 0.02  # [m]
# Nor does it appear within this of that distance. Chosen as what a TurtleBot travels in the time
# that it takes to notice something and to stop.
_APPEARING_MARGIN = 0.3  # [m]
_ABSENT = (math.nan, math.nan)


class Mover:
    """Follows one schedule, on a clock of its own that stands while it waits for a robot.

    `margins(offsets)` is how much farther [m] each robot is than it must be, given the robots'
    positions (N, 2) counted from this mover's.
    """

    def __init__(self, motion: Person | Thing, margins: Callable[[Array], Array]) -> None:
        self._motion, self._margins = motion, margins
        self._times, self._x, self._y = np.array(motion.schedule).T.copy()
        self._clock = 0.0
        self.position = self._position_at(0.0)

    def has_room(self, robots: Array) -> bool:
        """Return whether it leaves robots at positions (N, 2) the room to start."""
        return not (self._margins(robots - self.position) < _APPEARING_MARGIN).any()

    def advance(self, dt: float, robots: Array) -> None:
        """Move on by dt [s], among robots at positions (N, 2)."""
        target = self._position_at(self._clock + dt)
        if self._motion.waits and target is not _ABSENT and target != self.position:
            margins = self._margins(robots - target)
            if self.position is _ABSENT:
                blocked = margins < _APPEARING_MARGIN
            else:
                before = self._margins(robots - self.position)
                blocked = (margins < _WAITING_MARGIN) & (margins < before)
            if blocked.any():
                return
        self._clock, self.position = self._clock + dt, target

    def _position_at(self, time: float) -> tuple[float, float]:
        motion, first, last = self._motion, self._times[0], self._times[-1]
        if not motion.at <= time + 1e-9 < (math.inf if motion.until is None else motion.until):
            return _ABSENT
        if motion.repeat and time > last > first:
            time = first + (time - first) % (last - first)
        x, y = (float(np.interp(time, self._times, values)) for values in (self._x, self._y))
        return x, y


class Movers:
    """All the people and things of a scenario. A position is NaN while its owner is away.

    people:     (P, 2), in the order of `bystanders`.
    velocities: of the people, (P, 2) [m/s].
    tracked:    (P,), whether tracking sees each person.
    things:     (T, 2), in the order of `simulation.things`.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._names, self._time = list(scenario.people), 0.0
        self._thing_names = [thing.name for thing in scenario.simulation.things]
        self.shapes = [Shape(thing) for thing in scenario.simulation.things]
        radii = np.array([scenario.radius_of(name) for name in scenario.robots])
        clearances = thing_clearances(scenario)

        def person(entry: Person) -> Mover:
            gaps = radii + scenario.radius_of(entry.name)
            return Mover(entry, lambda offsets: lengths(offsets) - gaps)

        def thing(entry: Thing, shape: Shape) -> Mover:
            return Mover(entry, lambda offsets: shape.distances(offsets) - clearances)

        entries = {self._names.index(entry.name): entry for entry in scenario.simulation.people}
        self._people = {row: person(entry) for row, entry in entries.items()}
        self._losses = [(row, *span) for row, entry in entries.items() for span in entry.lost]
        self._things = list(map(thing, scenario.simulation.things, self.shapes))
        self._place()
        self.velocities: Array = np.zeros_like(self.people)

    def __bool__(self) -> bool:
        return bool(self._people or self._things)

    @property
    def surroundings(self) -> Surroundings:
        """Who and what is on the floor now."""
        people = _present(self._names, self.people)
        lost = [name for name, seen in zip(self._names, self.tracked, strict=True) if not seen]
        things = _present(self._thing_names, self.things)
        return Surroundings(people, [name for name in lost if name in people], things)

    def leave_room_at(self, position: Point) -> bool:
        """Return whether any robot of the fleet could start at a position."""
        robots = np.array([position])
        return all(each.has_room(robots) for each in (*self._people.values(), *self._things))

    def advance(self, dt: float, robots: Array) -> None:
        """Move everything on by dt [s] of run time, which may be 0, among robots at (N, 2)."""
        before, self._time = self.people, self._time + dt
        for mover in (*self._people.values(), *self._things):
            mover.advance(dt, robots)
        self._place()
        self.velocities = np.nan_to_num(self.people - before) / (dt or 1.0)

    def _place(self) -> None:
        self.people: Array = np.full((len(self._names), 2), math.nan)
        for row, mover in self._people.items():
            self.people[row] = mover.position
        self.things: Array = np.array([mover.position for mover in self._things]).reshape(-1, 2)
        self.tracked = np.isfinite(self.people[:, 0])
        for row, start, until in self._losses:
            if start <= self._time < until:
                self.tracked[row] = False


def _present(names: list[str], positions: Array) -> dict[str, tuple[float, float]]:
    pairs = zip(names, positions.tolist(), strict=True)
    return {name: (x, y) for name, (x, y) in pairs if not math.isnan(x)}
