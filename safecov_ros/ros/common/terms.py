"""What all hosts must agree on for the guarantee to hold. It imports no ROS."""

from __future__ import annotations

import functools
import hashlib
import importlib.metadata
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...control import codes
from ...control.state import Reason
from ...scenario import Scenario
from ...scenario.fields import to_data
from ...scenario.settings import UNFILTERED_LAWS
from .protocol import Terms

# Keys that hosts may rightly differ in. Any other is compared, so a new key is by default.
_MAY_DIFFER = {
    *("version", "domain", "density", "simulation", "mocap", "fleet.cmd_vel_type"),
    *("localization", "lidar.topic"),
    *("control.solver", "control.gain", "control.adaptive", "control.paper"),
}
_MAY_DIFFER_PER_ROBOT = {  # and per bystander
    *("name", "start", "body", "marker_offset", "weight"),
    *("cmd_vel_type", "cmd_vel_topic", "state_topic"),
}
# The code that the guarantee rests on. Builds from git share a version number, and may differ here.
_CODE = (
    *("scenario", "control/safety"),
    *("ros/common", "ros/agent", "ros/coordinator", "ros/localization", "ros/watchdog"),
)
_PACKAGE = Path(__file__).parents[2]
_LEFT_OUT = "left out"
_MOST_NAMED = 3  # keys in one message; chosen to keep it readable


@functools.cache
def release() -> str:
    """Return the package's version, and after a plus a digest of the code that hosts must share."""
    try:
        version = importlib.metadata.version(_PACKAGE.name)
    except importlib.metadata.PackageNotFoundError:
        version = "uninstalled"
    files = sorted(file for folder in _CODE for file in (_PACKAGE / folder).rglob("*.py"))
    return f"{version}+{_digest([file.read_text(encoding='utf-8') for file in files])}"


def terms_of(scenario: Scenario) -> Terms:
    """Return this host's terms."""
    data = to_data(scenario)
    if scenario.control.law not in UNFILTERED_LAWS:  # all the others pass the same filter
        data["control"]["law"] = "certified"
    robots, data["fleet"]["robots"] = data["fleet"]["robots"], list(scenario.robots)
    people = data.pop("bystanders", None) or []
    keys = dict(_flat({**data, "bystanders": list(scenario.people)} if people else data))
    for index, person in enumerate(people):
        own = {key: value for key, value in person.items() if key not in _MAY_DIFFER_PER_ROBOT}
        keys.update(_flat(own, f"bystanders[{index}]."))
    usual_values = {
        **{"model": scenario.fleet.model, "radius": scenario.safety.radius},
        **{"lidar": bool(scenario.lidar), "lidar_mount": (data.get("lidar") or {}).get("mount")},
    }
    for index, robot in enumerate(robots):
        own = {key: value for key, value in robot.items() if key not in _MAY_DIFFER_PER_ROBOT}
        for key, usual in usual_values.items():
            if key in own and own[key] == usual:
                del own[key]
        keys.update(_flat(own, f"fleet.robots[{index}]."))
    return Terms(_digest([release(), keys]), release(), keys)


def difference(ours: Terms, digest: str, theirs: Terms | None) -> Reason | None:
    """Say how our terms differ from the coordinator's, if they do.

    `digest` is from its heartbeat, and decides. `theirs` only serves to name what differs.
    """
    if digest == ours.digest:
        return None
    hint = "install one release on every host"
    if not digest:
        return Reason(codes.RELEASE_DIFFERS, f"the coordinator runs an earlier release: {hint}")
    if theirs is None or theirs.digest != digest:
        text = "its scenario or release differs from the coordinator's"
        return Reason(codes.SCENARIO_DIFFERS, text)
    if theirs.release != ours.release:
        text = f"the release is {ours.release} here, and {theirs.release} at the coordinator"
        return Reason(codes.RELEASE_DIFFERS, f"{text}: {hint}")
    keys = [key for key in ours.keys | theirs.keys if ours.keys.get(key) != theirs.keys.get(key)]
    named = [
        f"{key} is {ours.keys.get(key, _LEFT_OUT):.80} here, "
        f"and {theirs.keys.get(key, _LEFT_OUT):.80} at the coordinator"
        for key in keys[:_MOST_NAMED]
    ]
    named += [f"{len(keys) - _MOST_NAMED} more differ"] * (len(keys) > _MOST_NAMED)
    text = f"{'; '.join(named)}: give every host the same scenario file and overrides"
    return Reason(codes.SCENARIO_DIFFERS, text, next(iter(keys), ""))


def _flat(data: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in data.items():
        if (key := prefix + name) in _MAY_DIFFER:
            continue
        if isinstance(value, dict):
            yield from _flat(value, f"{key}.")
        else:
            yield key, value if isinstance(value, str) else json.dumps(value, sort_keys=True)


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:12]
