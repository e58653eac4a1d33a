"""`cli.main`, called from Python, leaves the caller's process-wide settings as they were."""

import csv
import gc
import multiprocessing
import signal
import subprocess
import sys

import pytest

from safecov_ros.cli import main
from safecov_ros.report.record.reader import read_run
from safecov_ros.report.record.recorder import Recorder

SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1


def process_state():
    return {
        "gc threshold": gc.get_threshold(),
        "csv field size limit": csv.field_size_limit(),
        "signal handlers": [signal.getsignal(number) for number in SIGNALS],
        "start method": multiprocessing.get_start_method(allow_none=True),
    }


@pytest.fixture
def before():
    """The state, with values of the test's own, so that no earlier leak can hide a new one."""
    threshold, limit = gc.get_threshold(), csv.field_size_limit(54_321)
    method = multiprocessing.get_start_method(allow_none=True)
    handlers = [signal.signal(number, signal.default_int_handler) for number in SIGNALS]
    gc.set_threshold(701, 11, 12)
    multiprocessing.set_start_method(None, force=True)
    yield process_state()
    gc.set_threshold(*threshold)
    csv.field_size_limit(limit)
    multiprocessing.set_start_method(method, force=True)
    for number, handler in zip(SIGNALS, handlers, strict=True):
        signal.signal(number, handler)


def simulate(folder):
    return main(["sim", "sim_8_agents", "--duration", "0.2", "--out", str(folder)])


def test_sim_raises_the_gc_threshold_only_while_it_runs(before, tmp_path, monkeypatch):
    during = []
    monkeypatch.setattr(Recorder, "record", lambda *_: during.append(gc.get_threshold()[0]))
    assert simulate(tmp_path) == 0
    assert min(during) > before["gc threshold"][0] and process_state() == before


def test_sim_restores_the_state_after_ctrl_c(before, tmp_path, monkeypatch):
    monkeypatch.setattr(Recorder, "record", lambda *_: signal.raise_signal(signal.SIGINT))
    assert simulate(tmp_path) == 0
    assert process_state() == before and not read_run(tmp_path).summary["complete"]


def test_sim_restores_the_state_after_an_error(before, tmp_path, monkeypatch):
    monkeypatch.setattr(Recorder, "record", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        simulate(tmp_path)
    assert process_state() == before


def test_report_reads_a_long_field_and_restores_the_limit(before, tmp_path):
    assert simulate(tmp_path) == 0
    with (tmp_path / "events.csv").open("a") as events:
        events.write(f"0.1,robot_0,stopped,{'x' * 200_000}\n")
    assert main(["report", str(tmp_path)]) == 0 and process_state() == before
    (tmp_path / "trajectory.csv").write_text("a,b\n")
    assert main(["report", str(tmp_path)]) == 2 and process_state() == before


def test_a_campaign_leaves_the_start_method_unset(before, tmp_path):
    options = "--runs", "1", "--duration", "0.2", "--out", str(tmp_path)
    assert main(["campaign", "sim_8_agents", *options]) == 0
    assert process_state() == before


def test_up_restores_the_signal_handlers(before, tmp_path):
    assert main(["up", str(tmp_path / "missing.yaml")]) == 2
    assert process_state() == before


def test_up_as_a_program_ignores_ctrl_c_while_it_exits(tmp_path):
    program = "import signal; from safecov_ros.cli import main; status = main(); "
    program += "signal.raise_signal(signal.SIGINT); raise SystemExit(status)"
    command = [sys.executable, "-c", program, "up", tmp_path / "missing.yaml"]
    assert subprocess.run(command, capture_output=True, check=False).returncode == 2
