"""A run's verdict in words, for the terminal and the report. `summary` is that of summary.json."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..control import DEGRADED, STOPPED
from ..metrics.activity import SILENT

ENDED_EARLY = "the run did not reach its end"

# The most robots and causes that a line names; summary.json has all. Chosen to keep a line short.
_MOST_ROBOTS, _MOST_CAUSES = 4, 3
_STATUS_LABELS = {STOPPED: "stood stopped", DEGRADED: "drove degraded", SILENT: "agent silent"}


def outcome(summary: dict[str, Any]) -> str:
    """Return "unsafe"; "safe" if every robot set off and was measured; or else "open"."""
    if not summary["safe"]:
        return "unsafe"
    shown = summary["initial_cost"] is not None and not _unmeasured(summary)
    return "safe" if shown and not summary.get("never_set_off") else "open"


def headline(summary: dict[str, Any]) -> str:
    """Return the verdict in one sentence."""
    idle = summary.get("never_set_off", [])
    nobody = bool(idle) and len(idle) == summary["robots"]
    if not summary["safe"]:
        who = "the fleet" if nobody else _listed(idle, _MOST_ROBOTS)
        return "UNSAFE: separation was broken" + (f", and {who} never set off." if idle else ".")
    if summary["initial_cost"] is None:
        return "The fleet never started."
    if _unmeasured(summary):
        return "No verdict: no two robots were ever seen at once."
    if nobody:
        return "The fleet never set off, so separation was not put to the test."
    if idle:
        return f"SAFE, but {_listed(idle, _MOST_ROBOTS)} never set off."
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
    not_ok = summary.get("time_by_status", {})
    explained = {name for spent in not_ok.values() for name in spent["robots"]}
    if summary["duration"] and set(summary.get("never_set_off", ())) - explained:
        entries["not set off"] = "no cause was reported; `safecov check` tests if a robot can move"
    for status, spent in not_ok.items():
        entries[_STATUS_LABELS[status]] = _time_spent(status, spent, summary["duration"])
    if summary["initial_cost"] is not None and summary["final_cost"] is not None:
        entries["cost"] = (
            f"{summary['initial_cost']:.4g} before, {summary['final_cost']:.4g} after"
            f" {summary['duration']:.1f} s"
        )
    if count := summary.get("periods_unmeasured"):
        entries["not checked"] = f"some robot had no fresh pose in {count} of the periods"
    return entries


def _unmeasured(summary: dict[str, Any]) -> bool:
    return bool(summary["min_distance"] is None and summary["robots"] != 1)


def _time_spent(status: str, spent: dict[str, Any], duration: float) -> str:
    """Say for how long some robot had a status, which robots did, and why."""
    robots = [f"{name} ({_seconds(seconds)})" for name, seconds in spent["robots"].items()]
    if len(robots) == 1:
        robots = list(spent["robots"])
    text = f"{_seconds(spent['seconds'])} of {duration:.1f} s: {_listed(robots, _MOST_ROBOTS)}"
    if status == SILENT:
        return text
    if not spent["codes"]:  # an earlier release recorded no codes
        return f"{text}; events.csv has the reasons"
    commonest, *others = spent["codes"]
    if not others:
        return f"{text}; cause: {commonest}"
    return f"{text}; commonest cause: {commonest}, then {_listed(others, _MOST_CAUSES - 1)}"


def _seconds(seconds: float) -> str:
    """Format a time [s] to a tenth, or finer if it is shorter than that."""
    return f"{seconds:.1f} s" if seconds >= 0.1 else f"{seconds:.2g} s"


def _listed(items: Sequence[str], most: int) -> str:
    """Return "a", "a and b", or "a, b and 3 more"."""
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
