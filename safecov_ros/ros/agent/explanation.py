"""Adds to a command's status what the node knows, and the Agent does not. It imports no ROS."""

from __future__ import annotations

from ...control import DEGRADED, OK, Command
from ...control.state import Reason, amended


def flagged(command: Command, status: str, reason: Reason) -> Command:
    """Return the command with another status and reason."""
    subject = reason.subject or reason.text  # a new subject is published and logged at once
    return amended(
        command, status=status, code=reason.code, reason=reason.text, subject=subject, note=""
    )


def warned(command: Command, warning: Reason | None) -> Command:
    """Make an "ok" command "degraded". Any other keeps its code, and gains the warning's text."""
    if warning is None:
        return command
    if command.status == OK:
        return flagged(command, DEGRADED, warning)
    return amended(command, reason=f"{command.reason}; {warning.text}")
