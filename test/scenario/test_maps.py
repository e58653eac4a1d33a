"""Occupancy maps, drawn here: where their cells lie, and what is refused."""

import contextlib
import math
import shutil
import struct
import zlib

import numpy as np
import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image
from shapely.geometry import box
from shapely.ops import unary_union

from safecov_ros import ScenarioError, load_scenario
from safecov_ros.cli import main
from safecov_ros.coverage import Domain
from safecov_ros.coverage.outline import map_shape
from safecov_ros.scenario import mission_from_json, mission_to_json
from safecov_ros.scenario.grid import MapSpec, grid_data

# An L of free cells, 0.5 m each, with an unknown cell at the top right. The top row comes first.
PLAN = np.array([[254, 0, 205], [254, 254, 254]], np.uint8)
ELL = unary_union([box(1, 2, 2.5, 2.5), box(1, 2.5, 1.5, 3)])
META = {
    "resolution": 0.5,
    "origin": [1, 2, 0],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}
LAB = """
domain: {map: maps/room.yaml}
density: [uniform: 1]
fleet: {robots: [{name: a, start: [1.25, 2.25, 0]}]}
"""
fuzz = settings(max_examples=80, deadline=None, suppress_health_check=list(HealthCheck))


def pgm(levels, white=255):
    height, width = levels.shape
    return f"P5\n# a comment\n{width} {height}\n{white}\n".encode() + levels.tobytes()


def lab(folder, picture=None, **meta):
    """Write a scenario with a map, from an Image or a file's bytes, and return its path."""
    (folder / "maps").mkdir(parents=True, exist_ok=True)
    if isinstance(picture, Image.Image):
        picture.save(folder / "maps/room.png")
    else:
        (folder / "maps/room.pgm").write_bytes(pgm(PLAN) if picture is None else picture)
    name = "room.png" if isinstance(picture, Image.Image) else "room.pgm"
    (folder / "maps/room.yaml").write_text(yaml.safe_dump({"image": name, **META, **meta}))
    (folder / "lab.yaml").write_text(LAB)
    return folder / "lab.yaml"


def shape_of(path):
    return Domain(load_scenario(path).domain).shape


def with_transparency():
    white = np.where(PLAN == 0, 0, 255).astype(np.uint8)
    return Image.fromarray(np.dstack([white] * 3 + [np.where(PLAN == 205, 0, 255).astype("u1")]))


@pytest.mark.parametrize(
    ("picture", "meta"),
    [
        (pgm(PLAN), {}),
        (b"P2\r\n3 2 # size\r\n255\r\n254 0 205 # top\r\n254 254\r\n254", {}),
        (b"P2 3 2 15 15 0 12 15 15 15", {}),
        (pgm((PLAN.astype(int) * 257).astype(">u2"), 65535), {}),
        (Image.fromarray(PLAN), {"mode": "Trinary", "saved_by": "another tool"}),
        (Image.fromarray(PLAN).convert("RGB"), {}),
        (Image.fromarray(PLAN).convert("P"), {}),
        (Image.fromarray(PLAN.astype(np.uint16) * 257), {}),
        (with_transparency(), {"mode": "scale"}),
        (pgm(255 - PLAN), {"negate": "1", "resolution": "0.5"}),
        (pgm(255 - PLAN), {"negate": True, "free_thresh": 0.25}),
        (pgm(np.array([[0, 100, 255], [0, 0, 0]], np.uint8)), {"mode": "raw"}),
    ],
    ids=range(12),
)
def test_every_form_of_a_map_gives_the_same_domain(tmp_path, picture, meta):
    assert shape_of(lab(tmp_path, picture, **meta)).symmetric_difference(ELL).area < 1e-12


def test_a_turned_origin_turns_the_map_about_its_lower_left_corner(tmp_path):
    turned = unary_union([box(0.5, 2, 1, 3.5), box(0, 2, 0.5, 2.5)])
    shape = shape_of(lab(tmp_path, origin=[1, 2, math.pi / 2]))
    assert shape.symmetric_difference(turned).area < 1e-9


def test_grey_stays_out_with_a_warning_when_free_thresh_would_free_it(tmp_path, capsys):
    path = lab(tmp_path, free_thresh=0.25)
    assert shape_of(path).area == pytest.approx(ELL.area)
    assert main(["check", str(path)]) == 0
    assert "free_thresh would turn 0.2 m² of unknown grey" in capsys.readouterr().err


def test_a_sealed_room_is_reported_and_costs_nothing(tmp_path, capsys):
    path = lab(tmp_path, pgm(np.array([[254, 254, 0, 254, 254, 254]] * 2, np.uint8)))
    assert main(["sim", str(path), "--duration", "6", "--out", str(tmp_path / "run")]) == 0
    assert "1.5 m² of free space cannot be reached" in capsys.readouterr().err
    summary = yaml.safe_load((tmp_path / "run/summary.json").read_text())
    assert summary["final_cost"] == pytest.approx(1 / 6, rel=0.05)  # a unit square, from its middle


