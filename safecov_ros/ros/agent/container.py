"""Many robots' agents in one process, as in a ROS 2 component container: still a node for each."""

from __future__ import annotations

import argparse

from ...process import NODE_FAILED, SAFE
from ...scenario import Scenario
from ..common import names, parameters
from ..common.node import Node
from .turns import Turns


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Run the agents of --robots, or of all. One that has failed is reported at the exit."""
    listed = [name.strip() for name in arguments.robots.split(",") if name.strip()]
    robots = [scenario.robot(name).name for name in dict.fromkeys(listed or scenario.robots)]
    homes: dict[str, Node] = {}
    for robot in robots:
        if not node.running():
            return SAFE
        homes[robot] = node.component(names.node("agent", robot))
        own = argparse.Namespace(**vars(arguments) | {"role": "agent", "robot": robot})
        parameters.declare(homes[robot], own, scenario)
    turns = Turns(node, scenario, homes, arguments.watched, arguments.lockstep)
    return SAFE if turns.run() else NODE_FAILED
