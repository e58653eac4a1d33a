"""Checks what the sourced ROS installation provides, without importing ROS."""

from __future__ import annotations

import importlib.util
import os
import shutil

from ...scenario import Scenario, ScenarioError

NO_TF = "tf2_msgs is not installed; it comes with ROS 2, but has no wheel"


def has_tf() -> bool:
    """Return whether tf's message can be imported."""
    return importlib.util.find_spec("tf2_msgs") is not None


def require_localization_source(scenario: Scenario) -> None:
    """Raise ScenarioError unless the scenario has a `localization` that this host can read."""
    if scenario.require_localization().source == "tf" and not has_tf():
        hint = "source a ROS 2 setup file, or give source: pose"
        raise scenario.error("localization.source", f"is tf, but {NO_TF}", hint)


def require_ros() -> None:
    """Raise ScenarioError unless rclpy can be imported."""
    if importlib.util.find_spec("rclpy") is None:
        hint = "source a ROS 2 setup file, or install this package with its [ros] extra"
        raise ScenarioError("", "ROS 2 (rclpy) is not installed", hint)


def ros_program(package: str, program: str) -> str | None:
    """Return the path of a package's executable, or None.

    Callers start it directly, because `ros2 run` does not forward a stop signal to it.
    """
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    folders = os.pathsep.join(f"{prefix}/lib/{package}" for prefix in prefixes)
    return shutil.which(program, path=folders)
