"""A simulated fleet: by default eight TurtleBot3 Burgers on the paper's density."""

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
from safecov_ros.scenario.fields import Choice

ARGUMENTS = {
    **COMMON,
    **STATION,
    "scenario": ("sim_8_agents", COMMON["scenario"][1]),
    "sim": ("auto", "gazebo, builtin, or auto: Gazebo where it is installed"),
    "headless": ("false", "run Gazebo without its window"),
    "network": ("false", "let other hosts see the graph; it can then drive real robots"),
}


def graph(arguments: Arguments) -> Graph:
    """Return the graph for these launch arguments."""
    return graph_from(
        arguments,
        world=Choice(("auto", "gazebo", "builtin"))(arguments["sim"], "sim"),
        headless=is_set(arguments, "headless"),
        network=is_set(arguments, "network"),
    )


def generate_launch_description() -> Any:
    """The entry point of `ros2 launch`."""
    return describe(ARGUMENTS, graph)
