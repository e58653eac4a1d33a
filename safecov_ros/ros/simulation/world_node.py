"""The built-in world as a node: cmd_vel in; measurements, truth and, in lockstep, /clock out."""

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
from ...process import SAFE
from ...scenario import Scenario, ScenarioError
from ...sim.world import World
from ..common import names
from ..common.cdr import read_command
from ..common.cmd_vel import TYPES
from ..common.mission_subscription import MissionSubscription
from ..common.node import COMPLETE, RELIABLE, Node, set_stamp
from ..common.odometry import to_odometry
from ..common.pace import OVERLOADED, Pace
from ..common.protocol import GroundTruth, Heartbeat, decode
from .sensor_topics import SensorTopics

_MAX_TICK = 0.0125  # [s] between two reads of cmd_vel; chosen to match the world's substep
# In lockstep, the states and /clock are published again after this much wall time without every
# agent's command. Chosen so that a lost message costs little, and a slow period is not repeated.
_RESEND_AFTER, _RESEND_SHARE = 0.05, 0.004  # [s], and at least this [s] for each robot
_LOCKSTEP_POLL_PERIOD = 0.0005  # [s]; chosen to be short beside a control step, without spinning
_CLOCK_START = 1.0  # [s]; not zero, because agents take a zero stamp to be from another clock
_STAMP_TOLERANCE = 1e-8  # [s]; covers the rounding of stamps to 1 ns


