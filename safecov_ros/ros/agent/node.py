"""One robot's node: states, scans, readings and `law: external` commands in; cmd_vel out."""

from __future__ import annotations

import argparse
import dataclasses
import gc
import math
import time

from std_msgs.msg import String

from ...control import DEGRADED, OK, STOPPED, Agent, Command, codes
from ...control.state import Reason
from ...scenario import Scenario, ScenarioError
from ...scenario.field import is_learned
from ...scenario.settings import EXTERNAL_LAW
from ..common import names
from ..common.base_connection import BaseConnection
from ..common.cmd_vel import publish_stop
from ..common.mission_subscription import MissionSubscription
from ..common.node import LATCHED, NEWEST, Node
from ..common.protocol import HEARTBEAT_TIMEOUT, Heartbeat, LocalizationStatus, Terms, decode
from ..common.readings import ReadingSubscriptions
from ..common.scans import ScanSubscription
from ..common.terms import difference, terms_of
from .command_input import CommandInput
from .heartbeat_listener import HeartbeatListener
from .neighbour_subscriptions import NeighbourSubscriptions
from .status_publisher import StatusPublisher

# In lockstep, the agent steps after this much wall time even without fresh states, so that it keeps
# publishing. Chosen well below HEARTBEAT_TIMEOUT.
_LOCKSTEP_TIMEOUT = 0.1  # [s]
_LOCKSTEP_POLL_PERIOD = 0.001  # [s]; chosen to be short beside a control step, without spinning
# A heartbeat that seems later than this is taken as a real shift of the run time, and not as
# transport delay. Chosen as three heartbeat periods.
_MAX_HEARTBEAT_DELAY = 0.3  # [s]
_LOST = (codes.NEIGHBOUR_LOST, codes.BYSTANDER_LOST)
_SCAN_FAULTS = (codes.NO_SCAN, codes.STALE_SCAN, codes.INVALID_SCAN, codes.BLINDED)


