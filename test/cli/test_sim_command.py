"""`safecov sim`."""

import csv
import json

import pytest

from safecov_ros import load_scenario
from safecov_ros.cli import main


def simulate(folder, *options):
    return main(["sim", "sim_8_agents", "--out", str(folder), *options])


def test_sim_is_repeatable_from_its_seed_and_from_its_own_folder(tmp_path):
    assert simulate(tmp_path / "a", "--duration", "1") == 0
    assert main(["sim", str(tmp_path / "a/scenario.yaml"), "--out", str(tmp_path / "b")]) == 0
    assert simulate(tmp_path / "c", "--duration", "1", "--set", "simulation.seed=1") == 0
    a, b, c = ((tmp_path / name / "trajectory.csv").read_text() for name in "abc")
    assert a == b != c
    rows = list(csv.reader(a.splitlines()))
    assert rows[0][:5] == ["t", "robot", "x", "y", "yaw"] and len(rows) == 1 + 8 * 21
    assert load_scenario(tmp_path / "a/scenario.yaml").simulation.duration == 1


def test_a_run_is_never_overwritten_without_force(tmp_path, capsys):
    assert simulate(tmp_path, "--duration", "0.2") == 0
    (tmp_path / "notes.txt").write_text("mine")
    assert simulate(tmp_path, "--duration", "0.1") == 2 and "--force" in capsys.readouterr().err
    assert json.loads((tmp_path / "summary.json").read_text())["duration"] == 0.2
    assert simulate(tmp_path, "--duration", "0.1", "--force") == 0
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("drift", [0, 0.02])
@pytest.mark.parametrize(("law", "status"), [("nominal", 1), ("certified", 0)])
@pytest.mark.long
def test_the_demo_keeps_its_distance_only_with_the_barrier(tmp_path, law, status, drift):
    sets = ["--set", f"control.law={law}", "--set", f"safety.max_disturbance={drift}"]
    assert simulate(tmp_path, "--duration", "25", *sets) == status
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["format"] == 1 and summary["required_distance"] == 0.5
    assert summary["safe"] == (summary["min_distance"] >= 0.5) == (status == 0)
    assert summary["final_cost"] < summary["initial_cost"] / 10
