"""One robot's node: states, scans, readings and `law: external` commands in; cmd_vel out."""

from __future__ import annotations

import contextlib
import math
import time
import traceback
from collections.abc import Iterator
from typing import NamedTuple

from std_msgs.msg import String

from ...control import OK, STOPPED, Agent, Command, codes
from ...control.state import Reason, amended
from ...scenario import Scenario, ScenarioError
from ...scenario.settings import EXTERNAL_LAW
from ..common import names
from ..common.base_connection import BaseConnection
from ..common.cmd_vel import CommandPublisher
from ..common.node import LATCHED, Node
from ..common.protocol import HEARTBEAT_TIMEOUT, PREPARING, Heartbeat, LocalizationStatus, decode
from ..common.readings import ReadingSubscriptions
from ..common.scans import ScanSubscription
from ..common.terms import difference
from .command_input import CommandInput
from .controller import Controller
from .explanation import flagged, warned
from .heartbeat_listener import HeartbeatListener
from .inputs import SharedInputs
from .neighbour_subscriptions import NeighbourSubscriptions
from .overtaking import Step
from .status_publisher import StatusPublisher

# A heartbeat that seems later than this is taken as a real shift of the run time, and not as
# transport delay. Chosen as three heartbeat periods.
_MAX_HEARTBEAT_DELAY = 0.3  # [s]
_LOST = (codes.NEIGHBOUR_LOST, codes.BYSTANDER_LOST)
_SCAN_FAULTS = (codes.NO_SCAN, codes.STALE_SCAN, codes.INVALID_SCAN, codes.BLINDED)


class _Period(NamedTuple):
    """What the node knew when it began a step, at ROS time `now` [s]."""

    now: float
    disagreement: Reason | None = None
    not_ready: Reason | None = None
    clock_problem: str = ""


