"""What a launch file that includes ours has set, and the plan must know. It imports no ROS.

launch_ros itself gives each node the parent's parameters and remappings. But the checks before a
run, Gazebo's world and the viewers' layouts depend on the namespace and the scenario's keys too.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...scenario import ScenarioError
from ...scenario.fields import flag
from ...scenario.source import parse_yaml, read_text
from ..common.scenario_keys import overrides_from
from .plan import Graph


def under_parent(graph: Graph, configurations: Mapping[str, Any]) -> Graph:
    """Return the graph under the PushRosNamespace and SetParameter in a launch's configurations.

    As for any node, an absolute namespace is not moved, and the graph's own overrides win.
    """
    namespace = graph.namespace
    parameters: dict[str, Any] = {}
    if not namespace.startswith("/"):
        namespace = f"{configurations.get('ros_namespace') or ''}/{namespace}"
    for entry in configurations.get("global_params") or ():
        parameters.update([entry] if isinstance(entry, tuple) else _for_every_node(Path(entry)))
    sim_time = flag(parameters.get("use_sim_time", False), "parameter use_sim_time")
    return dataclasses.replace(
        graph,
        namespace=namespace,
        overrides=(*overrides_from(parameters), *graph.overrides),
        sim_time=graph.sim_time or sim_time,
    )


def _for_every_node(file: Path) -> Iterator[tuple[str, Any]]:
    """Yield the parameters that a file gives under `/**`."""
    try:
        nodes = parse_yaml(read_text(file))[0]
    except ScenarioError as error:
        raise error.at(str(file)) from None
    section = nodes.get("/**") if isinstance(nodes, dict) else None
    return _dotted(section.get("ros__parameters") if isinstance(section, dict) else None, "")


def _dotted(parameters: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in parameters.items() if isinstance(parameters, dict) else ():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
