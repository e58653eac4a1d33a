"""`simulate` and `load_run`, as a script uses them."""

import copy
import csv
import json
import math
import pickle
import shutil
import subprocess
import sys
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pytest

from safecov_ros import ScenarioError, load_run, load_scenario, simulate
from safecov_ros.cli import main
from safecov_ros.scenario import config_folder

RELEASED = Path(__file__).parents[1] / "compatibility/release_68e8691/run"
SHORT = {"simulation.duration": 0.5}
PAIR = {
    "domain": {"polygon": [0, 0, 4, 4]},
    "density": [{"uniform": 1}],
    "fleet": {"robots": [{"name": "a", "start": [1, 2, 0]}, {"name": "b", "start": [3, 2.5, 3]}]},
    "simulation": {"duration": 0.5},
}


def assert_same(first, second):
    for name in ("t", "poses", "commands", "requested"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))
    assert (first.names, first.summary) == (second.names, second.summary)
    assert (first.events, first.scenario) == (second.events, second.scenario)


def test_a_script_and_the_command_give_the_same_run(tmp_path):
    flags = "--duration", "0.5", "--set", "simulation.seed=3", "--out", str(tmp_path / "command")
    assert main(["sim", "sim_8_agents", *flags]) == 0
    overrides = {**SHORT, "simulation.seed": np.int64(3)}
    run = simulate("sim_8_agents", overrides)
    assert run.t.shape == (11,) and run.poses.shape == run.commands.shape == (11, 8, 3)
    assert run.summary == json.loads((tmp_path / "command/summary.json").read_text())
    assert np.isnan(run.requested).all() and run.summary["interventions"] is None
    assert_same(run, load_run(tmp_path / "command"))
    assert_same(run, simulate("sim_8_agents", overrides, out=str(tmp_path / "script")))
    assert_same(run, pickle.loads(pickle.dumps(run)))
    run.save(tmp_path / "saved")
    for folder in ("script", "saved"):
        for name in ("trajectory.csv", "events.csv", "summary.json", "scenario.yaml"):
            expected = (tmp_path / "command" / name).read_text()
            assert (tmp_path / folder / name).read_text() == expected
        assert "robot_0" in (tmp_path / folder / "report.html").read_text()
    assert not np.array_equal(run.poses, simulate("sim_8_agents", SHORT).poses)


def test_a_long_run_keeps_every_period():
    alone = {"fleet.robots": PAIR["fleet"]["robots"][:1], "control.rate": 100}
    run = simulate(PAIR, {**alone, "simulation.duration": 16}, lambda *_: (0, 0, 0))
    np.testing.assert_allclose(run.t, np.arange(1601) / 100)


def test_numpy_values_tuples_and_paths_mean_what_plain_ones_do(tmp_path, monkeypatch):
    starts = np.array([[1, 2, 0], [3, 2.5, 3]])
    robots = tuple(
        {"name": n, "start": s} for n, s in zip(np.array(["a", "b"]), starts, strict=True)
    )
    data = {
        "domain": MappingProxyType({"polygon": [(0, 0), (4, 0), np.array([4, 4]), (0, 4)]}),
        "density": ({"uniform": np.float32(1)},),
        "fleet": {"robots": robots},
    }
    overrides = {"simulation.duration": np.array(0.5), "control.adaptive": np.True_}
    before = copy.deepcopy(PAIR)
    expected = load_scenario(PAIR)
    assert load_scenario(data, overrides) == expected == load_scenario(expected)
    assert load_scenario(PAIR, {"domain": expected.domain}) == expected
    assert load_scenario(expected, "simulation.seed=2") == load_scenario(
        PAIR, {"simulation.seed": 2}
    )
    assert before == PAIR

    shutil.copytree(config_folder() / "maps", tmp_path / "mine")
    monkeypatch.chdir(tmp_path)
    office = load_scenario("office")
    assert load_scenario("office", {"domain.map": Path("mine/office.yaml")}) == office
    assert load_scenario(PAIR, {"domain": {"map": "mine/office.yaml"}}).domain == office.domain


LOOP = {}
LOOP["again"] = LOOP


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((PAIR, {"simulation.seed": np.float64(1.5)}), r"overrides\): simulation.seed: 1.5 is not"),
        ((PAIR, {"simulation.seed": np.arange(2)}), r"simulation.seed: \[0, 1\] is not allowed"),
        ((PAIR, {"safety.radius": np.nan}), "safety.radius: nan is not allowed"),
        ((PAIR, {"safety.radius": object()}), "safety.radius: <object"),
        ((PAIR, {"safety.radios": 1}), "did you mean 'radius'"),
        ((PAIR, {"safety": {1: 2}}), "safety: the key 1 is not text"),
        ((PAIR, {"safety": LOOP}), "holds itself"),
        ((PAIR, {"": 1}), "is not a key and its value"),
        ((PAIR, math.hypot), "is not a key and its value"),
        ((PAIR, None, 3), "controller: 3 is not a function"),
        ((None,), "None is not a scenario"),
        (({**PAIR, "density": None},), "density"),
    ],
)
def test_bad_input_is_refused_with_its_key_before_any_file_is_made(arguments, message, tmp_path):
    with pytest.raises(ScenarioError, match=message):
        simulate(*arguments, out=tmp_path / "run")
    assert not list(tmp_path.iterdir())


