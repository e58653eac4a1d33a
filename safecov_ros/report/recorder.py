"""Writes a run folder as the run goes, so that a killed run leaves all that it had."""

from __future__ import annotations

import contextlib
import csv
import dataclasses
import json
import math
import os
import re
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from ..control import Command
from ..coverage import Coverage
from ..scenario import Mission, Point, Scenario, ScenarioError, dump_scenario, mission_to_json
from ..sim.judge import Verdict

FORMAT = 1
RUN_FILES = ("trajectory.csv", "events.csv", "summary.json", "scenario.yaml", "report.html")
COLUMNS = (
    *("t", "robot", "x", "y", "yaw", "nearest", "status", "vx", "vy", "wz", "barrier"),
    *("centroid_x", "centroid_y", "left", "right", "drift_x", "drift_y"),
    *("true_left", "true_right", "true_drift_x", "true_drift_y"),
)
_SAVE_EVERY = 1.0  # [s] of wall time


class Row(NamedTuple):
    """One robot in one period. `truth` is (left, right, drift x, drift y), where it is known."""

    robot: str
    pose: Sequence[float]
    nearest: float  # least distance to another robot since the last period [m]
    command: Command | None
    truth: Sequence[float] | None = None


def claim_folder(folder: Path | None, label: str, force: bool, files: Sequence[str]) -> Path:
    """Return an existing folder that holds none of `files`; by default a new one under runs/."""
    if folder is None:
        stem = f"{label}-{time.strftime('%Y%m%d-%H%M%S')}"
        names = (Path("runs", stem + f"-{n}" * (n > 1)) for n in range(1, 10_000))
        folder = next(name for name in names if not os.path.exists(name))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = [folder / name for name in files if (folder / name).exists()]
        if held and not force:
            mend = "choose another folder, or add --force to replace the run"
            raise ScenarioError("--out", "already holds a run", mend, str(folder))
        for file in held:
            file.unlink()
        if not os.access(folder, os.W_OK):
            raise PermissionError(0, "Permission denied")
    except OSError as error:
        problem = f"cannot be written ({error.strerror})"
        raise ScenarioError("--out", problem, "choose another folder", str(folder)) from None
    return folder


def write_json(path: Path, data: dict[str, Any]) -> None:
    """Replace a JSON file in one step, so that a reader never sees half of it."""
    draft = path.with_suffix(".part")
    try:
        draft.write_text(json.dumps(data, indent=2, allow_nan=False) + "\n", encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def reason_kind(reason: str) -> str:
    """Return a reason without its figures, so that a change of those alone is not news."""
    return re.sub(r"\d+\.\d+", "", reason)


class Recorder:
    """The writer of one run folder. A write that fails ends the recording and nothing else.

    `error` then says why. `measured_on` says what the verdict rests on: "truth" or "poses".
    """

    def __init__(self, folder: Path, scenario: Scenario, measured_on: str = "truth") -> None:
        self.folder, self.error = folder, ""
        self._scenario, self._measured_on = scenario, measured_on
        self._coverage = Coverage(scenario)
        self._verdict = Verdict(2 * scenario.safety.radius)
        self._initial_cost: float | None = None
        self._positions: list[Point] = []
        self._time, self._saved = 0.0, -math.inf
        self._said: dict[str, tuple[str, str]] = {}
        self._counts = {"ok": 0, "degraded": 0, "stopped": 0}
        self._files: dict[str, TextIO] = {}
        with self._writing():
            (folder / "scenario.yaml").write_text(dump_scenario(scenario), encoding="utf-8")
            for name in ("trajectory.csv", "events.csv"):
                self._files[name] = (folder / name).open("w", newline="", encoding="utf-8")
        self._append("trajectory.csv", [COLUMNS])
        self._append("events.csv", [("t", "robot", "kind", "text")])
        self._save(complete=False)

    def record(self, t: float, rows: Sequence[Row], verdict: Verdict) -> None:
        """Add the period at run time `t` [s], with the verdict so far."""
        self._time, self._verdict = t, verdict
        self._positions = [(row.pose[0], row.pose[1]) for row in rows]
        if self._initial_cost is None:
            self._initial_cost = self.cost()
        self._append("trajectory.csv", [_cells(t, row) for row in rows])
        for row in rows:
            if command := row.command:
                self._counts[command.status] += 1
                said = command.status, reason_kind(command.reason)
                if self._said.get(row.robot, ("ok", "")) != said:
                    self.event(t, row.robot, command.status, command.reason)
                self._said[row.robot] = said
        if time.monotonic() - self._saved > _SAVE_EVERY:
            self._save(complete=False)

    def event(self, t: float, robot: str, kind: str, text: str) -> None:
        """Add a line to the timeline. Text that a spreadsheet would run gets a leading quote."""
        text = "'" + text if text.startswith(tuple("=+-@\t\r'")) else text
        self._append("events.csv", [(f"{t:.4f}", robot, kind, text)])

    def set_mission(self, t: float, mission: Mission) -> None:
        """Note a new mission, and measure the cost by it from now on."""
        self._coverage = Coverage(mission)
        self.event(t, "", "mission", mission_to_json(mission))

    def cost(self) -> float | None:
        """Return H at the last period recorded."""
        return self._coverage.cost(self._positions) if self._positions else None

    def close(self, complete: bool = True) -> dict[str, Any]:
        """Finish the folder and return the summary."""
        summary = self._save(complete)
        self._close_files()
        return summary

    def _save(self, complete: bool) -> dict[str, Any]:
        with self._writing():
            for file in self._files.values():
                file.flush()
        summary = {
            "format": FORMAT,
            "safe": self._verdict.safe,
            **dataclasses.asdict(self._verdict),
            "initial_cost": self._initial_cost,
            "final_cost": self.cost(),
            "duration": round(self._time, 6),
            "complete": complete and not self.error,
            "recording_error": self.error or None,
            "measured_on": self._measured_on,
            "law": self._scenario.control.law,
            "robots": len(self._scenario.robots),
            "periods_by_status": self._counts,
        }
        with self._writing():
            write_json(self.folder / "summary.json", summary)
        self._saved = time.monotonic()
        return summary

    def _append(self, name: str, rows: Sequence[Sequence[str]]) -> None:
        if not self.error:
            with self._writing():
                csv.writer(self._files[name], lineterminator="\n").writerows(rows)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = self.error or f"recording stopped at {self._time:.1f} s: {error.strerror}"
            self._close_files()

    def _close_files(self) -> None:
        for file in self._files.values():
            with contextlib.suppress(OSError):
                file.close()
        self._files = {}


def _cells(t: float, row: Row) -> list[str]:
    x, y, yaw = row.pose
    cells = [f"{t:.4f}", row.robot, f"{x:.6f}", f"{y:.6f}", f"{math.remainder(yaw, math.tau):.5f}"]
    cells.append(f"{row.nearest:.6f}" if math.isfinite(row.nearest) else "")
    numbers: list[float | None] = [None] * 10
    if command := row.command:
        numbers = [command.vx, command.vy, command.wz, command.barrier]
        numbers += [*(command.centroid or (None, None)), *command.wheels, *command.drift]
    numbers += row.truth or [None] * 4
    cells.append(command.status if command else "")
    return cells + ["" if number is None else f"{number:.4f}" for number in numbers]
