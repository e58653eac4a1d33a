"""The messages of the mocap drivers. Their packages are imported only when one is chosen."""

from __future__ import annotations

import importlib
from typing import Any

from ...scenario import Scenario
from ...scenario.mocap import DRIVERS, Mocap
from .poses import Pose


def message_type(scenario: Scenario, mocap: Mocap) -> Any:
    """Return the driver's message class; ScenarioError if it is not installed."""
    package, name = DRIVERS[mocap.driver].message.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError):
        hint = "source the workspace that holds the driver, or choose another driver"
        raise scenario.error(
            "mocap.driver", f"{package}/msg/{name} is not installed", hint
        ) from None


def pose_of(pose: Any) -> Pose:
    """Return a geometry_msgs/Pose as a Pose."""
    p, q = pose.position, pose.orientation
    return Pose(p.x, p.y, p.z, q.x, q.y, q.z, q.w)


def bodies_in(message: Any, body: str) -> dict[str, Pose]:
    """Return a driver message's poses by body name. A single, unnamed pose is given to `body`."""
    if hasattr(message, "poses"):
        return {entry.name: pose_of(entry.pose) for entry in message.poses}
    if hasattr(message, "rigidbodies"):
        return {entry.rigid_body_name: pose_of(entry.pose) for entry in message.rigidbodies}
    if hasattr(message, "x_trans"):
        m = message
        return {body: Pose(m.x_trans, m.y_trans, m.z_trans, m.x_rot, m.y_rot, m.z_rot, m.w)}
    return {body: pose_of(message.pose)}
