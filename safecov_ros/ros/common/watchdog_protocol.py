"""The messages between an agent and its watchdog, sent as those of protocol.py are."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ...scenario.fleet import TOPIC
from .json_codec import decode


@dataclass(frozen=True)
class Link:
    """From an agent: the full name of its `cmd_vel`, after remapping, and the type it sends."""

    sender: str
    topic: str
    kind: str


@dataclass(frozen=True)
class Guard:
    """From a watchdog, while it guards a `cmd_vel`: in which type, and its timeout [s]."""

    kind: str
    timeout: float


def read_link(text: str) -> Link | None:
    """Return the Link in a text; None if it is not one, or ROS would not take its topic."""
    link = decode(Link, text)
    return link if link and re.fullmatch(TOPIC.pattern, link.topic) else None
