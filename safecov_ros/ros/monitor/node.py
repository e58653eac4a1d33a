"""The monitor: writes the run folder as the run goes, shows it, and ends it on time."""

from __future__ import annotations

import argparse
import math
import os
import time
from collections.abc import Callable

import numpy as np
from std_msgs.msg import String
from std_srvs.srv import SetBool

from ...metrics.distances import Gaps
from ...metrics.judge import Verdict
from ...metrics.snapshot import FleetSnapshot
from ...process import ABORT, SAFE, UNSAFE
from ...report.record.recorder import Recorder
from ...report.record.rows import STATUSES
from ...report.terminal import status_line, status_table, verdict_text
from ...scenario import Scenario, ScenarioError, mission_from_json, mission_to_json
from ...scenario.updates import delayed
from ..bringup.console import Voice
from ..common import names
from ..common.node import LATCHED, RECENT, Node
from ..common.protocol import HEARTBEAT_TIMEOUT, Heartbeat, Status, decode
from .markers import Markers
from .sources import Period, PoseSource, TruthSource
from .telemetry import Gauges

_SAME_TIME = 0.3  # [s]


class _Chore:
    """Work done once a `period` [s] of wall time, or less often if it takes over a tenth of it."""

    def __init__(self, period: float, work: Callable[[FleetSnapshot], None]) -> None:
        self._period, self._work, self._due = period, work, -math.inf

    def offer(self, snapshot: FleetSnapshot) -> None:
        if (started := time.monotonic()) >= self._due:
            spent = time.thread_time()
            self._work(snapshot)
            self._due = started + max(0.9 * self._period, 10 * (time.thread_time() - spent))


class MonitorNode:
    """Watches the graph; nothing that keeps robots apart depends on it."""

    def __init__(self, node: Node, scenario: Scenario, arguments: argparse.Namespace) -> None:
        self._node, self._scenario, self._parent = node, scenario, arguments.parent
        self._duration = scenario.simulation.duration if arguments.timed else math.inf
        self._source: TruthSource | PoseSource = (
            TruthSource(node, scenario)
            if arguments.world == "builtin"
            else PoseSource(node, scenario, from_release=arguments.world == "gazebo")
        )
        real = arguments.world == "external"
        self._recorder = Recorder(arguments.out, scenario, self._source.measured_on, not real)
        self._mission = mission_to_json(scenario)
        self._lag: float | None = None  # of the coordinator's run time behind the recording's
        self._missions = node.inbox(String, names.MISSION, LATCHED)
        self._heartbeats = node.inbox(String, names.HEARTBEAT)
        self._statuses = node.inbox(String, names.STATUS, RECENT)
        self._enable = node.ros.create_client(SetBool, names.ENABLE) if real else None
        self._heartbeat: Heartbeat | None = None
        self._heard: dict[str, tuple[float, Status]] = {}
        unknown = np.full(len(scenario.robots), math.inf)
        self._period, self._gaps = Period(0.0, [], Verdict(0.0)), Gaps(unknown, unknown, None)
        self._cost: float | None = None
        self._error = ""
        self._voice, markers = Voice(), Markers(node, scenario)
        self._gauges = Gauges(node, scenario)  # last: see there
        self._chores = [
            _Chore(0.1, self._gauges.show_robots),
            _Chore(0.2, self._measure_cost),
            _Chore(0.2, lambda snapshot: markers.show(snapshot, self._recorder.coverage)),
            _Chore(1.0, self._diagnose),
            _Chore(0.25 if self._voice.wants_table else 5.0, self._print),
        ]

    def run(self) -> int:
        """Record until the run ends, write the page, and return the exit status."""
        node, recorder, complete = self._node, self._recorder, False
        try:
            truth = isinstance(self._source, TruthSource)
            for _ in node.every(0.05 if truth else self._scenario.period, wall=truth):
                if not self._step():
                    if self._enable:  # real robots do not drive on while the page is written
                        self._enable.call_async(SetBool.Request(data=False))
                    break
            complete = node.stop.number != ABORT and self._parent in (None, os.getppid())
        finally:
            summary = recorder.close(complete)
        self._voice.say("verdict", verdict_text(summary, recorder.folder))
        return SAFE if summary["safe"] else UNSAFE

    def _step(self) -> bool:
        """Record and show what has happened; return whether the run goes on."""
        self._listen()
        wall = time.monotonic()
        commands = {
            name: status.command
            for name, (heard, status) in self._heard.items()
            if wall - heard < HEARTBEAT_TIMEOUT
        }
        least = margin = math.inf
        for period in self._source.periods(commands, self._heartbeat):
            self._period, self._gaps = period, self._recorder.record(*period)
            if period.time >= self._duration - 1e-9:
                return False
            least = min(least, float(self._gaps.distances.min()))
            margin = min(margin, float(self._gaps.margins.min()))
        self._gauges.show_distance(least, margin)
        now, samples, verdict = self._period
        by_name = {sample.robot: sample for sample in samples}
        snapshot = FleetSnapshot(self._scenario, now, by_name, self._gaps, verdict, commands)
        for chore in self._chores:
            chore.offer(snapshot)
        return True

    def _listen(self) -> None:
        for message in self._statuses.take():
            status = decode(Status, message.data)
            if (
                status
                and status.robot in self._scenario.robots
                and status.command.status in STATUSES
            ):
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
            self._recorder.set_mission(self._period.time, delayed(mission, self._lag or 0.0))
            self._source.set_domain(self._recorder.coverage.domain)
        if self._lag is None and self._heartbeat and self._heartbeat.run_time is not None:
            # Real robots are recorded while they wait to be enabled, and peaks wait with them.
            self._lag = max(self._period.time - self._heartbeat.run_time, 0.0)
            if self._lag > _SAME_TIME and self._recorder.coverage.density.moves:
                mission = delayed(mission_from_json(self._mission), self._lag)
                self._recorder.set_mission(self._period.time, mission)

    def _measure_cost(self, _: FleetSnapshot) -> None:
        self._cost = self._recorder.cost()
        if self._cost is not None:
            self._gauges.show_cost(self._cost)

    def _diagnose(self, snapshot: FleetSnapshot) -> None:
        if self._recorder.error != self._error:
            self._error = self._recorder.error
            self._node.log.error(f"{self._error}; the fleet drives on, and is still judged")
        self._gauges.diagnose(snapshot, self._error)

    def _print(self, snapshot: FleetSnapshot) -> None:
        if self._voice.wants_table:
            self._voice.say("table", "\n".join(status_table(snapshot, self._cost)))
        elif snapshot.samples:
            self._voice.say("line", status_line(snapshot, self._cost))


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Run the monitor."""
    return MonitorNode(node, scenario, arguments).run()
