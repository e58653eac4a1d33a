"""The JSON Schema and docs/scenario.md, checked against the loader."""

import contextlib
import json
import re

import generate
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema import Draft7Validator

from safecov_ros import ScenarioError, load_scenario
from safecov_ros.scenario import config_folder, dump_scenario, scenario_from_data
from safecov_ros.scenario.fields import to_data

from damage import ANYTHING, replaced, steps_in

SCHEMA = json.loads(generate.SCHEMA.read_text(encoding="utf-8"))
PAGE = generate.PAGE.read_text(encoding="utf-8")
SHIPPED = sorted(config_folder().glob("*.yaml"))
VALIDATOR = Draft7Validator(SCHEMA)

BOX = [0, 0, 4, 4]
WALK = {"path": [[1, 1], [2, 2]], "speed": 1, "until": 9}
RICH = {  # the keys that have no default; `to_data` adds the others
    "domain": {"polygon": BOX, "holes": [[[3, 3], [3.5, 3], [3, 3.5]]]},
    "density": [
        {"gaussian": {"mean": [1, 1], "sigma": [1, 1]}},
        {"gaussian": {"waypoints": [[0, 1, 1]], "covariance": [[1, 0], [0, 1]]}},
        {"gaussian": {"waypoints": [[0, 1, 1]], "sigma": [1, 1], "repeat": "yes", "start": 2}},
        {"region": {"polygon": BOX}},
        {"uniform": 1},
        {"learned": {"length_scale": 1, "noise": 0, "time_scale": 60}},
    ],
    "fleet": {
        "max_speed": 0.1,
        "robots": [
            {"name": "a", "start": [1, 1], "model": "turtlebot4", "cmd_vel_type": "twist"},
            {"name": "b", "body": 7, "marker_offset": [0, 0, 0], "radius": 0.3, "weight": 1},
            {"name": "c", "cmd_vel_topic": "c/wheels", "state_topic": "/tracking/c"},
            {"name": "d", "lidar": True, "lidar_mount": [0.1, 0, 0]},
        ],
    },
    "bystanders": [{"name": "p", "body": 8, "marker_offset": [0, 0], "state_topic": "/hat"}],
    "lidar": {},
    "safety": {
        "wall_clearance": 0.2,
        "command_timeout": 1,
        "command_jitter": 0,
        "acceleration": 1,
        "motor_lag": 0,
        "dead_band": 0,
    },
    "simulation": {
        "faults": [{"robot": "a", "effectiveness": 0.5}],
        "disturbance": {"magnitude": 0.01},
        "motors": {"lag": 0, "dead_band": 0},
        "mistakes": [{"robot": "a", "kind": "crossed_bodies", "other": "b"}],
        "people": [{"name": "p", **WALK, "lost": [[1, 2]]}],
        "things": [
            {"name": "chair", "radius": 0.2, **WALK},
            {"name": "bench", "polygon": BOX, "position": [1, 1]},
            {"name": "cart", "radius": 0.2, "waypoints": [[0, 1, 1]]},
        ],
        "field": {"density": [{"uniform": 1}], "stuck": [{"robot": "a", "reading": 1}]},
        "scanner": {"period": 0.1, "noise": 0, "faults": [{"robot": "a", "until": 1}]},
        "localization": {
            "offset": 0.01,
            "faults": [{"robot": "a", "kind": "kidnapped", "to": [2, 2], "until": 1, "sigma": 1}],
        },
        **dict.fromkeys(["latency", "position_noise", "heading_noise"], 0),
    },
    "mocap": {"driver": "rigid_bodies", "topic": "/bodies", "units": "mm"},
}
FULL = to_data(scenario_from_data(RICH))
PICTURE = {
    "file": "maps/office.png",
    "resolution": 0.1,
    "origin": [0, 0, 0],
    "negate": 1,
    "weight": 2,
}
WITH_FILES = {
    **RICH,
    "domain": {"map": "maps/office.yaml"},
    "density": [{"image": PICTURE}, {"image": "maps/office.yaml"}],
    "mocap": None,
    "localization": {
        "tf_topic": "/tf",
        **{f"{frame}_frame": "{name}/" + frame for frame in ("map", "odom", "base")},
    },
}
LIKELY = st.sampled_from([None, 0, 1, 2.0, 0.5, "ON", "auto", "a", [], {}, [2, 2], [1, 2, 3], BOX])


