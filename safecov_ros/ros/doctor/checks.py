"""Judges what `safecov doctor` has heard against the declared bounds. It imports no ROS."""

from __future__ import annotations

import itertools
import math
import statistics
from dataclasses import dataclass, field
from typing import NamedTuple

from ...control import RobotState
from ...control.safety.track import CLOCK_SLOP, FOREIGN_AGE, wrap
from ...coverage import domain_of
from ...scenario import Scenario


class Finding(NamedTuple):
    """One line of the report; `mend` is empty if all is well."""

    topic: str
    text: str
    mend: str = ""


@dataclass
class Heard:
    """What was heard of one robot. Every state has its `received` time."""

    state_topic: str
    cmd_vel_topic: str
    states: list[RobotState] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # of the unusable messages
    frames: set[str] = field(default_factory=set)
    base_types: set[str] = field(default_factory=set)
    source: str = ""  # the mocap driver's topic, if nothing publishes it
    until: float = 0.0  # when the listening ended


def examine(scenario: Scenario, name: str, fleet: dict[str, Heard]) -> list[Finding]:
    """Return the findings on one robot."""
    heard, findings = fleet[name], []
    if heard.problems:
        count = f"{len(heard.problems)} of {len(heard.problems) + len(heard.states)} messages"
        findings.append(Finding("pose", f"{count} are unusable", heard.problems[-1]))
    if len(heard.states) > 2:
        findings += [
            *_timing(scenario, heard),
            _noise(scenario, heard),
            _place(scenario, name, fleet),
        ]
    elif not heard.problems:
        mend = "start the mocap node (fleet.launch.py), and check ROS_DOMAIN_ID and the namespace"
        if heard.source:
            mend = f"nothing publishes {heard.source}: start the driver, or set mocap.topic or body"
        findings.append(Finding("pose", f"nothing comes on {heard.state_topic}", mend))
    if heard.frames:
        mend = f"publish in '{scenario.frame}', or set the key frame if this is the shared one"
        text = ", ".join(f"'{frame}'" for frame in sorted(heard.frames))
        findings.append(Finding("frame", text, mend * (heard.frames != {scenario.frame})))
    return [*findings, _base(scenario.cmd_vel_type_of(name), heard)]


def _timing(scenario: Scenario, heard: Heard) -> list[Finding]:
    """A state is used until the next arrives, so its age counts up to then."""
    bound = scenario.safety.max_latency
    arrivals = [state.received or 0.0 for state in heard.states]
    rate = (len(arrivals) - 1) / max(arrivals[-1] - arrivals[0], 1e-9)
    needed = min(0.75 * scenario.control.rate, 1.5 / max(bound, 1e-3))
    slow = f"stream poses at {scenario.control.rate:g} Hz or more" * (rate < needed)
    findings = [Finding("rate", f"{rate:.1f} Hz", slow)]
    delay = statistics.median(t - s.stamp for t, s in zip(arrivals, heard.states, strict=True))
    if not -CLOCK_SLOP <= delay <= FOREIGN_AGE:
        mend = "synchronise the clocks with chrony, or set mocap.stamps: arrival"
        return [*findings, Finding("age", f"stamps are from another clock ({delay:+.3g} s)", mend)]
    replaced = zip([*arrivals[1:], heard.until], heard.states, strict=True)
    oldest = max(time - state.stamp for time, state in replaced)
    mend = f"check the clocks and the network, or raise safety.max_latency above {oldest:.2f}"
    text = f"{1000 * delay:.0f} ms on arrival, up to {1000 * oldest:.0f} ms in use"
    return [
        *findings,
        Finding("age", f"{text} (bound {1000 * bound:.0f})", mend * (oldest > bound)),
    ]


def _noise(scenario: Scenario, heard: Heard) -> Finding:
    states, safety = heard.states, scenario.safety
    x, y = statistics.fmean(s.x for s in states), statistics.fmean(s.y for s in states)
    turns = [wrap(state.yaw - states[0].yaw) for state in states]
    position = max(math.hypot(state.x - x, state.y - y) for state in states)
    mean_turn = statistics.fmean(turns)
    heading = max(abs(turn - mean_turn) for turn in turns)
    text = (
        f"{1000 * position:.2f} mm (bound {1000 * safety.position_noise:g}), "
        f"{heading:.4f} rad (bound {safety.heading_noise:g})"
    )
    over = [f"safety.position_noise to {position:.4f}"] * (position > safety.position_noise + 1e-9)
    over += [f"safety.heading_noise to {heading:.3f}"] * (heading > safety.heading_noise + 1e-9)
    mend = f"keep the robot still; if it was, recalibrate or raise {' and '.join(over)}"
    return Finding("noise", text, mend * bool(over))


def _place(scenario: Scenario, name: str, fleet: dict[str, Heard]) -> Finding:
    own = fleet[name].states[-1]
    text = f"({own.x:.2f}, {own.y:.2f}) m, yaw {own.yaw:.2f} rad"
    if domain_of(scenario.domain).clearance(own.x, own.y) < scenario.wall_clearance_of(name):
        mend = "move it clear of the domain's edge, or check domain, mocap.units and mocap.up_axis"
        return Finding("place", text, mend)
    for other, heard in fleet.items():
        for state in itertools.islice(reversed(heard.states), other != name):
            distance = math.hypot(own.x - state.x, own.y - state.y)
            if distance < scenario.radius_of(name) + scenario.radius_of(other):
                mend = (
                    f"{other} is {distance:.2f} m off: part them, or give poses in one world frame"
                )
                return Finding("place", text, mend)
    return Finding("place", text)


def _base(setting: str, heard: Heard) -> Finding:
    if not heard.base_types:
        mend = "start the robot's bringup under its name as the namespace, on this ROS_DOMAIN_ID"
        return Finding("base", f"nothing listens on {heard.cmd_vel_topic}", mend)
    text = f"takes {' and '.join(sorted(heard.base_types))} on {heard.cmd_vel_topic}"
    fits = setting == "auto" or setting in heard.base_types
    return Finding("base", text, f"fleet.cmd_vel_type is {setting}: set it to auto" * (not fits))