class AgentNode:
    """Passes states, the mission and heartbeats to one Agent, and publishes its commands.

    A period has three parts: `begin_period` returns the control step, `finish_step` publishes its
    command, and `end_period` its status. All other work waits for `upkeep`. Turns calls them.
    """

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        name: str,
        inputs: SharedInputs,
        needs_watchdog: bool,
        lockstep: bool,
    ) -> None:
        self._node, self._scenario, self._name = node, scenario, name
        self._inputs, self._lockstep = inputs, lockstep
        self._controller = Controller(scenario, name, inputs)
        self._neighbours = NeighbourSubscriptions(node, scenario, name, inputs)
        self._states = self._neighbours.states
        self._base = BaseConnection(node, scenario, name, needs_watchdog)
        self._readings = ReadingSubscriptions(node, scenario, inputs.readings)
        lidar = scenario.lidar_of(name)
        self._scans = ScanSubscription(node, lidar) if lidar else None
        self._localization = scenario.localization and node.subscribe(
            String, names.localization(name), LATCHED
        )
        self._localization_problem = ""
        is_external = scenario.control.law == EXTERNAL_LAW
        self._input = CommandInput(node, scenario, name) if is_external else None
        self._coordinator = HeartbeatListener(name)
        self._status = StatusPublisher(node, scenario, name, inputs.terms.digest)
        self._period, self._begun_at = _Period(-math.inf), time.monotonic()
        self._unreported: Command | None = None
        self._work = self._last_work = 0.0  # [s] of wall time, in this period and in the last
        self._had_pose = False
        self._epoch = math.inf

    @property
    def commands(self) -> CommandPublisher:
        """The publisher of cmd_vel."""
        return self._base.commands

    @property
    def stepping(self) -> bool:
        """Whether `finish_step` has yet to see the end of a step."""
        return self._controller.stepping

    @property
    def failure(self) -> str:
        """What made the agent fail, or ""."""
        return self._controller.failure

    @contextlib.contextmanager
    def working(self, survive: bool) -> Iterator[None]:
        """Count a block as this agent's work. With `survive`, an error stops only its robot."""
        started = time.monotonic()
        try:
            yield
        except BaseException as error:
            if not survive:
                raise
            if not self.failure:
                self._controller.failure = f"{type(error).__name__}: {error}"
                self._node.log.error(f"it has failed:\n{traceback.format_exc().rstrip()}")
            self._stop(self._controller.impediment())
        self._work += time.monotonic() - started

    def due_in_lockstep(self, timeout: float) -> bool:
        """Return whether the clock has moved and every state is fresh, or `timeout` [s] is over."""
        now = self._inputs.polled_at
        if time.monotonic() - self._begun_at > timeout:
            return True
        if now == self._period.now:
            return False
        oldest = now - self._scenario.safety.max_latency - 1e-9
        robots = self._states.newest.keys() - self._scenario.people  # a bystander may leave
        return all(self._states.newest[name].stamp >= oldest for name in robots)

    def begin_period(self, polling_time: float) -> Step | None:
        """Return the control step on the newest inputs; or stop the robot, if there can be none.

        `polling_time` [s] is what it took to read the shared inputs.
        """
        self._last_work, self._work = self._work, polling_time
        self._begun_at = time.monotonic()
        self._receive()
        if impediment := self._controller.impediment():
            self._stop(impediment)
            return None
        scan = self._scans.poll() if self._scans else None  # before `now`, so it is not newer
        # In lockstep the clock may have moved on from the states that were read.
        now = self._inputs.polled_at if self._lockstep else self._node.now()
        disagreement = self._disagreement()
        not_ready = disagreement or self._not_ready_reason()
        clock_problem = "" if self._lockstep else self._node.clock_problem()
        hold = clock_problem or (
            not_ready.text if not_ready else self._coordinator.hold_reason(time.monotonic())
        )
        self._period = _Period(now, disagreement, not_ready, clock_problem)
        requested = self._input.poll(now) if self._input else None
        states = self._readings.attach(self._neighbours.nearby(), now)
        standing = self._coordinator.heartbeat.standing
        return self._controller.begin_step(now, states, hold, standing, requested, scan)

    def finish_step(self, deadline: float) -> None:
        """Publish the step's command, if the step has ended, and began under `deadline` [s] ago."""
        if (command := self._controller.finish_step(deadline)) is None:
            return
        self.commands.publish(self._period.now, command.vx, command.vy, command.wz)
        self._work += self._controller.step_time
        # A robot that was never seen must not park: the others could not know where it stands.
        self._had_pose = self._had_pose or command.has_pose
        faulted = self._controller.disabled and self._had_pose
        self._coordinator.update_fault(faulted, time.monotonic())
        self._unreported = self._with_findings(command)

    def end_period(self) -> None:
        """Publish the status of the last command, and take a new neighbour list."""
        if command := self._unreported:
            self._unreported, now, ready = None, self._period.now, not self._period.not_ready
            self._status.publish(now, command, ready, self._coordinator.parked, self._last_work)
        for name in self._neighbours.update():
            self._controller.call(Agent.forget, name)

    def upkeep(self) -> None:
        """Answer requests, and follow the graph and the mission."""
        self._node.answer_requests()
        self._base.query()
        try:
            self._controller.update_mission()
        except ScenarioError as error:
            self._node.log.error(f"refused: {error}")
        self._readings.subscribe_to(self._states.robots if self._controller.learns else ())

    def _stop(self, reason: Reason | None) -> None:
        """Command zero in a period that has no step."""
        self._period = _Period(self._node.now())
        self.commands.publish(self._period.now)
        own = self._states.newest.get(self._name)
        self._had_pose = self._had_pose or (own is not None and math.isfinite(own.x))
        self._coordinator.update_fault(self._had_pose, time.monotonic())
        self._unreported = reason and flagged(Command(), STOPPED, reason)

    def _with_findings(self, command: Command) -> Command:
        """Return the command with what the node has found wrong."""
        _, disagreement, not_ready, clock_problem = self._period
        if disagreement:  # it outranks what the filter makes of poses and bounds that do not fit
            command = flagged(command, STOPPED, disagreement)
        elif not_ready and command.code == codes.HELD and not clock_problem:
            command = flagged(command, STOPPED, not_ready)
        else:
            command = self._explained(command)
        command = warned(command, self._base.shared)
        # Lockstep needs no watchdog, because simulated time stops while an agent is silent.
        if command.status != STOPPED and not self._lockstep:
            command = warned(command, self._base.unguarded)
        return command

    def _receive(self) -> None:
        self._base.update()
        if self._localization and (message := self._localization.newest()) is not None:
            status = decode(LocalizationStatus, message.data)
            self._localization_problem = status.problem if status else ""
        if self._inputs.heartbeat:
            heartbeat, received_at = self._inputs.heartbeat
            if heartbeat is not self._coordinator.heartbeat:
                for name in self._coordinator.on_heartbeat(heartbeat, received_at):
                    self._on_operator_word(name)
                self._apply_heartbeat(heartbeat)
                self._neighbours.add_standing_poses(heartbeat)

    def _on_operator_word(self, name: str) -> None:
        """Accept a robot's pose wherever it is, or stop waiting for a bystander who was lost.

        A word for this robot also gives it a new Agent, if the old one has failed.
        """
        if name in self._scenario.people:
            self._forget_if_silent(name)
        elif name == self._name and self.failure and not self.stepping:
            self._controller = Controller(self._scenario, name, self._inputs)
            self._epoch = math.inf
        else:
            self._controller.call(Agent.vouch_for, name)

    def _forget_if_silent(self, name: str) -> None:
        """Forget one who has left the floor, unless their states show that they are still on it."""
        if (state := self._states.newest.get(name)) is None:
            return
        hidden = name in self._scenario.people and self._states.problems.get(name)
        if hidden or self._node.now() - (state.received or state.stamp) > HEARTBEAT_TIMEOUT:
            del self._states.newest[name]
            self._controller.call(Agent.forget, name)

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
            self._controller.call(Agent.set_epoch, epoch)
        for name in heartbeat.removed:
            self._forget_if_silent(name)

    def _disagreement(self) -> Reason | None:
        """Return how the hosts' terms, or the states' frames or units, differ, if they do."""
        heartbeat = self._coordinator.heartbeat
        if heartbeat.sender:  # one has arrived
            reason = difference(self._inputs.terms, heartbeat.terms, self._inputs.coordinator_terms)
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
        if not self._controller.has_mission:
            if self._controller.preparing:
                return Reason(codes.HELD, PREPARING)
            return Reason(codes.HELD, f"waiting for the mission on {self._inputs.mission_topic}")
        missing = self._neighbours.missing_input(self._coordinator.heartbeat)
        if not missing and self._scans and self._scans.newest is None:
            missing = f"no message has arrived on {self._scans.topic}"
        return Reason(codes.HELD, missing) if missing else self._base.hold or self._controller.hold

    def _explained(self, command: Command) -> Command:
        """Add what only the node knows: which topic is silent, or what is wrong with a message."""
        if command.status == OK:
            return command
        if not command.has_pose:  # it has no pose of its own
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
        return amended(command, reason=f"{command.reason}; {detail}")
