"""Where the monitor's periods come from: the built-in world's truth, or the measured states."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from std_msgs.msg import String

from ...control import Command
from ...coverage import Domain
from ...metrics.judge import Judge, Verdict
from ...metrics.sample import RobotSample
from ...scenario import Scenario
from ..common import names
from ..common.node import COMPLETE, Node
from ..common.protocol import HEARTBEAT_TIMEOUT, Heartbeat, Truth, decode
from ..common.states import VettedStates


class Period(NamedTuple):
    """One control period of the run, at run time `time` [s]."""

    time: float
    samples: list[RobotSample]
    verdict: Verdict


class TruthSource:
    """The built-in world's true positions, judged by the world itself between periods too."""

    measured_on = "truth"

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._names = list(scenario.robots)
        self._inbox = node.inbox(String, names.TRUTH, COMPLETE)

    def periods(self, commands: Mapping[str, Command], heartbeat: Heartbeat | None) -> list[Period]:
        """Return the periods since the last call."""
        periods = []
        for message in self._inbox.take():
            if truth := decode(Truth, message.data):
                newest = map(commands.get, self._names)
                active = (not heartbeat or name not in heartbeat.standing for name in self._names)
                known = truth.poses, truth.nearest, newest, truth.conditions, active
                samples = map(RobotSample, self._names, *known)
                periods.append(Period(truth.time, list(samples), truth.verdict))
        return periods

    def set_domain(self, domain: Domain) -> None:
        """The world keeps its own walls."""


class PoseSource:
    """The states that the agents see, less those that they would refuse.

    The run starts when the fleet sets off if `from_release`, else when every agent has spoken
    or a robot is known to be without one.
    """

    measured_on = "poses"

    def __init__(self, node: Node, scenario: Scenario, from_release: bool) -> None:
        self._node, self._from_release = node, from_release
        self._names = list(scenario.robots)
        self._states, self._judge = VettedStates(node, scenario), Judge(scenario)
        self._fresh = scenario.safety.max_latency + 2 * scenario.period
        self._words: dict[str, str] = {}
        self._last: float | None = None
        self._time = 0.0

    def periods(self, commands: Mapping[str, Command], heartbeat: Heartbeat | None) -> list[Period]:
        """Return this period, once the run has started."""
        if heartbeat is None:
            return []
        for name in self._names:
            if heartbeat.words.get(name) != self._words.get(name):
                self._states.tracks[name].trust()
        self._words = heartbeat.words
        fresh, now = self._states.poll(self._fresh), self._node.now()
        if self._last is None:
            present = all(name in commands or name in heartbeat.standing for name in self._names)
            if heartbeat.hold and (self._from_release or not present):
                return []
        elif now == self._last:
            return []
        else:  # a clock that jumps does not make the run longer or shorter
            self._time += (
                now - self._last if 0.0 < now - self._last < 60 * HEARTBEAT_TIMEOUT else 0.0
            )
        self._last = now
        unknown = (math.nan, math.nan)
        points = [(fresh[n].x, fresh[n].y) if n in fresh else unknown for n in self._names]
        nearest = self._judge.observe(self._time, np.array([points]))
        samples = [
            RobotSample(
                name,
                (state.x, state.y, state.yaw),
                distance,
                commands.get(name),
                None,
                name not in heartbeat.standing,
            )
            for name, distance in zip(self._names, nearest, strict=True)
            if (state := self._states.tracks[name].state) is not None
        ]
        return [Period(self._time, samples, self._judge.verdict)]

    def set_domain(self, domain: Domain) -> None:
        """Judge wall clearance against this domain from now on."""
        self._judge.set_domain(domain)
