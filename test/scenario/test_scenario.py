"""The scenario file: what is read as meant, and how the rest is refused."""

import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from safecov_ros import ScenarioError, load_scenario
from safecov_ros.cli import main
from safecov_ros.scenario import config_folder, dump_scenario, scenario_from_data
from safecov_ros.scenario.fields import to_data

from damage import ANYTHING, steps_in

CLEAN = """\
domain:
  polygon: [[0, 0], [4, 0], [4, 4], [0, 4]]
density:
  - gaussian: {mean: [2, 2], sigma: [0.3, 0.3]}
fleet:
  robots:  # Müller's bench
    - {name: a, start: [1, 1, 0]}
    - {name: b, start: [3, 3, 0]}
safety:
  radius: 0.25
"""


@pytest.fixture
def load(tmp_path):
    def load(content, *overrides):
        path = tmp_path / "lab.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(path, overrides)

    return load


def test_the_defaults_are_those_of_the_interface(load):
    made = load(CLEAN)
    assert (made.control.law, made.control.rate, made.control.solver) == ("certified", 20, "exact")
    assert to_data(made.safety) == {
        "position_offset": 0.0,
        "radius": 0.25,
        "min_effectiveness": 0.5,
        "independent_wheels": False,
        "max_disturbance": 0.02,
        "max_latency": 0.1,
        "position_noise": 0.002,
        "heading_noise": 0.02,
        "sensing_range": 3.0,
    }
    assert (made.simulation.duration, made.simulation.seed, made.simulation.faults) == (60, 0, ())
    assert made.wall_clearance_of("a") == 0.125


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("Müller's", "二つの部屋").encode("cp932"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN + "  position_noise: 2e-3\ncontrol: {rate: 20}\n",
        CLEAN + "control:\nsimulation:\n  faults:\n",
        CLEAN.replace("[[0, 0], [4, 0], [4, 4], [0, 4]]", "[0, 0, 4.0, 4]"),
        CLEAN.replace("[0, 4]]", "[0, 4], [0, 0]]"),
        "---\n" + CLEAN.replace("[0.3, 0.3]", "[&s 0.3, *s]"),
    ],
    ids=[
        "bom",
        "utf16",
        "unmarked",
        "cp1252",
        "cp932",
        "crlf",
        "2e-3",
        "empty",
        "box",
        "closed",
        "alias",
    ],
)
def test_encoding_and_yaml_style_do_not_change_the_scenario(load, content):
    assert load(content) == load(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "radius: 0.25",
            "radius: 0.25\n  radius: 0.3",
            [":11", "safety.radius", "twice", "line 10"],
        ),
        ("  radius", "\tradius", [":10", "tab", "spaces"]),
        ("0.25", "0,25", [":10", "safety.radius", "0.25, not 0,25"]),
        ("[0.3, 0.3]", "[0,3, 0,3]", ["density[0].gaussian.sigma", "0.25, not 0,25"]),
        ("[4, 0], [4, 4]", "[4, 4], [4, 0]", [":2", "domain.polygon", "crosses itself", "order"]),
        ("name: b", "name: 2nd-robot", [":8", "fleet.robots[1].name", "ROS allows"]),
        ("name: b", "name: a", ["fleet.robots[1].name", "taken"]),
        ("[3, 3, 0]", "[1, 1, 2]", ["fleet.robots[1].start", "b and a", "same place"]),
        ("radius:", "raduis:", [":10", "safety.raduis", "did you mean 'radius'"]),
        ("  robots:", "  model: burger\n  robots:", ["fleet.model", "turtlebot3_burger"]),
        ("0.25", "'0.25'", ["safety.radius", "without quotes"]),
        ("  radius: ", "  max_latency:\xa00.1\n  radius: ", [":10", "no-break space"]),
        (CLEAN, f"```yaml\n{CLEAN}```\n", [":1", "Markdown"]),
        ("0.25", ".nan", ["safety.radius", "a number from"]),
        ("0.25", "true", ["safety.radius", "a number from"]),
        ("0.25", "0.05", ["safety.radius", "smaller than a turtlebot3_burger"]),
        ("density:\n  -", "density:\n   ", ["density", "a list"]),
        ("safety:", "version: 2\nsafety:", ["version", "upgrade"]),
        (
            "safety:",
            "simulation: {faults: [{robot: c, effectiveness: 0.5}]}\nsafety:",
            ["simulation.faults[0].robot", "not in the fleet"],
        ),
        (CLEAN, "", ["empty"]),
        (CLEAN, "a: " + "[" * 100_000, ["nests"]),
        (
            CLEAN,
            "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
            ["aliases"],
        ),
        ("0.25", "9" * 1_000_000 + "m", ["safety.radius", "a number from"]),
        (CLEAN, "#" * 5_000_000, ["MB"]),
    ],
    ids=lambda value: "" if isinstance(value, str) else value[-1],
)
def test_bad_input_gets_one_message_with_file_key_and_hint(tmp_path, capsys, old, new, words):
    path = tmp_path / "lab.yaml"
    path.write_text(CLEAN.replace(old, new), encoding="utf-8")
    assert main(["sim", str(path), "--out", str(tmp_path / "run")]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    for word in [str(path), *words]:
        assert word in message
    assert not (tmp_path / "run").exists()


def test_an_error_takes_its_hint_under_the_former_name_and_survives_pickling(load):
    made = load(CLEAN)
    for error in (
        ScenarioError("frame", "is wrong", hint="fix it", file=made.source),
        ScenarioError("frame", "is wrong", mend="fix it", file=made.source),
        made.error("frame", "is wrong", mend="fix it"),
    ):
        copy = pickle.loads(pickle.dumps(error))
        assert copy.hint == copy.mend == "fix it"
        assert str(copy) == f"{made.source}: frame: is wrong; fix it"


def test_set_reaches_missing_sections_and_list_items(load):
    made = load(
        CLEAN, "control.law=nominal", "fleet.robots[1].start=[2, 3]", "density.0={uniform: 1}"
    )
    assert made.control.law == "nominal" and made.density[0].uniform == 1
    assert made.robot("b").start == (2, 3, 0)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("control.low=nominal", "did you mean 'law'"),
        ("control.law", "KEY=VALUE"),
        ("control.rate=fast", r"--set.*control\.rate"),
        ("fleet.robots.5.name=x", "2 places"),
        ("safety.radius.x=1", "no part"),
    ],
)
def test_a_bad_set_is_refused(load, override, words):
    with pytest.raises(ScenarioError, match=words):
        load(CLEAN, override)


