"""An agent's word on itself: its status for the other nodes, /diagnostics and the log."""

from __future__ import annotations

import math
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from ...control import OK, STOPPED, Command
from ...metrics.events import Weakness, reason_kind
from ...scenario import Scenario
from ..common import names
from ..common.node import NEWEST, Node, set_stamp
from ..common.protocol import Status

_STATUS_EVERY = 0.02  # [s] of wall time, at the most
_DIAGNOSTICS_EVERY = 1.0
_LOG_AGAIN_AFTER = 10.0  # a state that comes and goes is logged once in this time
_START_UP = 5.0  # before the first move, only a state that lasts this long is logged
_MISSED_STANDS = 5.0  # [s] for which a missed period is still reported


def diagnostic_name(robot: str) -> str:
    """Return the name of a robot's status on /diagnostics."""
    return f"safecov: {robot}"


def _weak_drive_text(command: Command) -> str:
    return f"weak drive (effectiveness {command.effectiveness:.2f})"


class Reporter:
    """Publishes for one robot."""

    def __init__(self, node: Node, scenario: Scenario, robot: str) -> None:
        self._node, self._robot, self._period = node, robot, scenario.period
        self._send_status = node.json_publisher(names.STATUS, NEWEST)
        self._diagnostics = node.ros.create_publisher(DiagnosticArray, names.DIAGNOSTICS, 10)
        self._periods = self._missed = 0
        self._last_step = math.inf
        self._missed_at = self._sent_status = self._sent_diagnostics = -math.inf
        self._said, self._said_since = (OK, ""), 0.0
        self._logged: dict[tuple[str, str], float] = {}
        self._last_logged = self._said
        self._drive = Weakness()

    def report(self, now: float, command: Command, ready: bool, parked: bool) -> None:
        """Take this period's command, and publish what is due."""
        wall = time.monotonic()
        if command.status != STOPPED or self._periods:  # the start-up's delays do not count
            late = max(round((now - self._last_step) / self._period) - 1, 0) if self._periods else 0
            self._periods, self._missed = self._periods + 1 + late, self._missed + late
            self._missed_at = wall if late else self._missed_at
        self._last_step = now
        said = command.status, reason_kind(command.reason)
        changed, self._said = said != self._said, said
        self._said_since = wall if changed else self._said_since
        if self._drive.changed_by(wall, command.effectiveness):
            changed = True
            if self._drive.weak:
                self._node.log.warning(_weak_drive_text(command))
            else:
                self._node.log.info("its drive has recovered")
        if changed or wall - self._sent_status >= _STATUS_EVERY:
            self._sent_status = wall
            self._send_status(
                Status(self._robot, command, ready, parked, self._periods, self._missed)
            )
        if changed or wall - self._sent_diagnostics >= _DIAGNOSTICS_EVERY:
            self._sent_diagnostics = wall
            self._publish_diagnostics(now, command, wall - self._missed_at < _MISSED_STANDS)
        self._log(command, wall)

    def _log(self, command: Command, wall: float) -> None:
        said = self._said
        if not self._periods and wall - self._said_since < _START_UP:
            return
        if said == self._last_logged or wall - self._logged.get(said, -math.inf) < _LOG_AGAIN_AFTER:
            return
        self._last_logged = said
        self._logged[said] = wall if said[0] != OK else -math.inf
        text = f"{command.status}: {command.reason}" if command.reason else command.status
        if command.status == OK or not self._periods:
            self._node.log.info(text)
        else:
            self._node.log.warning(text)

    def _publish_diagnostics(self, now: float, command: Command, missing: bool) -> None:
        notes = [command.reason] if command.reason else []
        if self._drive.weak:
            notes.append(_weak_drive_text(command))
        if missing:
            notes.append(f"missed {self._missed} of {self._periods} periods")
        level = DiagnosticStatus.WARN if notes else DiagnosticStatus.OK
        if command.centroid is None:
            level = DiagnosticStatus.ERROR
        values = {
            "status": command.status,
            "effectiveness": f"{command.effectiveness:.2f}",
            "wheels (left, right)": "{:.2f}, {:.2f}".format(*command.wheels),
            "drift (x, y) [m/s]": "{:.3f}, {:.3f}".format(*command.drift),
            "nearest [m]": "" if command.nearest is None else f"{command.nearest:.3f}",
            "barrier [m]": "" if command.barrier is None else f"{command.barrier:.3f}",
            "missed periods": str(self._missed),
        }
        status = DiagnosticStatus(
            level=level,
            name=diagnostic_name(self._robot),
            hardware_id=self._robot,
            message=": ".join([command.status, "; ".join(notes)] if notes else [command.status]),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        set_stamp(array.header.stamp, now)
        self._diagnostics.publish(array)
