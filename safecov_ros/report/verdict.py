"""A run's verdict in words, for the terminal and the report. `summary` is that of summary.json."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from ..control import DEGRADED, STOPPED
from ..metrics.activity import SILENT
from ..metrics.distances import MARGIN_TOLERANCE
from ..metrics.events import MAX_CSV_VALUE, printable
from ..metrics.judge import Verdict
from ..scenario import Scenario
from ..scenario.mission import DensityTerm
from ..scenario.settings import EXTERNAL_LAW

ENDED_EARLY = "the run did not reach its end"

# The most robots and causes that a line names; summary.json has all. Chosen to keep a line short.
_MOST_ROBOTS, _MOST_CAUSES = 4, 3
_STATUS_LABELS = {STOPPED: "stood stopped", DEGRADED: "drove degraded", SILENT: "agent silent"}


def has_density(scenario: Scenario) -> bool:
    """Return whether a run is about coverage, so that its cost, cells and centroids mean anything.

    It is not under `law: external` with the density that stands in for one that was left out.
    """
    return scenario.control.law != EXTERNAL_LAW or scenario.density != (DensityTerm(uniform=1.0),)


def outcome(summary: dict[str, Any]) -> str:
    """Return "unsafe"; "safe" if every robot set off and was measured; or else "open"."""
    if not summary["safe"]:
        return "unsafe"
    shown = summary["initial_cost"] is not None and not _unmeasured(summary)
    return "safe" if shown and not summary.get("never_set_off") else "open"


def broken_promises(verdict: Verdict | dict[str, Any]) -> list[str]:
    """Return a phrase for each promise that a Verdict or a summary shows to be broken."""
    summary = verdict if isinstance(verdict, dict) else dataclasses.asdict(verdict)
    people, things, broken = summary.get("people"), summary.get("things"), []
    if people and people["moving_touches"]:
        broken.append("a robot drove toward a person as they touched")
    if things and things["min_margin"] < -MARGIN_TOLERANCE:
        broken.append("a robot came too close to a thing")
    unexplained = summary.get("safe") is False and not broken
    if unexplained or (summary["min_margin"] or 0.0) < -MARGIN_TOLERANCE:
        broken.insert(0, "separation was broken")
    return broken


def headline(summary: dict[str, Any]) -> str:
    """Return the verdict in one sentence."""
    idle = summary.get("never_set_off", [])
    nobody = bool(idle) and len(idle) == summary["robots"]
    if not summary["safe"]:
        who = "the fleet" if nobody else listed(idle, _MOST_ROBOTS)
        broken = "; ".join(broken_promises(summary))
        return f"UNSAFE: {broken}" + (f", and {who} never set off." if idle else ".")
    if summary["initial_cost"] is None:
        return "The fleet never started."
    if _unmeasured(summary):
        return "No verdict: no two robots were ever seen at once."
    if nobody:
        return "The fleet never set off, so separation was not put to the test."
    if idle:
        return f"SAFE, but {listed(idle, _MOST_ROBOTS)} never set off."
    others = {"people": "passive safety", "things": "the clearance from things"}
    held = ["separation", *(promise for key, promise in others.items() if summary.get(key))]
    return f"SAFE: {listed(held, len(held))} held."


def format_distance(distance: float, limit: float) -> str:
    """Format a distance [m] to the mm, or up to 3 digits finer to tell it from `limit`."""
    digits = next((n for n in range(3, 7) if f"{distance:.{n}f}" != f"{limit:.{n}f}"), 3)
    return f"{distance:.{digits}f} m"


def format_share(share: float) -> str:
    """Format a share in whole percent, without rounding it to none or to all."""
    if 0.0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1.0 else f"{share:.0%}"


def facts(summary: dict[str, Any]) -> dict[str, str]:
    """Return the figures behind the verdict as text, by label."""
    entries = {}
    if summary["min_margin"] is not None:
        entries["least distance"] = _closest(summary, "required")
    if people := summary.get("people"):
        entries["nearest person"] = _closest(people, "full gap")
        entries["passive safety"] = _passive_safety(people)
    if things := summary.get("things"):
        entries["nearest thing"] = _closest(things, "required")
    margin, robot, when = least_wall_margin(summary)
    if margin is not None and margin < 0.0:
        who = f", {robot} at {when:.1f} s" if robot else ""
        entries["walls"] = f"clearance missed by {format_distance(-margin, 0.0)}{who}"
    not_ok = summary.get("time_by_status", {})
    explained = {name for spent in not_ok.values() for name in spent["robots"]}
    if summary["duration"] and set(summary.get("never_set_off", ())) - explained:
        entries["not set off"] = "no cause was reported; `safecov check` tests if a robot can move"
    for status, spent in not_ok.items():
        entries[_STATUS_LABELS[status]] = _time_spent(status, spent, summary["duration"])
    if interventions := summary.get("interventions"):
        entries["safety filter"] = _interventions(interventions)
    if summary.get("has_density") is False:
        entries["duration"] = f"{summary['duration']:.1f} s"
    elif summary["initial_cost"] is not None and summary["final_cost"] is not None:
        entries["cost"] = (
            f"{summary['initial_cost']:.4g} before, {summary['final_cost']:.4g} after"
            f" {summary['duration']:.1f} s"
        )
    if count := summary.get("periods_unmeasured"):
        entries["not checked"] = f"some robot had no fresh pose in {count} of the periods"
    return entries


def least_wall_margin(summary: dict[str, Any]) -> tuple[float | None, str | None, float | None]:
    """Return the least margin to a wall [m], whose it was, and when [s].

    An earlier release recorded neither the robot nor the time, which are then None.
    """
    robot, when = summary.get("min_wall_robot"), summary.get("min_wall_time")
    if isinstance(robot, str) and isinstance(when, int | float) and 0 <= when < MAX_CSV_VALUE:
        return summary["min_wall_margin"], printable(robot), when
    return summary["min_wall_margin"], None, None


def _closest(part: dict[str, Any], limit: str) -> str:
    """Say how close two came, against the distance that `limit` names, and who and when."""
    required, (first, second) = part["required_distance"], part["closest_pair"]
    least = format_distance(required + part["min_margin"], required)
    when = part["closest_time"]
    return f"{least} ({limit} {required:.3f} m), {first} and {second} at {when:.1f} s"


def _passive_safety(people: dict[str, Any]) -> str:
    touches, moving = people["touches"], people["moving_touches"]
    count = "1 touch" if touches == 1 else f"{touches} touches"
    if not moving:
        quiet = f"{count}, with no robot driving toward the person"
        return f"held: {quiet if touches else 'nobody touched a robot'}"
    robot, person = people["approach_pair"]
    return (
        f"broken in {moving} of {count}: {robot} drove toward {person} at "
        f"{people['max_approach_speed']:.3f} m/s, at {people['approach_time']:.1f} s"
    )


def _unmeasured(summary: dict[str, Any]) -> bool:
    return bool(summary["min_distance"] is None and summary["robots"] != 1)


def _interventions(counts: dict[str, Any]) -> str:
    """Say how many of a caller's commands the filter changed, by how much, and whose most."""
    changed, requested = counts["periods_changed"], counts["periods_requested"]
    if not changed:
        return f"changed none of {requested} commands"
    text = (
        f"changed {changed} of {requested} commands ({format_share(counts['share'])}), by up to "
        f"{counts['max_speed_change']:.3g} m/s and {counts['max_turn_rate_change']:.3g} rad/s"
    )
    if len(shares := counts["share_by_robot"]) > 1:
        most = max(shares, key=shares.get)
        text += f"; most often {most} ({format_share(shares[most])})"
    return text


def _time_spent(status: str, spent: dict[str, Any], duration: float) -> str:
    """Say for how long some robot had a status, which robots did, and why."""
    robots = [f"{name} ({_seconds(seconds)})" for name, seconds in spent["robots"].items()]
    if len(robots) == 1:
        robots = list(spent["robots"])
    text = f"{_seconds(spent['seconds'])} of {duration:.1f} s: {listed(robots, _MOST_ROBOTS)}"
    if status == SILENT:
        return text
    if not spent["codes"]:  # an earlier release recorded no codes
        return f"{text}; events.csv has the reasons"
    commonest, *others = spent["codes"]
    if not others:
        return f"{text}; cause: {commonest}"
    return f"{text}; commonest cause: {commonest}, then {listed(others, _MOST_CAUSES - 1)}"


def _seconds(seconds: float) -> str:
    """Format a time [s] to a tenth, or finer if it is shorter than that."""
    return f"{seconds:.1f} s" if seconds >= 0.1 else f"{seconds:.2g} s"


def listed(items: Sequence[str], most: int) -> str:
    """Return "a", "a and b", or "a, b and 3 more"."""
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