def test_a_missing_file_suggests_the_shipped_one():
    with pytest.raises(ScenarioError, match="did you mean 'sim_8_agents'"):
        load_scenario("sim_8_agent")


@pytest.mark.parametrize("path", sorted(config_folder().glob("*.yaml")), ids=lambda path: path.stem)
def test_shipped_scenarios_pass_the_check_and_survive_being_written(path, load):
    assert main(["check", path.stem]) == 0
    assert load(dump_scenario(load_scenario(path))) == load_scenario(path)


@pytest.mark.parametrize("name", ["no", "on", "null", "True", "e1"])
def test_names_that_yaml_could_misread_survive_being_written(load, name):
    made = load(CLEAN.replace("name: a", f"name: '{name}'"))
    assert list(load(dump_scenario(made)).robots) == [name, "b"]


DEMO = to_data(load_scenario("sim_8_agents"))


@settings(max_examples=400)
@given(st.sampled_from([".".join(map(str, steps)) for steps in steps_in(DEMO)]), ANYTHING)
def test_any_value_under_any_key_loads_or_raises_our_own_error(path, value):
    try:
        made = scenario_from_data(DEMO, {path: value})
    except ScenarioError as error:
        assert error.key and error.hint
    else:
        assert scenario_from_data(to_data(made)) == made


@settings(max_examples=400)
@given(st.integers(0, len(CLEAN)), st.integers(0, 5), st.binary(max_size=4))
def test_any_damage_to_a_file_loads_or_raises_our_own_error(tmp_path_factory, at, cut, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_bytes(CLEAN.encode()[:at] + junk + CLEAN.encode()[at + cut :])
    try:
        assert load_scenario(path).robots
    except ScenarioError as error:
        assert str(path) in str(error)


PIECES = ["fleet", "robots", "control", "rate", "0", "9" * 5000, "²", *".[]={}:,&* \0\udcff"]


@settings(max_examples=300)
@given(st.sampled_from(["", "fleet.robots.", "a." * 2000]), st.lists(st.sampled_from(PIECES)))
def test_any_set_loads_or_raises_our_own_error(start, pieces):
    for override in (f"{start}{''.join(pieces)}=1", f"control.rate={''.join(pieces)}"):
        try:
            assert scenario_from_data(DEMO, [override]).robots
        except ScenarioError as error:
            assert error.hint
