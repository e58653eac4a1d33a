"""Look at the live graph before anything moves: each robot's poses, and its base."""

from __future__ import annotations

import argparse

from ..control import Agent
from ..process import BAD_INPUT, INTERRUPTED, SAFE, stop_requests
from ..ros.bringup.installed import require_ros
from ..ros.bringup.plan import absolute_namespace
from ..ros.doctor.checks import examine
from ..scenario import with_overrides
from ..scenario.fields import Number
from ..scenario.loader import live_overrides
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    common.add_scenario(parser)
    common.add_namespace(parser)
    parser.add_argument("--seconds", type=float, default=3.0, help="how long to listen (default 3)")
    parser.add_argument("--sim-time", action="store_true", help="follow /clock")


def run(arguments: argparse.Namespace) -> int:
    """Print each finding with its mend; the status is 2 if anything needs mending."""
    scenario = common.scenario_of(arguments)
    seconds = Number(0.5, 3600)(arguments.seconds, "--seconds")
    live = with_overrides(scenario, live_overrides(scenario))
    for name in live.robots:
        Agent(live, name)
    require_ros()
    from ..ros.doctor.listener import listen

    options = ["--ros-args", "-r", f"__ns:={absolute_namespace(arguments.namespace)}"]
    options += ["-p", "use_sim_time:=true"] * arguments.sim_time
    print(f"Listening to {len(scenario.robots)} robots; keep them still.", flush=True)
    with stop_requests() as stop:
        fleet = listen(scenario, options, seconds, stop)
    if stop:
        return INTERRUPTED
    problems = 0
    for name in scenario.robots:
        print(f"\n{name}")
        for topic, text, mend in examine(scenario, name, fleet):
            print(
                f"  {'FIX' if mend else 'ok':<4}{topic:<7}{text}"
                + f"\n{'':13}-> {mend}" * bool(mend)
            )
            problems += bool(mend)
    print(f"\n{problems} to mend before the fleet is enabled." if problems else "\nAll is well.")
    return BAD_INPUT if problems else SAFE