class AgentNode:
    """Passes states, the mission and heartbeats to one Agent, and publishes its commands."""

    def __init__(self, node: Node, scenario: Scenario, name: str, needs_watchdog: bool) -> None:
        self._node, self._scenario, self._name = node, scenario, name
        self._agent = Agent(scenario, name)
        self._neighbours = NeighbourSubscriptions(node, scenario, name)
        self._states = self._neighbours.states
        self._base = BaseConnection(node, scenario, name, needs_watchdog)
        self._readings, self._learns = ReadingSubscriptions(node, scenario), False
        lidar = scenario.lidar_of(name)
        self._scans = ScanSubscription(node, lidar) if lidar else None
        self._localization = scenario.localization and node.subscribe(
            String, names.localization(name), LATCHED
        )
        self._localization_problem = ""
        is_external = scenario.control.law == EXTERNAL_LAW
        self._input = CommandInput(node, scenario, name) if is_external else None
        self._missions = MissionSubscription(
            node, lambda new: (self._agent.prepare(new, not self._has_mission), is_learned(new))
        )
        self._heartbeats = node.subscribe(String, names.HEARTBEAT, NEWEST)
        self._coordinator = HeartbeatListener(name)
        self._terms = terms_of(scenario)
        self._terms_subscription = node.subscribe(String, names.TERMS, LATCHED)
        self._coordinator_terms: Terms | None = None
        self._status = StatusPublisher(node, scenario, name, self._terms.digest)
        self._has_mission = self._had_pose = False
        self._epoch = math.inf

    def run(self, lockstep: bool) -> None:
        """Step once a period until asked to stop. The last command is zero, even after an error."""
        node = self._node
        try:
            if lockstep:
                self._run_in_lockstep()
            else:
                for _ in node.every(self._scenario.period):
                    self._step()
        finally:
            node.stop.set()  # starts the exit deadline after an error too
            publish_stop([self._base.commands], node.now())

    def _run_in_lockstep(self) -> None:
        """Step as soon as the clock has moved and every robot's state is fresh for it."""
        node, stepped, waiting_since = self._node, -math.inf, time.monotonic()
        while node.running():
            now = self._states.poll()
            oldest = now - self._scenario.safety.max_latency - 1e-9
            robots = self._states.newest.keys() - self._scenario.people  # a bystander may leave
            fresh = all(self._states.newest[name].stamp >= oldest for name in robots)
            if (fresh and now != stepped) or time.monotonic() - waiting_since > _LOCKSTEP_TIMEOUT:
                stepped, waiting_since = self._step(lockstep=True), time.monotonic()
            else:
                time.sleep(_LOCKSTEP_POLL_PERIOD)

    def _step(self, lockstep: bool = False) -> float:
        self._receive()
        scan = self._scans.poll() if self._scans else None  # before `now`, so it is not newer
        now, wall = self._states.poll(), time.monotonic()
        disagreement = self._disagreement()
        not_ready = disagreement or self._not_ready_reason()
        clock_problem = "" if lockstep else self._node.clock_problem()
        hold = clock_problem or (
            not_ready.text if not_ready else self._coordinator.hold_reason(wall)
        )
        requested = self._input.poll(now) if self._input else None
        states = self._readings.attach(self._states.newest, now)
        standing = self._coordinator.heartbeat.standing
        command = self._agent.step(now, states, hold, standing, requested, scan)
        self._base.commands.publish(now, command.vx, command.vy, command.wz)
        # A robot that was never seen must not park: the others could not know where it stands.
        self._had_pose = self._had_pose or command.centroid is not None
        self._coordinator.update_fault(self._agent.disabled and self._had_pose, wall)
        if disagreement:  # it outranks what the filter makes of poses and bounds that do not fit
            command = _flagged(command, STOPPED, disagreement)
        elif not_ready and command.code == codes.HELD and not clock_problem:
            command = _flagged(command, STOPPED, not_ready)
        else:
            command = self._explained(command)
        command = _warned(command, self._base.shared)
        # Lockstep needs no watchdog, because simulated time stops while an agent is silent.
        if command.status != STOPPED and not lockstep:
            command = _warned(command, self._base.unguarded)
        self._status.publish(now, command, not not_ready, self._coordinator.parked)
        return now

    def _receive(self) -> None:
        self._base.update()
        try:
            if (mission := self._missions.poll()) is not None:
                prepared, self._learns = mission
                self._agent.set_mission(prepared)
                if not self._has_mission:
                    # Exempt all that is loaded by now from garbage collection: a full pass over it
                    # would take a whole control period.
                    gc.freeze()
                self._has_mission = True
        except ScenarioError as error:
            self._node.log.error(f"refused: {error}")
        if (message := self._terms_subscription.newest()) is not None:
            self._coordinator_terms = decode(Terms, message.data)
        if self._localization and (message := self._localization.newest()) is not None:
            status = decode(LocalizationStatus, message.data)
            self._localization_problem = status.problem if status else ""
        message = self._heartbeats.newest()
        if message is not None and (heartbeat := decode(Heartbeat, message.data)):
            for name in self._coordinator.on_heartbeat(heartbeat, time.monotonic()):
                self._on_operator_word(name)
            self._apply_heartbeat(heartbeat)
            self._neighbours.add_standing_poses(heartbeat)
        for name in self._neighbours.update():
            self._agent.forget(name)
        self._readings.subscribe_to(self._states.robots if self._learns else ())

    def _on_operator_word(self, name: str) -> None:
        """Accept a robot's pose wherever it is, or stop waiting for a bystander who was lost."""
        if name in self._scenario.people:
            self._forget_if_silent(name)
        else:
            self._agent.vouch_for(name)

    def _forget_if_silent(self, name: str) -> None:
        """Forget one who has left the floor, unless their states show that they are still on it."""
        if (state := self._states.newest.get(name)) is None:
            return
        hidden = name in self._scenario.people and self._states.problems.get(name)
        if hidden or self._node.now() - (state.received or state.stamp) > HEARTBEAT_TIMEOUT:
            del self._states.newest[name]
            self._agent.forget(name)

    def _apply_heartbeat(self, heartbeat: Heartbeat) -> None:
        """Take the run time and the removed robots from a heartbeat.

        Moving density peaks are a function of the run time, so all hosts must agree on it even if
        their clocks differ. The epoch is the local time at which the run time was zero.
        """
        now = self._node.now()
        epoch = now - (heartbeat.run_time or 0.0)
        # Delay only makes this estimate later, so keep the earliest one.
        if not 0.0 <= epoch - self._epoch < _MAX_HEARTBEAT_DELAY:
            self._epoch = epoch
            self._agent.set_epoch(epoch)
        for name in heartbeat.removed:
            self._forget_if_silent(name)

    def _disagreement(self) -> Reason | None:
        """Return how the hosts' terms, or the states' frames or units, differ, if they do."""
        heartbeat = self._coordinator.heartbeat
        if heartbeat.sender:  # one has arrived
            reason = difference(self._terms, heartbeat.terms, self._coordinator_terms)
            if reason:
                return reason
        frames = self._states.mixed_frames(heartbeat.removed) or heartbeat.frames
        if frames:
            return Reason(codes.MIXED_FRAMES, frames)
        # Somebody is there, and the filter would take them never to have been seen.
        if person := self._states.unusable_bystander():
            return Reason(codes.BYSTANDER_LOST, self._states.problems[person], person)
        return None

    def _not_ready_reason(self) -> Reason | None:
        """Return what the node still lacks before the robot may drive, if anything."""
        if not self._has_mission:
            return Reason(codes.HELD, f"waiting for the mission on {self._missions.topic}")
        missing = self._neighbours.missing_input(self._coordinator.heartbeat)
        if not missing and self._scans and self._scans.newest is None:
            missing = f"no message has arrived on {self._scans.topic}"
        return Reason(codes.HELD, missing) if missing else self._base.hold

    def _explained(self, command: Command) -> Command:
        """Add what only the node knows: which topic is silent, or what is wrong with a message."""
        if command.status == OK:
            return command
        if command.centroid is None:  # it has no pose of its own
            detail = self._node.clock_problem() or self._states.problems.get(self._name)
            detail = detail or self._localization_problem or f"see {self._states.topic(self._name)}"
        elif command.code in _LOST and command.subject in self._scenario.tracked:
            lost = command.subject
            detail = self._states.problems.get(lost) or f"see {self._states.topic(lost)}"
        elif self._scans and command.code in _SCAN_FAULTS:
            detail = f"see {self._scans.topic}"
        elif self._input and command.code == codes.NO_COMMAND:
            detail = self._input.silence()
        elif self._input and command.code == codes.INVALID_COMMAND:
            detail = f"see {self._input.topic}"
        else:
            return command
        return dataclasses.replace(command, reason=f"{command.reason}; {detail}")


def _flagged(command: Command, status: str, reason: Reason) -> Command:
    subject = reason.subject or reason.text  # a new subject is published and logged at once
    return dataclasses.replace(
        command, status=status, code=reason.code, reason=reason.text, subject=subject, note=""
    )


def _warned(command: Command, warning: Reason | None) -> Command:
    """Make an "ok" command "degraded". Any other keeps its code, and gains the warning's text."""
    if warning is None:
        return command
    if command.status == OK:
        return _flagged(command, DEGRADED, warning)
    return dataclasses.replace(command, reason=f"{command.reason}; {warning.text}")


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Run the agent of --name."""
    AgentNode(node, scenario, arguments.name, arguments.watched).run(arguments.lockstep)
    return 0
