"""Runs tasks in local processes, and carries on when one of those is killed.

The standard pools do not: multiprocessing's waits for ever for the lost task, and that of
concurrent.futures gives up every running task with it. Here each worker has a pipe of its own, so
that its death shows as the end of that pipe and touches no other.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from typing import Any, Generic, NamedTuple, TypeVar

from ..process import StopRequest
from ..scenario import ScenarioError

POLL_PERIOD = 0.1  # [s] between two looks at the stop request; chosen to feel immediate
_MAX_ATTEMPTS = 4  # workers that a task may lose before it is blamed; as with Dask's default
# Each worker has one core. Dask sets the same, so sums are taken in the same order there.
_ONE_THREAD = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")

Task = TypeVar("Task", bound=Callable[[], Any])


class Failure(NamedTuple):
    """Why a task gave no result, and whether the user's input is at fault."""

    text: str
    bad_input: bool = False


def attempt(task: Callable[[], Any]) -> Any:
    """Return a task's result, or a Failure for what it raises."""
    try:
        return task()
    except ScenarioError as error:
        return Failure(str(error), bad_input=True)
    except (Exception, SystemExit):
        return Failure(traceback.format_exc().rstrip())


def run_in_processes(
    tasks: Iterable[Task], jobs: int | None = None, stop: StopRequest | None = None
) -> Generator[tuple[Task, Any], None, None]:
    """Yield each task with its result or Failure, as they finish, until all have or `stop` is set.

    `jobs` is the number of processes; by default, one for each core. The task of a worker that
    dies goes to a new worker. No worker outlives this process, even if that is killed.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    waiting = iter(tasks)
    busy: dict[Any, _Worker[Task]] = {}  # by their pipes

    def start(task: Task, attempts: int = 1) -> None:
        worker = _Worker(task, attempts)
        busy[worker.pipe] = worker

    try:
        while True:
            while len(busy) < (jobs or cores or 1) and not stop:
                if (task := next(waiting, None)) is None:
                    break
                start(task)
            if not busy:
                return
            is_last_look = bool(stop)
            for pipe in wait(list(busy), 0.0 if is_last_look else POLL_PERIOD):
                worker = busy[pipe]
                try:
                    result = worker.pipe.recv()
                except (EOFError, OSError):
                    status = busy.pop(pipe).end()
                    if worker.attempts == _MAX_ATTEMPTS:
                        text = f"{_MAX_ATTEMPTS} workers died on it, the last with status {status}"
                        yield worker.task, Failure(text)
                    elif not stop:
                        start(worker.task, worker.attempts + 1)
                    continue
                yield worker.task, result
                if stop or (task := next(waiting, None)) is None:
                    busy.pop(pipe).end()
                else:
                    worker.give(task)
            if is_last_look:
                return
    finally:
        for worker in busy.values():
            worker.end()


class _Worker(Generic[Task]):
    """A process, the task that it is running, and how often that task has been started."""

    def __init__(self, task: Task, attempts: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        with far_end, _worker_settings():
            self._process.start()
        self.give(task, attempts)

    def give(self, task: Task, attempts: int = 1) -> None:
        self.task, self.attempts = task, attempts
        with contextlib.suppress(OSError):  # it has died, which the next read of its pipe shows
            self.pipe.send(task)

    def end(self) -> int | None:
        """Kill the process unless it has gone, and return its exit status."""
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode


@contextlib.contextmanager
def _worker_settings() -> Iterator[None]:
    """Set, for a moment, what a new process is to inherit: one thread, and a blocked SIGINT.

    Ctrl-C reaches the whole process group, and would otherwise break a worker that is starting.
    """
    resource_tracker.ensure_running()  # the first start would call it, and it unblocks SIGINT
    added = [name for name in _ONE_THREAD if name not in os.environ]
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _serve(pipe: Any) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send(attempt(pipe.recv()))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
