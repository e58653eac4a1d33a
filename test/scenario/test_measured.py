"""The `measured` term, its CSV files, and the keys of a learned density."""

import numpy as np
import pytest

from safecov_ros import ScenarioError, load_scenario
from safecov_ros.coverage import Density
from safecov_ros.scenario import mission_from_json, mission_to_json
from safecov_ros.scenario.table import read_points

POINTS = [[0.5, 1.25, -42.5], [2.0, 3.0, -60.0]]
BASE = {"domain": {"polygon": [0, 0, 4, 4]}, "fleet": {"robots": [{"name": "a"}]}}


def read(tmp_path, text, value=None, encoding="utf-8"):
    (tmp_path / "field.csv").write_bytes(text.encode(encoding))
    return read_points(tmp_path / "field.csv", "x", "y", value).tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "x,y,rssi\n0.5,1.25,-42.5\n2,3,-60",
        "Büro, 3. Stock;;\r\n\r\nX;Y;RSSI\r\n0,5;1,25;-42,5\r\n1;1;\r\n;;\r\n2;3;-60\r\n",
        'x,y,rssi\n"0,5","1,25","-42,5"\n1,1,NaN\n2,3,-60\n',
        "# x y rssi\n 0.5  1.25 -42.5\n# moved\n2 3 -60\n",
        "rssi\tnote\ty (cm)\tx [mm]\ndBm\t\tcm\tmm\n-42.5\tdoor\t125\t500\n-60\t\t300\t2,000\n",
        "0.5;1.25;-42.5\n2;3;-60\n",
    ],
)
def test_a_file_is_read_however_it_was_saved(tmp_path, text, encoding):
    assert np.allclose(read(tmp_path, text, encoding=encoding), POINTS)


@pytest.mark.parametrize(
    ("text", "value", "message"),
    [
        ("x,y,v\n0,5,1,25,3\n", None, r"csv:2: has more cells than the header; .* semicolons"),
        ("x,y,v\n1,1,1\n1,2,high\n", None, r"csv:3: column 'v': 'high' is not allowed"),
        ("x;y;v\n1,5;1;1\n1.5;2;1\n", None, r"csv:3: column 'x': '1.5' is not allowed"),
        ("x,y,a,b\n1,1,1,1\n", None, "choose one with the key value: a, b"),
        ("x,y,rssi\n1,1,1\n", "rsi", "did you mean 'rssi'"),
        ("east,north,v\n1,1,1\n", None, "has no header row"),
        ("x,y,v\n1,1,\n", None, "has 0 rows"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_line(tmp_path, text, value, message):
    with pytest.raises(ScenarioError, match=message):
        read(tmp_path, text, value)


def test_decibels_become_power_and_the_mission_needs_no_file_afterwards(tmp_path):
    rows = [f"{x},{y},{-40 - 5 * x}" for x in np.arange(0, 4.1, 0.5) for y in range(5)]
    (file := tmp_path / "rssi.csv").write_text("\n".join(["x,y,rssi", *rows]))
    scenario = load_scenario({**BASE, "density": [{"measured": {"file": file, "unit": "dbm"}}]})
    with pytest.raises(ScenarioError, match="add unit: dbm"):
        load_scenario({**BASE, "density": [{"measured": {"file": file}}]})
    file.unlink()
    density = Density(mission_from_json(mission_to_json(scenario)).density)
    assert density.values(np.array([2.0, 3.0]), 2.0) == pytest.approx([1e-5, 10**-5.5], rel=0.05)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"density": [{"learned": {}}] * 2}, "more than one learned term"),
        ({"density": [{"learned": None}]}, "learned: {}"),
        ({"simulation.field.density": [{"learned": {}}]}, "cannot be learned"),
        ({"simulation.field.density": [{"measured": {"fiel": "a.csv"}}]}, "did you mean 'file'"),
        ({"simulation.field.stuck": [{"robot": "robot_9", "reading": 1}]}, "not in the fleet"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(keys, message):
    with pytest.raises(ScenarioError, match=message):
        load_scenario("gas_leak", keys)
