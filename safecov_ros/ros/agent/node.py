"""One robot's node: neighbours' states in, cmd_vel out."""

from __future__ import annotations

import argparse
import dataclasses
import gc
import math
import time

from std_msgs.msg import String

from ...control import Agent, Command
from ...scenario import Scenario, ScenarioError
from ..common import names
from ..common.cmd_vel import BaseLink, say_stop
from ..common.mission_inbox import MissionInbox
from ..common.node import NEWEST, Node
from ..common.protocol import HEARTBEAT_TIMEOUT, Heartbeat, decode
from .heartbeat_listener import Orders
from .neighbour_subscriptions import Earshot
from .status_publisher import Reporter

_LOCKSTEP_PATIENCE = 0.1  # [s] of wall time, after which a step is taken without waiting further
_LATE_HEARTBEAT = 0.3  # [s]; a later one means that the run time has really slipped


class AgentNode:
    """Translates between the graph and one Agent."""

    def __init__(self, node: Node, scenario: Scenario, name: str, watched: bool) -> None:
        self._node, self._scenario, self._name = node, scenario, name
        self._agent = Agent(scenario, name)
        self._earshot = Earshot(node, scenario, name)
        self._states = self._earshot.states
        self._base = BaseLink(node, scenario, name, watched)
        self._missions = MissionInbox(
            node, lambda mission: self._agent.prepare(mission, not self._has_mission)
        )
        self._heartbeats = node.inbox(String, names.HEARTBEAT, NEWEST)
        self._orders = Orders(name)
        self._reporter = Reporter(node, scenario, name)
        self._has_mission = self._was_seen = False
        self._epoch = math.inf

    def run(self, lockstep: bool) -> None:
        """Step once a period until asked to stop, and leave a zero behind whatever happens."""
        node = self._node
        try:
            if lockstep:
                self._run_in_lockstep()
            else:
                for _ in node.every(self._scenario.period):
                    self._step()
        finally:
            say_stop([self._base.commands], node.now())

    def _run_in_lockstep(self) -> None:
        """Step as soon as the clock has moved and every state is fresh for it."""
        node, stepped, waiting_since = self._node, -math.inf, time.monotonic()
        while node.running():
            now = self._states.poll()
            oldest = now - self._scenario.safety.max_latency - 1e-9
            fresh = all(state.stamp >= oldest for state in self._states.newest.values())
            if (fresh and now != stepped) or time.monotonic() - waiting_since > _LOCKSTEP_PATIENCE:
                stepped, waiting_since = self._step(paused_is_fine=True), time.monotonic()
            else:
                time.sleep(0.001)

    def _step(self, paused_is_fine: bool = False) -> float:
        self._listen()
        now, wall = self._states.poll(), time.monotonic()
        unready = self._unready()
        hold = "" if paused_is_fine else self._node.clock_trouble()
        hold = hold or unready or self._orders.hold(wall)
        command = self._agent.step(now, self._states.newest, hold, self._orders.heartbeat.standing)
        self._base.commands.publish(now, command.vx, command.vy, command.wz)
        # A robot that was never seen must not park: the others could not know where it stands.
        self._was_seen = self._was_seen or command.centroid is not None
        self._orders.note_blind(self._agent.disabled and self._was_seen, wall)
        command = self._explained(command)
        self._reporter.report(now, command, not unready, self._orders.parked)
        return now

    def _listen(self) -> None:
        self._base.look()
        try:
            if (prepared := self._missions.poll()) is not None:
                self._agent.set_mission(prepared)
                if not self._has_mission:
                    gc.freeze()  # a full collection over all that is loaded takes a period
                self._has_mission = True
        except ScenarioError as error:
            self._node.log.error(f"refused: {error}")
        message = self._heartbeats.newest()
        if message is not None and (heartbeat := decode(Heartbeat, message.data)):
            for name in self._orders.hear(heartbeat, time.monotonic()):
                self._agent.vouch_for(name)
            self._follow(heartbeat)
            self._earshot.place_the_hidden(heartbeat)
        for name in self._earshot.follow():
            self._agent.forget(name)

    def _follow(self, heartbeat: Heartbeat) -> None:
        """Take the run time from the coordinator, so that hosts agree whatever their clocks say."""
        now = self._node.now()
        epoch = now - (heartbeat.run_time or 0.0)
        if not 0.0 <= epoch - self._epoch < _LATE_HEARTBEAT:  # the quickest beat is the truest
            self._epoch = epoch
            self._agent.set_epoch(epoch)
        for name in heartbeat.removed:
            state = self._states.newest.get(name)
            if state and now - (state.received or state.stamp) > HEARTBEAT_TIMEOUT:
                del self._states.newest[name]
                self._agent.forget(name)

    def _unready(self) -> str:
        if not self._has_mission:
            return f"waiting for the mission on {self._missions.topic}"
        return self._earshot.silence(self._orders.heartbeat) or self._base.problem

    def _explained(self, command: Command) -> Command:
        """Add what only the node knows: which topic is silent, or what is wrong with a message."""
        if command.status == "ok":
            return command
        if command.centroid is None:  # it has no pose of its own
            detail = self._node.clock_trouble() or self._states.problems.get(self._name)
            detail = detail or f"see {self._states.topic(self._name)}"
        else:
            lost = command.reason.partition(" is lost")[0]
            if lost not in self._scenario.robots:
                return command
            detail = self._states.problems.get(lost) or f"see {self._states.topic(lost)}"
        return dataclasses.replace(command, reason=f"{command.reason}; {detail}")


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Run the agent of --name."""
    AgentNode(node, scenario, arguments.name, arguments.watched).run(arguments.lockstep)
    return 0
