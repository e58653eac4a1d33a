"""Drive one live robot within 0.3 m of where it stands, and print the keys that fit it.

The keys go to standard output as YAML, and all else to standard error.
"""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import os
import select
import signal
import sys
from collections.abc import Iterator

from ..calibration.drive import require_drivable
from ..calibration.faults import Fault, RunFault
from ..calibration.keys import as_yaml, holdable, safety_keys
from ..calibration.measurement import Measurement, measure
from ..calibration.room import REACH
from ..process import BAD_INPUT, NODE_FAILED, SAFE, StopRequest, stop_requests
from ..ros.bringup.installed import require_ros
from ..ros.bringup.plan import absolute_namespace
from ..scenario import Scenario, ScenarioError
from . import common

_LOOK = 0.1  # [s] between two looks for Ctrl-C while the question stands


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    common.add_scenario(parser)
    parser.add_argument("--robot", required=True, metavar="NAME", help="the robot to drive")
    parser.add_argument("--yes", action="store_true", help="drive without asking first")
    common.add_namespace(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print the keys. The status is 2 for a wrong set-up, and 3 if something fails on the way."""
    scenario, name = common.scenario_of(arguments), arguments.robot
    require_drivable(scenario, name)
    options = ["--ros-args", "-r", f"__ns:={absolute_namespace(arguments.namespace)}"]
    if not arguments.yes and not (sys.stdin and sys.stdin.isatty()):
        problem = f"there is no terminal to ask in before {name} moves"
        raise ScenarioError("", problem, "clear the floor round it, and add --yes")
    require_ros()
    try:
        with stop_requests() as stop, _never_suspended(stop):
            measured = _measured(scenario, name, options, arguments.yes, stop)
    except Fault as fault:
        _say(f"safecov: {fault}")
        return NODE_FAILED if isinstance(fault, RunFault) else BAD_INPUT
    if measured is None or stop:
        _say(f"Stopped: {name} stands, and has not been calibrated.")
        return SAFE
    keys = safety_keys(scenario, name, measured)
    try:
        keys = holdable(scenario, keys)
    except ScenarioError:
        _say(as_yaml(scenario, name, measured, keys))
        _say("The fleet cannot hold these bounds as the scenario stands:")
        raise
    print(as_yaml(scenario, name, measured, keys))
    return SAFE


def _measured(
    scenario: Scenario, name: str, options: list[str], agreed: bool, stop: StopRequest
) -> Measurement | None:
    """Find the robot, ask, drive and fit. Return None if the user says no, or stops it."""
    from ..ros.calibrate.live import LiveRobot
    from ..ros.common import names
    from ..ros.common.node import ros_node

    with ros_node(names.node(f"calibrate_{os.getpid()}"), options, stop) as node:
        robot = LiveRobot(node, scenario, name)
        _say(f"Looking for {name}.")
        robot.find()
        if stop:
            return None
        _say(f"{name} is heard on {robot.pose_topic}. It will drive for 30 s, within {REACH} m.")
        if unheard := robot.unheard:
            _say(f"Not heard, so see for yourself that they are clear: {', '.join(unheard)}.")
        if not agreed and not _agrees(stop):
            return None
        _say("Driving. Ctrl-C stops it.")
        record, relay_delay = robot.drive(), robot.relay_delay
    if stop:
        return None
    measured = measure(name, scenario.model_of(name), record)
    return dataclasses.replace(measured, latency=measured.latency + relay_delay)


@contextlib.contextmanager
def _never_suspended(stop: StopRequest) -> Iterator[None]:
    """Take Ctrl-Z and the quit key for a stop too: a base would hold its last command."""
    before = {
        number: signal.signal(number, stop.set) for number in (signal.SIGTSTP, signal.SIGQUIT)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _agrees(stop: StopRequest) -> bool:
    print("Is the floor round it clear? Drive? [y/N] ", end="", file=sys.stderr, flush=True)
    while not stop:
        if select.select([sys.stdin], [], [], _LOOK)[0]:
            return sys.stdin.readline().strip().lower() in ("y", "yes")
    return False


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
