"""Drives `Agent` from a simulator of your own, without ROS: `python examples/own_simulator.py`.

Replace `Unicycle` with your robots. Each period, give every agent the newest states, and apply
its command. The scenario gives the domain, the density, the robots and the bounds under `safety`;
the guarantee holds while your robots stay within those.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

from safecov_ros import Agent, Command, RobotState, load_scenario

DURATION = 30.0  # [s]
FAULT_AT = 2.0  # [s]; robot_0 then loses 40% of its drive, and no agent is told


@dataclass
class Unicycle:
    """A robot's true pose in the world frame [m, rad], and the share of a command it delivers."""

    x: float
    y: float
    yaw: float
    effectiveness: float = 1.0

    def drive(self, command: Command, dt: float) -> None:
        """Follow a body-frame command for dt [s]."""
        distance, turn = (self.effectiveness * speed * dt for speed in (command.vx, command.wz))
        self.x += distance * math.cos(self.yaw + turn / 2)
        self.y += distance * math.sin(self.yaw + turn / 2)
        self.yaw += turn


def main() -> None:
    """Run the demo's fleet, and print where each robot ends."""
    scenario = load_scenario("sim_8_agents")  # or the path of your own file
    robots = {name: Unicycle(*robot.start) for name, robot in scenario.robots.items()}
    agents = {name: Agent(scenario, name) for name in robots}

    min_distance = math.inf
    for period in range(round(DURATION / scenario.period)):
        now = period * scenario.period
        if now >= FAULT_AT:
            robots["robot_0"].effectiveness = 0.6
        states = {name: RobotState(now, r.x, r.y, r.yaw) for name, r in robots.items()}
        commands = {name: agent.step(now, states) for name, agent in agents.items()}
        for name, command in commands.items():
            robots[name].drive(command, scenario.period)
        for a, b in itertools.combinations(robots.values(), 2):
            min_distance = min(min_distance, math.hypot(a.x - b.x, a.y - b.y))

    for name, command in commands.items():
        position = f"({robots[name].x:.2f}, {robots[name].y:.2f})"
        estimate = f"effectiveness {command.effectiveness:.2f}"
        print(f"{name} at {position}, {estimate}, {command.status} {command.reason}".rstrip())
    print(f"least distance {min_distance:.3f} m, required {2 * scenario.safety.radius:.3f} m")


if __name__ == "__main__":
    main()
