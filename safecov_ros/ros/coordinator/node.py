"""The coordinator: the mission, the enable switch, and who stands still. It steers no robot."""

from __future__ import annotations

import argparse
import dataclasses
import functools
import math
import time
from collections.abc import Sequence
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_msgs.msg import String
from std_srvs.srv import SetBool, Trigger

from ...scenario import Scenario
from ..common import names
from ..common.node import RECENT, Node
from ..common.protocol import HEARTBEAT_PERIOD, HEARTBEAT_TIMEOUT, Status, decode
from ..common.states import VettedStates
from .fleet_status import Roster
from .mission_server import MissionDesk
from .neighbour_lists import CENSUS_PERIOD, Census


class CoordinatorNode:
    """Translates between the graph and the Roster."""

    def __init__(
        self, node: Node, scenario: Scenario, start: str, recorded: bool, overrides: Sequence[str]
    ) -> None:
        self._node = node
        self._missions = MissionDesk(node, scenario, overrides)
        self._roster = Roster(scenario, start, time.monotonic())
        self._needs_monitor = recorded
        self._run_time: float | None = None
        self._clock = node.now()
        self._send = node.json_publisher(names.HEARTBEAT)
        self._statuses = node.inbox(String, names.STATUS, RECENT)
        self._states = VettedStates(node, scenario)
        self._standing: dict[str, str] = {}
        self._census, self._counted = Census(scenario), -math.inf
        listed = scenario.robots if self._census.needed else ()
        self._send_near = {name: node.json_publisher(names.near(name)) for name in listed}
        # Services have a node to themselves, so that waiting for a call does not wake for states.
        self._desk = node.sibling(names.node("operator"))
        self._desk.ros.create_service(SetBool, names.ENABLE, self._enable)
        self._desk.ros.create_service(
            Trigger, names.RELOAD, self._reload, callback_group=ReentrantCallbackGroup()
        )
        for name in scenario.robots:
            retire = functools.partial(self._retire, name)
            self._desk.ros.create_service(SetBool, names.retire(name), retire)
            remove = functools.partial(self._remove, name)
            self._desk.ros.create_service(SetBool, names.remove(name), remove)

    def run(self) -> None:
        """Beat until asked to stop; the last beat stops the fleet."""
        try:
            while self._node.running():
                self._beat()
                due = time.monotonic() + HEARTBEAT_PERIOD
                while self._node.running() and (left := due - time.monotonic()) > 0.0:
                    self._desk.spin_once(left)
        finally:
            self._roster.enable(False)
            self._beat()
            self._desk.close()

    def _beat(self) -> None:
        now, roster = time.monotonic(), self._roster
        for message in self._statuses.take():
            if status := decode(Status, message.data):
                roster.hear(status, now)
        roster.see(self._states.poll(HEARTBEAT_TIMEOUT), now)
        if self._needs_monitor:
            self._needs_monitor = not self._node.ros.count_publishers(names.MIN_DISTANCE)
        heartbeat = roster.heartbeat(now, ready=not self._needs_monitor)
        self._keep_time(running=not heartbeat.hold)
        places = {
            name: (state.x, state.y, state.yaw)
            for name in heartbeat.standing.keys() - heartbeat.removed
            if (state := self._states.tracks[name].state)
        }
        self._send(dataclasses.replace(heartbeat, run_time=self._run_time, places=places))
        if self._census.needed and now - self._counted >= CENSUS_PERIOD:
            self._counted = now
            lists = self._census.take(self._states.tracks, heartbeat.standing, self._clock)
            for name, near in lists.items():
                self._send_near[name](near)
        self._missions.poll(self._run_time)
        for name in heartbeat.standing.keys() - self._standing.keys():
            self._node.log.warning(f"the others take over from {name}: {heartbeat.standing[name]}")
        for name in self._standing.keys() - heartbeat.standing.keys():
            self._node.log.info(f"{name} is back")
        self._standing = heartbeat.standing

    def _keep_time(self, running: bool) -> None:
        before, self._clock = self._clock, self._node.now()
        if self._run_time is not None:  # a clock that jumps does not move the peaks
            self._run_time += self._clock - before if 0.0 < self._clock - before < 60.0 else 0.0
        elif running:
            self._run_time = 0.0

    async def _reload(self, request: Any, response: Any) -> Any:
        """Answer once the file is checked. Meanwhile the fleet can still be stopped."""
        answer = Future()
        self._missions.reload(answer.set_result)
        refusal = await answer
        response.success, response.message = not refusal, refusal or "its mission is in force"
        return response

    def _remove(self, name: str, request: Any, response: Any) -> Any:
        self._roster.remove(name, request.data)
        self._states.tracks[name].accept_next()
        return self._answer(
            response, f"{name} " + ("is off the floor" if request.data else "joins")
        )

    def _enable(self, request: Any, response: Any) -> Any:
        self._roster.enable(request.data)
        return self._answer(response, "the fleet is " + ("enabled" if request.data else "stopped"))

    def _retire(self, name: str, request: Any, response: Any) -> Any:
        self._roster.retire(name, request.data)
        self._states.tracks[name].accept_next()
        outcome = "retired" if request.data else "taken up where it now stands"
        return self._answer(response, f"{name} is {outcome}")

    def _answer(self, response: Any, text: str) -> Any:
        self._beat()
        self._node.log.info(text)
        response.success, response.message = True, text
        return response


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Run the coordinator."""
    CoordinatorNode(node, scenario, arguments.start, arguments.recorded, arguments.set).run()
    return 0
