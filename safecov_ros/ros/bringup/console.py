"""The terminal of `safecov up`: log lines scroll, the table stays below, the verdict comes last.

Only a single writer can keep that order. So the monitor does not print directly, but sends its text
to the supervisor as JSON lines on its standard output.
"""

from __future__ import annotations

import contextlib
import json
import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import IO, Any

from ...report.terminal import ALERT_MARK

_RELAY = "SAFECOV_RELAY"  # in the monitor's environment: "table" or "lines"
# How long to wait at exit for the log pipe to close, since a viewer's child process may hold it
# open for ever. Chosen to be too short to notice.
_LOG_DRAIN_TIMEOUT = 0.2  # [s]


class ConsoleClient:
    """The monitor's side of the relay. Write errors, such as a closed pipe, are ignored."""

    def __init__(self) -> None:
        self._relay = os.environ.get(_RELAY, "")
        self.wants_table = self._relay == "table"

    def send(self, kind: str, text: str) -> None:
        """Send text of the kind "line", "table" or "verdict"; without a supervisor, print it."""
        with contextlib.suppress(OSError):
            print(json.dumps([kind, text]) if self._relay else text, flush=True)


class Console:
    """The supervisor's side. Threads do the printing, so a blocked terminal cannot delay a stop."""

    def __init__(self) -> None:
        self._interactive = sys.stdout.isatty() and os.environ.get("TERM", "dumb") != "dumb"
        self._table: list[str] = []
        self._drawn_lines, self._verdict = 0, ""
        self._lock = threading.Lock()
        self._readers: list[tuple[threading.Thread, float | None]] = []  # with join timeouts [s]
        self._log_pipe: int | None = None
        if self._interactive and sys.stderr.isatty():
            source, self._log_pipe = os.pipe()
            self._read(os.fdopen(source, "rb"), self._write, timeout=_LOG_DRAIN_TIMEOUT)

    def start(self, command: tuple[str, ...], monitor: bool, **options: Any) -> Any:
        """Return a subprocess.Popen whose output comes through here. `options` must hold `env`."""
        if monitor:
            options["env"] = {**options["env"], _RELAY: "table" if self._interactive else "lines"}
        stdout = subprocess.PIPE if monitor else self._log_pipe
        child = subprocess.Popen(command, stdout=stdout, stderr=self._log_pipe, **options)
        if child.stdout:
            self._read(child.stdout, self._on_monitor_line, timeout=None)
        return child

    def replace_table(self, line: str) -> None:
        """Print a line in place of the table, which a dead monitor must not leave standing."""
        self._table = []
        writer = threading.Thread(target=self._write, args=(f"{line}\n",), daemon=True)
        writer.start()
        self._readers.append((writer, None))

    def close(self) -> str:
        """Clear the table and return the verdict, if any. The processes must have exited."""
        if self._log_pipe is not None:
            os.close(self._log_pipe)
        for reader, timeout in self._readers:
            reader.join(timeout)
        self._interactive = False
        self._write("")
        return self._verdict

    def _read(self, pipe: IO[bytes], on_line: Callable[[str], None], timeout: float | None) -> None:
        def pump() -> None:
            with pipe:
                for line in pipe:
                    on_line(line.decode(errors="replace").removesuffix("\n") + "\n")

        reader = threading.Thread(target=pump, daemon=True)
        reader.start()
        self._readers.append((reader, timeout))

    def _on_monitor_line(self, line: str) -> None:
        try:
            kind, text = json.loads(line)
        except (ValueError, TypeError):  # not JSON, so some library printed it
            kind, text = "line", line.removesuffix("\n")
        if kind == "verdict":
            self._verdict = text
        elif kind == "table":
            self._table = text.split("\n")
            self._write("")
        else:
            self._write(f"{text}\n")

    def _write(self, text: str) -> None:
        """Put text where the table was, and draw the table again below it."""
        with self._lock, contextlib.suppress(OSError):
            columns, rows = shutil.get_terminal_size()
            lines = [line[: columns - 1] for line in self._table[: rows - 1] if self._interactive]
            # ANSI codes: nF moves up n lines, J erases from there down, and 1m is bold.
            erase = f"\x1b[{self._drawn_lines}F\x1b[J" if self._drawn_lines else ""
            table = (f"\x1b[1m{line}\x1b[m" if line[:1] == ALERT_MARK else line for line in lines)
            self._drawn_lines = len(lines)
            print(erase + text + "".join(f"{line}\n" for line in table), end="", flush=True)
