"""The monitor's numbers for rqt_plot, and its part of /diagnostics."""

from __future__ import annotations

import math
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Vector3
from std_msgs.msg import Float64

from ...metrics.snapshot import FleetSnapshot
from ...report.record.rows import STATUSES
from ...report.verdict import broken_promises
from ...scenario import Scenario
from ..agent.status_publisher import diagnostic_name
from ..common import names
from ..common.node import QUEUE_DEPTH, Node, set_stamp

# Each quantity is a bare Float64 on a leaf topic, because rqt_plot cannot draw text or a topic that
# is nested under another, and would take a header's stamp as its x axis.
_SCALARS = ("nearest", "barrier", "effectiveness", "status")
_SILENT = len(STATUSES)  # the status of a robot whose agent is not heard


class Telemetry:
    """Publishes the fleet's metrics, and each robot's while something subscribes to them."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, create = node, node.ros.create_publisher
        self._robots = {
            name: (
                [
                    create(Float64, names.telemetry(name, quantity), QUEUE_DEPTH)
                    for quantity in _SCALARS
                ],
                create(Vector3, names.telemetry(name, "drift"), QUEUE_DEPTH),
            )
            for name in scenario.robots
        }
        self._diagnostics = create(DiagnosticArray, names.DIAGNOSTICS, QUEUE_DEPTH)
        self._cost = create(Float64, names.COST, QUEUE_DEPTH)
        self._required = create(Float64, names.REQUIRED_DISTANCE, QUEUE_DEPTH)
        self._distance = create(Float64, names.MIN_DISTANCE, QUEUE_DEPTH)

    def publish_distance(self, least: float, margin: float) -> None:
        """Publish the least distance [m], and the required distance, least - margin [m]."""
        if math.isfinite(least):
            self._distance.publish(Float64(data=least))
            self._required.publish(Float64(data=round(least - margin, 9)))

    def publish_cost(self, cost: float) -> None:
        """Publish the coverage cost H."""
        self._cost.publish(Float64(data=float(cost)))

    def publish_robots(self, snapshot: FleetSnapshot) -> None:
        """Publish each robot's values. One that is not known is left out."""
        for index, (name, (scalars, drift)) in enumerate(self._robots.items()):
            command = snapshot.commands.get(name)
            values: list[float | None] = [snapshot.gaps.distances[index], None, None, _SILENT]
            if command:
                values[1:] = command.barrier, command.effectiveness, STATUSES.index(command.status)
                if drift.get_subscription_count():
                    drift.publish(Vector3(x=command.drift[0], y=command.drift[1]))
            for publisher, value in zip(scalars, values, strict=True):
                if (
                    value is not None
                    and math.isfinite(value)
                    and publisher.get_subscription_count()
                ):
                    publisher.publish(Float64(data=float(value)))

    def publish_diagnostics(self, snapshot: FleetSnapshot, recording_error: str) -> None:
        """Publish the fleet's diagnostic status, and an error for each agent that has timed out."""
        statuses = [_fleet_status(snapshot, recording_error)]
        statuses += [
            DiagnosticStatus(
                level=DiagnosticStatus.ERROR,
                name=diagnostic_name(name),
                hardware_id=name,
                message="silent: its agent is not heard",
            )
            for name in self._robots
            if snapshot.samples and name not in snapshot.commands
        ]
        array = DiagnosticArray(status=statuses)
        set_stamp(array.header.stamp, self._node.now())
        self._diagnostics.publish(array)


def _fleet_status(snapshot: FleetSnapshot, recording_error: str) -> Any:
    level, notes, values = DiagnosticStatus.OK, [], {}
    if not snapshot.verdict.safe:
        notes += broken_promises(snapshot.verdict)
    if not snapshot.verdict.separated:  # the first of those
        notes[0] += f" at {snapshot.verdict.closest_time or 0.0:.1f} s"
    if recording_error:
        notes.append(recording_error)
    if notes:
        level = DiagnosticStatus.WARN
    if (closest := snapshot.closest_pair()) and snapshot.gaps.pair:
        notes.insert(0, "{} and {} are closest, at {:.3f} m (required {:.3f} m)".format(*closest))
        if snapshot.in_breach(snapshot.gaps.pair[0]):
            level = DiagnosticStatus.ERROR
    if snapshot.verdict.min_distance is not None:
        values["least distance so far [m]"] = f"{snapshot.verdict.min_distance:.3f}"
    return DiagnosticStatus(
        level=level,
        name="safecov separation",
        hardware_id="safecov",
        message="; ".join(notes) or "no pair is measured",
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )
