"""A run's summary in words."""

from __future__ import annotations

from pathlib import Path
from typing import Any


def verdict_text(summary: dict[str, Any], folder: Path) -> str:
    """Return the lines that close a run in the terminal."""
    if summary["initial_cost"] is None:
        return f"The fleet never set off.\n  run folder      {folder}"
    lines = ["SAFE: separation held." if summary["safe"] else "UNSAFE: separation was broken."]
    if summary["min_distance"] is not None:
        required = summary["required_distance"]
        least = required + summary["min_margin"]
        first, second = summary["closest_pair"]
        lines.append(
            f"  least distance  {least:.3f} m (required {required:.3f} m)"
            f", {first} and {second} at {summary['closest_time']:.1f} s"
        )
    if (summary["min_wall_margin"] or 0.0) < 0.0:
        lines.append(f"  walls           clearance missed by {-summary['min_wall_margin']:.3f} m")
    lines.append(
        f"  cost            {summary['initial_cost']:.4g} before, {summary['final_cost']:.4g} after"
        f" {summary['duration']:.1f} s"
    )
    if summary["recording_error"]:
        lines.append(f"  incomplete      {summary['recording_error']}")
    lines.append(f"  run folder      {folder}")
    return "\n".join(lines)