class WorldNode:
    """Connects a World to the robots' topics. Its bases hold their last command."""

    def __init__(self, node: Node, scenario: Scenario, lockstep: bool) -> None:
        self._node, self._scenario, self._world = node, scenario, World(scenario)
        self._commands, self._states = [], []
        for name in scenario.robots:
            kind = scenario.cmd_vel_type_of(name).replace("auto", "twist_stamped")
            topic = names.cmd_vel(scenario, name)
            # Best-effort, since acknowledging each command would double the messages.
            self._commands.append((kind, node.subscribe(TYPES[kind], topic, raw=True)))
            topic = names.state(scenario, name)
            self._states.append(node.ros.create_publisher(Odometry, topic, RELIABLE))
        self._sensors = SensorTopics(node, scenario, self._world)
        self._heartbeats = node.subscribe(String, names.HEARTBEAT)
        self._domains = MissionSubscription(node, lambda mission: domain_of(mission.domain))
        self._send_truth = node.json_publisher(names.TRUTH, COMPLETE)
        self._clock = node.ros.create_publisher(Clock, names.CLOCK, RELIABLE) if lockstep else None
        self._running = False
        self._truth_count, self._start_time = 0, 0.0
        self._nearest = self._world.nearest
        self._command_stamps = [-math.inf] * len(self._commands)

    def run_on_wall_time(self) -> int:
        """Run in real time, for as long as this host can, and return the exit status.

        The age of a state in use must stay below safety.max_latency. It is the sum of the simulated
        sensor delay, the time until the next state, and transport through DDS. The first is given
        up to 1/8 of the latency and the second up to 1/2, which leaves 3/8 for DDS.
        """
        world, scenario = self._world, self._scenario
        state_period = min(scenario.period, scenario.safety.max_latency / 2)
        ticks = math.ceil(state_period / _MAX_TICK - 1e-9)
        started, pace = time.monotonic(), Pace(1 / state_period)
        for tick in self._node.turns(state_period, ticks, wall=True):
            now = self._node.now()
            self._advance_to(time.monotonic() - started)
            self._receive()
            self._sensors.publish_scans(now - world.time)
            if tick == 0:
                self._publish_states(now - world.time, 0.0, world.sensors.latency / 8)
                if self._truth_count:  # the start of the other nodes is a passing load
                    pace.update(1, world.time)
            if pace.overloaded:
                cause = f"the built-in world sends only {pace.share:.0%} of its states in time"
                self._node.log.fatal(f"the run ends: {cause}")
                return OVERLOADED
        return SAFE

    def run_in_lockstep(self) -> None:
        """Publish /clock, and advance it by a period once every agent has sent its command."""
        world, node, period = self._world, self._node, 0
        while node.running():
            now = _CLOCK_START + world.time
            # Time stands until the fleet starts, so a node that is late would get no scan at all.
            self._sensors.publish_scans(_CLOCK_START, again=not self._running)
            self._publish_states(_CLOCK_START, world.sensors.latency / 2, world.sensors.latency)
            clock = Clock()
            set_stamp(clock.clock, now)
            self._clock.publish(clock)  # type: ignore[union-attr]
            deadline = time.monotonic() + max(_RESEND_AFTER, _RESEND_SHARE * len(world.names))
            while node.running() and time.monotonic() < deadline:
                self._receive()
                if self._running and min(self._command_stamps) >= now - _STAMP_TOLERANCE:
                    period += 1
                    self._advance_to(period * self._scenario.period)
                    break
                time.sleep(_LOCKSTEP_POLL_PERIOD)

    def _receive(self) -> None:
        for index, (kind, subscription) in enumerate(self._commands):
            if (data := subscription.newest()) is not None:
                self._command_stamps[index], velocity = read_command(kind, data)
                self._world.plant.command(index, *velocity)
        message = self._heartbeats.newest()
        if message is not None and (heartbeat := decode(Heartbeat, message.data)):
            self._running = not heartbeat.hold
            # The monitor, and with it a recorded fleet, waits for this.
            if not self._running and not self._truth_count and self._hears_agents(heartbeat):
                self._send_truth(dataclasses.replace(self._truth(), started=False))
        with contextlib.suppress(ScenarioError):  # the agents refuse it too, and say why
            if (domain := self._domains.poll()) is not None:
                self._world.judge.set_domain(domain)

    def _hears_agents(self, heartbeat: Heartbeat) -> bool:
        """Return whether a command has come for each robot that is to drive."""
        stamps = zip(self._world.names, self._command_stamps, strict=True)
        return all(stamp > -math.inf or name in heartbeat.standing for name, stamp in stamps)

    def _advance_to(self, until: float) -> None:
        """Advance to world time `until` [s], publishing each period's truth once started."""
        world, period = self._world, self._scenario.period
        if self._running and not self._truth_count:
            self._start_time = world.time
            self._publish_truth()
        while (
            self._truth_count
            and (due := self._start_time + self._truth_count * period) <= until + 1e-9
        ):
            self._move_to(due)
            self._publish_truth()
        self._move_to(until)

    def _move_to(self, until: float) -> None:
        if until > self._world.time + 1e-9:
            self._world.advance_to(until, self._running)
            self._nearest = list(map(min, self._nearest, self._world.nearest))

    def _publish_truth(self) -> None:
        self._send_truth(self._truth())
        self._nearest = [math.inf] * len(self._nearest)
        self._truth_count += 1

    def _truth(self) -> GroundTruth:
        world = self._world
        poses, elapsed = world.plant.poses.tolist(), self._truth_count * self._scenario.period
        judged = self._nearest, world.conditions, world.judge.verdict
        readings = [r if r is not None and math.isfinite(r) else None for r in world.readings]
        surroundings = world.movers.surroundings if world.movers else None
        return GroundTruth(elapsed, poses, *judged, surroundings, readings)

    def _publish_states(self, offset: float, min_age: float, max_age: float) -> None:
        """Publish measurements of ages between two bounds [s], stamped `offset` + world time."""
        world = self._world
        self._sensors.publish(offset, min_age, max_age)  # first: in lockstep, states begin a step
        states = world.sensors.measure(min_age, max_age)
        turn_rates = world.plant.velocities[:, 2].tolist()
        for name, publisher, state, turn_rate in zip(
            world.names, self._states, states, turn_rates, strict=True
        ):
            stamped = dataclasses.replace(state, stamp=state.stamp + offset)
            publisher.publish(to_odometry(stamped, self._scenario.frame, name, turn_rate))


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Run the world."""
    world = WorldNode(node, scenario, arguments.lockstep)
    if not arguments.lockstep:
        return world.run_on_wall_time()
    world.run_in_lockstep()
    return SAFE
