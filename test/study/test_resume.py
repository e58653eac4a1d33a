"""Whatever ends a worker or the command, no finished trial is lost, and --resume gives the rest."""

import json
import os
import shutil
import signal
from functools import partial

import pytest
from campaigns import (
    SHORT,
    campaign,
    held_worker,
    output_of,
    rows_of,
    started,
    with_controller,
)

from safecov_ros.scenario import config_folder
from safecov_ros.sim.pool import run_in_processes
from safecov_ros.study import journal

OPTIONS = *SHORT, "--runs", "2", "--vary", "fleet.max_speed=0.15,0.2"
FILES = "runs.csv", "summary.csv", "campaign.json", "worst.yaml"


def contents(folder, names=FILES):
    return {name: (folder / name).read_text(encoding="utf-8") for name in names}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The folder of a campaign that nothing has interrupted."""
    folder = tmp_path_factory.mktemp("whole")
    assert campaign(folder / "out", *OPTIONS, *with_controller(folder), "--jobs", "2") == 0
    return folder / "out"


@pytest.fixture
def held(tmp_path):
    """The command with two trials done and the third held, and the process id of its worker."""
    (tmp_path / "hold").touch()
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)  # as nohup does
    process = started(tmp_path / "out", *OPTIONS, *with_controller(tmp_path))
    signal.signal(signal.SIGHUP, before)
    yield process, held_worker(tmp_path)
    process.kill()
    process.wait()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_loses_no_row_and_leaves_no_worker(number, held, whole, tmp_path):
    (process, _), out = held, tmp_path / "out"
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    output = output_of(process)  # the worker shares the pipe, so it has ended too
    assert rows_of(out) == rows_of(whole)[:2] and "Traceback" not in output
    if number != signal.SIGKILL:
        assert process.returncode == 0 and "2 of 4 trials finished" in output
        assert not json.loads((out / "campaign.json").read_text())["complete"]
        assert "Only 2 of 4" in (out / "report.html").read_text(encoding="utf-8")
        return
    (tmp_path / "hold").unlink()
    assert campaign(out, "--resume") == 0 and contents(out) == contents(whole)


def test_it_outlives_a_hangup_a_rival_and_a_killed_worker(held, whole, tmp_path, capsys):
    process, worker = held
    os.killpg(process.pid, signal.SIGHUP)
    assert campaign(tmp_path / "out", *SHORT, "--force") == 2
    assert "a campaign is running in it" in capsys.readouterr().err
    os.kill(worker, signal.SIGKILL)
    (tmp_path / "hold").unlink()
    output_of(process)
    assert process.returncode == 0 and contents(tmp_path / "out") == contents(whole)


def test_a_trial_that_fails_is_named_and_gets_no_row(whole, tmp_path, capsys):
    (tmp_path / "raise").touch()
    assert campaign(tmp_path / "out", *OPTIONS, *with_controller(tmp_path)) == 3
    error = capsys.readouterr().err
    assert "seed 1 of fleet.max_speed=0.15 failed" in error and "as the test asked" in error
    assert rows_of(tmp_path / "out") == rows_of(whole)[:2]


def test_a_trial_that_kills_every_worker_is_given_up():
    tasks = partial(signal.raise_signal, signal.SIGKILL), partial(abs, -1)
    failure, result = (result for _, result in run_in_processes(tasks, jobs=1))
    assert "4 workers died on it, the last with status -9" in failure.text and result == 1


def test_only_the_missing_rows_are_run_and_more_runs_may_be_added(whole, tmp_path):
    out = shutil.copytree(whole, tmp_path / "out")
    header, first, _, third, fourth = (out / "runs.csv").read_text().splitlines(keepends=True)
    marked = first.replace("wind", "kept")
    (out / "runs.csv").write_text(header + third + marked + fourth[:-2])
    assert campaign(out, "--resume", "--runs", "3") == 0
    expected = (whole / "runs.csv").read_text().replace(first, marked)
    assert (out / "runs.csv").read_text().startswith(expected) and len(rows_of(out)) == 6


def test_other_settings_are_refused_and_nothing_changes(whole, tmp_path, monkeypatch, capsys):
    out = shutil.copytree(whole, tmp_path / "out")
    same = *OPTIONS, "--controller", f"{whole.parent / 'mine.py'}:steer"
    edited = tmp_path / "edited.yaml"
    edited.write_text((config_folder() / "sim_8_agents.yaml").read_text().replace("1.75", "1.7"))

    def refusal(*options, **scenario):
        before = contents(out, os.listdir(out))
        assert campaign(out, *options, **scenario) == 2 and contents(out, os.listdir(out)) == before
        return capsys.readouterr().err

    assert "add --resume" in refusal(*same)
    assert "give one of them" in refusal("--resume", "--force")
    assert "begun with 2" in refusal("--resume", "--runs", "1")
    assert "control.gain was 1.0, and is now 2.0" in refusal(
        "--resume", *same, "--set", "control.gain=2"
    )
    assert "--robots was [2]" in refusal("--resume", *same, "--robots", "3")
    assert "--vary was" in refusal("--resume", *same, "--vary", "control.gain=1,2")
    assert "--controller was" in refusal("--resume", *OPTIONS, *with_controller(tmp_path))
    assert "density was" in refusal("--resume", scenario=edited)
    with monkeypatch.context() as patch:
        patch.setattr(journal, "release", lambda: "later")
        assert "the release was" in refusal("--resume")
    with (out / "runs.csv").open("a") as rows:
        rows.write("a note\n")
    assert "runs.csv:6: is not a row" in refusal("--resume")
    (out / "plan.json").write_text("{")
    assert "cannot be read" in refusal("--resume")
    (out / "plan.json").unlink()
    assert "cannot be resumed" in refusal("--resume")
