"""The terminal of `safecov up`: log lines scroll, the table stays below, the verdict comes last.

Only one process can keep that order, so the monitor sends its words to the supervisor as JSON.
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


class Voice:
    """The monitor's end. A closed pipe or a full disk silences it, and nothing else."""

    def __init__(self) -> None:
        self._relay = os.environ.get(_RELAY, "")
        self.wants_table = self._relay == "table"

    def say(self, kind: str, text: str) -> None:
        """Send a "line", a "table" or the "verdict"."""
        with contextlib.suppress(OSError):
            print(json.dumps([kind, text]) if self._relay else text, flush=True)


class Console:
    """The supervisor's end. Threads do the printing, so a frozen terminal delays no stop."""

    def __init__(self) -> None:
        self._live = sys.stdout.isatty() and os.environ.get("TERM", "dumb") != "dumb"
        self._table: list[str] = []
        self._drawn, self._verdict = 0, ""
        self._lock = threading.Lock()
        self._readers: list[tuple[threading.Thread, float | None]] = []  # and patience [s]
        self._logs: int | None = None
        if self._live and sys.stderr.isatty():
            source, self._logs = os.pipe()
            # A viewer's own child may hold this pipe open for ever.
            self._read(os.fdopen(source, "rb"), self._write, patience=0.2)

    def start(self, command: tuple[str, ...], monitor: bool, **options: Any) -> Any:
        """Return a subprocess.Popen whose output comes through here. `options` must hold `env`."""
        if monitor:
            options["env"] = {**options["env"], _RELAY: "table" if self._live else "lines"}
        stdout = subprocess.PIPE if monitor else self._logs
        child = subprocess.Popen(command, stdout=stdout, stderr=self._logs, **options)
        if child.stdout:
            self._read(child.stdout, self._hear, patience=None)
        return child

    def close(self) -> str:
        """Once the processes have gone: clear the table and return the verdict, if one came."""
        if self._logs is not None:
            os.close(self._logs)
        for reader, patience in self._readers:
            reader.join(patience)
        self._live = False
        self._write("")
        return self._verdict

    def _read(self, pipe: IO[bytes], take: Callable[[str], None], patience: float | None) -> None:
        def pump() -> None:
            with pipe:
                for line in pipe:
                    take(line.decode(errors="replace").removesuffix("\n") + "\n")

        reader = threading.Thread(target=pump, daemon=True)
        reader.start()
        self._readers.append((reader, patience))

    def _hear(self, line: str) -> None:
        try:
            kind, text = json.loads(line)
        except (ValueError, TypeError):  # a library's own print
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
            lines = [line[: columns - 1] for line in self._table[: rows - 1] if self._live]
            erase = f"\x1b[{self._drawn}F\x1b[J" * bool(self._drawn)
            table = (f"\x1b[1m{line}\x1b[m" if line[:1] == ALERT_MARK else line for line in lines)
            self._drawn = len(lines)
            print(erase + text + "".join(f"{line}\n" for line in table), end="", flush=True)
