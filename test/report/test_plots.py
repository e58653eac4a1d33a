"""What the page and the figures draw: views, walls, commands, drifts, peaks and interventions."""

import itertools
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from safecov_ros import Command
from safecov_ros.cli import main
from safecov_ros.report.filter_plots import change_plots, shown_interventions
from safecov_ros.report.html import svg
from safecov_ros.report.peaks import peak_tracks
from safecov_ros.report.plots import Plot, wall_plot
from safecov_ros.report.record.reader import read_run
from safecov_ros.report.robot_plots import command_plots, estimate_plots
from safecov_ros.report.views import views_of

from fleets import scenario
from floors import on, peak, two_rooms
from runs import ScriptedRun, filtered_run, page

RELEASED_RUN = Path(__file__).parents[1] / "compatibility/release_68e8691/run"


def scripted(folder, made, *periods, **options):
    script = ScriptedRun(folder, made, **options)
    for t, positions in enumerate(periods):
        script.period(t, positions)
    script.close()
    return read_run(folder)


def test_a_fleet_that_uses_most_of_the_floor_is_shown_on_all_of_it(tmp_path):
    made = scenario((1, 1), (2, 2), domain__polygon=[0, 0, 50, 30])
    near = scripted(tmp_path / "near", made, [(1, 1), (2, 2)])
    far = scripted(tmp_path / "far", made, [(1, 1), (40, 2)])
    assert views_of([near]) == ((-1, -1, 51, 31), (-0.5, -0.5, 3.5, 3.5))
    assert not views_of([far]).differ and not views_of([near, far]).differ


def test_the_wall_curve_is_the_least_of_any_robot_and_keeps_its_minimum_when_time_is_up(tmp_path):
    made = on(two_rooms(), (0.5, 0.5), (1, 1), (3, 1))
    paths = np.random.default_rng(0).uniform(0.2, 1.8, (40, 3, 2)).round(3).tolist()
    run = scripted(tmp_path / "run", made, *paths)
    domain = run.scenes.coverage("").domain
    distances = np.array([[domain.clearance(*point) for point in points] for points in paths])
    assert wall_plot(run, 60.0).lines[0].y == pytest.approx(distances.min(axis=1))
    t, robot = np.unravel_index(distances.argmin(), distances.shape)
    assert (run.summary["min_wall_robot"], run.summary["min_wall_time"]) == (f"r{robot}", t)
    assert wall_plot(run, -1.0).lines[0].t.tolist() == [0, t, 39]
    assert f"{distances.min():.3f} m (required 0.125 m), r{robot} at {t}.0 s" in page(
        tmp_path / "run"
    )


def test_a_missed_wall_clearance_is_named_unless_the_summary_is_damaged(tmp_path, capsys):
    scripted(run := tmp_path / "run", scenario((1, 1)), [(1, 1)], [(0.1, 1)])
    assert "clearance missed by 0.025 m, r0 at 1.0 s" in page(run)
    summary = json.loads((run / "summary.json").read_text())
    (run / "summary.json").write_text(json.dumps({**summary, "min_wall_time": "soon"}))
    assert main(["report", str(run)]) == 0 and "missed by 0.025 m\n" in capsys.readouterr().out


def test_the_page_gives_the_bounds_and_only_a_simulation_s_seed(tmp_path):
    made = scenario((1, 1), simulation__seed=41, safety__max_latency=0.07, simulation__latency=0.3)
    scripted(tmp_path / "sim", made, [(1, 1)])
    scripted(tmp_path / "lab", made, [(1, 1)], measured_on="poses", simulated=False)
    for entry in ("seed</dt><dd>41<", ">latency</dt><dd>0.3 s<"):
        assert entry in page(tmp_path / "sim") and entry not in page(tmp_path / "lab")
    assert "max_latency</dt><dd>0.07 s<" in page(tmp_path / "lab")


