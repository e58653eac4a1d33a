"""A whole run as arrays, from a simulation or from a run folder."""

from __future__ import annotations

import gzip
import html
import io
import json
import math
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..coverage.shapes import Array
from ..metrics.events import Event
from ..report.html.page import page_of
from ..report.record import reader
from ..report.record.digest import Rows
from ..report.record.folder import RUN_FILES, claim_folder, write_text
from ..report.record.learning import LEARNING_FILES
from ..report.record.rows import COLUMNS, number_in
from ..report.record.run import Run
from ..report.record.surroundings import HEADERS, PEOPLE
from ..report.verdict import headline
from ..scenario import Scenario, ScenarioError, dump_scenario
from ..scenario.errors import suggest

TIME_BUDGET = 2.0  # [s] of wall time for the report's cells; chosen to keep a short run quick

_FILES = ("trajectory.csv", "events.csv", "summary.json", *HEADERS, *LEARNING_FILES)
_TEXT_COLUMNS = ("robot", "status", "code")
_FASTEST = 1  # level of gzip, at which a trajectory still shrinks to a fraction
_FRAME_HEIGHT = 900  # [px] of the report in a notebook; chosen to show the verdict and the replay


class RunResult:
    """A run of N robots over K control periods, as `simulate` and `load_run` return it.

    The arrays hold every period of trajectory.csv, with its digits, and NaN where it has no value.
    As the last value of a notebook's cell, a run shows its report. It can be pickled.

    names:    the robots, in the order of every array.
    scenario: the Scenario as run.
    folder:   its run folder, or None.
    flaws:    the reasons why a run folder is incomplete, if it is.
    """

    def __init__(
        self, name: str, scenario: Scenario, files: Mapping[str, bytes], folder: Path | None = None
    ) -> None:
        self.name, self.scenario, self.folder = name, scenario, folder
        self.names = list(scenario.robots)
        # The files are parsed on demand, so that a sweep can keep thousands of runs.
        self._packed = {file: gzip.compress(data, _FASTEST) for file, data in files.items()}
        self.flaws: list[str] = []

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The dict of summary.json. That of a damaged folder is made anew from the trajectory."""
        with self._open("summary.json") as file:
            return dict(json.load(file))

    @cached_property
    def t(self) -> Array:
        """The run time of each period, (K,) [s]."""
        return np.array([t for t, _ in self._periods()])

    @cached_property
    def poses(self) -> Array:
        """(x, y, yaw) in the world frame, (K, N, 3) [m, m, rad]. The yaw is from -pi to pi."""
        return self._numbers("x", "y", "yaw")

    @cached_property
    def commands(self) -> Array:
        """The body-frame (vx, vy, wz) sent to each base, (K, N, 3) [m/s, m/s, rad/s]."""
        return self._numbers("vx", "vy", "wz")

    @cached_property
    def requested(self) -> Array:
        """What a controller of your own asked for, like `commands`; NaN where it asked nothing."""
        return self._numbers("vx_in", "vy_in", "wz_in")

    @cached_property
    def people(self) -> Array:
        """(x, y) of the scenario's `bystanders`, (K, P, 2) [m]; NaN while one is not there."""
        columns = {name: index for index, name in enumerate(self.scenario.people)}
        periods = {t: index for index, t in enumerate(self.t.tolist())}
        positions = np.full((len(self.t), len(columns), 2), math.nan)
        for t, _, row in reader.floor_rows(self._open, PEOPLE, []):
            if len(row) >= len(HEADERS[PEOPLE]) and t in periods and row[1] in columns:
                positions[periods[t], columns[row[1]]] = number_in(row[2]), number_in(row[3])
        return positions

    @cached_property
    def events(self) -> list[Event]:
        """The rows of events.csv, each with a `t` [s], `robot`, `kind` and `text`."""
        return list(reader.read_events(self._open, []))

    def column(self, name: str) -> NDArray[Any]:
        """Return any column of trajectory.csv as (K, N). `status` and `code` are text."""
        if name not in COLUMNS:
            raise ScenarioError(name, "is not a column of trajectory.csv", suggest(name, COLUMNS))
        if name not in _TEXT_COLUMNS:
            return self._numbers(name)[..., 0]
        cells = [row[COLUMNS.index(name)] if row else "" for row in self._rows()]
        return np.array(cells, dtype=str).reshape(-1, len(self.names))

    def report(self) -> str:
        """Return the text of report.html."""
        return page_of([self._digested()], TIME_BUDGET)

    def save(self, out: str | os.PathLike[str], force: bool = False) -> Path:
        """Write the run folder `out`, and return it. Only `force` replaces a run that it holds."""
        page, folder = self.report(), claim_out(out, force)
        try:
            write_text(folder / "scenario.yaml", dump_scenario(self.scenario))
            for name, packed in self._packed.items():
                (folder / name).write_bytes(gzip.decompress(packed))
            write_text(folder / "report.html", page)
        except OSError as error:
            problem = f"cannot be written ({error.strerror})"
            raise ScenarioError("out", problem, "choose another folder", str(folder)) from None
        return folder

    def __repr__(self) -> str:
        robots = "1 robot" if len(self.names) == 1 else f"{len(self.names)} robots"
        length = f"{self.summary['duration']:g} s" + (", incomplete" if self.flaws else "")
        return f"<RunResult {self.name}: {robots}, {length}. {headline(self.summary)}>"

    def _repr_html_(self) -> str:
        """Return the report in a frame, so that its styles and script touch nothing around it."""
        return (
            f'<iframe title="{html.escape(self.name)}: safecov report" sandbox="allow-scripts" '
            f'style="width: 100%; height: {_FRAME_HEIGHT}px; border: 0" '
            f'srcdoc="{html.escape(self.report())}"></iframe>'
        )

    def _open(self, name: str) -> io.TextIOWrapper:
        if name not in self._packed:
            raise FileNotFoundError(name)
        return reader.as_text(gzip.GzipFile(fileobj=io.BytesIO(self._packed[name])))

    def _digested(self) -> Run:
        return reader.read_files(self.folder or Path(self.name), self.scenario, self._open)

    def _periods(self) -> Iterator[tuple[float, Rows]]:
        return reader.read_periods(self.scenario, self._open)

    def _rows(self) -> Iterator[Any]:
        """Yield the row of each robot in each period, or None where it has none."""
        for _, rows in self._periods():
            yield from map({row[1]: row for row in rows}.get, self.names)

    def _numbers(self, *columns: str) -> Array:
        indices = [COLUMNS.index(column) for column in columns]
        cells = (number_in(row[i]) if row else math.nan for row in self._rows() for i in indices)
        return np.fromiter(cells, float).reshape(-1, len(self.names), len(columns))


def load_run(folder: str | os.PathLike[str]) -> RunResult:
    """Read a run folder of this release or an earlier one. Raises ScenarioError.

    It changes no file. A folder that a crash left incomplete opens too; see `RunResult.flaws`.
    """
    path = Path(os.path.expanduser(folder))
    scenario = reader.read_scenario(path)
    with reader.reading():
        files = {name: (path / name).read_bytes() for name in _FILES if (path / name).is_file()}
    result = RunResult(path.resolve().name, scenario, files, path.absolute())
    checked = result._digested()
    result.flaws = checked.flaws
    if checked.flaws or checked.summary["safe"] != result.summary["safe"]:
        result.summary = checked.summary
    return result


def claim_out(out: str | os.PathLike[str], force: bool) -> Path:
    """Create a script's run folder. Its errors name the arguments, and not the command's flags."""
    try:
        return claim_folder(Path(os.path.expanduser(out)).absolute(), "", force, RUN_FILES)
    except ScenarioError as error:
        hint = error.hint.replace("add --force", "give force=True")
        raise ScenarioError("out", error.problem, hint, error.file) from None
