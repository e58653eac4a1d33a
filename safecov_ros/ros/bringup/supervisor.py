"""Starts a plan's processes, and ends them all when one that the fleet needs ends."""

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
from ..common.pace import OVERLOADED
from .capacity import overload
from .console import Console
from .plan import UNRECORDED, Plan
from .processes import Process

# The shutdown sequence, in seconds after the stop request. The times are chosen so that Ctrl-C
# exits within the documented 5 s.
#
# Each group is signalled as soon as the agents have exited, or at its time at the latest. The
# agents go first, so that their last zero reaches bases that are still subscribed. The monitor
# records the braking, and then needs most of the time to write report.html.
# A large fleet's processes need longest to exit, since DDS announces each endpoint that goes.
_OTHERS = ""  # the group of every role but the agents and the monitor
_STOP_ORDER = (("agent", 0.0), ("agents", 0.0), ("monitor", 0.5), (_OTHERS, 1.5))
_KILL_AFTER = {"agent": 1.5, "agents": 3.8, _OTHERS: 3.8, "monitor": 4.5}

_POLL_PERIOD = 0.02  # [s]; chosen so that a node's exit is noticed within a usual control period
_RECOVERY_TIME_BUDGET = 1.0  # [s] for the cells of a recovered report; chosen to keep exit quick

_Running = list[tuple[Process, "subprocess.Popen[bytes]"]]


def supervise(plan: Plan, stop: StopRequest) -> int:
    """Run the graph until it ends or is asked to; return the exit status."""
    print("\n".join(plan.notes), flush=True)
    running: _Running = []
    failure, console = "", Console()
    try:
        for process in plan.processes:
            # Each child leads a process group of its own, so Ctrl-C reaches only the supervisor,
            # which then stops the children in order.
            child = console.start(
                process.command,
                monitor=process.role == "monitor",
                env={**os.environ, **plan.environment},
                stdin=subprocess.DEVNULL,
                start_new_session=True,
            )
            running.append((process, child))
        failure = _wait(running, stop, time.monotonic() + plan.outlives_monitor, console)
    finally:
        _stop(running, ABORT if failure else signal.SIGTERM)
        verdict = console.close()
    monitor = next((child.returncode for p, child in running if p.role == "monitor"), SAFE)
    ended = {(process.role, child.returncode) for process, child in running}
    if failure and (name := next((p.name for p, c in running if c.returncode == OVERLOADED), "")):
        failure = str(overload(plan.scenario, name))
    elif failure:
        failure += ", so the fleet was stopped"
    elif monitor not in (SAFE, UNSAFE, -signal.SIGTERM):
        failure = f"{_describe_exit('the monitor', monitor)}, so the record may stop short"
    elif ("agents", NODE_FAILED) in ended and not stop:  # Ctrl-C always exits with the verdict
        failure = "an agent failed during the run, and its robot was stopped; see the log"
    if failure:
        print(f"safecov: {failure}", file=sys.stderr)
        verdict = verdict or _recover_report(plan.folder)
    if verdict:
        with contextlib.suppress(OSError):
            print(verdict, flush=True)
    return NODE_FAILED if failure else UNSAFE if monitor == UNSAFE else SAFE


def _recover_report(folder: Path | None) -> str:
    """Write report.html from what a crashed monitor recorded, and return the verdict text."""
    if folder:
        with contextlib.suppress(OSError, ScenarioError):
            run = read_run(folder)
            write_text(folder / "report.html", page_of([run], _RECOVERY_TIME_BUDGET))
            return verdict_text(run.summary, folder, run.flaws)
    return ""


def _wait(running: _Running, stop: StopRequest, unrecorded_until: float, console: Console) -> str:
    """Wait for a stop request or a required process's exit; return the failure, or "".

    The monitor ends a timed run. If it dies, the run ends at `unrecorded_until` instead.
    """
    warned = False
    while not stop:
        for process, child in running:
            if not process.required or child.poll() is None:
                continue
            if process.role == "monitor" and child.returncode in (SAFE, UNSAFE):
                return ""
            failure = _describe_exit(process.name, child.returncode)
            if process.role != "monitor" or time.monotonic() >= unrecorded_until:
                return failure
            if not warned:
                warned = True
                console.replace_table(f"safecov: {failure}; {UNRECORDED}")
        time.sleep(_POLL_PERIOD)
    return ""


def _stop(running: _Running, monitor_signal: int) -> None:
    started = time.monotonic()
    groups: dict[str, list[subprocess.Popen[bytes]]] = {role: [] for role in _KILL_AFTER}
    for process, child in running:
        groups.get(process.role, groups[_OTHERS]).append(child)

    def wait_for(role: str, until: float) -> None:
        for child in groups[role]:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(max(started + until - time.monotonic(), 0.0))

    for role, latest in _STOP_ORDER:
        wait_for("agent", latest)
        wait_for("agents", latest)
        for child in groups[role]:
            child.send_signal(monitor_signal if role == "monitor" else signal.SIGTERM)
    for role, deadline in _KILL_AFTER.items():
        wait_for(role, deadline)
        for child in groups[role]:
            if child.poll() is None:
                os.killpg(child.pid, signal.SIGKILL)  # its own children too
            child.wait()


def _describe_exit(name: str, status: int) -> str:
    if status < 0:
        return f"{name} was killed by {signal.Signals(-status).name}"
    return f"{name} exited with status {status}"
