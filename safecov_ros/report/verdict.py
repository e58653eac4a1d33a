"""A run's verdict in words, for the terminal and the report. `summary` is that of summary.json."""

from __future__ import annotations

from typing import Any

ENDED_EARLY = "the run did not reach its end"


def headline(summary: dict[str, Any]) -> str:
    """Return the verdict in one sentence."""
    if not summary["safe"]:
        return "UNSAFE: separation was broken."
    if summary["initial_cost"] is None:
        return "The fleet never started."
    if summary["min_distance"] is None and summary["robots"] != 1:
        return "No verdict: no two robots were ever seen at once."
    return "SAFE: separation held."


def format_distance(distance: float, limit: float) -> str:
    """Format a distance [m] to the mm, or up to 3 digits finer to tell it from `limit`."""
    digits = next((n for n in range(3, 7) if f"{distance:.{n}f}" != f"{limit:.{n}f}"), 3)
    return f"{distance:.{digits}f} m"


def facts(summary: dict[str, Any]) -> dict[str, str]:
    """Return the figures behind the verdict as text, by label."""
    entries = {}
    if summary["min_margin"] is not None:
        required = summary["required_distance"]
        least = required + summary["min_margin"]
        first, second = summary["closest_pair"]
        entries["least distance"] = (
            f"{format_distance(least, required)} (required {required:.3f} m)"
            f", {first} and {second} at {summary['closest_time']:.1f} s"
        )
    if (summary["min_wall_margin"] or 0.0) < 0.0:
        entries["walls"] = (
            f"clearance missed by {format_distance(-summary['min_wall_margin'], 0.0)}"
        )
    if summary["initial_cost"] is not None and summary["final_cost"] is not None:
        entries["cost"] = (
            f"{summary['initial_cost']:.4g} before, {summary['final_cost']:.4g} after"
            f" {summary['duration']:.1f} s"
        )
    if count := summary.get("periods_unmeasured"):
        entries["not checked"] = f"some robot had no fresh pose in {count} of the periods"
    return entries
