"""Finds Gazebo and ros_gz_bridge on this machine, and says how to run them."""

from __future__ import annotations

import os
import re
import subprocess
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ....scenario import ScenarioError
from ...bringup.installed import ros_program
from ...bringup.processes import Process, RosArguments
from .files import BRIDGE, WORLD

_PROBE_TIMEOUT = 30  # [s]; chosen generously, since the tool can be slow to start
_FIRST_GZ = 7  # Garden, whose command is `gz sim`; earlier versions have `ign gazebo`
_TRANSPORT_AHEAD = 5  # each Gazebo uses the gz-transport whose major version is this much higher
_PAIRED_WITH = {"humble": 6, "jazzy": 8, "kilted": 9, "lyrical": 10}  # Gazebo's major version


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

    def processes(
        self, folder: Path, headless: bool, namespace: str, scanners: bool = False
    ) -> list[Process]:
        """Return the server, the bridge and, unless `headless`, the window.

        `scanners` says that the server must render, even where there is no display.
        """
        folder = folder.absolute()
        version = "--force-version", self.version.split(".")[0]
        ros = RosArguments(namespace, {"config_file": str(folder / BRIDGE)})
        rendering = ["--headless-rendering"] * (headless and scanners)
        server = *self.tool, "-s", "-r", str(folder / WORLD), *version, *rendering
        window = Process("gazebo_gui", "gazebo", (*self.tool, "-g", *version), required=False)
        return [
            Process("gazebo", "gazebo", server),
            Process("ros_gz_bridge", "gazebo", (self.bridge,), ros),
            *([] if headless else [window]),
        ]

    def how_to_reach(self, environment: Mapping[str, str]) -> str:
        """Return a sentence on what another terminal needs to see this run's Gazebo."""
        prefixes = ("GZ", "IGN") if self.tool[0] == "ign" else ("GZ",)
        variables = [f"{prefix}_{name}" for prefix in prefixes for name in ("PARTITION", "IP")]
        settings = " ".join(f"{name}={environment[name]}" for name in variables)
        return f"For `{self.tool[0]} topic` in another terminal: export {settings}"


def find_gazebo() -> Install:
    """Return the Gazebo that ros_gz_bridge was built for. Raises ScenarioError if one is missing.

    A bridge hears nothing from any other version, and neither side says so.
    """
    hint = "run rosdep install, or install ros-$ROS_DISTRO-ros-gz (ros_gz)"
    bridge = ros_program("ros_gz_bridge", "parameter_bridge")
    if bridge is None:
        raise ScenarioError("sim", "Gazebo's ros_gz_bridge is not installed", hint)
    wanted = _built_for(bridge) or _PAIRED_WITH.get(os.environ.get("ROS_DISTRO", ""))
    found = [
        Install(tool, version, bridge)
        for tool in (("gz", "sim"), ("ign", "gazebo"))
        # Gazebo Classic has a `gz` too, and `ign` exists without the simulator. Newest come first.
        for version in re.findall(r"^\d+\.\d+\.\d+", _output(*tool, "--versions"), re.MULTILINE)
        if (int(version.split(".")[0]) >= _FIRST_GZ) == (tool[0] == "gz")
    ]
    for install in found:
        if wanted in (None, int(install.version.split(".")[0])):
            return install
    if not found:
        raise ScenarioError("sim", "Gazebo is not installed", hint)
    versions = ", ".join(install.version for install in found)
    raise ScenarioError("sim", f"ros_gz_bridge needs Gazebo {wanted}, not {versions}", hint)


def _built_for(bridge: str) -> int | None:
    """Return the major version of Gazebo whose transport library a program is linked to."""
    library = re.search(r"lib(?:gz|ignition)-transport\d*\.so\.(\d+)", _output("ldd", bridge))
    return int(library[1]) - _TRANSPORT_AHEAD if library else None


def _output(*command: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=_PROBE_TIMEOUT)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return done.stdout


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
