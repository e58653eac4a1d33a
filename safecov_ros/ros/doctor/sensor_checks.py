"""Checks a robot's localisation, scans and readings for `safecov doctor`. It imports no ROS."""

from __future__ import annotations

import dataclasses
import math
import statistics
from collections.abc import Iterator

import numpy as np

from ...control import Command, SafetyFilter, codes
from ...control.safety.track import CLOCK_SLOP, FOREIGN_AGE, wrap
from ...scenario import Lidar, Scenario
from .checks import Finding, RobotObservations

_PERIOD_SLACK = 1.25  # scans may come this many lidar.period apart; chosen to allow for jitter
# lidar.mount may differ from tf by this much. Both are chosen to pass a rounded figure.
_MOUNT_DISTANCE, _MOUNT_ANGLE = 0.01, 0.02  # [m], [rad]
_SCAN_FAULTS = (codes.INVALID_SCAN, codes.BLINDED, codes.EMPTY_SCAN)


def check_sensors(scenario: Scenario, name: str, observed: RobotObservations) -> list[Finding]:
    """Return the findings on the sensors that the scenario gives a robot."""
    findings = list(_check_localization(scenario, name, observed))
    if lidar := scenario.lidar_of(name):
        findings += _check_scans(scenario, name, lidar, observed)
    if observed.reading_topic:
        findings.append(_check_readings(observed))
    return findings


def _check_localization(
    scenario: Scenario, name: str, observed: RobotObservations
) -> Iterator[Finding]:
    if not observed.states:
        return  # the finding on its pose says why
    if status := observed.localization:
        yield Finding("source", status.source or "has stopped", status.problem or status.caution)
    if sigma := observed.states[-1].position_sigma:
        if scenario.safety.position_offset:
            command = _first_command(scenario, name, observed)
            hint = command.reason if command.code == codes.UNCERTAIN_POSE else ""
            yield Finding("sigma", f"{1000 * sigma:.0f} mm", hint)
    elif scenario.localization:
        yield Finding("sigma", "not given, so the robot cannot stop when its localiser is unsure")
    if scenario.localization and not scenario.safety.position_offset:
        hint = "measure the localiser's error, and declare it"
        yield Finding("offset", "safety.position_offset is 0", hint)


def _check_scans(
    scenario: Scenario, name: str, lidar: Lidar, observed: RobotObservations
) -> Iterator[Finding]:
    scans = observed.scans
    if not scans:
        hint = "start the scanner's driver, set lidar.topic, or give this robot lidar: false"
        yield Finding("scan", f"no message arrives on {observed.scan_topic}", hint)
        return
    arrivals = [scan.received or 0.0 for scan in scans]
    gap = float(np.diff([*arrivals, observed.end_time]).max())
    hint = f"check the scanner and the network, or raise lidar.period to {gap:.2f}"
    text = f"up to {1000 * gap:.0f} ms apart (period {1000 * lidar.period:.0f})"
    yield Finding("scan", text, hint if gap > _PERIOD_SLACK * lidar.period else "")
    delay = statistics.median(t - scan.stamp for t, scan in zip(arrivals, scans, strict=True))
    if not -CLOCK_SLOP <= delay <= FOREIGN_AGE:
        hint = "synchronise the clocks with chrony"
        yield Finding("scan", f"stamps are from another clock ({delay:+.3g} s)", hint)
    elif delay > (bound := lidar.period + scenario.safety.max_latency):  # a sweep, and its way here
        hint = "check the clocks and the network, or raise safety.max_latency"
        yield Finding(
            "scan", f"{1000 * delay:.0f} ms old on arrival (bound {1000 * bound:.0f})", hint
        )
    yield _check_beams(scenario, name, observed)
    if observed.scanner_upside_down:
        hint = "that mirrors its scans: set its driver's option for an inverted mount"
        yield Finding("mount", "tf has the scanner upside down", hint)
    elif on_tf := observed.scanner_on_tf:
        text = "tf has the scanner at [{:.3f}, {:.3f}, {:.3f}]".format(*on_tf[:2], wrap(on_tf[2]))
        agrees = math.dist(on_tf[:2], lidar.mount[:2]) <= _MOUNT_DISTANCE
        agrees = agrees and abs(wrap(on_tf[2] - lidar.mount[2])) <= _MOUNT_ANGLE
        hint = f"give that as lidar.mount or the robot's lidar_mount, and not {list(lidar.mount)}"
        yield Finding("mount", text, "" if agrees else hint)
    else:
        yield Finding("mount", "not checked, since tf does not have the scanner")


def _check_beams(scenario: Scenario, name: str, observed: RobotObservations) -> Finding:
    scan = observed.scans[-1]
    ranges = np.asarray(scan.ranges, float)
    returns = ranges[(ranges > 0.0) & (ranges >= scan.range_min) & (ranges <= scan.range_max)]
    view = math.degrees(abs(scan.angle_increment) * len(ranges))
    text = f"{len(returns)} of {len(ranges)} return, over {view:.0f} degrees"
    if len(returns):
        text += f"; the nearest at {returns.min():.2f} m"
    command = _first_command(scenario, name, observed) if observed.states else Command()
    return Finding("beams", text, command.reason if command.code in _SCAN_FAULTS else "")


def _first_command(scenario: Scenario, name: str, observed: RobotObservations) -> Command:
    """Return what the robot's own safety filter makes of its last state and scan, were they new."""
    now = observed.end_time
    state = dataclasses.replace(observed.states[-1], stamp=now)
    scan = dataclasses.replace(observed.scans[-1], stamp=now) if observed.scans else None
    return SafetyFilter(scenario, name).step(now, {name: state}, (0.0, 0.0, 0.0), scan=scan)


def _check_readings(observed: RobotObservations) -> Finding:
    if not observed.readings:
        hint = "publish the sensor there as a std_msgs/Float64: the density is learned from it"
        return Finding("sensor", f"no message arrives on {observed.reading_topic}", hint)
    finite = list(filter(math.isfinite, observed.readings))
    if not finite:
        return Finding("sensor", f"no reading on {observed.reading_topic} is finite", "check it")
    return Finding("sensor", f"{len(finite)} readings, from {min(finite):.3g} to {max(finite):.3g}")
