"""Checks the type of `cmd_vel` against the base's, for the agent and `safecov doctor`.

This module imports no ROS, so that the doctor's checks load without it.
"""

from __future__ import annotations

from collections.abc import Collection


def type_mismatch(setting: str, base_types: Collection[str]) -> str:
    """Return a hint if no base takes the type `setting` of fleet.cmd_vel_type, or else ""."""
    if setting == "auto" or setting in base_types:
        return ""
    return f"fleet.cmd_vel_type is {setting}: set it to auto"
