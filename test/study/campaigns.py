"""Short campaigns for tests, and a controller that lets a test hold or kill its worker."""

import csv
import os
import subprocess
import sys
import time
from pathlib import Path

import safecov_ros
from safecov_ros.cli import main

ROOT = Path(safecov_ros.__file__).parents[1]
SHORT = "--robots", "2", "--duration", "0.3"
_PATIENCE = 120  # [s]; reached only by a test that fails

# It drives the same whatever the files in FOLDER say, so its rows can be compared.
_CONTROLLER = """
import os, signal, time
from pathlib import Path

FOLDER = Path({folder!r})

def steer(name, now, states):
    rows = FOLDER / "out/runs.csv"
    if now == 0 and rows.exists() and rows.read_text().count("\\n") > 2:
        if (FOLDER / "raise").exists():
            raise ArithmeticError("as the test asked")
        for token in FOLDER.glob("kill*"):
            try:
                token.unlink()
            except FileNotFoundError:  # another worker took it
                continue
            os.kill(os.getpid(), signal.SIGKILL)
        while (FOLDER / "hold").exists():
            (FOLDER / f"held-{{os.getpid()}}").touch()
            time.sleep(0.02)
    return 0.1, 0.0, 0.5
"""


def with_controller(folder):
    """Return options for a controller that obeys files in `folder`, once out/ has two rows."""
    (folder / "mine.py").write_text(_CONTROLLER.format(folder=str(folder)))
    return "--controller", f"{folder / 'mine.py'}:steer"


def campaign(out, *options, scenario="sim_8_agents"):
    return main(["campaign", str(scenario), "--out", str(out), "--jobs", "1", *options])


def started(out, *options, **settings):
    """Start the command in a process group of its own, as a shell does."""
    command = [sys.executable, "-m", "safecov_ros", "campaign", "sim_8_agents", "--out", out]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    return subprocess.Popen(
        [*command, "--jobs", "1", *options],
        env=environment,
        start_new_session=True,
        **pipes,
        **settings,
    )


def output_of(process):
    """Return what a process printed, once it and every process that it started have ended."""
    return process.communicate(timeout=_PATIENCE)[0]


def until(condition):
    deadline = time.monotonic() + _PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def held_worker(folder):
    """Wait until the controller holds a worker, and return its process id."""
    return int(until(lambda: list(folder.glob("held-*")))[0].name.partition("-")[2])


def rows_of(folder, name="runs.csv"):
    with open(folder / name, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
