"""Nodes that are started with ROS parameters, as `ros2 run` starts them."""

import sys
from pathlib import Path

import pytest
import yaml
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python

from safecov_ros.ros.roles import ROLES

from graph import relaxed_scenario

SCRIPTS = Path(__file__).parents[3] / "scripts"
PAIR = (1.2, 2.0, 0.0), (2.8, 2.0, 3.14)


def start(graph, role, *ros_arguments):
    return graph.start(sys.executable, SCRIPTS / role, "--ros-args", *ros_arguments)


def parameters_of(graph, node):
    names = graph.request(ListParameters, f"{node}/list_parameters").result.names
    values = graph.request(GetParameters, f"{node}/get_parameters", names=names).values
    return dict(zip(names, map(parameter_value_to_python, values), strict=True))


def test_each_role_has_an_executable():
    assert {path.name for path in SCRIPTS.iterdir() if path.is_file()} == {*ROLES, "safecov"}


def test_a_fleet_runs_on_parameters_which_it_shows_and_keeps(graph):
    made = relaxed_scenario(*PAIR)
    lab = graph.lab(made, namespace="hall", ros_arguments=["-r", "r1/cmd_vel:=r1/wheels"])
    given = {
        "/**": {"scenario": str(graph.file(made)), "safety": {"radius": 0.3}},
        "/hall/safecov_agent_r0": {"robot": "r0", "control.gain": 2},
        "/hall/boss": {"start": "now", "set": ["control.gain=3"]},
    }
    file = graph.folder / "my parameters.yaml"
    file.write_text(yaml.safe_dump({node: {"ros__parameters": p} for node, p in given.items()}))
    shared = "--params-file", file, "-r", "__ns:=/hall", "-p", "for_another_node:=1"
    nodes = [
        start(graph, "agent", *shared),
        start(graph, "agent", *shared, "-p", "robot:=r1", "-r", "r1/cmd_vel:=r1/wheels"),
        start(graph, "coordinator", *shared, "-r", "__node:=boss"),
        start(graph, "watchdog", *shared),
        start(graph, "monitor", *shared),
    ]
    graph.until(lab.moving)
    names = graph.node.get_node_names()
    assert len(names) == len(set(names))

    agent = parameters_of(graph, "/hall/safecov_agent_r0")
    assert (agent["robot"], agent["safety.radius"], agent["control.gain"]) == ("r0", 0.3, 2.0)
    assert agent["safety.command_jitter"] == pytest.approx(0.02) and not agent["use_sim_time"]
    assert parameters_of(graph, "/hall/boss")["control.gain"] == 3
    node = "/hall/safecov_agent_r0"
    descriptors = graph.request(DescribeParameters, f"{node}/describe_parameters", names=[*agent])
    ours = [d for d in descriptors.descriptors if d.name != "start_type_description_service"]
    assert len(ours) > 30 and all(d.read_only and d.description for d in ours)
    changes = [Parameter("safety.radius", value=0.1), Parameter("use_sim_time", value=True)]
    changes = [change.to_parameter_msg() for change in changes]
    results = graph.request(SetParameters, f"{node}/set_parameters", parameters=changes).results
    assert [result.successful for result in results] == [False, False]
    assert parameters_of(graph, node) == agent

    for process in nodes:
        process.signal()
    assert [process.wait() for process in nodes] == [0] * 5
    assert list(graph.folder.glob("runs/*/report.html"))


@pytest.mark.parametrize(
    ("role", "arguments", "message"),
    [
        ("watchdog", "", "parameter scenario: is missing; add --ros-args -p scenario:=FILE"),
        ("watchdog", "-p scenario:=3", "parameter scenario: 3 is not allowed; give text"),
        ("watchdog", "-p scenario:=lab -p use_sim_time:=1", "use_sim_time: 1 is not allowed"),
        ("watchdog", "-p scenario:=lab -p robto:=tb1", "did you mean 'robot'?"),
        ("watchdog", "-p scenario:=lab -p safety.radius:=wide", "parameter safety.radius: 'wide'"),
        ("watchdog", "--params-file none.yaml", "none.yaml: --params-file: there is no such file"),
        ("agent", "-p scenario:=lab", "parameter robot: is missing; add --ros-args -p robot:=NAME"),
    ],
)
def test_a_wrong_parameter_gets_one_message_and_status_2(graph, role, arguments, message):
    node = start(graph, role, *arguments.split())
    assert node.wait() == 2
    (line,) = node.output.splitlines()
    assert message in line
