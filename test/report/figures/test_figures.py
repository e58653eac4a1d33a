"""`safecov report --figures`."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from safecov_ros.cli import main
from safecov_ros.report import palette
from safecov_ros.report.figures import drawing, sheets
from safecov_ros.report.record.folder import FIGURES
from safecov_ros.report.record.reader import read_run

from fleets import scenario
from runs import ScriptedRun, crowd_on_a_large_floor, filtered_run, simulate

CLOSE = (1.7, 2.0, 0.0), (2.3, 2.0, 3.14)
BRIEF = {"simulation__duration": 1.5, "control__rate": 4}


def share_of(colour, file):
    pixels = np.asarray(Image.open(file).convert("RGB")).astype(int)
    return (np.abs(pixels - palette.rgb(colour)).max(axis=2) < 20).mean(axis=0)


@pytest.mark.long
def test_two_runs_are_drawn_side_by_side(tmp_path):
    safe = simulate(tmp_path / "safe $x^$", (0.5, 2, 0), (3.5, 2, 3.14), **BRIEF)
    unsafe = simulate(tmp_path / "unsafe", *CLOSE, control__law="nominal", **BRIEF)
    out = tmp_path / "out"
    assert main(["report", str(safe), str(unsafe), "--at", "0", "1.5", "--out", str(out)]) == 1
    for name in set(FIGURES) - {"overview", "interventions"}:
        pdf = (out / f"{name}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf
        assert Image.open(out / f"{name}.png").info["dpi"][0] == pytest.approx(300, abs=1)
    gif = Image.open(out / "replay.gif")
    assert gif.n_frames == 7
    gif.seek(6)
    gif.crop((0, 0, gif.width, gif.height // 2)).convert("RGB").save(tmp_path / "last.png")
    left, right = np.array_split(share_of(palette.BREACH, tmp_path / "last.png"), 2)
    assert not left.any() and right.any()
    text = (out / "comparison.html").read_text(encoding="utf-8")
    assert text.index("<h1>SAFE") < text.index("<h1>UNSAFE")


def test_a_lone_robot_of_one_period_gets_the_figures_that_it_has(tmp_path):
    script = ScriptedRun(tmp_path / "run", scenario((1, 1, 0)))
    script.period(0.0, [(1, 1)], command=None)
    script.close()
    assert main(["report", str(tmp_path / "run"), "--figures"]) == 0
    drawn = {file.stem for file in (tmp_path / "run" / "figures").iterdir()}
    assert drawn == {"density", "snapshots", "paths", "walls", "cost", "replay"}


def figures_of(folder):
    return dict(sheets.FigureSet([read_run(folder)]).figures([0.0]))


def marked(axes, marker):
    """Return the points that have a marker."""
    return [
        p for line in axes.lines if line.get_marker() == marker for p in line.get_xydata().tolist()
    ]


def test_on_a_large_floor_the_maps_show_the_fleet_and_an_overview_shows_where(tmp_path):
    figures = figures_of(folder := crowd_on_a_large_floor(tmp_path / "run"))
    assert set(figures) == set(FIGURES) - {"interventions"}
    (overview,) = figures["overview"].axes
    x0, y0, x1, y1 = overview.patches[-1].get_bbox().extents
    assert overview.get_xlim() == (-1, 51) and 18 < x0 < 20 and 22.1 < x1 < 24
    for name, peak in (("density", [20, 12]), ("snapshots", [20, 12]), ("paths", [22, 12])):
        axes = figures[name].axes[0]
        assert (*axes.get_xlim(), *axes.get_ylim()) == pytest.approx((x0, x1, y0, y1))
        assert axes.images[0].get_extent() == pytest.approx([x0, x1, y0, y1])  # as finely drawn
        assert marked(axes, "D") == [peak]
    run, axes = read_run(folder), Figure().subplots()
    drawing.snapshot(axes, run, run.frames[0], (0, 0, 50, 30))
    assert len(marked(axes, "o")) == 9  # dots, since the discs are too small to see


def test_a_filtered_run_without_a_density_gets_its_interventions_and_no_cost(tmp_path):
    figures = figures_of(filtered_run(tmp_path / "run"))
    assert set(figures) == set(FIGURES) - {"density", "cost", "overview"}
    assert [3, 1.5] in marked(figures["interventions"].axes[0], "o")
    assert not figures["snapshots"].axes[0].images[0].get_array().any()


def test_a_snapshot_is_at_the_requested_time_despite_downsampling(tmp_path):
    script = ScriptedRun(tmp_path / "run", scenario((1, 1, 0), control__rate=500))
    for period in range(3100):
        script.period(period / 500, [(1 + period / 2000, 1)])
    script.close()
    run = read_run(tmp_path / "run", keep=[1.002])
    axes = Figure().subplots()
    drawing.snapshot(axes, run, run.frames[run.index_at(1.002)], (0, 0, 4, 4))
    disc = axes.collections[1].get_paths()[0].get_extents()
    assert len(run.frames) < 1000
    assert disc.bounds == pytest.approx((1 + 501 / 2000 - 0.25, 0.75, 0.5, 0.5))


@pytest.mark.parametrize("time", ["9", "-1", "nan", "inf"])
def test_a_time_outside_the_run_is_refused(tmp_path, time, capsys):
    run = simulate(tmp_path / "run", **BRIEF)
    assert main(["report", str(run), "--at", time]) == 2
    assert "from 0 to 1.5" in capsys.readouterr().err and not (run / "figures").exists()
