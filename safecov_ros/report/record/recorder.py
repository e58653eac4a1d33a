"""Writes a run folder as the run goes, so that a killed run leaves all that it had."""

from __future__ import annotations

import contextlib
import csv
import dataclasses
import io
import math
import time
import traceback
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

from ...control.safety.scan import Scan
from ...coverage import Coverage
from ...metrics.distances import Gaps
from ...metrics.events import MISSION, Event, EventDetector, Timeline
from ...metrics.judge import Verdict
from ...metrics.sample import RobotSample
from ...metrics.surrounding_events import SurroundingsDetector
from ...metrics.surroundings import Surroundings
from ...scenario import Mission, Point, Scenario, dump_scenario, mission_to_json
from ..html.page import page_of
from ..scene import Scenes
from ..verdict import ENDED_EARLY, has_density
from .digest import Digest
from .folder import FORMAT, json_text, write_text
from .learning import LearningRecord
from .rows import COLUMNS, STATUSES, trajectory_row
from .run import Run
from .surroundings import HEADERS, SurroundingsWriter, tables_of

# The files are flushed this often [s] of wall time, or less often if saving would take more than a
# tenth of the time. Both are chosen so that a crash loses little, at little cost.
_SAVE_PERIOD = 1.0
_MAX_SAVE_SHARE = 0.1
# For the report's cells at the end of a live run [s]. Chosen so that Ctrl-C exits within 5 s.
_LIVE_TIME_BUDGET = 0.7


