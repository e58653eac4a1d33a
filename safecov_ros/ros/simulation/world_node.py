"""The built-in world as a node: cmd_vel in; states, the truth and perhaps /clock out."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import math
import time

from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from ...coverage import domain_of
from ...scenario import Scenario, ScenarioError
from ...sim.world import World
from ..common import names
from ..common.cmd_vel import command_inbox, twist_of
from ..common.mission_inbox import MissionInbox
from ..common.node import COMPLETE, RELIABLE, Node, seconds, set_stamp
from ..common.odometry import to_odometry
from ..common.protocol import Heartbeat, Truth, decode

_TICK = 0.0125  # [s]
_RESEND_AFTER = 0.05  # [s] of wall time that lockstep waits for the agents before it repeats itself
_FIRST_TICK = 1.0  # [s]; a stamp of zero would mean another clock


class WorldNode:
    """Translates between the graph and a World. Its bases hold their last command."""

    def __init__(self, node: Node, scenario: Scenario, lockstep: bool) -> None:
        self._node, self._scenario, self._world = node, scenario, World(scenario)
        self._commands, self._states = [], []
        for name in scenario.robots:
            self._commands.append(command_inbox(node, scenario, name))
            self._states.append(node.ros.create_publisher(Odometry, names.state(name), RELIABLE))
        self._heartbeats = node.inbox(String, names.HEARTBEAT)
        self._domains = MissionInbox(node, lambda mission: domain_of(mission.domain))
        self._send_truth = node.json_publisher(names.TRUTH, COMPLETE)
        self._clock = node.ros.create_publisher(Clock, names.CLOCK, RELIABLE) if lockstep else None
        self._running = False
        self._truths, self._started = 0, 0.0
        self._nearest = self._world.nearest
        self._answered = [-math.inf] * len(self._commands)

    def run_on_wall_time(self) -> None:
        """Run in real time.

        Delay, the wait between two states and DDS together make up a state's age, so the first
        two get an eighth and a half of the latency.
        """
        world, scenario = self._world, self._scenario
        state_period = min(scenario.period, scenario.safety.max_latency / 2)
        ticks = math.ceil(state_period / _TICK - 1e-9)
        started = time.monotonic()
        for count, now in enumerate(self._node.every(state_period / ticks, wall=True)):
            self._advance_to(time.monotonic() - started)
            self._listen()
            if count % ticks == 0:
                self._publish_states(now - world.time, 0.0, world.sensors.latency / 8)

    def run_in_lockstep(self) -> None:
        """Own the clock, and move it on a period each time that every agent has answered."""
        world, node, period = self._world, self._node, 0
        while node.running():
            now = _FIRST_TICK + world.time
            self._publish_states(_FIRST_TICK, world.sensors.latency / 2, world.sensors.latency)
            clock = Clock()
            set_stamp(clock.clock, now)
            self._clock.publish(clock)  # type: ignore[union-attr]
            deadline = time.monotonic() + _RESEND_AFTER
            while node.running() and time.monotonic() < deadline:
                self._listen()
                if self._running and min(self._answered) >= now - 1e-8:
                    period += 1
                    self._advance_to(period * self._scenario.period)
                    break
                time.sleep(0.0005)

    def _listen(self) -> None:
        for index, inbox in enumerate(self._commands):
            if (message := inbox.newest()) is not None:
                self._world.plant.command(index, *twist_of(message))
                if hasattr(message, "header"):
                    self._answered[index] = seconds(message.header.stamp)
        message = self._heartbeats.newest()
        if message is not None and (heartbeat := decode(Heartbeat, message.data)):
            self._running = not heartbeat.hold
        with contextlib.suppress(ScenarioError):  # the agents refuse it too, and say why
            if (domain := self._domains.poll()) is not None:
                self._world.judge.set_domain(domain)

    def _advance_to(self, until: float) -> None:
        """Advance; from the fleet's start on, stop at every control period to tell the truth."""
        world, period = self._world, self._scenario.period
        if self._running and not self._truths:
            self._started = world.time
            self._tell_truth()
        while self._truths and (due := self._started + self._truths * period) <= until + 1e-9:
            self._move_to(due)
            self._tell_truth()
        self._move_to(until)

    def _move_to(self, until: float) -> None:
        if until > self._world.time + 1e-9:
            self._world.advance_to(until, self._running)
            self._nearest = list(map(min, self._nearest, self._world.nearest))

    def _tell_truth(self) -> None:
        world = self._world
        poses, elapsed = world.plant.poses.tolist(), self._truths * self._scenario.period
        self._send_truth(
            Truth(elapsed, poses, self._nearest, world.conditions, world.judge.verdict)
        )
        self._nearest = [math.inf] * len(poses)
        self._truths += 1

    def _publish_states(self, offset: float, youngest: float, oldest: float) -> None:
        """Publish measurements of ages between two bounds [s], stamped `offset` + world time."""
        world = self._world
        states = world.sensors.measure(youngest, oldest)
        turn_rates = world.plant.velocities[:, 2].tolist()
        for name, publisher, state, turn_rate in zip(
            world.names, self._states, states, turn_rates, strict=True
        ):
            stamped = dataclasses.replace(state, stamp=state.stamp + offset)
            publisher.publish(to_odometry(stamped, self._scenario.frame, name, turn_rate))


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Run the world."""
    world = WorldNode(node, scenario, arguments.lockstep)
    if arguments.lockstep:
        world.run_in_lockstep()
    else:
        world.run_on_wall_time()
    return 0
