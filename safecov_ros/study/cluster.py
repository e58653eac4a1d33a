"""Runs tasks on a Dask cluster. Only the workers need this package, and they need no files."""

from __future__ import annotations

import asyncio
import concurrent.futures
import contextlib
import itertools
import logging
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

from ..process import StopRequest
from ..scenario import ScenarioError
from ..sim.pool import POLL_PERIOD, Failure, Task, attempt
from .release import installation, release

# All of these are chosen.
_CONNECT_TIMEOUT = 10.0  # [s]
_CHECK_TIMEOUT = 60.0  # [s] for the workers to name their release, from a slow shared disk too
_ANSWER_TIMEOUT = 2.0  # [s] that the scheduler may hold up a stop
_COUNT_PERIOD = 1.0  # [s] between two counts of the workers
_TASKS_PER_THREAD = 2  # submitted at a time: one that runs, and the next

_TIMEOUTS = (TimeoutError, asyncio.TimeoutError)  # two classes before Python 3.11
_INSTALL = "install this very code of safecov_ros for every worker, and restart them"


class ClusterLost(Exception):
    """The scheduler or all of its workers went away during a campaign."""


class Cluster:
    """A connection to a scheduler. It waits up to `patience` [s] while that has no worker."""

    def __init__(self, client: Any, address: str, patience: float) -> None:
        self._client, self._option, self._patience = client, f"--scheduler {address}", patience

    def check_workers(self) -> list[str]:
        """Raise ScenarioError if a worker holds other code; return warnings about the workers."""
        try:
            threads = self._client.nthreads(callback_timeout=_CONNECT_TIMEOUT)
            answers = self._client.run(
                pickle.loads,
                _deferred(installation),
                on_error="return",
                callback_timeout=_CHECK_TIMEOUT,
            )
        except (OSError, *_TIMEOUTS):
            problem = "the scheduler or one of its workers does not answer"
            raise ScenarioError(self._option, problem, "look at their logs") from None
        own, warnings = installation()[1], []
        for worker, answer in sorted(answers.items()):
            if isinstance(
                answer, OSError
            ):  # it has just gone; whatever replaces it is checked later
                continue
            if isinstance(answer, BaseException):
                problem = f"worker {worker} lacks this release of safecov_ros ({answer})"
                raise ScenarioError(self._option, problem, _INSTALL)
            if answer[0] != release():
                raise ScenarioError(self._option, _mismatch(worker, answer[0], release()), _INSTALL)
            warnings += [
                f"a worker has {name} {version}, and this machine {own[name]}: rows may differ"
                for name, version in answer[1].items()
                if version != own[name]
            ]
        if max(threads.values(), default=0) > 1:
            warnings.append(
                "a worker's threads share one core: start it with --nworkers N --nthreads 1"
            )
        if not threads:
            warnings.append(
                f"the scheduler has no worker yet; waiting {self._patience:g} s for one"
            )
        return [f"Warning: {warning}." for warning in dict.fromkeys(warnings)]

    def run(
        self, tasks: Iterable[Task], stop: StopRequest
    ) -> Generator[tuple[Task, Any], None, None]:
        """Do what sim.pool.run_in_processes does. Raises ClusterLost.

        The scheduler gives a dead worker's tasks to another. Each task carries all its data, since
        data that is scattered beforehand would be lost with the worker that holds it.
        """
        executor, waiting = self._client.get_executor(), iter(tasks)
        running: dict[concurrent.futures.Future[Any], Task] = {}
        threads, counted, last_seen = self._threads(), time.monotonic(), time.monotonic()
        while True:
            room = 0 if stop else _TASKS_PER_THREAD * max(threads, 1) - len(running)
            for task in itertools.islice(waiting, max(room, 0)):
                self._require_scheduler()
                call = _deferred(run_on_worker, release(), pickle.dumps(task))
                running[executor.submit(pickle.loads, call, key=f"trial-{uuid.uuid4().hex}")] = task
            if not running:
                return
            is_last_look = bool(stop)
            done, _ = concurrent.futures.wait(
                running, POLL_PERIOD, concurrent.futures.FIRST_COMPLETED
            )
            for future in done:
                if not future.cancelled():
                    yield running.pop(future), _result_of(future)
            if is_last_look:
                return
            self._require_scheduler()
            if any(future.cancelled() for future in done):
                raise ClusterLost(f"{self._option}: the scheduler dropped the trials")
            if (now := time.monotonic()) > counted + _COUNT_PERIOD:
                threads, counted = self._threads(), now
                last_seen = now if threads or done else last_seen
                if now > last_seen + self._patience:
                    problem = f"no worker was to be had for {self._patience:g} s"
                    raise ClusterLost(f"{self._option}: {problem}; start some, or raise --wait")

    def _threads(self) -> int:
        """Return the number of the workers' threads; 0 if the scheduler does not answer."""
        self._require_scheduler()
        try:
            return sum(self._client.nthreads(callback_timeout=_ANSWER_TIMEOUT).values())
        except (OSError, *_TIMEOUTS):
            return 0

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise ClusterLost(f"{self._option}: the connection to the scheduler was lost")