def test_holes_are_cut_out_of_a_map(tmp_path):
    made = load_scenario(lab(tmp_path), ["domain.holes=[[2, 1, 3, 3]]"])
    assert Domain(made.domain).shape.area == pytest.approx(ELL.area - 0.25)


@fuzz
@given(arrays(bool, (9, 9), elements=st.sampled_from([True, True, False]), fill=st.nothing()))
def test_an_outline_never_cuts_into_an_obstacle(free):
    free[0, 0] = True
    shape = map_shape(MapSpec(**grid_data(free, 1.0, (0, 0, 0))))
    exact = unary_union([box(x, y, x + 1, y + 1) for y, x in np.argwhere(free)])
    assert shape.is_valid and shape.difference(exact).area < 1e-9
    assert exact.buffer(-1.01).difference(shape).area < 1e-9


def test_stairs_become_slopes():
    y, x = np.indices((60, 60))
    shape = map_shape(MapSpec(**grid_data(x + y < 60, 1.0, (0, 0, 0))))
    assert len(shape.exterior.coords) < 10


def test_a_run_folder_and_the_mission_no_longer_need_the_map_file(tmp_path):
    path = lab(tmp_path / "lab")
    made = load_scenario(path)
    assert main(["sim", str(path), "--duration", "0.1", "--out", str(tmp_path / "run")]) == 0
    shutil.rmtree(tmp_path / "lab/maps")
    moved = (tmp_path / "run").rename(tmp_path / "moved")
    assert load_scenario(moved / "scenario.yaml").domain == made.domain
    assert mission_from_json(mission_to_json(made)).domain == made.domain
    assert load_scenario(path, files=False).fleet == made.fleet  # as on a robot


def test_a_message_may_not_name_a_file(tmp_path):
    lab(tmp_path)
    text = f'{{"domain": {{"map": "{tmp_path}/maps/room.yaml"}}, "density": [{{"uniform": 1}}]}}'
    with pytest.raises(ScenarioError, match="names a file"):
        mission_from_json(text)


def png_header(side):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", b"")


@pytest.mark.parametrize(
    ("picture", "meta", "words"),
    [
        (b"P5 8193 8192 255 ", {}, "room.pgm.*67,108,864 cells"),  # from the header alone
        (png_header(10_000), {}, "room.pgm.*67,108,864 cells"),
        (png_header(100_000), {}, "room.pgm.*67,108,864 cells"),
        (pgm((np.indices((700, 700)) % 2).prod(axis=0).astype("u1") * 254), {}, "corners"),
        (pgm(PLAN)[:-1], {}, "ends after 5 of 6"),
        (b"hello", {}, "not a readable picture"),
        (pgm(PLAN * 0), {}, "no free cell"),
        (None, {"image": "gone.pgm"}, "gone.pgm.*cannot be read"),
        (None, {"resolution": "0,05"}, r"room.yaml:\d+: resolution.*point"),
        (None, {"origin": [0, 0]}, r"origin.*\[x, y, yaw\]"),
        (None, {"free_thresh": 0.9}, "free_thresh.*occupied_thresh"),
        (None, {"mode": "ternary"}, "did you mean 'trinary'"),
    ],
    ids=range(12),
)
def test_a_bad_map_is_refused_with_its_file_and_the_hint(tmp_path, picture, meta, words):
    with pytest.raises(ScenarioError, match=words):
        load_scenario(lab(tmp_path, picture, **meta))


def test_a_map_of_over_4000_cells_a_side_is_read(tmp_path):
    levels = np.zeros((4500, 4500), np.uint8)
    levels[100:-100, 100:-100] = 254
    assert shape_of(lab(tmp_path, pgm(levels), resolution=0.01)).area == pytest.approx(43**2)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=4),
    max_leaves=5,
)


@fuzz
@given(st.dictionaries(st.sampled_from([*META, "image", "mode"]), VALUES, max_size=2))
def test_any_map_file_loads_or_is_refused(tmp_path, meta):
    with contextlib.suppress(ScenarioError):
        assert shape_of(lab(tmp_path, **meta)).area > 0


@fuzz
@given(st.sampled_from(["P5", "P2", "png"]), st.integers(0, 80), st.binary(max_size=6))
def test_any_damaged_picture_loads_or_is_refused(tmp_path, kind, place, damage):
    Image.fromarray(PLAN).save(tmp_path / "whole.png")
    whole = {"P5": pgm(PLAN), "P2": b"P2 3 2 255 254 0 205 254 254 254"}.get(kind)
    whole = whole or (tmp_path / "whole.png").read_bytes()
    place %= len(whole)
    with contextlib.suppress(ScenarioError):
        assert shape_of(lab(tmp_path, whole[:place] + damage + whole[place + 1 :])).area > 0
