"""One process of a graph, described for both `launch` and the supervisor."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class RosArguments:
    """A ROS node's absolute namespace, its parameters, and its remappings as {from: to}."""

    namespace: str
    parameters: Mapping[str, str | bool] = field(default_factory=dict)
    remappings: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Process:
    """One process. When a `required` one exits, the graph is shut down; but see Plan.

    program: its command line, without the ROS arguments.
    ros:     those arguments, if it is a ROS node.
    """

    name: str
    role: str
    program: tuple[str, ...]
    ros: RosArguments | None = None
    required: bool = True

    @property
    def command(self) -> tuple[str, ...]:
        """The whole command line."""
        if self.ros is None:
            return self.program
        words = [*self.program, "--ros-args", "-r", f"__ns:={self.ros.namespace}"]
        for name, value in self.ros.parameters.items():
            words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        for source, target in self.ros.remappings.items():
            words += ["-r", f"{source}:={target}"]
        return tuple(words)
