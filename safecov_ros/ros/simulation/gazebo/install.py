"""Finds Gazebo and ros_gz_bridge on this machine, and says how to run them."""

from __future__ import annotations

import json
import os
import re
import subprocess
import uuid
from dataclasses import dataclass
from pathlib import Path

from ...bringup.installed import ros_program
from .files import BRIDGE, WORLD

GUI = "gazebo_gui"
_PROBE_TIMEOUT = 30  # [s]; chosen generously, since the tool can be slow to start


@dataclass(frozen=True)
class Install:
    """An installed Gazebo.

    `tool` starts the simulator: `gz sim`, or Fortress's `ign gazebo`. `bridge` is the path of
    ros_gz_bridge's executable.
    """

    tool: tuple[str, str]
    version: str
    bridge: str

    @property
    def release(self) -> str:
        """The release whose file dialect it reads."""
        return "fortress" if self.tool[0] == "ign" else "harmonic"

    def commands(self, folder: Path, headless: bool) -> dict[str, tuple[str, ...]]:
        """Return the server, the bridge and, unless `headless`, the GUI, by name."""
        folder = folder.absolute()
        config = f"config_file:={json.dumps(str(folder / BRIDGE))}"
        commands = {
            "gazebo": (*self.tool, "-s", "-r", str(folder / WORLD)),
            "ros_gz_bridge": (self.bridge, "--ros-args", "-p", config),
        }
        return commands if headless else {**commands, GUI: (*self.tool, "-g")}


def find_gazebo() -> Install | None:
    """Return the install that ros_gz pairs with this ROS, or None if a part is missing."""
    bridge = ros_program("ros_gz_bridge", "parameter_bridge")
    if bridge is None:
        return None
    tools = [("gz", "sim"), ("ign", "gazebo")]
    for tool in reversed(tools) if os.environ.get("ROS_DISTRO") == "humble" else tools:
        try:  # Gazebo Classic has a `gz` too, and `ign` exists without the simulator
            answer = subprocess.run(
                [*tool, "--versions"], capture_output=True, text=True, timeout=_PROBE_TIMEOUT
            )
        except (OSError, subprocess.TimeoutExpired):
            continue
        if version := re.search(r"^\d+\.\d+\.\d+", answer.stdout, re.MULTILINE):
            return Install(tool, version[0], bridge)
    return None


def gazebo_environment() -> dict[str, str]:
    """Return settings that keep Gazebo on loopback, and apart from any other run."""
    partition = f"safecov-{uuid.uuid4().hex[:8]}"
    environment = {}
    for prefix, plugins in (("GZ", "GZ_SIM"), ("IGN", "IGN_GAZEBO")):
        environment[f"{prefix}_IP"], environment[f"{prefix}_PARTITION"] = "127.0.0.1", partition
        paths = (
            os.environ.get(name) for name in (f"{plugins}_SYSTEM_PLUGIN_PATH", "LD_LIBRARY_PATH")
        )
        environment[f"{plugins}_SYSTEM_PLUGIN_PATH"] = os.pathsep.join(filter(None, paths))
    return environment
