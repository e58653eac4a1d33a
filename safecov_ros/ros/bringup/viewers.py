"""rviz2, rqt and `ros2 bag record` for a graph. The graph runs on if any of them ends."""

from __future__ import annotations

import itertools
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import yaml

from ...coverage import Domain, domain_of
from ...scenario import Scenario, ScenarioError, config_folder
from ...scenario.field import is_learned
from ...scenario.onboard import for_robot
from ..common import names
from .installed import ros_program
from .processes import Process, RosArguments

VIEWERS = {
    "rviz": "open rviz2 on the fleet",
    "rqt": "open rqt, with the least distance and the diagnostics",
    "record": "record a bag in the run folder",
}
_VIEW_PIXELS = 680  # for the domain's longer side in rviz; chosen to fit the shipped window
_BESIDE = 1.1  # widths of the domain; chosen to leave a gap between belief and truth
_PROBE_TIMEOUT = 60  # [s]; chosen generously, since the `ros2` command can be slow to start


@dataclass(frozen=True)
class Viewers:
    """The processes to start, and notes for the user."""

    processes: list[Process]
    notes: list[str]


def beside(domain: Domain) -> float:
    """Return how far to the right of a learned density its true field is drawn [m]."""
    x0, _, x1, _ = domain.bounds
    return _BESIDE * (x1 - x0)


def require_recorder() -> None:
    """Raise ScenarioError unless `ros2 bag` works, since a run cannot be recorded afterwards."""
    try:
        probe = ["ros2", "bag", "record", "--help"]
        subprocess.run(probe, capture_output=True, check=True, timeout=_PROBE_TIMEOUT)
    except (OSError, subprocess.SubprocessError):
        hint = "install ros-$ROS_DISTRO-rosbag2 and source ROS 2, or run without it"
        raise ScenarioError("record", "`ros2 bag` is not installed", hint) from None


def viewers(
    wanted: Collection[str], scenario: Scenario, ros: RosArguments, folder: Path, models: bool
) -> Viewers:
    """Return the wanted viewers, and write their layouts to `folder`.

    `ros` is what the graph's nodes are given. `models` says that they publish URDFs and tf.
    """
    found = Viewers([], [])
    prefix = ros.namespace.rstrip("/")
    # tf's libraries name these topics absolutely, and ours move with the namespace.
    node = replace(ros, remappings={f"/{topic}": topic for topic in (names.TF, names.TF_STATIC)})

    def start(name: str, *program: str, arguments: RosArguments | None = node) -> None:
        found.processes.append(Process(name, "viewer", program, arguments, required=False))

    def layout(name: str, text: str) -> str:
        try:
            (folder / name).write_text(text, encoding="utf-8")
        except OSError:  # a full disk must not stop the run, so use the shipped layout
            return str(config_folder() / name)
        return str((folder / name).absolute())

    def installed(viewer: str, program: str, *packages: str) -> bool:
        if viewer in wanted and not shutil.which(program):
            found.notes.append(
                f"{program} is not installed, so the run goes on without it. "
                f"Install {', '.join(f'ros-$ROS_DISTRO-{name}' for name in packages)}."
            )
            return False
        return viewer in wanted

    if installed("rviz", "rviz2", "rviz2"):
        file = layout("safecov.rviz", rviz_layout(scenario, prefix, models))
        start("rviz2", "rviz2", "-d", file)
        # rviz warns if its fixed frame is not in tf, so publish one transform from it.
        if not models and (publisher := ros_program("tf2_ros", "static_transform_publisher")):
            frames = ["--frame-id", scenario.frame, "--child-frame-id", "safecov_view"]
            start("view_frame", publisher, *frames)
    if installed("rqt", "rqt", "rqt", "rqt-plot", "rqt-runtime-monitor"):
        file = layout("safecov.perspective", rqt_layout(prefix))
        wait = [
            sys.executable,
            "-m",
            f"{__package__}.when_published",
            f"{prefix}/{names.MIN_DISTANCE}",
        ]
        start("rqt", *wait, "rqt", "--perspective-file", file)
    if "record" in wanted:
        bags = (folder / ("bag" if n == 1 else f"bag-{n}") for n in itertools.count(1))
        bag = next(path for path in bags if not os.path.lexists(path))
        options = ["--output", str(bag), "--regex", recorded_topics(scenario, prefix)]
        if ros.parameters.get("use_sim_time"):
            options.append("--use-sim-time")
        start("bag", "ros2", "bag", "record", *options, arguments=None)
        found.notes.append(f"Recording a bag in {bag}.")
    return found


