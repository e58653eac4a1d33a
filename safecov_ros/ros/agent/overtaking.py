"""Runs many robots' control steps in turn, so that one that is slow does not hold up the others.

One thread runs all the steps, which is quickest in Python. If it stays in one step for too long, it
is left behind there, and a new thread goes on with the rest. This module imports no ROS.
"""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Callable, Iterator

from ...control import Command

# A step that has used this much CPU time is taken never to end. Chosen as ten times the slowest
# first step on a large map.
_MAX_CPU_TIME = 2.0  # [s]


class EndlessStepError(BaseException):
    """Raised inside a step that never ends. It is no Exception, so the step cannot swallow it."""

    def __str__(self) -> str:
        return f"a control step was still running after {_MAX_CPU_TIME:g} s of CPU time"


class Step:
    """One call of a controller, which may run on any thread and must not touch ROS.

    aside:    give it a thread of its own from the start, since it is expected to be slow.
    outcome:  the command, or what was raised in its place; None until it has ended.
    duration: the wall time that it took [s], of which it ran for `cpu_time` [s].
    """

    def __init__(self, work: Callable[[], Command], aside: bool = False) -> None:
        self._work, self.aside = work, aside
        self.outcome: Command | BaseException | None = None
        self.duration = self.cpu_time = self._cpu_before = 0.0
        self._thread: int | None = None  # while it runs
        self._lock = threading.Lock()

    def run(self) -> None:
        """Do the work on this thread."""
        started, self._cpu_before = time.monotonic(), time.thread_time()
        outcome: Command | BaseException
        try:
            try:
                self._thread = threading.get_ident()
                outcome = self._work()
            finally:
                with self._lock:
                    self._thread = None
        except BaseException as error:
            outcome = error
        self.duration = time.monotonic() - started
        self.cpu_time, self.outcome = time.thread_time() - self._cpu_before, outcome

    def end_if_endless(self) -> None:
        """Raise EndlessStepError in a step that only burns CPU time. One that waits costs none."""
        with self._lock:
            if self._thread is None or not hasattr(time, "pthread_getcpuclockid"):
                return
            used = time.clock_gettime(time.pthread_getcpuclockid(self._thread)) - self._cpu_before
            if used > _MAX_CPU_TIME:
                # Python's one way to interrupt another thread is this function of its C API.
                thread, self._thread = ctypes.c_ulong(self._thread), None
                error = ctypes.py_object(EndlessStepError)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, error)


class Overtaker:
    """Runs the steps that an iterator yields, and overtakes one that takes over `patience` [s].

    It looks once in every two `patience`, since each look interrupts the steps.
    The iterator may be resumed on another thread each time, but never on two at once. So it may use
    ROS and the nodes' state without locks.
    """

    def __init__(self, steps: Iterator[Step], patience: float) -> None:
        self._steps, self._patience = steps, patience
        self._running: Step | None = None  # on the thread that leads
        self._lock = threading.Lock()
        self._since, self._ended = 0.0, False
        self._error: BaseException | None = None

    def run(self) -> None:
        """Return when the iterator ends, or raise what it raises."""
        _start(self._lead)
        while not self._ended:
            time.sleep(2 * self._patience)
            with self._lock:
                if self._running and time.monotonic() - self._since > self._patience:
                    self._running = None
                    _start(self._lead)
        if self._error:
            raise self._error

    def _lead(self) -> None:
        try:
            for step in self._steps:
                if step.aside:
                    _start(step.run)
                    continue
                self._since, self._running = time.monotonic(), step
                step.run()
                with self._lock:
                    if self._running is not step:  # another thread leads by now
                        return
                    self._running = None
        except BaseException as error:
            self._error = error
        self._ended = True


def _start(work: Callable[[], None]) -> None:
    threading.Thread(target=work, daemon=True).start()
