"""The monitor: records the run, publishes the live views, and ends a timed run."""

from __future__ import annotations

import argparse
import math
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from std_msgs.msg import Empty, String
from std_srvs.srv import SetBool

from ...metrics.distances import Gaps
from ...metrics.judge import Verdict
from ...metrics.snapshot import FleetSnapshot
from ...process import ABORT, SAFE, UNSAFE
from ...report.record.folder import RUN_FILES, claim_folder
from ...report.record.recorder import Recorder
from ...report.record.rows import STATUSES
from ...report.terminal import status_line, status_table, verdict_text
from ...scenario import Scenario, ScenarioError, mission_from_json, mission_to_json
from ...scenario.updates import delayed
from ..bringup.console import ConsoleClient
from ..common import names
from ..common.node import LATCHED, Node
from ..common.protocol import HEARTBEAT_TIMEOUT, AgentStatus, Heartbeat, decode
from ..common.statuses import StatusSubscription
from ..simulation.urdf import robot_urdf
from .belief_topics import BeliefTopics
from .fleet_scans import FleetScans
from .markers import Markers
from .sources import Period, PoseSource, TruthSource
from .telemetry import Telemetry

# Moving peaks are delayed in the recording only if it started this much before the fleet. Chosen as
# three heartbeat periods, to ignore transport delay.
_LAG_TOLERANCE = 0.3  # [s]

# Periods of wall time [s], chosen to look live to an operator at little cost.
_TRUTH_POLL_PERIOD = 0.05
_ROBOT_TELEMETRY_PERIOD = 0.1
_COST_PERIOD = _MARKER_PERIOD = 0.2
_DIAGNOSTICS_PERIOD = 1.0
_TABLE_PERIOD = 0.25
_STATUS_LINE_PERIOD = 5.0  # in a log, where every line stays

# Of a core, for each view and for the cost. Chosen to leave the rest to the agents.
_MAX_CPU_SHARE, _MAX_COST_SHARE = 0.1, 0.01
_JITTER_ALLOWANCE = 0.9  # a task is due at this share of its period, so jitter does not skip it


class _PeriodicTask:
    """Work that runs once a `period` [s] of wall time, or less often if it is slow."""

    def __init__(
        self, period: float, work: Callable[[FleetSnapshot], None], share: float = _MAX_CPU_SHARE
    ) -> None:
        self._period, self._work, self._share, self._due = period, work, share, -math.inf

    def run_if_due(self, snapshot: FleetSnapshot) -> None:
        if (started := time.monotonic()) >= self._due:
            cpu_before = time.thread_time()
            self._work(snapshot)
            cpu_time = time.thread_time() - cpu_before
            self._due = started + max(_JITTER_ALLOWANCE * self._period, cpu_time / self._share)


