"""examples/own_simulator.py, run as a user would run it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from safecov_ros import load_scenario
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
