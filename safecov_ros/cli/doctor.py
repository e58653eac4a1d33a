"""Check the poses, sensors, bases and nodes on the live graph, before anything moves."""

from __future__ import annotations

import argparse

from ..control import Agent
from ..process import BAD_INPUT, INTERRUPTED, SAFE, stop_requests
from ..ros.bringup.installed import require_ros
from ..ros.bringup.plan import absolute_namespace
from ..ros.doctor.checks import check_bystander, check_robot
from ..ros.doctor.sensor_checks import check_sensors
from ..scenario import with_overrides
from ..scenario.fields import Number
from ..scenario.loader import live_overrides
from . import common

# The range of --seconds, chosen to give enough states for a rate and to catch a typing error.
_MIN_SECONDS, _MAX_SECONDS = 0.5, 3600
_UNSEEN = (
    "Not checked: headings and wiring, which show only once robots move. Each agent checks them "
    "as it starts, and `safecov calibrate` measures them."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    common.add_scenario(parser)
    common.add_namespace(parser)
    parser.add_argument("--seconds", type=float, default=3.0, help="how long to listen (default 3)")
    parser.add_argument("--sim-time", action="store_true", help="follow /clock")


def run(arguments: argparse.Namespace) -> int:
    """Print each finding, with a hint if its check failed. The status is 2 if any did."""
    scenario = common.scenario_of(arguments)
    seconds = Number(_MIN_SECONDS, _MAX_SECONDS)(arguments.seconds, "--seconds")
    live = with_overrides(scenario, live_overrides(scenario))
    for name in live.robots:
        Agent(live, name)  # raises ScenarioError if the robot cannot hold the declared bounds
    require_ros()
    from ..ros.doctor.listener import listen

    options = ["--ros-args", "-r", f"__ns:={absolute_namespace(arguments.namespace)}"]
    if arguments.sim_time:
        options += ["-p", "use_sim_time:=true"]
    print(f"Listening to {len(scenario.robots)} robots; keep them still.", flush=True)
    with stop_requests() as stop:
        fleet, disagreement = listen(live, options, seconds, stop)
    if stop:
        return INTERRUPTED
    problems = 0
    robots = {name: fleet[name] for name in scenario.robots}
    for name, observed in fleet.items():
        print(f"\n{name}")
        if name in robots:
            findings = check_robot(scenario, name, robots) + check_sensors(live, name, observed)
        else:
            findings = check_bystander(scenario, name, fleet)
        for check, text, hint in findings:
            print(f"  {'FIX' if hint else 'ok':<4}{check:<7}{text}")
            if hint:
                print(f"{'':13}-> {hint}")
                problems += 1
    if disagreement:
        print(f"\nthis host\n  FIX {disagreement}")
        problems += 1
    verdict = f"{problems} to fix before the fleet is enabled."
    print(f"\n{verdict if problems else 'All is well with what shows at rest.'}\n{_UNSEEN}")
    if absent := [name for name, observed in robots.items() if not observed.has_agent]:
        print(f"Not checked, since no agent runs: the scenario and release of {', '.join(absent)}.")
    return BAD_INPUT if problems else SAFE
