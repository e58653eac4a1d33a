"""`safecov init` and `safecov draw`."""

import itertools
import math
import re
import shutil

import numpy as np
import pytest
from PIL import Image

from safecov_ros import load_scenario
from safecov_ros.cli import main
from safecov_ros.report import palette
from safecov_ros.scenario import MODELS, ScenarioError
from safecov_ros.starter.picture import figure_of
from safecov_ros.starter.template import scenario_text

BURGER = "turtlebot3_burger"


def write_map(path, free, origin=(0, 0, 0)):
    """Write a map with cells of 5 cm; `free` has its bottom row first."""
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.where(free[::-1], 254, 0).astype(np.uint8)).save(path.parent / "floor.png")
    keys = "resolution: 0.05\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196"
    path.write_text(f"image: floor.png\norigin: {list(origin)}\n{keys}\n")
    return path


@pytest.fixture
def rooms(tmp_path, monkeypatch):
    """A map of two rooms with a door that no robot fits through, turned by a quarter.

    The larger room spans x from 7 to 10 and y from -2.9 to 0.
    """
    monkeypatch.chdir(tmp_path)
    free = np.ones((60, 100), bool)
    free[:, 40:42] = False
    free[28:32, 40:42] = True
    return write_map(tmp_path / "my maps: #1/map.yaml", free, (10, -5, math.pi / 2))


def test_the_scenario_passes_check_and_runs_from_any_folder(rooms, tmp_path, monkeypatch, capsys):
    assert main(["init", "a/lab.yaml", "--map", str(rooms.relative_to(tmp_path))]) == 0
    assert Image.open("a/lab.png").format == "PNG"
    (tmp_path / "moved").mkdir()
    for name in ("a", rooms.parent.name):
        shutil.move(name, "moved")
    monkeypatch.chdir("moved")
    assert main(["check", "a/lab.yaml"]) == 0 and "Warning" not in capsys.readouterr().out
    assert main(["sim", "a/lab.yaml", "--duration", "0.5", "--out", "run"]) == 0
    scenario = load_scenario("a/lab.yaml")
    places = [robot.start[:2] for robot in scenario.fleet.robots]
    assert len(places) == 4
    for x, y in (*places, scenario.density[1].gaussian.mean):
        assert 7.2 < x < 9.8 and -2.7 < y < -0.2


def test_the_map_is_found_from_a_linked_or_distant_folder(rooms, tmp_path):
    (deep := tmp_path / "a/b/c/d").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "a/b")
    for file in (deep / "lab.yaml", tmp_path / "link/lab.yaml"):
        file.write_text(scenario_text(file, rooms, 1, BURGER), encoding="utf-8")
        assert load_scenario(file).domain.map.width == 100


@pytest.mark.parametrize("model", MODELS)
def test_as_many_robots_as_the_refusal_names_do_fit(model, rooms, tmp_path, capsys):
    file = tmp_path / "lab.yaml"
    with pytest.raises(ScenarioError, match="--robots: 99 robots do not fit") as refusal:
        scenario_text(file, rooms, 99, model)
    most = int(re.search(r"give (\d+) or fewer", str(refusal.value))[1])
    file.write_text(scenario_text(file, rooms, most, model), encoding="utf-8")
    assert most >= 6 and len(load_scenario(file).robots) == most
    assert main(["check", str(file)]) == 0 and "start" not in capsys.readouterr().out


def test_without_a_map_the_square_grows_with_the_fleet(tmp_path):
    file = tmp_path / "lab.yaml"
    file.write_text(scenario_text(file, None, 100, BURGER), encoding="utf-8")
    starts = [robot.start[:2] for robot in load_scenario(file).fleet.robots]
    assert len(starts) == 100
    assert min(itertools.starmap(math.dist, itertools.combinations(starts, 2))) > 0.7


def test_bad_input_gets_one_message_and_writes_nothing(rooms, tmp_path, capsys):
    slot = write_map(tmp_path / "slot/map.yaml", np.ones((5, 200), bool))
    wall = write_map(tmp_path / "wall/map.yaml", np.zeros((50, 50), bool))
    picture = rooms.with_name("floor.png")
    cases = {
        "missing.yaml: cannot be read": ["lab.yaml", "--map", "missing.yaml"],
        "name the map's YAML file": ["lab.yaml", "--map", picture],
        "has no free cell": ["lab.yaml", "--map", wall],
        "has no free place": ["lab.yaml", "--map", slot],
        "do not fit": ["lab.yaml", "--map", rooms, "--robots", 99],
        "--robots: 0 is not allowed": ["lab.yaml", "--robots", 0],
        "did you mean 'turtlebot4'": ["lab.yaml", "--model", "turtlebot"],
        "map.yaml: is part of the map": [rooms, "--map", rooms, "--force"],
        "floor.png: is part of the map": [picture.with_suffix(".yaml"), "--map", rooms, "--force"],
        "map.yaml: already exists": [rooms],
        "floor.png: already exists": [picture.with_suffix(".yaml")],
        "cannot be a scenario": ["slot"],
        "cannot be written": [rooms / "lab.yaml"],
    }

    def files():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    before = files()
    for message, words in cases.items():
        assert main(["init", *map(str, words)]) == 2
        assert message in capsys.readouterr().err and files() == before


def test_draw_replaces_only_its_own_picture_and_marks_a_bad_start(tmp_path, capsys):
    file, picture = tmp_path / "lab.yaml", tmp_path / "lab.png"
    file.write_text("to be replaced")
    assert main(["init", str(file), "--force"]) == 0
    red = palette.rgb(palette.BREACH)

    def shows_red():
        return (np.asarray(Image.open(picture).convert("RGB")) == red).all(axis=2).any()

    assert not shows_red()
    file.write_text(re.sub(r"(robot_2, start: )\[.*\]", r"\1[5, 2, 0]", file.read_text("utf-8")))
    assert main(["draw", str(file)]) == 0 and shows_red()
    assert "another robot: robot_2." in capsys.readouterr().out
    Image.new("L", (2, 2)).save(picture)
    assert main(["draw", str(file)]) == 2 and Image.open(picture).size == (2, 2)


def test_the_picture_is_in_metres_with_y_up():
    scenario = load_scenario("sim_8_agents", {"density[0].gaussian.mean": [1.0, 3.0]})
    axes = figure_of(scenario).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x [m]", "y [m]")
    discs = [patch.center for patch in axes.patches[1:]]
    assert discs == [robot.start[:2] for robot in scenario.fleet.robots]
    (image,) = axes.images
    values, (x0, x1, y0, y1) = image.get_array(), image.get_extent()
    row, column = np.divide(np.unravel_index(values.argmax(), values.shape), values.shape)
    assert image.origin == "lower"
    assert (x0 + column * (x1 - x0), y0 + row * (y1 - y0)) == pytest.approx((1, 3), abs=0.02)