def test_a_run_is_replaced_only_with_force(tmp_path):
    run = simulate(PAIR, out=tmp_path)
    for again in (lambda: simulate(PAIR, out=tmp_path), lambda: run.save(tmp_path)):
        with pytest.raises(ScenarioError, match=r"already holds a run.*force=True"):
            again()
    simulate(PAIR, {"simulation.duration": 0.1}, out=tmp_path, force=True)
    assert load_run(tmp_path).t[-1] == 0.1


def test_what_the_command_warns_of_is_a_warning():
    outside = [{"gaussian": {"mean": (5, 2), "sigma": (1, 1)}}]
    with pytest.warns(UserWarning, match=r"^density\[0\].gaussian.mean"):
        simulate(PAIR, {"density": outside})


def test_a_released_folder_opens_whole_and_is_left_alone():
    files = {path: path.read_bytes() for path in RELEASED.iterdir()}
    run = load_run(str(RELEASED))
    assert run.summary == json.loads(files[RELEASED / "summary.json"]) and not run.flaws
    rows = list(csv.DictReader(files[RELEASED / "trajectory.csv"].decode().splitlines()))
    for array, columns in ((run.poses, ("x", "y", "yaw")), (run.commands, ("vx", "vy", "wz"))):
        assert array.reshape(-1, 3).tolist() == [[float(row[c]) for c in columns] for row in rows]
    assert run.column("status").ravel().tolist() == [row["status"] for row in rows]
    assert run.names == ["tb1", "tb2"] and len(run.events) == 3 and np.isnan(run.requested).all()
    assert "1.368" in run.report() and "SAFE" in repr(run)
    assert files == {path: path.read_bytes() for path in RELEASED.iterdir()}


def test_a_damaged_folder_gives_what_it_holds(tmp_path):
    whole = simulate(PAIR, out=tmp_path)
    lines = (tmp_path / "trajectory.csv").read_text().splitlines(keepends=True)
    (tmp_path / "trajectory.csv").write_text("".join([lines[0], *lines[2:-1], lines[-1][:20]]))
    for name in ("summary.json", "events.csv"):
        (tmp_path / name).unlink()
    run = load_run(tmp_path)
    assert run.flaws and run.summary["safe"] and not run.summary["complete"] and run.events == []
    assert np.isnan(run.poses[0, 0]).all()
    np.testing.assert_array_equal(run.poses[1:], whole.poses[1:-1])
    (tmp_path / "trajectory.csv").write_text("")
    assert load_run(tmp_path).poses.shape == (0, 2, 3)
    with pytest.raises(ScenarioError, match="is not a folder"):
        load_run(tmp_path / "missing")


LEAVES_THE_PROCESS = """
import csv, gc, logging, multiprocessing, os, random, signal, sys, threading, warnings
import numpy as np
from safecov_ros import load_run, simulate

def state():
    return (
        [signal.getsignal(number) for number in signal.valid_signals()],
        gc.get_threshold(), gc.isenabled(), gc.get_freeze_count(), os.getcwd(), dict(os.environ),
        random.getstate(), str(np.random.get_state()), np.geterr(), list(warnings.filters),
        sys.stdout, sys.stderr, csv.field_size_limit(), list(logging.root.handlers),
        multiprocessing.get_start_method(allow_none=True), threading.active_count(),
        "matplotlib" in sys.modules, "rclpy" in sys.modules,
    )

before = state()
short = {"simulation.duration": 0.1}
simulate("office", short)._repr_html_()
thread = threading.Thread(target=simulate, args=("lab", short, lambda *_: None, sys.argv[1]))
thread.start(), thread.join()
load_run(sys.argv[1]).poses
try:
    simulate("lab", short, lambda *_: 1 / 0)
except ZeroDivisionError:
    assert state() == before, [pair for pair in zip(before, state()) if pair[0] != pair[1]]
    print("unchanged")
"""


def test_the_process_is_left_as_it_was_and_nothing_is_written_or_printed(tmp_path):
    (cwd := tmp_path / "cwd").mkdir()
    command = [sys.executable, "-c", LEAVES_THE_PROCESS, tmp_path / "run"]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert (done.stderr, done.stdout) == ("", "unchanged\n") and not list(cwd.iterdir())


def test_a_misspelt_external_law_is_named_and_not_the_density_that_it_lacks():
    data = {"domain": {"polygon": [0, 0, 4, 4]}, "fleet": {"robots": [{"name": "a"}]}}
    with pytest.raises(ScenarioError, match="did you mean 'external'"):
        simulate({**data, "control": {"law": "External"}})