def load(data):
    return scenario_from_data(data, source=str(config_folder() / "test.yaml"))


@pytest.mark.parametrize("path", [generate.SCHEMA, generate.PAGE], ids=lambda path: path.name)
def test_the_generated_files_are_up_to_date(path):
    assert path.read_text(encoding="utf-8") == generate.generated()[path], "run `make docs`"


def test_the_schema_is_valid_and_accepts_written_and_dumped_files():
    Draft7Validator.check_schema(SCHEMA)
    for data in (RICH, WITH_FILES):
        VALIDATOR.validate(data)
        VALIDATOR.validate(yaml.safe_load(dump_scenario(load(data))))


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_shipped_scenario_names_the_schema_fits_it_and_is_on_the_page(path):
    text = path.read_text(encoding="utf-8")
    assert text.startswith(f"# yaml-language-server: $schema={generate.SCHEMA.name}\n")
    VALIDATOR.validate(yaml.safe_load(text))
    assert f"| `{path.stem}` |" in PAGE


def test_the_page_lists_the_keys_that_the_loader_takes_and_no_others():
    def dotted(steps):
        return "".join("[]" if type(step) is int else f".{step}" for step in steps)[1:]

    track = dict.fromkeys(["file", "id", "frame_rate", "units", "shift"])
    placed = {"simulation": {"people": [{"track": track, "position": 0, "waypoints": 0}]}}
    measured = dict.fromkeys(["file", "x", "y", "value", "unit", "smoothing", "points"])
    placed["density"] = [{"measured": measured}]
    every = FULL, WITH_FILES, {"localization": to_data(load(WITH_FILES).localization)}, placed
    loaded = {dotted(s) for data in every for s in steps_in(data) if type(s[-1]) is str}
    loaded = {key for key in loaded if not key.startswith("simulation.field.density[]")}
    listed = set()
    for section in PAGE.split("\n### ")[1:]:
        above = section.split("`")[1] + "." if section.startswith("`") else ""
        listed |= {above + name for name in re.findall(r"^\| `(\S+)` \|", section, re.MULTILINE)}
    assert listed == loaded, "give a new key that has no default a value in RICH"


def test_the_page_s_example_loads_and_has_the_defaults_that_the_page_gives(tmp_path):
    (tmp_path / "example.yaml").write_text(PAGE.split("```yaml\n")[1].split("```")[0])
    example = to_data(load_scenario(tmp_path / "example.yaml", ["mocap.driver=vrpn_mocap"]))

    def has_section(path):
        return tuple(path.split(".")[:-1]) in {(), *steps_in(example)}

    defaults = {
        path: schema["default"]
        for path, schema, _ in generate.keys(SCHEMA)
        if "default" in schema and "[]" not in path and has_section(path)
    }
    assert len(defaults) > 20 and to_data(scenario_from_data(example, defaults)) == example


@pytest.mark.parametrize(
    ("steps", "value"),
    [
        (("safety", "raduis"), 0.3),
        (("safety", "radius"), 0),
        (("safety", "radius"), None),
        (("safety", "independent_wheels"), "maybe"),
        (("control", "law"), "fast"),
        (("simulation", "seed"), 0.5),
        (("version",), 2),
        (("fleet",), {}),
        (("fleet", "robots", 0, "name"), "tb-1"),
        (("fleet", "robots", 0, "start"), [1]),
        (("domain", "polygon"), [[0, 0], [1, 1]]),
        (("density",), []),
    ],
    ids=str,
)
def test_a_mistake_in_one_key_is_refused_by_both(steps, value):
    data = replaced(FULL, steps, value)
    assert not VALIDATOR.is_valid(data)
    with pytest.raises(ScenarioError):
        load(data)


@settings(max_examples=600)
@given(st.sampled_from(list(steps_in(FULL))), LIKELY | ANYTHING)
def test_what_the_loader_takes_the_schema_takes_and_the_rest_is_our_own_error(steps, value):
    data = replaced(FULL, steps, value)
    with contextlib.suppress(ScenarioError):
        load(data)
        VALIDATOR.validate(data)
