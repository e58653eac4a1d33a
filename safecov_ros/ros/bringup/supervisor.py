"""Starts a plan's processes, and ends them all when one ends."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from ...process import ABORT, NODE_FAILED, SAFE, UNSAFE, StopRequest
from ...report.html.page import page_of
from ...report.record.folder import write_text
from ...report.record.reader import read_run
from ...report.terminal import verdict_text
from ...scenario import ScenarioError
from .console import Console
from .plan import Plan, Process

# Each role is told to stop once the agents have gone, or at the latest after this long [s].
# The agents go first, while the bases still listen. The monitor sees them brake, then needs
# most of the time for its page. "" stands for every other role.
_STOP_ORDER = (("agent", 0.0), ("monitor", 0.5), ("", 1.5))
_KILL_AFTER = {"agent": 1.5, "": 2.5, "monitor": 4.5}  # [s] after the stop

_Running = list[tuple[Process, "subprocess.Popen[bytes]"]]


def supervise(plan: Plan, stop: StopRequest) -> int:
    """Run the graph until it ends or is asked to; return the exit status."""
    print("\n".join(plan.notes), flush=True)
    running: _Running = []
    failure, console = "", Console()
    try:
        for process in plan.processes:
            # A session each: Ctrl-C reaches only this process, which then keeps the order.
            child = console.start(
                process.command,
                monitor=process.role == "monitor",
                env={**os.environ, **plan.environment},
                stdin=subprocess.DEVNULL,
                start_new_session=True,
            )
            running.append((process, child))
        failure = _wait(running, stop)
    finally:
        _stop(running, ABORT if failure else signal.SIGTERM)
        verdict = console.close()
    monitor = next((child.returncode for p, child in running if p.role == "monitor"), SAFE)
    if monitor not in (SAFE, UNSAFE, -signal.SIGTERM):
        failure = failure or _describe("the monitor", monitor)
    if failure:
        print(f"safecov: {failure}, so the fleet was stopped", file=sys.stderr)
        verdict = verdict or _salvage(plan.folder)
    if verdict:
        with contextlib.suppress(OSError):
            print(verdict, flush=True)
    return NODE_FAILED if failure else UNSAFE if monitor == UNSAFE else SAFE


def _salvage(folder: Path | None) -> str:
    """Write the page that a dead monitor could not, and return the verdict on what it left."""
    if folder:
        with contextlib.suppress(OSError, ScenarioError):
            run = read_run(folder)
            write_text(folder / "report.html", page_of([run], patience=1.0))
            return verdict_text(run.summary, folder, run.flaws)
    return ""


def _wait(running: _Running, stop: StopRequest) -> str:
    """Wait for the end, and describe the failure if that was its cause."""
    while not stop:
        for process, child in running:
            if process.required and child.poll() is not None:
                done = process.role == "monitor" and child.returncode in (SAFE, UNSAFE)
                return "" if done else _describe(process.name, child.returncode)
        time.sleep(0.02)
    return ""


def _stop(running: _Running, monitor_signal: int) -> None:
    started = time.monotonic()
    groups: dict[str, list[subprocess.Popen[bytes]]] = {role: [] for role in _KILL_AFTER}
    for process, child in running:
        groups.get(process.role, groups[""]).append(child)

    def wait_for(role: str, until: float) -> None:
        for child in groups[role]:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(max(started + until - time.monotonic(), 0.0))

    for role, latest in _STOP_ORDER:
        wait_for("agent", latest)
        for child in groups[role]:
            child.send_signal(monitor_signal if role == "monitor" else signal.SIGTERM)
    for role, deadline in _KILL_AFTER.items():
        wait_for(role, deadline)
        for child in groups[role]:
            if child.poll() is None:
                os.killpg(child.pid, signal.SIGKILL)  # with whatever it has started
            child.wait()


def _describe(name: str, status: int) -> str:
    if status < 0:
        return f"{name} was killed by {signal.Signals(-status).name}"
    return f"{name} exited with status {status}"