class Recorder:
    """Writes one run folder. A failed write stops the recording, but not the run.

    `error` then says why. `measured_on` names the source of the verdict: "truth" or "poses". A
    `simulated` world applies the scenario's faults, so they are recorded as events. With
    `in_memory` it also keeps the files' `contents`; the folder may then be None.
    """

    def __init__(
        self,
        folder: Path | None,
        scenario: Scenario,
        measured_on: str = "truth",
        simulated: bool = True,
        in_memory: bool = False,
    ) -> None:
        self._folder, self.error = folder, ""
        self._scenario, self._measured_on = scenario, measured_on
        self._simulated = simulated
        self._digest, self._scenes = Digest(scenario), Scenes(scenario)
        self._detector, self._timeline = EventDetector(scenario, simulated), Timeline()
        self._verdict = Verdict(2 * float(self._digest.radii.min()))
        self._initial_cost: float | None = None
        self._positions: list[Point] = []
        self._time, self._save_at = 0.0, -math.inf
        self._counts = dict.fromkeys(STATUSES, 0)
        self._files: dict[str, TextIO] = {}
        floor = {name: HEADERS[name] for name in tables_of(scenario, simulated)}
        self._floor_writer = SurroundingsWriter(scenario) if floor else None
        self._floor_detector = SurroundingsDetector()
        headers = {"trajectory.csv": COLUMNS, "events.csv": Event._fields, **floor}
        self._copies = {name: io.StringIO() for name in headers if in_memory}
        self._summary: dict[str, Any] = {}
        self.learning = LearningRecord(folder, scenario, in_memory)
        if folder:
            with self._writing():
                (folder / "scenario.yaml").write_text(dump_scenario(scenario), encoding="utf-8")
                for name in headers:
                    self._files[name] = (folder / name).open("w", newline="", encoding="utf-8")
        for name, header in headers.items():
            self._append(name, [header])
        self._save(complete=False)

    @property
    def folder(self) -> Path:
        """The run folder. Raises ValueError if the run is only in memory."""
        if self._folder is None:
            raise ValueError("this run has no folder")
        return self._folder

    @property
    def coverage(self) -> Coverage:
        """The mission in force."""
        return self._scenes.coverage(self._digest.mission).at(self._time)

    def record(
        self,
        t: float,
        samples: Sequence[RobotSample],
        verdict: Verdict,
        surroundings: Surroundings | None = None,
        scans: Mapping[str, Scan] | None = None,
    ) -> Gaps:
        """Add the period at run time `t` [s], with the verdict so far; return its distances.

        `scans` holds each robot's newest scan, as the same object until the next comes.
        """
        self._time, self._verdict = t, verdict
        joined = len(samples) > len(self._positions)
        self._positions = [
            (sample.pose[0], sample.pose[1]) for sample in samples
        ] or self._positions
        moved = self._counts["ok"] + self._counts["degraded"]
        if self._initial_cost is None or (joined and not moved):
            self._initial_cost = self.cost()
        rows = [trajectory_row(t, sample) for sample in samples]
        self._append("trajectory.csv", rows)
        with self._writing():
            self.learning.record(t, samples)
        if self._floor_writer:
            now, domain = surroundings or Surroundings(), self.coverage.domain
            floor = list(self._floor_writer.rows(t, samples, now, scans or {}, domain))
            for table, row in floor:
                self._append(table, [row])
            self._digest.floor.apply(floor)
            for event in self._floor_detector.detect(t, now, verdict):
                self.event(*event)
        gaps = self._digest.add(round(t, 4), rows)
        for sample in samples:
            if sample.command:
                self._counts[sample.command.status] += 1
        for event in self._detector.detect(t, samples, gaps):
            self.event(*event)
        if self._folder and time.monotonic() > self._save_at:
            self._save(complete=False)
        return gaps

    def event(self, t: float, robot: str, kind: str, text: str) -> None:
        """Add a line to the timeline."""
        event = Event(round(t, 4), robot, kind, text)
        self._timeline.add(event)
        self._append("events.csv", [event.to_row()])

    def set_mission(self, t: float, mission: Mission) -> None:
        """Note a new mission, and measure the cost by it from now on."""
        self._digest.mission = mission_to_json(mission)
        self.learning.set_mission(mission)
        self.event(t, "", MISSION, self._digest.mission)

    def cost(self) -> float | None:
        """Return the coverage cost H at the last period recorded."""
        return self.coverage.cost(self._positions) if self._positions else None

    def close(
        self, complete: bool = True, time_budget: float = _LIVE_TIME_BUDGET
    ) -> dict[str, Any]:
        """Finish the folder and return the summary.

        About `time_budget` [s] of wall time goes into computing the cells in report.html.
        """
        summary = self._save(complete)
        self._close_files()
        if self._folder is None:
            return summary
        flaws = [] if summary["complete"] else [self.error or ENDED_EARLY]
        name = self.folder.resolve().name
        run = Run(name, self._scenario, summary, self._digest, self._timeline, self._scenes, flaws)
        run.learning = self.learning.result()
        try:
            with self._writing():
                write_text(self.folder / "report.html", page_of([run], time_budget))
        except Exception as error:  # a bug in the report must not lose the run's verdict
            traceback.print_exc()
            self.error = self.error or f"report.html could not be drawn: {error!r}"
        return {**summary, "recording_error": self.error or None}

    def contents(self) -> dict[str, bytes]:
        """Return the tables and the summary of a run kept `in_memory`, by their files' names."""
        texts = {name: copy.getvalue() for name, copy in self._copies.items()}
        texts["summary.json"] = json_text(self._summary)
        files = {name: text.encode(errors="replace") for name, text in texts.items()}
        return {**files, **self.learning.contents()}

    def _save(self, complete: bool) -> dict[str, Any]:
        started = time.monotonic()
        with self._writing():
            for file in self._files.values():
                file.flush()
            self.learning.save()
        self._summary = summary = {
            "format": FORMAT,
            "safe": self._verdict.safe,
            **dataclasses.asdict(self._verdict),
            "initial_cost": self._initial_cost,
            "final_cost": self.cost(),
            "duration": round(self._time, 6),
            "complete": complete and not self.error,
            "recording_error": self.error or None,
            "measured_on": self._measured_on,
            "simulated": self._simulated,
            "has_density": has_density(self._scenario),
            "law": self._scenario.control.law,
            "robots": len(self._scenario.robots),
            "periods_by_status": self._counts,
            "periods_unmeasured": self._digest.unmeasured,
            **self._digest.activity.summary(),
            "interventions": self._digest.interventions.summary(),
            **self.learning.summary(),
        }
        if self._folder:
            with self._writing():
                write_text(self._folder / "summary.json", json_text(summary))
        self._save_at = started + max(_SAVE_PERIOD, (time.monotonic() - started) / _MAX_SAVE_SHARE)
        return summary

    def _append(self, name: str, rows: Sequence[Sequence[str]]) -> None:
        for files in (self._copies, self._files):  # the second is empty after a failed write
            if name in files:
                with self._writing():
                    csv.writer(files[name], lineterminator="\n").writerows(rows)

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
        self.learning.close()
