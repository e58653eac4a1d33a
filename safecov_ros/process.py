"""Exit statuses and stop signals, shared by the command line and the nodes."""

from __future__ import annotations

import contextlib
import signal
from collections.abc import Iterator
from dataclasses import dataclass

SAFE, UNSAFE, BAD_INPUT, NODE_FAILED = 0, 1, 2, 3
INTERRUPTED = 130  # 128 + SIGINT, as a shell reports it

ABORT = signal.SIGUSR1  # stop, because another node has failed
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, ABORT)
_GRACE = 4.0  # [s] that a node has to exit; chosen to stay within the documented 5 s


@dataclass
class StopRequest:
    """The first signal that asked this process to stop; false until there is one.

    If it is `binding`, the kernel ends the process soon after, should it not have gone by itself.
    """

    number: int | None = None
    binding: bool = False

    def __bool__(self) -> bool:
        return self.number is not None

    def set(self, number: int = signal.SIGTERM, _frame: object = None) -> None:
        """Ask for the stop."""
        if self.binding and not self:
            exit_soon()
        self.number = self.number or number


def exit_soon() -> None:
    """Have the kernel end this process with SIGALRM, unless it exits within the grace time.

    DDS can hang on the way out with Python's lock held, where no handler or thread would run.
    """
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGALRM])
    if not signal.getitimer(signal.ITIMER_REAL)[0]:
        signal.setitimer(signal.ITIMER_REAL, _GRACE)


@contextlib.contextmanager
def stop_requests(restore: bool = True) -> Iterator[StopRequest]:
    """Turn SIGINT and the other stop signals into a flag, so that work ends at a clean point.

    The previous handlers are restored on exit. Without `restore` the signals are ignored from then
    on, so that a second Ctrl-C cannot interrupt a process that is already exiting.
    """
    request = StopRequest()
    before = [signal.signal(number, request.set) for number in _SIGNALS]
    try:
        yield request
    finally:
        for number, handler in zip(_SIGNALS, before, strict=True):
            signal.signal(number, handler if restore else signal.SIG_IGN)
