"""Checks what `safecov doctor` has received against the declared bounds. It imports no ROS."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass, field
from typing import NamedTuple

from ...control import RobotState
from ...control.safety.scan import Scan
from ...control.safety.track import CLOCK_SLOP, FOREIGN_AGE, wrap
from ...coverage import domain_of
from ...scenario import Scenario
from ..common.cmd_vel_type import type_mismatch
from ..common.frames import mixed_frames
from ..common.protocol import LocalizationStatus

_MIN_STATES = 3  # the fewest that give more than one interval to take a rate from
# The pose rate passes if it reaches either limit. Both are chosen to allow for jitter.
_MIN_STATES_PER_PERIOD = 0.75
_MIN_STATES_PER_LATENCY = 1.5  # in one safety.max_latency
_SPEED_INTERVAL = 0.5  # [s]; chosen to be long beside the jitter of arrival times


class Finding(NamedTuple):
    """One line of the report. `hint` says how to fix a failed check, and is "" otherwise."""

    check: str
    text: str
    hint: str = ""


@dataclass
class RobotObservations:
    """What was received of one robot or bystander. Each state and scan has its `received` time."""

    state_topic: str
    cmd_vel_topic: str = ""
    states: list[RobotState] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # of the unusable messages
    frames: set[str] = field(default_factory=set)
    base_types: set[str] = field(default_factory=set)
    missing_source: str = ""  # the mocap driver's topic, if nothing publishes it
    end_time: float = 0.0  # ROS time at which the listening ended [s]
    tools: set[str] = field(default_factory=set)  # on cmd_vel, if nothing else subscribes
    other_publishers: set[str] = field(default_factory=set)  # on cmd_vel
    has_agent: bool = False
    has_watchdog: bool = False
    objection: str = ""  # why its agent will not drive, if the cause is another node or host
    localization: LocalizationStatus | None = None
    scan_topic: str = ""
    scans: list[Scan] = field(default_factory=list)
    scanner_on_tf: tuple[float, float, float] | None = None  # x, y, yaw in the base's frame
    scanner_upside_down: bool = False
    reading_topic: str = ""  # "" unless the density is learned
    readings: list[float] = field(default_factory=list)


def check_robot(
    scenario: Scenario, name: str, fleet: dict[str, RobotObservations]
) -> list[Finding]:
    """Return the findings on one robot."""
    observed = fleet[name]
    findings = _check_usable(observed)
    if len(observed.states) >= _MIN_STATES:
        findings += [
            *_check_timing(scenario, observed),
            _check_noise(scenario, observed),
            _check_position(scenario, name, fleet),
        ]
    elif not observed.problems:
        hint = "start the mocap node (fleet.launch.py), and check ROS_DOMAIN_ID and the namespace"
        if observed.localization and observed.localization.problem:
            hint = observed.localization.problem
        elif scenario.localization:
            hint = "start robot.launch.py on the robot, and check ROS_DOMAIN_ID and the namespace"
        findings.append(_silence(observed, hint))
    if observed.frames:
        findings.append(_check_frame(scenario, observed, fleet))
    findings.append(_check_base(scenario.cmd_vel_type_of(name), observed))
    return findings + _check_nodes(observed)


def check_bystander(
    scenario: Scenario, name: str, fleet: dict[str, RobotObservations]
) -> list[Finding]:
    """Return the findings on one bystander. The fleet does not wait for one, so only this tells."""
    observed = fleet[name]
    findings = _check_usable(observed)
    if len(observed.states) >= _MIN_STATES:
        last = observed.states[-1]
        findings += [
            *_check_timing(scenario, observed),
            _check_speed(scenario, name, observed.states),
            Finding("place", f"({last.x:.2f}, {last.y:.2f}) m"),
        ]
    elif not observed.problems:
        hint = "bring them into the tracker's view: robots avoid only a person who is tracked"
        findings.append(_silence(observed, hint))
    if observed.frames:
        findings.append(_check_frame(scenario, observed, fleet))
    return findings


def _check_usable(observed: RobotObservations) -> list[Finding]:
    if not observed.problems:
        return []
    count = f"{len(observed.problems)} of {len(observed.problems) + len(observed.states)} messages"
    return [Finding("pose", f"{count} are unusable", observed.problems[-1])]


def _silence(observed: RobotObservations, hint: str) -> Finding:
    if topic := observed.missing_source:
        hint = f"nothing publishes {topic}: start the driver, or set mocap.topic or body"
    return Finding("pose", f"no message arrives on {observed.state_topic}", hint)


def _check_speed(scenario: Scenario, name: str, states: list[RobotState]) -> Finding:
    """Check the fastest that a bystander was seen to move, beyond what noise explains."""
    bound, fastest, first = scenario.people[name].max_speed, 0.0, states[0]
    for state in states:
        if (elapsed := (state.received or 0.0) - (first.received or 0.0)) >= _SPEED_INTERVAL:
            step = math.hypot(state.x - first.x, state.y - first.y)
            fastest = max(fastest, (step - 2 * scenario.safety.position_noise) / elapsed)
            first = state
    hint = f"raise their max_speed above {fastest:.1f}, or check that the tracker follows one body"
    text = f"up to {fastest:.2f} m/s (bound {bound:g})"
    return Finding("speed", text, hint if fastest > bound else "")


def _check_timing(scenario: Scenario, observed: RobotObservations) -> list[Finding]:
    """Check the rate and the age of the states. A state ages until the next one replaces it."""
    bound = scenario.safety.max_latency
    arrivals = [state.received or 0.0 for state in observed.states]
    rate = (len(arrivals) - 1) / max(arrivals[-1] - arrivals[0], 1e-9)
    needed = min(
        _MIN_STATES_PER_PERIOD * scenario.control.rate, _MIN_STATES_PER_LATENCY / max(bound, 1e-3)
    )
    rate_hint = f"stream poses at {scenario.control.rate:g} Hz or more" if rate < needed else ""
    findings = [Finding("rate", f"{rate:.1f} Hz", rate_hint)]
    delay = statistics.median(t - s.stamp for t, s in zip(arrivals, observed.states, strict=True))
    if not -CLOCK_SLOP <= delay <= FOREIGN_AGE:
        hint = "synchronise the clocks with chrony"
        hint += "" if scenario.localization else ", or set mocap.stamps: arrival"
        return [*findings, Finding("age", f"stamps are from another clock ({delay:+.3g} s)", hint)]
    replaced = zip([*arrivals[1:], observed.end_time], observed.states, strict=True)
    oldest = max(time - state.stamp for time, state in replaced)
    hint = f"check the clocks and the network, or raise safety.max_latency above {oldest:.2f}"
    text = f"{1000 * delay:.0f} ms on arrival, up to {1000 * oldest:.0f} ms in use"
    return [
        *findings,
        Finding("age", f"{text} (bound {1000 * bound:.0f})", hint if oldest > bound else ""),
    ]


def _check_noise(scenario: Scenario, observed: RobotObservations) -> Finding:
    """Check the largest deviation of a standing robot's pose from its mean."""
    states, safety = observed.states, scenario.safety
    x, y = statistics.fmean(s.x for s in states), statistics.fmean(s.y for s in states)
    turns = [wrap(state.yaw - states[0].yaw) for state in states]
    position = max(math.hypot(state.x - x, state.y - y) for state in states)
    mean_turn = statistics.fmean(turns)
    heading = max(abs(turn - mean_turn) for turn in turns)
    text = (
        f"{1000 * position:.2f} mm (bound {1000 * safety.position_noise:g}), "
        f"{heading:.4f} rad (bound {safety.heading_noise:g})"
    )
    exceeded = []
    if position > safety.position_noise + 2 * safety.position_offset + 1e-9:  # a correction jumps
        exceeded.append(f"safety.position_noise to {position:.4f}")
    if heading > safety.heading_noise + 1e-9:
        exceeded.append(f"safety.heading_noise to {heading:.3f}")
    hint = f"keep the robot still; if it was, recalibrate or raise {' and '.join(exceeded)}"
    return Finding("noise", text, hint if exceeded else "")


