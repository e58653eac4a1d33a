"""A run's summary in words."""

from __future__ import annotations

from typing import Any

CUT_OFF = "the run did not reach its end"


def headline(summary: dict[str, Any]) -> str:
    """Return the verdict in one sentence."""
    if not summary["safe"]:
        return "UNSAFE: separation was broken."
    if summary["initial_cost"] is None:
        return "The fleet never set off."
    if summary["min_distance"] is None and summary["robots"] != 1:
        return "No verdict: no two robots were ever seen at once."
    return "SAFE: separation held."


def metres(distance: float, limit: float) -> str:
    """Return a distance to the mm, or as much finer as it takes to tell it from its limit."""
    digits = next((n for n in range(3, 7) if f"{distance:.{n}f}" != f"{limit:.{n}f}"), 3)
    return f"{distance:.{digits}f} m"


def facts(summary: dict[str, Any]) -> dict[str, str]:
    """Return the figures behind the verdict, by name."""
    found = {}
    if summary["min_margin"] is not None:
        required = summary["required_distance"]
        least = required + summary["min_margin"]
        first, second = summary["closest_pair"]
        found["least distance"] = (
            f"{metres(least, required)} (required {required:.3f} m)"
            f", {first} and {second} at {summary['closest_time']:.1f} s"
        )
    if (summary["min_wall_margin"] or 0.0) < 0.0:
        found["walls"] = f"clearance missed by {metres(-summary['min_wall_margin'], 0.0)}"
    if summary["initial_cost"] is not None and summary["final_cost"] is not None:
        found["cost"] = (
            f"{summary['initial_cost']:.4g} before, {summary['final_cost']:.4g} after"
            f" {summary['duration']:.1f} s"
        )
    if count := summary.get("periods_unmeasured"):
        found["not judged"] = f"some robot had no fresh pose in {count} of the periods"
    return found
