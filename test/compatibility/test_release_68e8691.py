"""What commit 68e8691 offered and stored still works. Never edit the files that it left here.

api.json lists each name that the release documented or exported, with its parameters.
"""

import csv
import dataclasses
import functools
import importlib
import inspect
import json
import shutil
from pathlib import Path

import pytest
import yaml

from safecov_ros import load_scenario
from safecov_ros.cli import main
from safecov_ros.control import FleetMargins
from safecov_ros.report.record.reader import read_run
from safecov_ros.scenario import dump_scenario

RELEASE = Path(__file__).with_name("release_68e8691")
API = json.loads((RELEASE / "api.json").read_text())


def keywords_of(offered):
    """Return a function that gives the present name of a keyword, if it was renamed."""
    function = offered.__init__ if inspect.isclass(offered) else offered
    return lambda name: getattr(function, "former_arguments", {}).get(name, name)


def test_every_name_is_there_and_takes_its_arguments_in_the_same_order():
    for path, parameters in API.items():
        module, attributes = path.split(":")
        offered = functools.reduce(getattr, attributes.split("."), importlib.import_module(module))
        if parameters is not None:
            now = [p for p in inspect.signature(offered).parameters.values() if p.name != "self"]
            kept, added = now[: len(parameters)], now[len(parameters) :]
            assert [p.name for p in kept] == list(map(keywords_of(offered), parameters)), path
            assert all(p.default is not p.empty for p in added), path


def test_renamed_margins_are_read_and_replaced_under_their_former_names():
    margins = FleetMargins(load_scenario("sim_8_agents")).of("robot_0")
    assert 2 * margins.rest == pytest.approx(0.586, abs=0.001)
    assert margins.guarded_point(1.0, 2.0, 0.0) == (1.0 + margins.lookahead, 2.0)
    assert dataclasses.replace(margins, idle=1.0).drift_margin == 1.0


def assert_holds(stored, loaded):
    """Every value of the stored data is in the loaded data, which may have more keys."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(value, loaded[key])
    elif isinstance(stored, list):
        assert len(stored) == len(loaded)
        for pair in zip(stored, loaded, strict=True):
            assert_holds(*pair)
    else:
        assert stored == loaded


@pytest.mark.parametrize("name", ["scenario.yaml", "run/scenario.yaml"])
def test_a_released_scenario_opens_whole_and_runs(name, tmp_path):
    path = RELEASE / name
    loaded = yaml.safe_load(dump_scenario(load_scenario(str(path))))
    assert_holds(yaml.safe_load(path.read_text()), loaded)
    assert main(["sim", str(path), "--out", str(tmp_path / "run")]) == 0


def test_a_released_run_folder_opens_whole_and_gives_a_new_report(tmp_path):
    folder = shutil.copytree(RELEASE / "run", tmp_path / "run")
    (folder / "report.html").unlink()
    assert main(["report", str(folder)]) == 0
    assert_holds(json.loads((RELEASE / "run/summary.json").read_text()), read_run(folder).summary)
    page = (folder / "report.html").read_text()
    with open(folder / "events.csv", newline="") as events:
        texts = [row["text"] for row in csv.DictReader(events)]
    assert len(texts) == 3 and all(text in page for text in texts) and "1.368" in page
    for name in ("trajectory.csv", "summary.json", "events.csv", "scenario.yaml"):
        assert (folder / name).read_bytes() == (RELEASE / "run" / name).read_bytes()
