"""Run seeded trials with drawn starts, faults and disturbances, all inside the declared bounds.

People, things and errors of position are drawn too, if the scenario declares bounds on them.
With --vary, every combination of the values runs on the same seeds.
"""

from __future__ import annotations

import argparse
import contextlib
import functools
import shlex
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from typing import Any

from tqdm import tqdm

from ..process import BAD_INPUT, NODE_FAILED, SAFE, UNSAFE, StopRequest, stop_requests
from ..scenario import ScenarioError
from ..scenario.fields import Number
from ..sim.pool import Failure, run_in_processes
from ..study.cluster import ClusterLost, connect
from ..study.journal import Journal, open_journal, read_begun
from ..study.plan import Options, Plan, Trial
from ..study.results import write_results
from . import common

_RUNS = 100
_WAIT = 30.0  # [s]; chosen as long enough for a worker to be restarted
_MAX_JOBS = 4096  # chosen only to catch a typing error
_MAX_FAILURES = 10  # in a row; chosen as a sign that the other trials would fail too

_Runner = Callable[..., Generator[tuple[Trial, Any], None, None]]  # takes trials, and `stop`


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    common.add_scenario(parser)
    common.add_output(parser)
    common.add_duration(parser, "simulation.duration")
    parser.add_argument("--runs", type=int, help=f"trials of each combination (default {_RUNS})")
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B,C",
        help="run each of a key's values, or with robots=2,4,8 each fleet size; may be repeated",
    )
    parser.add_argument(
        "--robots", type=int, nargs="+", default=[], metavar="N", help="fleet sizes to take in turn"
    )
    parser.add_argument(
        "--packed", action="store_true", help="start in one group, as tight as the guarantee allows"
    )
    parser.add_argument(
        "--mistakes", action="store_true", help="draw a mistake of set-up for each trial"
    )
    parser.add_argument(
        "--controller",
        metavar="FILE.py:FUNCTION",
        help="your own f(name, now, states) -> (vx, vy, wz), behind the safety filter",
    )
    parser.add_argument("--resume", action="store_true", help="run only the trials that DIR lacks")
    parser.add_argument("--jobs", type=int, help="local processes; default: one for each core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    parser.add_argument(
        "--wait",
        type=float,
        default=_WAIT,
        metavar="S",
        help=f"how long the cluster may be without a worker (default {_WAIT:g})",
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the trials, write the folder and print the statistics. No finished trial is ever lost."""
    Number(1, _MAX_JOBS, whole=True)(1 if arguments.jobs is None else arguments.jobs, "--jobs")
    Number(0)(arguments.wait, "--wait")
    plan = _plan_of(arguments)
    with common.start_method_restored(), _runner_of(arguments) as runner:
        try:
            with (
                _stop_requests() as stop,
                open_journal(plan, arguments.out, arguments.force, arguments.resume) as journal,
            ):
                failures = _run_and_record(journal, runner, stop)
                journal.sort()
                text = write_results(journal) if journal.outcomes else "No trial finished."
        except OSError as error:
            hint = "make room or fix that, and go on with --resume"
            place = str(error.filename or arguments.out or "runs")
            raise ScenarioError("", f"the campaign had to end ({error})", hint, place) from None
    print(text)
    if not journal.complete:
        command = ["safecov", "campaign", plan.source, "--resume", "--out", str(journal.folder)]
        command += ["--scheduler", arguments.scheduler] if arguments.scheduler else []
        print(
            f"{len(journal.outcomes)} of {len(plan)} trials finished. Go on: {shlex.join(command)}"
        )
    if failures:
        others = f"\n{len(failures) - 1} more failed." if failures[1:] else ""
        print(f"safecov: {failures[0].text}{others}", file=sys.stderr)
        return BAD_INPUT if failures[0].bad_input else NODE_FAILED
    return SAFE if all(outcome.safe for outcome in journal.outcomes.values()) else UNSAFE


def _plan_of(arguments: argparse.Namespace) -> Plan:
    """Check every combination and print the warnings. On --resume, the folder fills in options."""
    overrides, runs = common.overrides_of(arguments), _RUNS
    options = Options(
        overrides,
        arguments.vary,
        arguments.robots,
        arguments.controller,
        arguments.packed,
        arguments.mistakes,
    )
    if arguments.resume:
        if arguments.out is None:
            raise ScenarioError("--resume", "needs the campaign's folder", "add --out DIR")
        if arguments.force:
            raise ScenarioError("--resume", "keeps what --force would replace", "give one of them")
        if begun := read_begun(arguments.out):
            options, runs = begun.options if options == Options() else options, begun.runs
    plan = Plan(arguments.scenario, options, runs if arguments.runs is None else arguments.runs)
    warnings = [w for each in plan.combinations for w in common.warnings_of(each.scenario)]
    warnings += [
        f"Warning: --set {key} has no effect, since each trial draws it; --vary with one value "
        "holds it."
        for key in plan.overwritten()
    ]
    for warning in dict.fromkeys(warnings):
        print(warning, file=sys.stderr)
    return plan


@contextlib.contextmanager
def _runner_of(arguments: argparse.Namespace) -> Iterator[_Runner]:
    if arguments.scheduler is None:
        yield functools.partial(run_in_processes, jobs=arguments.jobs)
        return
    with connect(arguments.scheduler, arguments.wait) as cluster:
        for warning in cluster.check_workers():
            print(warning, file=sys.stderr)
        yield cluster.run


@contextlib.contextmanager
def _stop_requests() -> Iterator[StopRequest]:
    """Turn the stop signals into a flag, except a hangup under `nohup`."""
    if threading.current_thread() is not threading.main_thread():  # only that one gets signals
        yield StopRequest()
        return
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    with stop_requests() as stop:
        if under_nohup:
            signal.signal(signal.SIGHUP, signal.SIG_IGN)
        yield stop


def _run_and_record(journal: Journal, runner: _Runner, stop: StopRequest) -> list[Failure]:
    """Run the trials that the journal lacks. One that fails gets no row, and the others go on."""
    failures: list[Failure] = []
    in_a_row, violations = 0, sum(not outcome.safe for outcome in journal.outcomes.values())
    progress = tqdm(
        total=len(journal.plan), initial=len(journal.outcomes), unit="run", mininterval=1
    )
    with progress, contextlib.closing(runner(journal.lacking(), stop=stop)) as results:
        try:
            for trial, result in results:
                if isinstance(result, Failure):
                    failures.append(result._replace(text=f"{trial} failed: {result.text}"))
                    if (in_a_row := in_a_row + 1) == _MAX_FAILURES:
                        stop.set()
                    continue
                journal.record(trial, result)
                in_a_row, violations = 0, violations + (not result.safe)
                progress.set_postfix(violations=violations, refresh=False)
                progress.update()
        except ClusterLost as error:
            failures.insert(0, Failure(str(error)))
    return failures
