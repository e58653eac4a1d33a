"""The verdict on robots that stood still or drove degraded, wherever it is given."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from safecov_ros import Command
from safecov_ros.cli import main
from safecov_ros.report.record.reader import read_run
from safecov_ros.report.verdict import facts, headline

from fleets import scenario
from runs import TRIO, ScriptedRun, page, simulate

RELEASED_RUN = Path(__file__).parents[1] / "compatibility/release_68e8691/run"
DRIVING = Command(vx=0.1, status="ok")


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def keep_columns(folder, count):
    file = folder / "trajectory.csv"
    rows = csv.reader(file.read_text().splitlines())
    file.write_text("".join(",".join(row[:count]) + "\n" for row in rows))


def test_a_healthy_run_raises_no_alarm(tmp_path, capsys):
    summary = summary_of(simulate(tmp_path / "run"))
    assert summary["never_set_off"] == [] and summary["time_by_status"] == {}
    labels = [line[:18].strip() for line in capsys.readouterr().out.splitlines()]
    assert labels == ["SAFE: separation h", "least distance", "cost", "run folder", "report"]


@pytest.mark.parametrize("drift", [0, 0.01])
def test_a_dead_robot_is_named_alike_by_sim_the_summary_the_page_and_report(
    tmp_path, capsys, drift
):
    run = simulate(
        tmp_path / "run",
        simulation__faults=[{"robot": "r1", "effectiveness": 0}],
        simulation__disturbance={"kind": "steady"},
        simulation__duration=12,
        safety__max_disturbance=drift,
    )
    text, summary = capsys.readouterr().out, summary_of(run)
    stopped = summary["time_by_status"]["stopped"]
    assert summary["format"] == 1 and summary["safe"] and summary["never_set_off"] == ["r1"]
    assert stopped["seconds"] == pytest.approx(
        summary["periods_by_status"]["stopped"] / 20, abs=0.06
    )
    line = facts(summary)["stood stopped"]
    assert line.startswith(f"{stopped['seconds']:.1f} s of 12.0 s: r1; ")
    assert stopped["commonest_code"] == "stalled" and "cause: stalled" in line
    assert text.startswith("SAFE, but r1 never set off.\n") and f"stood stopped   {line}" in text
    assert '"open"><h1>SAFE, but r1 never set off.' in page(run) and line in page(run)
    assert main(["report", str(run)]) == 0 and capsys.readouterr().out == text


@pytest.mark.parametrize("columns", [None, 22, 5])
def test_a_run_in_which_nobody_set_off_is_not_called_safe(tmp_path, capsys, columns):
    run = simulate(tmp_path / "run", control__gain=0.001)
    assert summary_of(run)["safe"] and summary_of(run)["never_set_off"] == ["r0", "r1", "r2"]
    if columns:  # as an earlier release or a spreadsheet leaves it
        keep_columns(run, columns)
        stored = summary_of(run)
        del stored["never_set_off"], stored["time_by_status"]
        (run / "summary.json").write_text(json.dumps(stored))
        capsys.readouterr()
        assert main(["report", str(run)]) == 0
    for text in (capsys.readouterr().out, page(run)):
        assert "The fleet never set off" in text and "safecov check" in text
        assert "SAFE" not in text and "agent silent" not in text


def test_a_released_folder_gets_times_and_robots_though_it_has_no_codes(tmp_path, capsys):
    run = shutil.copytree(RELEASED_RUN, tmp_path / "run")
    assert main(["report", str(run)]) == 0
    for text in (capsys.readouterr().out, page(run)):
        assert "SAFE: separation held." in text
        assert "0.5 s of 3.0 s: tb1; events.csv has the reasons" in text


def test_a_trajectory_that_ends_early_does_not_deny_that_robots_set_off(tmp_path):
    file = simulate(tmp_path / "run") / "trajectory.csv"
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:7]))
    assert read_run(tmp_path / "run").summary["never_set_off"] == []


def test_a_large_fleet_s_lines_stay_short_and_lead_with_the_commonest_cause(tmp_path):
    positions = [(0.5 + 0.6 * (n % 5), 0.5 + 0.6 * (n // 5)) for n in range(20)]
    script = ScriptedRun(tmp_path / "run", scenario(*positions))
    for t, code in enumerate("abbbccd"):
        script.period(t, positions, Command(status="degraded", code=code))
    script.period(7, positions, None)
    script.period(9, positions, None)
    lines, robots = facts(script.close()), "r0 (7.0 s), r1 (7.0 s), r2 (7.0 s), r3 (7.0 s)"
    assert lines["drove degraded"] == (
        f"7.0 s of 9.0 s: {robots} and 16 more; commonest cause: b, then c, a and 1 more"
    )
    assert lines["agent silent"].startswith("2.0 s of 9.0 s: r0 (2.0 s), ")


def test_a_breach_leads_the_headline(tmp_path):
    script = ScriptedRun(tmp_path / "run", scenario(*TRIO[:2]))
    for t in range(5):
        script.period(t, [(1 + 0.4 * t, 2), (3, 2)], DRIVING)
    assert headline(script.close()) == "UNSAFE: separation was broken, and r1 never set off."


@pytest.mark.parametrize("code", ["=1+1", "<b>", "\x1b[2J", "a\nb", "a" * 999])
def test_a_code_that_is_no_plain_word_reaches_no_file(tmp_path, code):
    script = ScriptedRun(run := tmp_path / "run", scenario(TRIO[0]))
    for t in (0, 1):
        script.period(t, [(1, 2)], Command(code=code))
    assert script.close()["time_by_status"]["stopped"]["commonest_code"] == "other"
    with (run / "trajectory.csv").open() as file:
        assert [row["code"] for row in csv.DictReader(file)] == ["other", "other"]
