"""The coordinator: the mission, the enable switch and the heartbeat. It commands no robot."""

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
from std_msgs.msg import Empty
from std_srvs.srv import SetBool, Trigger

from ...process import SAFE
from ...scenario import Scenario
from ..common import names
from ..common.node import LATCHED, MAX_CLOCK_STEP, Node
from ..common.pace import OVERLOADED
from ..common.protocol import HEARTBEAT_PERIOD, HEARTBEAT_TIMEOUT, AgentStatus, Heartbeat
from ..common.states import ValidatedStates
from ..common.statuses import StatusSubscription
from ..common.terms import terms_of
from .fleet_status import FleetStatus
from .load import Load
from .mission_server import MissionServer
from .neighbour_lists import LIST_PERIOD, NeighbourLists


class CoordinatorNode:
    """Connects FleetStatus, MissionServer and NeighbourLists to their topics and services."""

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        start: str,
        needs_monitor: bool,
        overrides: Sequence[str],
        load: Load | None = None,
    ) -> None:
        self._node, self._load = node, load
        self._updated_at, self._warned = time.monotonic(), False
        self._missions = MissionServer(node, scenario, overrides)
        terms = terms_of(scenario)
        node.json_publisher(names.TERMS, LATCHED)(terms)
        self._fleet = FleetStatus(scenario, start, time.monotonic(), terms.digest, load is not None)
        # DDS connects each pair of nodes in its own time, and what is sent before that is lost. So
        # the fleet waits until the monitor says that it hears what it must record.
        self._recording = node.subscribe(Empty, names.RECORDING, LATCHED)
        self._ready = not needs_monitor
        self._frames = ""
        self._run_time: float | None = None
        self._clock = node.now()
        self._send_heartbeat = node.json_publisher(names.HEARTBEAT)
        self._statuses = StatusSubscription(node, len(scenario.robots))
        self._states = ValidatedStates(node, scenario)
        self._standing: dict[str, str] = {}
        self._neighbour_lists, self._lists_sent_at = NeighbourLists(scenario), -math.inf
        listed = scenario.robots if self._neighbour_lists.needed else ()
        self._send_list = {name: node.json_publisher(names.near(name)) for name in listed}
        # The services have a node of their own. Only that one is spun, so its executor neither
        # wakes for states nor takes them from the polled subscriptions.
        self._service_node = node.sibling(names.node("operator"))
        self._service_node.ros.create_service(SetBool, names.ENABLE, self._on_enable)
        self._service_node.ros.create_service(
            Trigger, names.RELOAD, self._on_reload, callback_group=ReentrantCallbackGroup()
        )
        for name in scenario.robots:
            retire = functools.partial(self._on_retire, name)
            self._service_node.ros.create_service(SetBool, names.retire(name), retire)
            remove = functools.partial(self._on_remove, name)
            self._service_node.ros.create_service(SetBool, names.remove(name), remove)
        for name in scenario.people:
            dismiss = functools.partial(self._on_bystander_left, name)
            for service in (names.retire(name), names.remove(name)):
                self._service_node.ros.create_service(SetBool, service, dismiss)

    def run(self) -> int:
        """Publish heartbeats until asked to stop, or this host proves too slow for its agents.

        The last heartbeat disables the fleet. Returns the exit status.
        """
        try:
            while self._node.running():
                self._update()
                if self._load and (failure := self._load.failure(time.monotonic())):
                    self._node.log.fatal(f"the run ends: {failure}")
                    return OVERLOADED
                due = time.monotonic() + HEARTBEAT_PERIOD
                while self._node.running() and (left := due - time.monotonic()) > 0.0:
                    self._service_node.spin_once(left)
        finally:
            self._fleet.enable(False)
            self._update()
            self._service_node.close()
        return SAFE

    def _update(self) -> None:
        """Read the inputs; publish the heartbeat, and the lists and mission if they are due."""
        now, fleet = time.monotonic(), self._fleet
        statuses = self._statuses.poll()
        for status in statuses:
            fleet.on_status(status, now)
        if self._load:
            self._watch_load(self._load, statuses, now)
        fleet.on_states(self._states.poll(HEARTBEAT_TIMEOUT), now)
        self._ready = self._ready or self._recording.newest() is not None
        heartbeat = self._in_one_frame(fleet.heartbeat(now, self._ready))
        self._advance_run_time(running=not heartbeat.hold)
        places = {
            name: (state.x, state.y, state.yaw)
            for name in heartbeat.standing.keys() - heartbeat.removed
            if (state := self._states.tracks[name].state)
        }
        self._send_heartbeat(dataclasses.replace(heartbeat, run_time=self._run_time, places=places))
        if self._neighbour_lists.needed and now - self._lists_sent_at >= LIST_PERIOD:
            self._lists_sent_at = now
            lists = self._neighbour_lists.build(
                self._states.tracks, heartbeat.standing, self._clock
            )
            for name, neighbours in lists.items():
                self._send_list[name](neighbours)
        self._missions.poll(self._run_time)
        for name in heartbeat.standing.keys() - self._standing.keys():
            self._node.log.warning(f"the others take over from {name}: {heartbeat.standing[name]}")
        for name in self._standing.keys() - heartbeat.standing.keys():
            self._node.log.info(f"{name} is back")
        self._standing = heartbeat.standing

    def _watch_load(self, load: Load, statuses: list[AgentStatus], now: float) -> None:
        # A simulator that runs slower than the wall clock asks for fewer periods.
        elapsed = min(now - self._updated_at, max(self._node.now() - self._clock, 0.0))
        self._updated_at = now
        load.update(statuses, now, elapsed)
        if load.warning and not self._warned:
            self._node.log.warning(f"{load.warning}; if that lasts, the run ends")
        self._warned = bool(load.warning)

    def _in_one_frame(self, heartbeat: Heartbeat) -> Heartbeat:
        """Hold the whole fleet while the states are in different frames."""
        before, self._frames = self._frames, self._states.mixed_frames(heartbeat.removed)
        if self._frames and not before:
            self._node.log.error(self._frames)
        hold = self._frames or heartbeat.hold
        return dataclasses.replace(heartbeat, hold=hold, frames=self._frames)

    def _advance_run_time(self, running: bool) -> None:
        before, self._clock = self._clock, self._node.now()
        if self._run_time is not None:
            if 0.0 < self._clock - before < MAX_CLOCK_STEP:  # a jump must not move the peaks
                self._run_time += self._clock - before
        elif running:
            self._run_time = 0.0

    async def _on_reload(self, request: Any, response: Any) -> Any:
        """Answer once the file is checked. Meanwhile the fleet can still be stopped."""
        result = Future()
        self._missions.reload(result.set_result)
        refusal = await result
        response.success, response.message = (
            not refusal,
            refusal or "the file's mission is now in force",
        )
        return response

    def _on_remove(self, name: str, request: Any, response: Any) -> Any:
        self._fleet.remove(name, request.data)
        self._states.tracks[name].accept_next()
        return self._respond(
            response, f"{name} " + ("is removed from the floor" if request.data else "rejoins")
        )

    def _on_bystander_left(self, name: str, request: Any, response: Any) -> Any:
        if request.data:
            self._fleet.confirm(name)
        left = "has left the floor, and " * request.data
        return self._respond(response, f"{name} {left}counts whenever they are tracked")

    def _on_enable(self, request: Any, response: Any) -> Any:
        self._fleet.enable(request.data)
        return self._respond(response, "the fleet is " + ("enabled" if request.data else "stopped"))

    def _on_retire(self, name: str, request: Any, response: Any) -> Any:
        self._fleet.retire(name, request.data)
        self._states.tracks[name].accept_next()
        outcome = "retired" if request.data else "back in the fleet at its current pose"
        return self._respond(response, f"{name} is {outcome}")

    def _respond(self, response: Any, text: str) -> Any:
        """Fill in a service's response, after a heartbeat that puts its change into effect."""
        self._update()
        self._node.log.info(text)
        response.success, response.message = True, text
        return response


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Run the coordinator."""
    load = None
    if arguments.local:
        load = Load(scenario, arguments.world == "builtin", arguments.lockstep)
    options = arguments.start, arguments.recorded, arguments.set
    return CoordinatorNode(node, scenario, *options, load).run()