def _check_position(scenario: Scenario, name: str, fleet: dict[str, RobotObservations]) -> Finding:
    """Check that the robot is inside the domain, and clear of the walls and the other robots."""
    own = fleet[name].states[-1]
    text = f"({own.x:.2f}, {own.y:.2f}) m, yaw {own.yaw:.2f} rad"
    if domain_of(scenario.domain).clearance(own.x, own.y) < scenario.wall_clearance_of(name):
        keys = (
            " and its initial pose" if scenario.localization else ", mocap.units and mocap.up_axis"
        )
        hint = f"move it clear of the domain's edge, or check domain{keys}"
        return Finding("place", text, hint)
    for other, observed in fleet.items():
        if other != name and observed.states:
            state = observed.states[-1]
            distance = math.hypot(own.x - state.x, own.y - state.y)
            if distance < scenario.radius_of(name) + scenario.radius_of(other):
                hint = f"{other} is {distance:.2f} m away: separate them, or use one world frame"
                return Finding("place", text, hint)
    return Finding("place", text)


def _check_base(setting: str, observed: RobotObservations) -> Finding:
    hint = (
        "start the robot's bringup under its name as the namespace, on this ROS_DOMAIN_ID, "
        "or set its cmd_vel_topic"
    )
    if not observed.base_types:
        return Finding("base", f"no base subscribes to {observed.cmd_vel_topic}", hint)
    if observed.tools:
        text = f"only {' and '.join(sorted(observed.tools))} subscribes to {observed.cmd_vel_topic}"
        return Finding("base", f"{text}, and is named like a recorder or viewer", hint)
    text = f"takes {' and '.join(sorted(observed.base_types))} on {observed.cmd_vel_topic}"
    return Finding("base", text, type_mismatch(setting, observed.base_types))


def _check_frame(
    scenario: Scenario, observed: RobotObservations, fleet: dict[str, RobotObservations]
) -> Finding:
    text = ", ".join(f"'{frame}'" for frame in sorted(observed.frames))
    if observed.frames == {scenario.frame}:
        return Finding("frame", text)
    topics = {
        frame: each.state_topic for each in (*fleet.values(), observed) for frame in each.frames
    }
    hint = f"publish in '{scenario.frame}', or set the key frame if this is the shared one"
    return Finding("frame", text, mixed_frames(topics) or hint)


def _check_nodes(observed: RobotObservations) -> list[Finding]:
    findings, topic = [], observed.cmd_vel_topic
    if observed.other_publishers:
        text = f"{topic} is also published by {' and '.join(sorted(observed.other_publishers))}"
        findings.append(Finding("others", text, "stop or remap it: it bypasses the safety filter"))
    if observed.has_watchdog:
        findings.append(Finding("guard", f"a watchdog guards {topic}"))
    elif observed.has_agent and observed.base_types:
        hint = "start it on the robot: robot.launch.py does"
        findings.append(Finding("guard", f"no watchdog guards {topic}", hint))
    if observed.objection:
        findings.append(Finding("agent", "will not drive", observed.objection))
    return findings
