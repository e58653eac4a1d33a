"""One robot's part in a mission whose density is learned. World frame; m and s."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ...coverage import Coverage
from ...coverage.raster import Raster
from ...coverage.shapes import Array
from ...scenario import Point, Scenario
from ..budget import Budget
from ..safety.view import View
from ..state import RobotState
from .belief import Belief
from .exploration import Explorer, Position
from .survey import Stretch

_MAX_SPEED = 0.5  # [m/s] that a robot is taken to keep up between nearby places; tuned
_FAULT_AFTER = 12.0  # [s] that a sensor's fault must last to be reported; longer than a probe takes


class Learner:
    """Learns the density from the states that the robot `name` hears, and explores for it.

    coverage: the mission under the robot's belief, for it to plan on.
    snapshot: the same as it is now. Later estimates do not change this object.
    fault:    for the status message: what is wrong with its own readings, or "".
    """

    def __init__(
        self, scenario: Scenario, name: str, mission: Coverage, gap: float, earlier: Learner | None
    ) -> None:
        self._name = name
        self.belief: Belief = Belief(
            mission.domain, mission.density, earlier.belief if earlier else None
        )
        self.coverage = mission.with_density(mission.density.replaced_by(self.belief.raster))
        self._mission = mission
        self._take_snapshot()
        speed = sum(min(scenario.model_of(each).max_speed, _MAX_SPEED) for each in scenario.robots)
        self._explorer = Explorer(mission, self.belief, gap, speed)
        self._taken: dict[str, RobotState] = {}
        self._probed: Stretch | None = None
        self._worked_at = self.belief.time
        self.fault = ""

    def update(
        self,
        view: View,
        states: Mapping[str, RobotState],
        run_time: float,
        budget: Budget,
        node_of: Callable[[str], int | None],
    ) -> Point | None:
        """Do one period's work. Return a place at which to take readings, or None to cover.

        `node_of` gives a roadmap node near a robot, if one has been searched from already.
        """
        belief, survey, own = self.belief, self.belief.survey, view.own
        position = Position((own.x, own.y), node_of(own.name))
        belief.advance(run_time, budget)
        if belief.raster.values is not self._values:
            self._take_snapshot()
        self._take_readings(view, states)
        sensor = survey.sensors.get(self._name)
        negative = sensor is not None and sensor.negative and not belief.found
        if survey.works(self._name, belief.time) and not negative:
            self._worked_at = belief.time
        self.fault = self._fault() if belief.time - self._worked_at > _FAULT_AFTER else ""
        if not survey.hears(self._name, belief.time):
            return None  # with no readings of its own, it would learn nothing by exploring
        stretch = survey.stretches[self._name]
        if stretch.stuck and stretch is not self._probed:
            self._probed = stretch
            self._explorer.probe(position)
        rivals = (
            Position((b.x, b.y), node_of(b.name))
            for b in view.neighbours
            if b.active and survey.works(b.name, belief.time)
        )
        return self._explorer.update(position, rivals, budget)

    def pause(self) -> None:
        """Note that the robot must stand still in this period, so that it explores later."""
        self._explorer.pause()

    def _take_snapshot(self) -> None:
        self._values = self.belief.raster.values
        density = self._mission.density.replaced_by(Raster(self.belief.pixels, self._values))
        density.moves = False
        self.snapshot = self._mission.with_density(density)

    def _take_readings(self, view: View, states: Mapping[str, RobotState]) -> None:
        """Take each reading once, unless the filter has rejected the pose that it belongs to."""
        rejected = [body.name for body in view.neighbours if body.rejected]
        for name, state in states.items():
            reading = getattr(state, "reading", None)
            if reading is None or name in rejected:
                continue
            last, self._taken[name] = self._taken.get(name), state
            if last is None or (last.stamp, last.received) != (state.stamp, state.received):
                self.belief.add(name, state.x, state.y, reading)

    def _fault(self) -> str:
        survey, time = self.belief.survey, self.belief.time
        if not survey.hears(self._name, time):
            return "it has no readings of the density"
        if survey.works(self._name, time):
            return "its readings are negative; if they are dBm, give learned: {unit: dbm}"
        return "its readings do not change, and the other robots' contradict them"


def learner_for(
    scenario: Scenario, name: str, mission: Coverage, gap: float, earlier: Learner | None
) -> Learner | None:
    """Return a robot's learner, with what `earlier` has learnt; None if the density is known."""
    return Learner(scenario, name, mission, gap, earlier) if mission.density.learned else None


def density_at(coverage: Coverage, points: ArrayLike) -> Array:
    """Return phi (K,) at points (K, 2), with NaN at a point that is not finite."""
    array = np.asarray(points, float)
    if array.size and array.shape[-1:] != (2,):
        raise ValueError(f"points have the shape {array.shape}; give (K, 2)")
    array = array.reshape(-1, 2)
    finite = np.isfinite(array).all(axis=1)
    values = np.full(len(array), np.nan)
    values[finite] = coverage.density.values(*array[finite].T)
    return values
