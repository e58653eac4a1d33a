"""The fleet's agents in the built-in world, without ROS and as fast as it goes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..control import Agent, Command, FleetMargins, RobotState
from ..scenario import Scenario
from .world import World

# (name, now, states) -> the body-frame (vx, vy, wz) that this robot is asked for, or None
Controller = Callable[[str, float, Mapping[str, RobotState]], Sequence[float] | None]


class Simulation:
    """One run, repeatable from the scenario's seed.

    Under `control.law: external`, `controller` gives the commands that the agents filter.
    """

    def __init__(self, scenario: Scenario, controller: Controller | None = None) -> None:
        self.scenario, self._controller = scenario, controller
        self.world = World(scenario)
        margins = FleetMargins(scenario)
        self.agents = [Agent(scenario, name, margins) for name in self.world.names]
        self.periods = max(round(scenario.simulation.duration * scenario.control.rate), 1)
        self._people: dict[str, RobotState] = {}  # the newest state heard of each bystander

    def __iter__(self) -> Iterator[list[Command]]:
        """Yield the commands of each period, from t = 0 to the duration, and then apply them."""
        for period in range(self.periods + 1):
            self.world.advance_to(period * self.scenario.period)
            commands = self.decide()
            yield commands
            for index, command in enumerate(commands):
                self.world.plant.command(index, command.vx, command.vy, command.wz)

    def decide(self) -> list[Command]:
        """Step every agent once, and return the commands.

        Two measurements are drawn, so that a robot's own state has other noise and delay than the
        state that its neighbours receive. Every agent hears every bystander, whatever its sensing
        range. One who is lost or has left keeps their last state, as on a topic.
        """
        world, names = self.world, self.world.names
        latency = world.sensors.latency
        own, received = (world.sensors.measure(latency / 2, latency) for _ in range(2))
        if world.field:
            own, received = (
                [replace(s, reading=value) for s, value in zip(each, world.readings, strict=True)]
                for each in (own, received)
            )
        positions = world.plant.poses[:, :2]
        if self.scenario.simulation.mistakes:  # the nodes judge range by the poses as reported
            positions = np.array([(state.x, state.y) for state in received])
        in_range = cKDTree(positions).query_ball_point(
            positions, self.scenario.safety.sensing_range
        )
        self._people.update(world.tracker.measure(latency / 2, latency))
        commands = []
        for index, agent in enumerate(self.agents):
            states = {names[other]: received[other] for other in in_range[index]}
            states[agent.name] = own[index]
            states.update(self._people)
            # Only what is in use is passed, so any step(now, states) can stand in for an agent.
            more: dict[str, Any] = {"scan": scan} if (scan := world.scanners.newest[index]) else {}
            if self._controller:  # it gets a copy, so that it cannot change what the filter sees
                more["command"] = self._controller(agent.name, world.time, dict(states))
            commands.append(agent.step(world.time, states, **more))
        return commands
