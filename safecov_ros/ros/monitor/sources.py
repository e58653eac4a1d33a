"""The monitor's data sources: the built-in world's ground truth, or the measured states."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from std_msgs.msg import String

from ...control import Command, RobotState
from ...coverage import Domain
from ...metrics.judge import Judge, Verdict
from ...metrics.sample import RobotSample
from ...metrics.surroundings import Surroundings
from ...scenario import Mission, Scenario
from ...scenario.field import is_learned
from ..common import names
from ..common.node import COMPLETE, MAX_CLOCK_STEP, Node
from ..common.protocol import STARTING, GroundTruth, Heartbeat, decode
from ..common.readings import ReadingSubscriptions
from ..common.states import ValidatedStates
from .measured_surroundings import MeasuredSurroundings

# A state is recorded as fresh up to this many periods beyond safety.max_latency. Chosen to allow
# for the monitor's own polling.
_EXTRA_AGE_PERIODS = 2


class Period(NamedTuple):
    """One control period of the run, at run time `time` [s]."""

    time: float
    samples: list[RobotSample]
    verdict: Verdict
    surroundings: Surroundings | None = None


class TruthSource:
    """The built-in world's true poses, and its verdict, which covers times between periods too."""

    measured_on = "truth"
    ready = False  # whether the world has been heard, so that no later period can be missed

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._names = list(scenario.robots)
        self._subscription = node.subscribe(String, names.TRUTH, COMPLETE)

    def periods(self, commands: Mapping[str, Command], heartbeat: Heartbeat | None) -> list[Period]:
        """Return the periods since the last call."""
        periods = []
        for message in self._subscription.take():
            self.ready = True
            if (truth := decode(GroundTruth, message.data)) and truth.started:
                newest = map(commands.get, self._names)
                active = (not heartbeat or name not in heartbeat.standing for name in self._names)
                readings = truth.readings or [None] * len(self._names)
                known = truth.poses, truth.nearest, newest, truth.conditions, active, readings
                samples = map(RobotSample, self._names, *known)
                periods.append(Period(truth.time, list(samples), truth.verdict, truth.surroundings))
        return periods

    def set_mission(self, mission: Mission, domain: Domain) -> None:
        """Do nothing: the world node follows the mission itself."""


class PoseSource:
    """The measured states, without those that the agents would reject.

    The recording starts when the fleet does. Unless the robots are `simulated`, it starts while
    they wait to be enabled: once each has an agent that reports, or is known to stand still.
    """

    measured_on = "poses"
    ready = True  # it waits for no state, since a robot may be switched off

    def __init__(self, node: Node, scenario: Scenario, simulated: bool) -> None:
        self._node, self._wait_for_start = node, simulated
        self._names = list(scenario.robots)
        self._states, self._judge = ValidatedStates(node, scenario), Judge(scenario)
        self._max_age = scenario.safety.max_latency + _EXTRA_AGE_PERIODS * scenario.period
        self._floor = MeasuredSurroundings(node, scenario, self._judge, self._max_age, simulated)
        self._readings = ReadingSubscriptions(node, scenario)
        self._readings.subscribe_to(self._names if is_learned(scenario) else ())
        self._recorded: Mapping[str, RobotState] = {}
        self._pose_tokens: dict[str, str] = {}
        self._last: float | None = None
        self._time = 0.0

    def periods(self, commands: Mapping[str, Command], heartbeat: Heartbeat | None) -> list[Period]:
        """Return this period, once the run has started."""
        if heartbeat is None:
            return []
        for name in self._names:
            if heartbeat.words.get(name) != self._pose_tokens.get(name):
                self._states.tracks[name].accept_next()
        self._pose_tokens = heartbeat.words
        fresh, now = self._states.poll(self._max_age), self._node.now()
        if self._last is None:
            present = all(name in commands or name in heartbeat.standing for name in self._names)
            waits = self._wait_for_start or heartbeat.hold == STARTING
            if heartbeat.hold and (waits or not present):
                return []
        elif now == self._last:
            return []
        elif 0.0 < now - self._last < MAX_CLOCK_STEP:  # a jump must not change the run's length
            self._time += now - self._last
        self._last = now
        unknown = (math.nan, math.nan)
        points = [(fresh[n].x, fresh[n].y) if n in fresh else unknown for n in self._names]
        nearest = self._judge.observe(self._time, path := np.array([points]))
        surroundings = self._floor.observe(self._time, path, fresh, commands)
        readings = self._new_readings(fresh, now)
        samples = [
            RobotSample(
                name,
                (state.x, state.y, state.yaw),
                distance,
                commands.get(name),
                None,
                name not in heartbeat.standing,
                readings.get(name),
            )
            for name, distance in zip(self._names, nearest, strict=True)
            if (state := self._states.tracks[name].state) is not None
        ]
        return [Period(self._time, samples, self._judge.verdict, surroundings)]

    def set_mission(self, mission: Mission, domain: Domain) -> None:
        """Judge wall clearance against this domain from now on; take readings if it is learned."""
        self._judge.set_domain(domain)
        self._readings.subscribe_to(self._names if is_learned(mission) else ())

    def _new_readings(self, fresh: Mapping[str, RobotState], now: float) -> dict[str, float | None]:
        """Return the reading of each state that has not been recorded before."""
        before, self._recorded = self._recorded, self._readings.attach(fresh, now)
        return {n: s.reading for n, s in self._recorded.items() if s is not before.get(n)}
