"""The base station of a real fleet: coordinator, monitor and, if the scenario has one, mocap."""

from typing import Any

from safecov_ros.ros.bringup.launching import (
    COMMON,
    STATION,
    Arguments,
    describe,
    graph_from,
    is_set,
)
from safecov_ros.ros.bringup.plan import Graph

ARGUMENTS = {
    **COMMON,
    **STATION,
    "agents": ("false", "run the agents here too, rather than on the robots"),
    "use_sim_time": ("false", "follow /clock"),
}


def graph(arguments: Arguments) -> Graph:
    """Return the graph for these launch arguments."""
    return graph_from(
        arguments,
        world="external",
        robots=None if is_set(arguments, "agents") else (),
        sim_time=is_set(arguments, "use_sim_time"),
    )


def generate_launch_description() -> Any:
    """The entry point of `ros2 launch`."""
    return describe(ARGUMENTS, graph)
