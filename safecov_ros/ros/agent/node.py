"""One robot's agent in a process of its own, as on board."""

from __future__ import annotations

import argparse

from ...process import SAFE
from ...scenario import Scenario
from ..common.node import Node
from .turns import Turns


def run(node: Node, scenario: Scenario, arguments: argparse.Namespace) -> int:
    """Run the agent of --name."""
    Turns(node, scenario, {arguments.name: node}, arguments.watched, arguments.lockstep).run()
    return SAFE
