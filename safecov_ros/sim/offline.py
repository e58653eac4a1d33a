"""The fleet's agents in the built-in world, without ROS and as fast as it goes."""

from __future__ import annotations

from collections.abc import Iterator

from scipy.spatial import cKDTree

from ..control import Agent, Command, FleetMargins
from ..scenario import Scenario
from .world import World


class Simulation:
    """One run, repeatable from the scenario's seed."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.world = World(scenario)
        margins = FleetMargins(scenario)
        self.agents = [Agent(scenario, name, margins) for name in self.world.names]
        self.periods = max(round(scenario.simulation.duration * scenario.control.rate), 1)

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
        state that its neighbours receive.
        """
        world, names = self.world, self.world.names
        latency = world.sensors.latency
        own, received = (world.sensors.measure(latency / 2, latency) for _ in range(2))
        positions = world.plant.poses[:, :2]
        in_range = cKDTree(positions).query_ball_point(
            positions, self.scenario.safety.sensing_range
        )
        commands = []
        for index, agent in enumerate(self.agents):
            states = {names[other]: received[other] for other in in_range[index]}
            states[agent.name] = own[index]
            commands.append(agent.step(world.time, states))
        return commands