def test_a_released_folder_gets_its_seed_walls_and_commands(tmp_path):
    run = shutil.copytree(RELEASED_RUN, tmp_path / "run")
    assert main(["report", str(run)]) == 0
    for text in ("<dt>seed", "<dt>walls", "margin to a wall [m]", "sent to the base", "Coverage"):
        assert text in page(run)
    assert "Where the filter" not in page(run)


def test_a_peak_that_a_new_mission_moves_gets_a_track_and_a_fixed_one_does_not(tmp_path):
    script = ScriptedRun(tmp_path / "run", scenario((1, 1), density=[peak(1, 1), peak(2, 2)]))
    script.period(0, [(1, 1)])
    script.recorder.set_mission(0.5, scenario((1, 1), density=[peak(1, 1), peak(3, 2)]))
    script.period(1, [(1, 1)])
    script.close()
    assert peak_tracks(read_run(tmp_path / "run")).tolist() == [[[2, 2], [3, 2]]]


def test_each_axis_of_the_drift_has_its_own_plot_with_the_declared_bound(tmp_path):
    script = ScriptedRun(tmp_path / "run", scenario((1, 1), safety__max_disturbance=0.03))
    script.period(0, [(1, 1)], Command(drift=(0.01, -0.02)))
    script.close()
    ((_, (_, x, y), _),) = estimate_plots(read_run(tmp_path / "run"), [0])
    assert [line.y.tolist() for line in (*x.lines, *y.lines)] == [[0.01], [-0.02]]
    assert x.guides == y.guides == (-0.03, 0.03) and x.extent() == y.extent()


def test_a_wild_request_does_not_flatten_the_commands(tmp_path):
    script = ScriptedRun(tmp_path / "run", scenario((1, 1), control__law="external"))
    script.period(0, [(1, 1)], Command(vx=-0.2, wz=1.0, requested=(-1e5, 0.0, 1.0)))
    script.close()
    ((_, (speed, turn), _),) = command_plots(read_run(tmp_path / "run"), [0])
    assert [line.y[0] for line in speed.lines] == [-2 * 0.211, -0.2]
    assert speed.guides == (0.211, -0.211) and turn.guides == (2.635,)
    assert "Coverage cost" in page(tmp_path / "run")  # this run was given a density


def test_an_intervention_of_one_period_survives_downsampling_and_is_in_the_verdict(
    tmp_path, capsys
):
    folder = filtered_run(tmp_path / "run", periods=1603)
    run = read_run(folder)
    shown = shown_interventions(run)
    assert 5.0 not in run.times and (shown.t, shown.robot, shown.x, shown.y) == (5, 1, 3, 1.5)
    assert shown.grade == 3  # 0.15 m/s + 0.5 rad/s x 0.15 m
    assert [plot.lines[0].y.max() for plot in change_plots(run)] == pytest.approx([0.15, 0.5])
    assert main(["report", str(folder)]) == 0
    text = capsys.readouterr().out
    line = "changed 1 of 3206 commands (under 1%), by up to 0.15 m/s and 0.5 rad/s; most often r1"
    assert f"safety filter   {line}" in text and "cost" not in text


def test_a_filter_that_never_stepped_in_says_so(tmp_path):
    script = ScriptedRun(tmp_path / "run", scenario((1, 1), control__law="external"))
    script.period(0, [(1, 1)], Command(vx=0.1, requested=(0.1, 0.0, 0.0)))
    script.close()
    assert "changed none of 1 commands" in page(tmp_path / "run")
    assert "passed every command unchanged" in page(tmp_path / "run")


def test_the_times_of_any_run_fit_under_a_chart_on_a_phone():
    width, digit = 200, 8  # [px]
    for duration in [0, *np.geomspace(0.003, 604_800, 200).tolist()]:
        text = svg.chart(Plot("", []), duration)
        ticks = re.findall(r'x="([\d.]+)%" y="229.0" text-anchor="middle" >([^<]+)', text)
        assert len(ticks) >= 2
        for (left, first), (right, second) in itertools.pairwise(ticks):
            assert (float(right) - float(left)) / 100 * width > digit * len(first + second) / 2
