"""The nodes that can be started, and the options that each takes. It imports no ROS.

An option is given as a flag or as a ROS parameter. The flag wins.
"""

from __future__ import annotations

from typing import NamedTuple


class Option(NamedTuple):
    """What a node is told when it starts. The default's type is the option's type."""

    default: str | bool | list[str]
    purpose: str
    choices: tuple[str, ...] = ()


OPTIONS = {
    "scenario": Option("", "a scenario file, or the name of a shipped one"),
    "set": Option([], "overrides of the scenario's keys, each KEY=VALUE"),
    "robot": Option("", "the node's robot; without one, a watchdog or localization serves all"),
    "robots": Option("", "the robots whose agents share this process, as a,b,c; default: all"),
    "start": Option(
        "operator",
        "enable the fleet on a call to safecov/enable, at once, or when every agent is ready",
        ("operator", "now", "ready"),
    ),
    "world": Option("external", "what the robots drive in", ("builtin", "gazebo", "external")),
    "out": Option("", "the run folder; default: a new one in runs/"),
    "force": Option(False, "replace the run that the folder holds"),
    "timed": Option(False, "end the run at simulation.duration"),
    "recorded": Option(False, "wait for the monitor to start"),
    "watched": Option(False, "wait for a watchdog to start"),
    "lockstep": Option(False, "step with the built-in world; see simulation.clock"),
    "local": Option(False, "the agents run on this host: end the run if it cannot carry them"),
}


class Role(NamedTuple):
    """A kind of node: its module in this package, and its options beside `scenario` and `set`."""

    module: str
    options: tuple[str, ...] = ()


ROLES = {
    "agent": Role(".agent.node", ("robot", "watched", "lockstep")),
    "agents": Role(".agent.container", ("robots", "watched", "lockstep")),
    "coordinator": Role(".coordinator.node", ("start", "recorded", "lockstep", "local", "world")),
    "faults": Role(".simulation.faults_node"),
    "field": Role(".simulation.field_node"),
    "localization": Role(".localization.node", ("robot",)),
    "mocap": Role(".mocap.node"),
    "monitor": Role(".monitor.node", ("world", "out", "force", "timed", "lockstep")),
    "tf": Role(".tf.node", ("world",)),
    "watchdog": Role(".watchdog.node", ("robot",)),
    "world": Role(".simulation.world_node", ("lockstep",)),
}


def options_of(role: str) -> dict[str, Option]:
    """Return the options that a role takes as ROS parameters."""
    return {name: OPTIONS[name] for name in ("scenario", "set", *ROLES[role].options)}
