"""The monitor: writes the run folder as the run goes, shows it, and ends it on time."""

from __future__ import annotations

import argparse
import math
import time

from std_msgs.msg import Float64, String

from ..coverage import Domain
from ..process import ABORT, SAFE, UNSAFE
from ..report.recorder import Recorder
from ..report.verdict import verdict_text
from ..scenario import Scenario, ScenarioError, mission_from_json, mission_to_json
from . import names
from .node import LATCHED, RECENT, Node
from .protocol import HEARTBEAT_TIMEOUT, Heartbeat, Status, decode
from .sources import Period, PoseSource, TruthSource

_COST_EVERY = 0.2  # [s] of wall time
_PROGRESS_EVERY = 5.0


class MonitorNode:
    """Watches the graph; nothing that keeps robots apart depends on it."""

    def __init__(self, node: Node, scenario: Scenario, arguments: argparse.Namespace) -> None:
        self._node, self._scenario = node, scenario
        self._duration = scenario.simulation.duration if arguments.timed else math.inf
        self._source: TruthSource | PoseSource = (
            TruthSource(node, scenario)
            if arguments.world == "builtin"
            else PoseSource(node, scenario, from_release=arguments.world == "gazebo")
        )
        self._recorder = Recorder(arguments.out, scenario, self._source.measured_on)
        self._mission = mission_to_json(scenario)
        self._missions = node.inbox(String, names.MISSION, LATCHED)
        self._heartbeats = node.inbox(String, names.HEARTBEAT)
        self._statuses = node.inbox(String, names.STATUS, RECENT)
        self._heartbeat: Heartbeat | None = None
        self._heard: dict[str, tuple[float, Status]] = {}
        self._time = 0.0
        self._costed = self._printed = -math.inf
        self._cost: float | None = None
        self._cost_topic = node.ros.create_publisher(Float64, names.COST, 10)
        # Last, because a simulated fleet sets off once this topic has a publisher.
        self._distance_topic = node.ros.create_publisher(Float64, names.MIN_DISTANCE, 10)

    def run(self) -> int:
        """Record until the run ends, print the verdict, and return the exit status."""
        node, recorder, complete = self._node, self._recorder, False
        try:
            truth = isinstance(self._source, TruthSource)
            for _ in node.every(0.05 if truth else self._scenario.period, wall=truth):
                if not self._step():
                    break
            complete = node.stop.number != ABORT
        finally:
            summary = recorder.close(complete)
        print(verdict_text(summary, recorder.folder), flush=True)
        return SAFE if summary["safe"] else UNSAFE

    def _step(self) -> bool:
        """Record what has happened; return whether the run goes on."""
        self._listen()
        wall = time.monotonic()
        commands = {
            name: status.command
            for name, (heard, status) in self._heard.items()
            if wall - heard < HEARTBEAT_TIMEOUT
        }
        periods = self._source.periods(commands, self._heartbeat)
        for period in periods:
            self._time = period.time
            self._recorder.record(period.time, period.rows, period.verdict)
            if period.time >= self._duration - 1e-9:
                return False
        if periods:
            self._show(periods, wall)
        return True

    def _listen(self) -> None:
        for message in self._statuses.take():
            if (status := decode(Status, message.data)) and status.robot in self._scenario.robots:
                self._heard[status.robot] = time.monotonic(), status
        if (message := self._heartbeats.newest()) is not None:
            self._heartbeat = decode(Heartbeat, message.data) or self._heartbeat
        message = self._missions.newest()
        if message is not None and message.data != self._mission:
            try:
                mission = mission_from_json(message.data)
            except ScenarioError:
                return  # the agents refuse it too, and say why
            self._mission = message.data
            self._recorder.set_mission(self._time, mission)
            self._source.set_domain(Domain(mission.domain))

    def _show(self, periods: list[Period], wall: float) -> None:
        least = min((row.nearest for period in periods for row in period.rows), default=math.inf)
        if least < math.inf:
            self._distance_topic.publish(Float64(data=least))
        if wall - self._costed >= _COST_EVERY:
            self._costed, self._cost = wall, self._recorder.cost()
            if self._cost is not None:
                self._cost_topic.publish(Float64(data=self._cost))
        if wall - self._printed >= _PROGRESS_EVERY and self._cost is not None:
            self._printed = wall
            print(
                f"{self._time:6.1f} s  least distance {least:.3f} m  cost {self._cost:.4g}",
                flush=True,
            )


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Run the monitor."""
    return MonitorNode(node, scenario, arguments).run()