class MonitorNode:
    """Observes the graph. Nothing that keeps the robots apart depends on it."""

    def __init__(self, node: Node, scenario: Scenario, arguments: argparse.Namespace) -> None:
        self._node, self._scenario, self._parent = node, scenario, arguments.parent
        self._duration = scenario.simulation.duration if arguments.timed else math.inf
        self._source: TruthSource | PoseSource = (
            TruthSource(node, scenario)
            if arguments.world == "builtin"
            else PoseSource(node, scenario, simulated=arguments.world == "gazebo")
        )
        real = arguments.world == "external"
        out = Path(arguments.out).expanduser() if arguments.out else None
        folder = claim_folder(out, Path(scenario.source).stem, arguments.force, RUN_FILES)
        self._recorder = Recorder(folder, scenario, self._source.measured_on, not real)
        for robot in () if real else scenario.robots:  # a real base publishes its own
            description = node.ros.create_publisher(String, names.robot_description(robot), LATCHED)
            description.publish(String(data=robot_urdf(scenario, robot)))
        self._mission = mission_to_json(scenario)
        self._lag: float | None = None  # recording time less the coordinator's run time [s]
        self._missions = node.subscribe(String, names.MISSION, LATCHED)
        self._heartbeats = node.subscribe(String, names.HEARTBEAT)
        self._statuses = StatusSubscription(node, len(scenario.robots))
        self._enable_client = node.ros.create_client(SetBool, names.ENABLE) if real else None
        self._heartbeat: Heartbeat | None = None
        self._newest_status: dict[str, tuple[float, AgentStatus]] = {}
        unknown = np.full(len(scenario.robots), math.inf)
        self._period, self._gaps = Period(0.0, [], Verdict(0.0)), Gaps(unknown, unknown, None)
        self._cost: float | None = None
        self._error = ""
        self._scans = FleetScans(node, scenario)
        self._console, self._markers = ConsoleClient(), Markers(node, scenario, self._scans)
        belief = BeliefTopics(node, scenario.frame, self._recorder)
        self._telemetry = Telemetry(node, scenario)
        self._recording = node.ros.create_publisher(Empty, names.RECORDING, LATCHED)
        self._announced = False
        self._tasks = [
            _PeriodicTask(_ROBOT_TELEMETRY_PERIOD, self._telemetry.publish_robots),
            _PeriodicTask(_COST_PERIOD, self._publish_cost, _MAX_COST_SHARE),
            _PeriodicTask(_MARKER_PERIOD, self._publish_markers),
            _PeriodicTask(_MARKER_PERIOD, lambda _: belief.publish()),
            _PeriodicTask(_DIAGNOSTICS_PERIOD, self._publish_diagnostics),
            _PeriodicTask(
                _TABLE_PERIOD if self._console.wants_table else _STATUS_LINE_PERIOD, self._print
            ),
        ]

    def run(self) -> int:
        """Record until the run ends, write the page, and return the exit status."""
        node, recorder, complete = self._node, self._recorder, False
        try:
            truth = isinstance(self._source, TruthSource)
            period = _TRUTH_POLL_PERIOD if truth else self._scenario.period
            for _ in node.every(period, wall=truth, catch_up=True):
                if not self._step():
                    if self._enable_client:  # real robots do not drive on while the page is written
                        self._enable_client.call_async(SetBool.Request(data=False))
                    break
            complete = node.stop.number != ABORT and self._parent in (None, os.getppid())
        finally:
            summary = recorder.close(complete)
        self._console.send("verdict", verdict_text(summary, recorder.folder))
        return SAFE if summary["safe"] else UNSAFE

    def _step(self) -> bool:
        """Record and show what has happened; return whether the run goes on."""
        self._receive()
        wall = time.monotonic()
        commands = {
            name: status.command
            for name, (received_at, status) in self._newest_status.items()
            if wall - received_at < HEARTBEAT_TIMEOUT
        }
        least = margin = math.inf
        periods = self._source.periods(commands, self._heartbeat)
        if not self._announced and self._heartbeat and self._source.ready:
            self._recording.publish(Empty())
            self._announced = True
        newest_scans = self._scans.poll(periods)
        for period in periods:
            scans = newest_scans if period is periods[-1] else None
            self._period, self._gaps = period, self._recorder.record(*period, scans=scans)
            if period.time >= self._duration - 1e-9:
                return False
            least = min(least, float(self._gaps.distances.min()))
            margin = min(margin, float(self._gaps.margins.min()))
        self._telemetry.publish_distance(least, margin)
        now, samples, verdict, _ = self._period
        by_name = {sample.robot: sample for sample in samples}
        snapshot = FleetSnapshot(self._scenario, now, by_name, self._gaps, verdict, commands)
        for task in self._tasks:
            task.run_if_due(snapshot)
        return True

    def _receive(self) -> None:
        for status in self._statuses.poll():
            if status.robot in self._scenario.robots and status.command.status in STATUSES:
                self._newest_status[status.robot] = time.monotonic(), status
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
            self._source.set_mission(mission, self._recorder.coverage.domain)
        if self._lag is None and self._heartbeat and self._heartbeat.run_time is not None:
            # Real robots are recorded while they wait to be enabled, but moving peaks start only
            # with the fleet. So delay the peaks by that wait.
            self._lag = max(self._period.time - self._heartbeat.run_time, 0.0)
            if self._lag > _LAG_TOLERANCE and self._recorder.coverage.density.moves:
                mission = delayed(mission_from_json(self._mission), self._lag)
                self._recorder.set_mission(self._period.time, mission)

    def _publish_markers(self, snapshot: FleetSnapshot) -> None:
        has_truth = self._recorder.learning.truth is not None
        self._markers.publish(
            snapshot, self._recorder.coverage, self._period.surroundings, has_truth
        )

    def _publish_cost(self, _: FleetSnapshot) -> None:
        self._cost = self._recorder.cost()
        if self._cost is not None:
            self._telemetry.publish_cost(self._cost)

    def _publish_diagnostics(self, snapshot: FleetSnapshot) -> None:
        if self._recorder.error != self._error:
            self._error = self._recorder.error
            self._node.log.error(
                f"{self._error}; the run continues, and separation is still checked"
            )
        self._telemetry.publish_diagnostics(snapshot, self._error)

    def _print(self, snapshot: FleetSnapshot) -> None:
        if self._console.wants_table:
            self._console.send("table", "\n".join(status_table(snapshot, self._cost)))
        elif snapshot.samples:
            self._console.send("line", status_line(snapshot, self._cost))


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Run the monitor."""
    return MonitorNode(node, scenario, arguments).run()
