"""How many processes the agents of this host get, and whether the host can carry them at all.

These checks refuse only what cannot work. The coordinator finds the rest while the graph runs.
"""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence

from ...scenario import Scenario, ScenarioError
from ..common.middleware import process_limit

AGENT_PROCESSES = (
    "how many processes the agents share: a number, each (one for each robot), "
    "or auto: each for up to 16 robots, and else one for each core"
)
_FEWER_ROBOTS = (
    "use fewer robots, a lower control.rate, more free cores, or `safecov compile`; a simulation "
    "can also take its time, with simulation.clock: lockstep or `safecov sim`"
)
_MAX_APART = 16  # robots; chosen as what two cores carry with ease, in a process each
_MIN_SHARED = 8  # agents; chosen because every further process decodes the states once more
_MAX_SHARED_PROCESSES = 16  # chosen as half of what Fast DDS finds on localhost
# Lower bounds, chosen below anything measured.
_MIN_PERIOD_COST = 0.0003  # [s] of CPU time for one robot and period, in all the nodes together
_MIN_PROCESS_MEMORY = 60e6  # [bytes] that a process does not share with the others


class CapacityError(Exception):
    """This host cannot carry the graph."""

    def __init__(self, robots: int, cause: str, hint: str = _FEWER_ROBOTS) -> None:
        super().__init__(f"this machine cannot carry {robots} robots: {cause}; {hint}")


def overload(scenario: Scenario, node: str) -> CapacityError:
    """Return the error for a run that a node has ended with the status OVERLOADED."""
    cause = f"{node} found that the nodes do not keep up (see its log), and ended the run"
    return CapacityError(len(scenario.robots), cause)


def cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def agent_groups(robots: Sequence[str], processes: str) -> list[list[str]]:
    """Return the robots of each process. `processes` is described in AGENT_PROCESSES."""
    if processes == "each" or (processes == "auto" and len(robots) <= _MAX_APART):
        count = len(robots)
    elif processes == "auto":  # Python's lock keeps a process on one core
        count = min(cores(), math.ceil(len(robots) / _MIN_SHARED), _MAX_SHARED_PROCESSES)
    elif processes.isdecimal() and int(processes) > 0:
        count = min(int(processes), len(robots))
    else:
        hint = "give auto, each, or a number from 1 up"
        raise ScenarioError("agent_processes", f"'{processes}' is not allowed", hint)
    return [
        list(robots[len(robots) * index // count : len(robots) * (index + 1) // count])
        for index in range(count)
    ]


def require_capacity(
    scenario: Scenario,
    groups: Sequence[Sequence[str]],
    processes: int,
    real_time: bool,
    environment: Mapping[str, str],
) -> None:
    """Raise CapacityError unless this many `processes`, with these `groups` of agents, can run."""
    agents = sum(map(len, groups))
    share = "let the agents share fewer processes (--agent-processes, agent_processes:=)"
    if processes > (limit := process_limit(environment)):
        cause = f"they need {processes} processes, and DDS finds only {limit} on this host"
        raise CapacityError(agents, cause, share)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if processes * _MIN_PROCESS_MEMORY > memory:
        cause = f"{processes} processes do not fit in its {memory / 1e9:.1f} GB of memory"
        raise CapacityError(agents, cause, share)
    needed = agents * scenario.control.rate * _MIN_PERIOD_COST
    if real_time and needed > cores():
        cause = (
            f"at {scenario.control.rate:g} Hz they need more than {needed:.1f} cores, "
            f"and it has {cores()}"
        )
        raise CapacityError(agents, cause)
