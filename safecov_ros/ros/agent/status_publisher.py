"""Publishes an agent's status: on safecov/status, on /diagnostics and in the log."""

from __future__ import annotations

import math
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from ...control import OK, STOPPED, Command, codes
from ...metrics.events import WeakDriveDetector
from ...scenario import Scenario
from ..common import names
from ..common.node import NEWEST, QUEUE_DEPTH, Node, set_stamp
from ..common.protocol import HEARTBEAT_TIMEOUT, AgentStatus

# All are wall time [s]. A change is published on safecov/status at once, whatever these periods.
_STATUS_PERIOD = 0.02  # chosen to cap the topic at 50 Hz under a faster control rate
_LONGEST_STATUS_PERIOD = HEARTBEAT_TIMEOUT / 4
# A report costs three nodes as much as a control step does, and so does a change in the log and on
# /diagnostics. So a fleet of more than a few robots shares these rates [1/s]. All are chosen.
_FEW, _FLEET_STATUS_RATE, _FLEET_CHANGE_RATE = 16, 320.0, 64.0
_DIAGNOSTICS_PERIOD = 1.0  # the default of ROS's diagnostic_updater
_LOG_THROTTLE = 10.0  # chosen so that a status that comes and goes does not flood the log
# Before the first move, only a status that lasts this long is logged. Chosen to pass over the
# ordinary waits for discovery.
_STARTUP_GRACE = 5.0
_MISSED_WARNING_TIME = 5.0  # chosen so that an operator has time to see a missed period
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # its multiples spread any run of robots evenly in phase


def diagnostic_name(robot: str) -> str:
    """Return the name of a robot's status on /diagnostics."""
    return f"safecov: {robot}"


def _weak_drive_text(command: Command) -> str:
    return f"weak drive (effectiveness {command.effectiveness:.2f})"


class StatusPublisher:
    """Publishes one robot's status, and counts the control periods that it has missed."""

    def __init__(self, node: Node, scenario: Scenario, robot: str, terms: str) -> None:
        self._terms = terms
        self._node, self._robot, self._period = node, robot, scenario.period
        self._send_status = node.json_publisher(names.STATUS, NEWEST)
        self._diagnostics = node.ros.create_publisher(
            DiagnosticArray, names.DIAGNOSTICS, QUEUE_DEPTH
        )
        fleet = list(scenario.robots)
        sharing = len(fleet) if len(fleet) > _FEW else 0
        self._status_period = min(sharing / _FLEET_STATUS_RATE, _LONGEST_STATUS_PERIOD)
        self._change_pause = sharing / _FLEET_CHANGE_RATE
        self._phase = fleet.index(robot) * _GOLDEN_RATIO % 1.0
        self._slots: dict[str, int] = {}
        self._periods = self._missed = self._steps = 0
        self._work, self._untold, self._told_at = 0.0, False, -math.inf
        self._last_step = math.inf
        self._missed_at = self._status_sent_at = -math.inf
        self._state, self._state_since = (OK, "", ""), 0.0
        self._logged_at: dict[tuple[str, str, str], float] = {}
        self._last_logged = self._state
        self._weak_drive = WeakDriveDetector()

    def publish(
        self, now: float, command: Command, ready: bool, parked: bool, work: float = 0.0
    ) -> None:
        """Take the command computed at ROS time `now` [s], and publish what is due.

        `ready`, `parked` and the previous period's `work` are passed on in the AgentStatus.
        """
        wall = time.monotonic()
        if command.status != STOPPED or self._periods:  # count from the first move on
            skipped = (
                max(round((now - self._last_step) / self._period) - 1, 0) if self._periods else 0
            )
            self._periods, self._missed = self._periods + 1 + skipped, self._missed + skipped
            self._missed_at = wall if skipped else self._missed_at
        self._last_step, self._steps, self._work = now, self._steps + 1, max(self._work, work)
        state = command.condition
        changed, self._state = state != self._state, state
        self._state_since = wall if changed else self._state_since
        if self._weak_drive.update(wall, command.effectiveness):
            changed = True
            if self._weak_drive.weak:
                self._node.log.warning(_weak_drive_text(command))
            else:
                self._node.log.info("its drive has recovered")
        due = not self._status_period or self._in_new_slot("status", wall / self._status_period)
        if changed or (due and wall - self._status_sent_at >= _STATUS_PERIOD):
            self._status_sent_at = wall
            counts, load = (self._periods, self._missed), (round(self._work, 6), self._steps)
            self._send_status(
                AgentStatus(self._robot, command, ready, parked, *counts, self._terms, *load)
            )
            self._work = 0.0
        self._untold = self._untold or changed
        tell = self._untold and wall - self._told_at >= self._change_pause
        if tell:
            self._untold, self._told_at = False, wall
        if self._in_new_slot("diagnostics", wall / _DIAGNOSTICS_PERIOD) or tell:
            self._publish_diagnostics(now, command, wall - self._missed_at < _MISSED_WARNING_TIME)
            self._log(command, wall)

    def _in_new_slot(self, task: str, periods: float) -> bool:
        """Return true once in each of a task's periods, at another point of it for each robot."""
        before, self._slots[task] = self._slots.get(task), math.floor(periods + self._phase)
        return before != self._slots[task]

    def _log(self, command: Command, wall: float) -> None:
        state = self._state
        if not self._periods and wall - self._state_since < _STARTUP_GRACE:
            return
        if (
            state == self._last_logged
            or wall - self._logged_at.get(state, -math.inf) < _LOG_THROTTLE
        ):
            return
        self._last_logged = state
        self._logged_at[state] = wall if state[0] != OK else -math.inf
        text = f"{command.status}: {command.reason}" if command.reason else command.status
        if command.status == OK or not self._periods:
            self._node.log.info(text)
        else:
            self._node.log.warning(text)

    def _publish_diagnostics(self, now: float, command: Command, missed_recently: bool) -> None:
        notes = [command.reason] if command.reason and command.note != codes.VERIFYING else []
        if self._weak_drive.weak:
            notes.append(_weak_drive_text(command))
        if missed_recently:
            notes.append(f"missed {self._missed} of {self._periods} periods")
        level = DiagnosticStatus.WARN if notes else DiagnosticStatus.OK
        if not command.has_pose:
            level = DiagnosticStatus.ERROR
        values = {
            "status": command.status,
            "code": command.code,
            "subject": command.subject,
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
