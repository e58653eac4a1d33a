"""One real robot's agent, watchdog and, if the scenario has one, localization, on board."""

from typing import Any

from safecov_ros.ros.bringup.launching import COMMON, Arguments, describe, graph_from, is_set
from safecov_ros.ros.bringup.plan import Graph

ARGUMENTS = {
    **COMMON,
    "name": (None, "the robot's name in the scenario"),
    "agent": ("true", "false: only the watchdog, for an agent that runs on the base station"),
    "use_sim_time": ("false", "follow /clock"),
}


def graph(arguments: Arguments) -> Graph:
    """Return the graph for these launch arguments."""
    return graph_from(
        arguments,
        world="external",
        station=False,
        robots=(arguments["name"],),
        agents=is_set(arguments, "agent"),
        sim_time=is_set(arguments, "use_sim_time"),
    )


def generate_launch_description() -> Any:
    """The entry point of `ros2 launch`."""
    return describe(ARGUMENTS, graph)
