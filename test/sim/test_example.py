"""The examples that need no ROS, run as a user would run them."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from safecov_ros import load_run, load_scenario
from safecov_ros.coverage import Coverage

EXAMPLE = Path(__file__).parents[2] / "examples/own_simulator.py"


def test_the_fleet_gathers_keeps_its_distance_and_finds_the_fault(tmp_path):
    output = subprocess.check_output([sys.executable, EXAMPLE], cwd=tmp_path, text=True)
    robots = re.findall(r"at \((\S+), (\S+)\), effectiveness (\S+), ok", output)
    xs, ys, estimates = (list(map(float, column)) for column in zip(*robots, strict=True))
    assert estimates == pytest.approx([0.6] + [1.0] * 7, abs=0.1)
    assert 0.5 <= float(re.search(r"least distance (\S+)", output)[1]) < 0.7
    demo = load_scenario("sim_8_agents")
    starts = [robot.start[:2] for robot in demo.fleet.robots]
    assert Coverage(demo).cost(list(zip(xs, ys, strict=True))) < Coverage(demo).cost(starts) / 5


def test_every_robot_of_the_swap_arrives_across_the_circle(tmp_path):
    subprocess.run([sys.executable, EXAMPLE.with_name("swap.py"), tmp_path], check=True)
    run = load_run(tmp_path)
    starts, ends = run.poses[0, :, :2], run.poses[-1, :, :2]
    assert len(starts) == 6 and np.linalg.norm(starts, axis=1) == pytest.approx(1.4, abs=1e-5)
    assert np.linalg.norm(ends + starts, axis=1).max() < 0.05 and run.summary["min_distance"] >= 0.5
