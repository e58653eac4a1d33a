"""`safecov campaign --scheduler` on a real `dask scheduler` with two workers, all on 127.0.0.1."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys

import pytest
from campaigns import (
    ROOT,
    SHORT,
    campaign,
    held_worker,
    output_of,
    rows_of,
    started,
    until,
    with_controller,
)
from PIL import Image

from safecov_ros.scenario import config_folder
from safecov_ros.study import cluster
from safecov_ros.study.plan import Options, Plan

# Without a host, Dask listens on every interface and probes an outside address. Its HTTP server
# runs even with no dashboard, and needs an address of its own.
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
SCENARIO = """
domain: {map: maps/office.yaml}
density: [image: {file: shade.png, resolution: 0.05}]
fleet: {robots: [name: a, name: b]}
"""


class Dask:
    """A scheduler that cannot import this package, and workers in a folder of their own."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        self.no_package = folder / "no_package"
        self.no_package.mkdir()
        (self.no_package / "safecov_ros.py").write_text("raise ImportError('not installed')")
        file = folder / "scheduler.json"
        options = "--port", "0", "--scheduler-file", file
        self.scheduler = self._start(self.no_package, "scheduler", *options)
        until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.option = "--scheduler", self.address
        from distributed import Client

        self._client = Client(self.address, set_as_default=False)
        stack.callback(self._client.close)

    def add_workers(self, *paths):
        """Start a worker for each PYTHONPATH, and return their processes once they have joined."""
        count = self.count()
        options = "--no-nanny", "--nthreads", "1", "--local-directory", self._folder
        workers = [self._start(path, "worker", self.address, *options) for path in paths]
        until(lambda: self.count() == count + len(paths))
        return workers

    def count(self):
        return len(self._client.nthreads())

    def _start(self, path, *words):
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *LOOPBACK],
            cwd=self._folder,
            env={**os.environ, "PYTHONPATH": str(path)},
        )
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def dask(tmp_path_factory):
    pytest.importorskip("distributed", reason="the dask extra is not installed")
    with contextlib.ExitStack() as stack:
        yield Dask(tmp_path_factory.mktemp("dask"), stack)


def test_a_cluster_gives_the_same_rows_through_every_loss(dask, tmp_path, monkeypatch, capsys):
    """One test with several steps, since a cluster takes seconds to start."""
    dask.add_workers(ROOT, ROOT)

    # The scenario's paths are relative to a folder that the workers are not in.
    monkeypatch.chdir(tmp_path)
    shutil.copytree(config_folder() / "maps", "maps")
    Image.linear_gradient("L").save("shade.png")
    (tmp_path / "rooms.yaml").write_text(SCENARIO)
    options = "--runs", "2", "--duration", "0.5", "--vary", "density[0].image.negate=true,false"
    assert campaign("here", *options, scenario="rooms.yaml") == 0
    assert campaign("there", *options, *dask.option, scenario="rooms.yaml") == 0
    assert (tmp_path / "there/runs.csv").read_bytes() == (tmp_path / "here/runs.csv").read_bytes()
    assert len({row["initial_cost"] for row in rows_of(tmp_path / "there")}) == 4

    # Ctrl-C keeps the rows so far, while both workers are busy.
    options, out = (*SHORT, "--runs", "12", *with_controller(tmp_path)), tmp_path / "out"
    assert campaign("whole", *options) == 0
    whole = rows_of(tmp_path / "whole")
    (tmp_path / "hold").touch()
    process = started(out, *options, *dask.option)
    try:
        held_worker(tmp_path)
        os.killpg(process.pid, signal.SIGINT)
        assert "of 12 trials finished" in output_of(process) and process.returncode == 0
    finally:
        process.kill()
    (tmp_path / "hold").unlink()
    assert 2 <= len(rows_of(out)) < 12 and all(row in whole for row in rows_of(out))

    # One worker is killed in a trial, and the other takes that over.
    (tmp_path / "kill").touch()
    assert campaign(out, "--resume", *dask.option) == 0
    assert dask.count() == 1 and rows_of(out) == whole

    # The last worker is killed, and then the scheduler. Neither hangs the command.
    (tmp_path / "kill").touch()
    assert campaign(out, "--resume", "--runs", "13", "--wait", "0", *dask.option) == 3
    assert "no worker" in capsys.readouterr().err and rows_of(out) == whole
    with cluster.connect(dask.address, patience=600) as connected:
        dask.scheduler.kill()
        with pytest.raises(cluster.ClusterLost, match="scheduler"):
            list(connected.run([dict], cluster.StopRequest()))


def test_a_worker_with_other_code_runs_no_trial(dask, tmp_path, capsys):
    ignore = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(ROOT / "safecov_ros", tmp_path / "other/safecov_ros", ignore=ignore)
    with (copy / "sim/plant.py").open("a") as source:
        source.write("# another release\n")
    plan = Plan("sim_8_agents", Options(["simulation.duration=0.1"]), 1)
    for path, message in (
        (copy.parent, "another release"),
        (dask.no_package, "lacks this release"),
    ):
        with cluster.connect(dask.address, patience=600) as connected:
            assert "no worker yet" in connected.check_workers()[0]
            (worker,) = dask.add_workers(path)
            ((_, failure),) = connected.run(plan, cluster.StopRequest())
        assert message in failure.text and failure.bad_input, "it joined late"
        assert campaign(tmp_path / "out", *SHORT, *dask.option) == 2
        assert message in capsys.readouterr().err and not (tmp_path / "out").exists()
        worker.kill()
        until(lambda: not dask.count())


def test_a_scheduler_that_cannot_be_reached_is_named(tmp_path, monkeypatch, capsys):
    pytest.importorskip("distributed", reason="the dask extra is not installed")
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT", 0.2)
    monkeypatch.setattr(cluster, "_ANSWER_TIMEOUT", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        for given in (f"tcp://{address}", f"nonsense://{address}"):
            assert campaign(tmp_path / "out", *SHORT, "--scheduler", given) == 2
            assert f"{given}: cannot be reached" in capsys.readouterr().err
        unused.listen()  # now it accepts, and says nothing
        assert campaign(tmp_path / "out", *SHORT, "--scheduler", address) == 2
        assert "no scheduler answers" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_missing_extra_or_port_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    for address, message in (("127.0.0.1:8786", "safecov_ros[dask]"), ("", "is not HOST:PORT")):
        assert campaign(tmp_path, *SHORT, "--scheduler", address) == 2
        assert message in capsys.readouterr().err
