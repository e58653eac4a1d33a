"""The launch files, run by the real `launch`."""

import sys
from pathlib import Path

import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry

from graph import alive, relaxed_scenario

pytest.importorskip(
    "launch_ros.actions", reason="ROS 2's launch is not installed; PyPI has no wheel"
)

FOLDER = Path(__file__).parents[3] / "launch"
RUNNER = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
arguments = [tuple(argument.split(":=", 1)) for argument in sys.argv[2:]]
service = LaunchService()
include = IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)
service.include_launch_description(LaunchDescription([include]))
sys.exit(service.run())
"""
PARENT = """
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap

def generate_launch_description():
    return LaunchDescription([
        PushRosNamespace("site"),
        SetRemap("r0/cmd_vel", "r0/wheels"),
        SetParameter("use_sim_time", True),
        SetParameter("safety.radius", 0.3),
        IncludeLaunchDescription({!r}),
    ])
"""
PAIR = (1.2, 2.0, 0.0), (2.8, 2.0, 3.14)


def launch(graph, file, **arguments):
    assignments = [f"{name}:={value}" for name, value in arguments.items()]
    return graph.start(sys.executable, "-c", RUNNER, FOLDER / f"{file}.launch.py", *assignments)


def test_the_simulation_runs_to_its_end_in_a_folder_with_a_space(graph):
    graph.out = graph.folder / "my run"
    run = launch(graph, "sim_8_agents", sim="builtin", duration=3, out=graph.out)
    assert run.wait() == 0 and "Traceback" not in run.output
    summary = graph.summary()
    assert summary["safe"] and summary["robots"] == 8 and summary["duration"] == 3
    assert summary["final_cost"] < summary["initial_cost"]


def test_a_broken_separation_or_bad_input_fails_the_launch(graph):
    close = graph.file(relaxed_scenario((1.7, 2, 0), (2.3, 2, 3.14)))
    arguments = {"sim": "builtin", "scenario": close, "duration": 4, "out": graph.out}
    run = launch(graph, "sim_8_agents", set="control.law=nominal simulation.seed=1", **arguments)
    assert run.wait() == 1 and "UNSAFE" in run.output
    run = launch(graph, "robot", scenario=close, name="r7")
    assert run.wait() == 1 and "has no 'r7'" in run.output and "Traceback" not in run.output


def test_a_parent_s_namespace_remap_and_parameters_are_obeyed(graph):
    parent = graph.folder / "parent"
    text = PARENT.format(str(FOLDER / "sim_8_agents.launch.py"))
    parent.with_suffix(".launch.py").write_text(text)
    commands = graph.listen(TwistStamped, "/site/hall/r0/wheels")
    states = graph.listen(Odometry, "/site/hall/r0/state")
    arguments = {"scenario": graph.file(relaxed_scenario(*PAIR)), "out": graph.out}
    run = launch(graph, parent, sim="builtin", namespace="hall", duration="inf", **arguments)
    graph.until(lambda: commands and states and states[-1].pose.pose.position.x > 1.3)
    assert commands[-1].header.stamp.sec < 1e6  # simulated time
    assert not graph.node.count_publishers("/site/hall/r0/cmd_vel")
    run.signal()
    assert run.wait() == 0 and graph.summary()["required_distance"] == 0.6


def test_a_station_and_two_robots_make_a_fleet_that_waits_and_stops_on_ctrl_c(graph):
    made = relaxed_scenario(*PAIR)
    lab, path = graph.lab(made), graph.file(made)
    runs = [launch(graph, "robot", scenario=path, name=name) for name in made.robots]
    runs.append(launch(graph, "fleet", scenario=path, out=graph.out))
    graph.until(lambda: all("not enabled" in graph.diagnostic(name) for name in made.robots))
    assert [len(run.children) for run in runs] == [2, 2, 2] and lab.standing()
    graph.call("/safecov/enable", True)
    graph.until(lab.moving)
    children = [pid for run in runs for pid in run.children]
    for run in runs:
        run.signal()
    assert [run.wait() for run in runs] == [0, 0, 0]
    graph.until(lab.after(0.3))
    assert [commands[-1] for commands in lab.commands.values()] == [(0.0, 0.0)] * 2
    assert graph.summary()["complete"] and not any(map(alive, children))
    assert not any("Traceback" in run.output for run in runs)
