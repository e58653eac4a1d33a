"""Whether the robots' poses are in one frame. It imports no ROS."""

from __future__ import annotations

from collections.abc import Mapping


def plain_frame(frame_id: str, world: str) -> str:
    """Return a frame id as tf2 reads it, with no leading slash. An empty one is `world`."""
    return frame_id.lstrip("/") or world


def mixed_frames(topics: Mapping[str, str]) -> str:
    """Given a topic for each frame that poses come in, say why they are unusable, or return ""."""
    if len(topics) < 2:
        return ""
    each = " and ".join(f"'{frame:.64}' on {topics[frame]}" for frame in sorted(topics)[:4])
    return f"poses come in different frames, {each}: give them all in one world frame"