def recorded_topics(scenario: Scenario, prefix: str) -> str:
    """Return a regular expression for the graph's topics under a namespace such as "/lab" or ""."""
    topics = ["safecov/.*", names.CLICKED_POINT, names.DIAGNOSTICS, "/rosout"]
    topics += [names.TF, names.TF_STATIC]
    for robot in scenario.robots:
        commands = names.cmd_vel(scenario, robot)
        topics += [names.state(scenario, robot), commands, names.guard(commands)]
        topics += [names.robot_description(robot), names.cmd_vel_in(robot), names.reading(robot)]
        if lidar := scenario.lidar_of(robot):
            topics.append(lidar.topic)
        if sources := scenario.localization:
            own_tf = sources.tf_topic or f"{robot}/{names.TF}"
            patterns = sources.pose_topic, sources.odom_topic, own_tf, f"{own_tf}_static"
            topics += [for_robot(pattern, robot) for pattern in patterns]
    topics += [names.state(scenario, person) for person in scenario.people]
    relative = "|".join(topic for topic in topics if topic[0] != "/")
    absolute = "|".join(topic for topic in topics if topic[0] == "/")
    return f"^({prefix}/({relative})|{absolute})$"


def rviz_layout(scenario: Scenario, prefix: str, models: bool = False) -> str:
    """Return the shipped layout with the scenario's frame, a namespace, and the domain in view.

    With `models` it also shows each robot's URDF.
    """
    layout = yaml.safe_load((config_folder() / "safecov.rviz").read_text(encoding="utf-8"))
    manager = layout["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = scenario.frame
    for part in (*manager["Displays"], *manager["Tools"]):
        for key in part.keys() & {"Topic", "Update Topic"}:
            part[key]["Value"] = prefix + part[key]["Value"]
    if models:
        robots = [_robot_model(robot, prefix) for robot in scenario.robots]
        group = {"Class": "rviz_common/Group", "Name": "Robots", "Enabled": True}
        manager["Displays"].append({**group, "Displays": robots})
    x0, y0, x1, y1 = (domain := domain_of(scenario.domain)).bounds
    if is_learned(scenario):  # the belief takes the place of the prior
        manager["Displays"][0].update({"Enabled": False, "Value": False})
        x1 += beside(domain) if scenario.simulation.field else 0.0
    scale = _VIEW_PIXELS / max(x1 - x0, y1 - y0)
    view = {"X": (x0 + x1) / 2, "Y": (y0 + y1) / 2, "Scale": scale}
    manager["Views"]["Current"].update({key: float(value) for key, value in view.items()})
    return yaml.safe_dump(layout, sort_keys=False)


def _robot_model(robot: str, prefix: str) -> dict[str, object]:
    topic = {
        "Value": f"{prefix}/{names.robot_description(robot)}",
        "Depth": 1,
        "Reliability Policy": "Reliable",
        "Durability Policy": "Transient Local",
    }
    display = {"Class": "rviz_default_plugins/RobotModel", "Name": robot, "Enabled": True}
    return {**display, "Value": True, "Description Source": "Topic", "Description Topic": topic}


def rqt_layout(prefix: str) -> str:
    """Return the shipped perspective under a namespace."""
    layout = json.loads((config_folder() / "safecov.perspective").read_text(encoding="utf-8"))
    plot = layout["groups"]["pluginmanager"]["groups"]["plugin__rqt_plot__Plot__1"]
    topics = plot["groups"]["plugin"]["keys"]["topics"]
    topics["repr"] = topics["repr"].replace("'/", f"'{prefix}/")
    return json.dumps(layout, indent=2) + "\n"
