"""`safecov doctor`: its checks, and the command on a live graph."""

import dataclasses

import numpy as np
import pytest
from geometry_msgs.msg import Twist

from safecov_ros import RobotState
from safecov_ros.ros.doctor.checks import RobotObservations, check_robot

from fleets import scenario
from graph import relaxed_scenario


def observations(rate=20, delay=0.01, noise=0.0005, x=1.0, frame="map", base="twist", until=0.0):
    times = np.arange(100, 103, 1 / rate).tolist()
    states = [
        RobotState(t - delay, x + noise * (-1) ** k, 1.0, received=t) for k, t in enumerate(times)
    ]
    bases = {base} - {None}
    return RobotObservations(
        "/r0/state", "/r0/cmd_vel", states, [], {frame}, bases, end_time=times[-1] + until
    )


@pytest.mark.parametrize(
    ("fault", "hints"),
    [
        ({}, {}),
        ({"rate": 5}, {"rate": "20 Hz", "age": "safety.max_latency"}),
        ({"delay": 0.2}, {"age": "safety.max_latency"}),
        ({"until": 1.0}, {"age": "safety.max_latency"}),
        ({"delay": -3.0}, {"age": "chrony"}),
        ({"noise": 0.004}, {"noise": "safety.position_noise to 0.004"}),
        ({"frame": "world"}, {"frame": "'map'"}),
        ({"x": 1000.0}, {"place": "mocap.units"}),
        ({"x": 2.8}, {"place": "r1 is 0.20 m away"}),
        ({"base": None}, {"base": "bringup"}),
        ({"base": "twist_stamped"}, {"base": "fleet.cmd_vel_type"}),
    ],
)
def test_each_failed_check_comes_with_a_hint(fault, hints):
    made = scenario((1, 1, 0), (3, 1, 0), fleet__cmd_vel_type="twist")
    findings = check_robot(made, "r0", {"r0": observations(**fault), "r1": observations(x=3.0)})
    assert {finding.check for finding in findings if finding.hint} == set(hints)
    assert all(hints.get(finding.check, "") in finding.hint for finding in findings)


@pytest.mark.parametrize(
    ("seen", "check", "words"),
    [
        ({"tools": {"/rosbag2_recorder"}}, "base", "only /rosbag2_recorder subscribes"),
        ({"has_agent": True}, "guard", "no watchdog guards /r0/cmd_vel"),
    ],
)
def test_a_recorder_is_no_base_and_an_agent_needs_its_watchdog(seen, check, words):
    fleet = {"r0": dataclasses.replace(observations(), **seen)}
    (finding,) = [f for f in check_robot(scenario((1, 1, 0)), "r0", fleet) if f.hint]
    assert finding.check == check and words in finding.text


def test_doctor_reports_on_a_live_graph_and_moves_nothing(graph):
    made = relaxed_scenario((1, 1, 0), (3, 3, 0), safety__max_latency=1.5, safety__radius=0.4)
    lab = graph.lab(made, kind=Twist)
    doctor = graph.safecov("doctor", graph.file(made), "--seconds", "1")
    assert doctor.wait() == 0
    assert "takes twist on /r1/cmd_vel" in doctor.output and "All is well" in doctor.output
    assert "Not checked: headings and wiring" in doctor.output
    lab.tamper = lambda name, message: message if name == "r0" else None
    doctor = graph.safecov("doctor", graph.file(made), "--seconds", "1")
    assert doctor.wait() == 2 and "no message arrives on /r1/state" in doctor.output
    assert not any(lab.commands.values())
