"""`control.law: external` on real DDS: what reaches the base for what is sent on cmd_vel_in."""

import math
import os
import pty
import subprocess
import sys
from pathlib import Path

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from std_msgs.msg import Float64

from safecov_ros import load_run

from graph import TIMEOUT, relaxed_scenario

EXAMPLES = Path(__file__).parents[3] / "examples"


def test_either_type_is_followed_and_silence_or_nan_is_zero_with_a_reason(graph):
    made = relaxed_scenario((0.5, 2.0, 0.0), density=None, control__law="external")
    lab = graph.lab(made)
    up = graph.up(made, "--world", "external", "--enable")
    graph.until(lambda: "no node publishes a Twist or TwistStamped" in graph.diagnostic("r0"))
    assert graph.code("r0") == "no_command" and set(lab.commands["r0"]) == {(0.0, 0.0)}
    rows = graph.out / "trajectory.csv"  # the monitor may begin later than the agent
    graph.until(lambda: rows.is_file() and rows.read_text().count("\n") > 1)

    def stopped(code):
        graph.until(lambda: graph.code("r0") == code and lab.commands["r0"][-1] == (0.0, 0.0))
        assert "/r0/cmd_vel_in" in graph.diagnostic("r0")

    for kind, speed, rubbish in ((TwistStamped, 0.03, math.nan), (Twist, -0.03, math.inf)):
        message = kind()
        twist = getattr(message, "twist", message)
        twist.linear.x = speed
        publisher = graph.node.create_publisher(kind, "/r0/cmd_vel_in", 1)
        timer = graph.node.create_timer(0.05, lambda p=publisher, m=message: p.publish(m))
        graph.until(lambda speed=speed: lab.commands["r0"][-1][0] * speed > 0)
        timer.cancel()
        stopped("no_command")
        twist.angular.x = rubbish
        timer.reset()
        stopped("invalid_command")
        graph.node.destroy_timer(timer)
        graph.node.destroy_publisher(publisher)
    up.signal()
    assert up.wait() == 0
    requested = load_run(graph.out).requested[:, 0, 0]
    assert set(requested[np.isfinite(requested)]) == {0.03, -0.03} and np.isnan(requested[0])


def test_the_teleop_example_cannot_hit_the_fleet(graph):
    distances = graph.listen(Float64, "/safecov/min_distance")
    up = graph.up(str(EXAMPLES / "teleop.yaml"))
    keyboard, terminal = pty.openpty()
    command = [sys.executable, EXAMPLES / "teleop.py", "driven"]
    options = {"stdin": terminal, "stdout": subprocess.PIPE, "env": graph.environment}
    with subprocess.Popen(command, **options) as teleop:
        try:
            assert b"w, s: drive" in teleop.stdout.readline()
            os.write(keyboard, b"w")
            graph.until(lambda: distances and distances[-1].data < 0.6)
            seen = len(distances)
            graph.until(lambda: len(distances) > seen + 15)
            os.write(keyboard, b"q")
            assert teleop.wait(TIMEOUT) == 0
        finally:
            teleop.kill()
            os.close(keyboard), os.close(terminal)
    up.signal()
    assert up.wait() == 0
    run = load_run(graph.out)
    pushing = run.requested[:, 0, 0] == 0.15
    assert run.summary["min_distance"] >= 0.5 and run.commands[pushing, 0, 0][-1] < 0.05
    assert run.summary["interventions"]["max_speed_change"] > 0.1
    assert not np.nan_to_num(run.commands[:, 1:]).any() and "SAFE" in up.output
