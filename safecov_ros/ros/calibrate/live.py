"""Finds one robot on the live graph, and drives it through a calibration."""

from __future__ import annotations

import math
import time

from ...calibration.drive import Drive
from ...calibration.faults import SetupFault
from ...calibration.record import Record
from ...calibration.room import require_room
from ...scenario import Scenario
from ..common.middleware import DISCOVERY_TIMEOUT
from ..common.node import Node
from .base import Base
from .poses import DriverSource, FleetPoses

# Tuned, all in seconds.
_STRAGGLERS = 2.0  # after the robot is found, for the other robots and for rival publishers
_LOOK = 0.05  # between two looks at the graph while the robot stands
_POLL = 0.004  # between two looks for a pose while it drives; the error of an arrival time
_RIVALS = 0.25  # between two looks for rival publishers while it drives


class LiveRobot:
    """The robot that is calibrated. Each method returns early if the node is asked to stop."""

    def __init__(self, node: Node, scenario: Scenario, name: str) -> None:
        self._node, self._scenario, self._name = node, scenario, name
        self._poses, self._base = FleetPoses(node, scenario, name), Base(node, scenario, name)

    @property
    def pose_topic(self) -> str:
        """The topic that its poses are read from."""
        return self._poses.source.messages.topic

    @property
    def unheard(self) -> list[str]:
        """The robots whose distance cannot be checked."""
        return [name for name in self._scenario.robots if not self._poses.hears(name)]

    @property
    def relay_delay(self) -> float:
        """What the mocap node will add to the age of the poses that are read here [s]."""
        return self._scenario.period if isinstance(self._poses.source, DriverSource) else 0.0

    def find(self) -> None:
        """Wait for its poses and its base; SetupFault unless it is ours to drive, and has room."""
        record, deadline = Record(), time.monotonic() + DISCOVERY_TIMEOUT
        for _ in self._node.every(_LOOK, wall=True):
            self._poses.poll(record)
            if record.poses and self._base.listens():
                deadline = min(deadline, time.monotonic())
            if time.monotonic() > deadline + _STRAGGLERS:
                break
        else:
            return
        if not record.poses:
            hint = "start the source of poses, and check ROS_DOMAIN_ID and the namespace"
            raise SetupFault("no_pose", f"{self._poses.silence()}; {hint}")
        self._poses.choose()
        self._base.require_ours()
        require_room(self._scenario, self._name, record)

    def drive(self) -> Record:
        """Drive it, and return the record; a Fault if that is cut short. It ends on a zero."""
        node, drive = self._node, Drive(self._scenario, self._name)
        self._base.require_ours()
        with self._base.commanded(_LOOK) as commands:
            self._poses.poll(Record())  # these came while the user was asked
            due, looked = -math.inf, -math.inf
            for now in node.every(_POLL, wall=True):
                stepping = not due - 2 * drive.period < now < due  # the clock may jump back
                self._poses.poll(drive.record, others=stepping)
                if not stepping:
                    continue
                due = due + drive.period if 0.0 <= now - due < drive.period else now + drive.period
                if (command := drive.step(node.now())) is None:
                    break
                commands.publish(now, command[0], 0.0, command[1])
                if time.monotonic() - looked > _RIVALS:
                    looked = time.monotonic()
                    self._base.require_ours()
        return drive.record
