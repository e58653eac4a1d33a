"""The run folder, and the report made from it whatever has happened to it."""

import csv
import dataclasses
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from safecov_ros import Command
from safecov_ros.cli import main
from safecov_ros.report.plots import distance_plot
from safecov_ros.report.record.reader import read_run
from safecov_ros.report.scene import indices_within_budget
from safecov_ros.scenario import dump_scenario

from fleets import scenario
from runs import OK_COMMAND, TRIO, ScriptedRun, page, replay_data, simulate

PAIR = scenario((1, 2, 0), (3, 2, 0))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("report") / "run")


@pytest.fixture
def run(finished, tmp_path):
    shutil.copytree(finished, tmp_path / "run")
    return tmp_path / "run"


def events(folder):
    with (folder / "events.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_run_ends_with_a_page_that_leads_with_the_verdict_and_needs_no_network(run):
    text, summary = page(run), json.loads((run / "summary.json").read_text())
    order = ["SAFE: separation held", f"{summary['min_distance']:.3f} m (required 0.500 m)"]
    order += [
        f"<h2>{title}" for title in ("Replay", "Least", "Paths", "Cover", "Estim", "Timeline")
    ]
    places = [text.index(message) for message in order]
    assert places == sorted(places)
    assert "effectiveness truth" in text and "now delivers 50%" in text
    assert "Incomplete" not in text and not re.search(r"https?:|//\w+\.\w|@import|src=", text)
    assert [(e["robot"], e["kind"]) for e in events(run)][:2] == [("r0", "fault"), ("r0", "weak")]


def test_the_page_written_again_shows_the_same_run(run):
    before = replay_data(run)
    (run / "report.html").unlink()
    assert main(["report", str(run)]) == 0
    for key in ("t", "x", "y", "yaw", "levels", "pairs", "status", "worst"):
        assert replay_data(run)[key] == before[key]


def test_key_frames_cover_both_ends_first_and_stop_when_time_is_up():
    assert list(indices_within_budget(9, 60.0, [5])) == [8, 0, 5, 4, 2, 6, 1, 3, 7]
    assert list(indices_within_budget(9, -1.0)) == [8] and not list(indices_within_budget(0, 1.0))


def test_a_large_fleet_s_page_stays_under_8_mb(tmp_path):
    starts = [(1.0 + n % 20, 1.0 + n // 20, 0.0) for n in range(200)]
    made = scenario(*starts, domain__polygon=[0, 0, 21, 11], density=[{"uniform": 1}])
    script, random = ScriptedRun(tmp_path / "run", made), np.random.default_rng(0)
    for period in range(150):  # as many frames as it keeps of such a fleet
        positions = np.array(starts)[:, :2] + random.uniform(-0.1, 0.1, (200, 2))
        command = dataclasses.replace(OK_COMMAND, status="degraded", reason="ab"[period % 2] * 999)
        script.period(period / 20, positions.tolist(), command)
    script.close()
    size = len(page(tmp_path / "run").encode())
    assert size + 2_500_000 < 8e6  # with all the room that cells may take, given time


@pytest.mark.parametrize("cut", [1, 4, 60, 5000])
def test_a_trajectory_cut_short_gets_a_page_marked_incomplete(run, cut, capsys):
    file = run / "trajectory.csv"
    file.write_bytes(file.read_bytes()[:-cut])
    assert main(["report", str(run)]) == 0
    assert "Incomplete:" in page(run) and "incomplete" in capsys.readouterr().out
    assert None not in replay_data(run)["x"][-1]


@pytest.mark.parametrize("summary", ["stale", "", "[1]", '{"min_margin": "x"}', None])
def test_a_killed_run_reports_a_breach_that_its_summary_lacks(tmp_path, summary):
    script = ScriptedRun(run := tmp_path / "run", PAIR)
    script.period(0.0, [(1, 2), (3, 2)])
    stale = (run / "summary.json").read_text()
    script.period(0.05, [(1, 2), (1.3, 2)])
    script.period(0.1, [(1, 2), (3, 2)])
    script.close()
    assert [event["kind"] for event in events(run)] == ["breach", "parted"]
    (run / "summary.json").unlink()
    if summary is not None:
        (run / "summary.json").write_text(stale if summary == "stale" else summary)
    assert main(["report", str(run)]) == 1
    assert "UNSAFE" in page(run) and "0.300 m (required 0.500 m), r0 and r1" in page(run)
    assert "Incomplete:" in page(run)


def test_five_columns_saved_by_a_spreadsheet_are_enough(run):
    file, least = run / "trajectory.csv", read_run(run).summary["min_distance"]
    rows = [",".join(line.split(",")[:5]) + "\r\n" for line in file.read_text().splitlines()]
    file.write_bytes("".join(rows).encode("utf-8-sig"))
    (run / "summary.json").unlink()
    (run / "events.csv").unlink()
    assert read_run(run).summary["min_distance"] == pytest.approx(least, abs=2e-3)
    assert main(["report", str(run)]) == 0 and "No estimates" in page(run)


def test_damaged_rows_are_counted_and_the_rest_is_read(run):
    file = run / "trajectory.csv"
    lines = file.read_bytes().splitlines(keepends=True)
    lines[10:10] = [b'"open,\n', b"\0\0\xff\n", b"nan" + lines[9][6:], b"1,nobody,0,0,0\n"]
    file.write_bytes(b"".join(lines))
    read = read_run(run)
    assert read.flaws == ["4 of the rows of trajectory.csv could not be read"]
    assert read.digest.periods == 121


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (shutil.rmtree, "is not a folder"),
        (lambda run: (run / "scenario.yaml").unlink(), "holds no scenario.yaml"),
        (lambda run: (run / "trajectory.csv").write_text("a,b\n"), "t,robot,x,y,yaw"),
        (lambda run: (run / "summary.json").write_text('{"format": 2}'), "upgrade"),
    ],
)
def test_a_folder_that_is_no_run_is_refused_and_its_page_kept(run, damage, message, capsys):
    before = page(run)
    damage(run)
    assert main(["report", str(run)]) == 2
    assert message in capsys.readouterr().err and (not run.exists() or page(run) == before)


def test_a_page_that_cannot_be_drawn_does_not_cost_the_verdict(tmp_path, monkeypatch):
    monkeypatch.setattr("safecov_ros.report.record.recorder.page_of", lambda *_: 1 / 0)
    script = ScriptedRun(tmp_path / "run", PAIR)
    script.period(0.0, [(1, 2), (1.3, 2)])
    summary = script.close()
    assert not summary["safe"] and "could not be drawn" in summary["recording_error"]


def test_a_run_that_never_started_says_so(tmp_path):
    ScriptedRun(run := tmp_path / "run", PAIR).close()
    assert "never started" in page(run) and "SAFE" not in page(run)
    assert main(["report", str(run)]) == 0 and "never started" in page(run)
    assert main(["report", str(run), "--figures"]) == 2


def test_a_lone_robot_is_safe_but_a_fleet_that_was_never_seen_together_has_no_verdict(tmp_path):
    assert "SAFE" in page(simulate(tmp_path / "lone", TRIO[0]))
    script = ScriptedRun(tmp_path / "half", PAIR, measured_on="poses")
    script.period(0.0, [(1, 2), None])
    script.period(0.05, [None, (3, 2)])
    assert script.close()["periods_unmeasured"] == 2
    assert "No verdict" in page(tmp_path / "half") and "SAFE" not in page(tmp_path / "half")


def test_real_robots_get_no_scheduled_faults_on_their_timeline(tmp_path):
    made = scenario(*TRIO, simulation__faults=[{"robot": "r0", "effectiveness": 0.5}])
    script = ScriptedRun(tmp_path / "run", made, simulated=False)
    script.period(0.0, [start[:2] for start in TRIO])
    script.period(0.05, [start[:2] for start in TRIO], command=None)
    script.close()
    assert {event["kind"] for event in events(tmp_path / "run")} == {"silent"}


def test_a_change_of_mission_changes_walls_density_and_cost(tmp_path):
    script = ScriptedRun(run := tmp_path / "run", PAIR)
    script.period(0.0, [(1, 2), (3, 2)])
    other = scenario((1, 2, 0), density=[{"uniform": 1}], domain__polygon=[0, 1, 4, 3])
    script.recorder.set_mission(0.02, other)
    script.period(0.05, [(1, 2), (3, 2)])
    assert script.close(time_budget=60)["final_cost"] == pytest.approx(2 * 8 / 3)
    for _ in range(2):
        first, second = replay_data(run)["keys"]
        assert all(first[part] != second[part] for part in ("walls", "density", "cells", "box"))
        assert "the domain or the density changed" in page(run)
        assert main(["report", str(run)]) == 0


def test_with_unequal_radii_the_pair_with_the_least_margin_counts(tmp_path):
    positions = [(0.5, 1), (1.1, 1), (3, 1), (3, 1.7)]
    made = scenario(*positions, **{"fleet__robots__2__radius": 0.5})
    script = ScriptedRun(tmp_path / "run", made)
    script.period(0.0, positions)
    script.close()
    assert "0.700 m (required 0.750 m), r2 and r3" in page(tmp_path / "run")
    plot = distance_plot(read_run(tmp_path / "run"))
    assert plot.limit.y == 0 and plot.lines[0].y == pytest.approx([-0.05])
    assert replay_data(tmp_path / "run")["levels"] == ["0022"]


@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "-1", "@x", " =1", "\t=1", "'a", 'a,"b"\r\n=c\ud800']
)
def test_text_stays_text_in_the_csv(tmp_path, text):
    script = ScriptedRun(run := tmp_path / "run", PAIR)
    script.period(0.0, [(1, 2), None], Command(reason=text))
    script.close()
    (event,) = events(run)
    assert not event["text"].lstrip().startswith(tuple("=+-@"))
    assert read_run(run).timeline.events()[0].text == re.sub("[\t\r\n\ud800]", " ", text)


def test_a_full_disk_stops_the_recording_and_not_the_run(tmp_path):
    file = tmp_path / "scenario.yaml"
    file.write_text(dump_scenario(scenario(*TRIO, simulation__duration=8)))
    limited = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (9000, 9000)); import runpy; "
    limited += "runpy.run_module('safecov_ros', run_name='__main__')"
    command = [sys.executable, "-B", "-c", limited, "sim", file, "--out", tmp_path / "run"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and not done.stderr
    assert "after 8.0 s" in done.stdout and "recording stopped at" in done.stdout
    assert not list((tmp_path / "run").glob("*.part"))
    assert main(["report", str(tmp_path / "run")]) == 0
    assert "recording stopped at" in page(tmp_path / "run")