@contextlib.contextmanager
def connect(address: str, patience: float) -> Iterator[Cluster]:
    """Connect to a Dask scheduler. Raises ScenarioError if that cannot be done."""
    option = f"--scheduler {address}"
    if not address.rpartition("//")[2].rpartition(":")[0].strip():
        raise ScenarioError(option, "is not HOST:PORT", "e.g. tcp://127.0.0.1:8786")
    try:
        from distributed import Client
    except ImportError:
        hint = "pip install 'safecov_ros[dask]', or leave it out to use local processes"
        raise ScenarioError("--scheduler", "needs Dask, which is not installed", hint) from None
    with _dask_silenced():
        try:
            client = _answered(
                lambda: Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
            )
        except Exception as error:  # Dask has many kinds for an address that it cannot use
            cause = str(error.__cause__ or error).rpartition(">: ")[2]  # without an object's repr
            problem = f"cannot be reached ({cause})"
            hint = "start `dask scheduler`, and give the address that it prints"
            raise ScenarioError(option, problem, hint) from None
        try:
            yield Cluster(client, address, patience)
        finally:  # this also cancels the trials that have not begun
            with contextlib.suppress(OSError, *_TIMEOUTS):
                client.close(timeout=_ANSWER_TIMEOUT)


def run_on_worker(expected: str, task: bytes) -> Any:
    """Run a pickled task, if this worker holds the `expected` release. It may have joined late."""
    if release() != expected:
        from distributed import get_worker

        problem = _mismatch(get_worker().address, release(), expected)
        return Failure(f"{problem}; {_INSTALL}", bad_input=True)
    return attempt(pickle.loads(task))


def _answered(connecting: Callable[[], Any]) -> Any:
    """Return the client, or raise TimeoutError.

    Dask's own timeout does not cover the handshake, so it would wait for ever on a scheduler that
    is frozen, or on some other server that accepts the connection.
    """
    client: concurrent.futures.Future[Any] = concurrent.futures.Future()

    def work() -> None:
        try:
            client.set_result(connecting())
        except Exception as error:
            client.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    if not concurrent.futures.wait([client], _CONNECT_TIMEOUT + _ANSWER_TIMEOUT).done:
        raise TimeoutError("no scheduler answers there")
    return client.result()


def _deferred(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Return bytes for which `pickle.loads` returns function(*arguments).

    A scheduler unpickles each task's function and arguments, and would need this package for that.
    With `pickle.loads` as the function and these bytes as its argument, only the worker does.
    """

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return function, arguments

    return pickle.dumps(Call())


def _result_of(future: concurrent.futures.Future[Any]) -> Any:
    error = future.exception()
    if isinstance(error, ImportError):
        return Failure(f"a worker lacks this release ({error}); {_INSTALL}", bad_input=True)
    return future.result() if error is None else Failure(f"{type(error).__name__}: {error}")


def _mismatch(worker: str, theirs: str, ours: str) -> str:
    return f"worker {worker} has another release of safecov_ros ({theirs}, not {ours})"


@contextlib.contextmanager
def _dask_silenced() -> Iterator[None]:
    """Keep Dask from logging tracebacks of the faults that are reported here in one line."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
