"""A campaign's record on disk, from which it is resumed: plan.json, and a row for each trial.

A row is on the disk before the next result is taken, so whatever ends the process loses no finished
trial. At worst it leaves half a last line, which is dropped on resuming.
"""

from __future__ import annotations

import contextlib
import csv
import dataclasses
import fcntl
import io
import json
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..report.record.folder import RUN_FILES, claim_folder
from ..scenario import Scenario, ScenarioError
from ..scenario.fields import to_data
from ..sim.trials import Outcome
from .factors import FLEET_SIZE
from .plan import Options, Plan, Trial
from .release import digest, release

FORMAT = 1
PLAN, ROWS = "plan.json", "runs.csv"
RESULTS = ("campaign.json", "summary.csv", "worst.yaml", "report.html")  # all made from the rows

_LONGEST_VALUE = 40  # characters; plan.json has a hash of a longer one, such as a map's cells
_START_AGAIN = "choose another folder, or start again with --force in place of --resume"
_READERS: dict[str, Callable[[str], Any]] = {  # for each type in an Outcome
    "int": int,
    "str": str,
    "float": float,
    "float | None": lambda cell: float(cell) if cell else None,
    "bool": {"True": True, "False": False}.__getitem__,
}
_FIELDS = {field.name: _READERS[str(field.type)] for field in dataclasses.fields(Outcome)}


class Begun(NamedTuple):
    """What plan.json holds. `settings` has everything that a row depends on, by name."""

    options: Options
    runs: int
    settings: dict[str, str]


def read_begun(folder: Path) -> Begun | None:
    """Return how a folder's campaign was begun; None if it holds none. Raises ScenarioError."""
    path = folder / PLAN
    if not os.path.exists(path):
        if any(os.path.exists(folder / name) for name in (ROWS, *RESULTS, *RUN_FILES)):
            problem = f"holds a run without a {PLAN}, which cannot be resumed"
            raise ScenarioError("--resume", problem, _START_AGAIN, str(folder))
        return None
    try:
        data = json.loads(path.read_bytes())
        begun = Begun(Options(**data["options"]), int(data["runs"]), dict(data["settings"]))
        str(begun.options)  # raises TypeError unless they are lists of words
    except (OSError, ValueError, KeyError, TypeError):
        raise ScenarioError("--resume", "cannot be read", _START_AGAIN, str(path)) from None
    return begun


class Journal:
    """The finished trials of a plan, in a folder. `outcomes` holds them by Trial.key."""

    def __init__(self, plan: Plan, folder: Path) -> None:
        self.plan, self.folder = plan, folder
        self.outcomes: dict[tuple[int, int], Outcome] = {}
        self._keys = [factor.key for factor in plan.factors if factor.key != FLEET_SIZE]
        self._header = [*_FIELDS, *self._keys]

    @property
    def complete(self) -> bool:
        """Whether every trial has finished."""
        return len(self.outcomes) == len(self.plan)

    def lacking(self) -> Iterator[Trial]:
        """Yield the trials that have not finished."""
        return (trial for trial in self.plan if trial.key not in self.outcomes)

    def take_up(self, begun: Begun) -> None:
        """Read the rows in. Raises ScenarioError if they are another plan's."""
        now, then = _settings(self.plan), begun.settings
        for name in {**now, **then}:
            if now.get(name) != then.get(name):
                problem = f"{name} was {then.get(name, 'not given')}, and is now "
                problem += now.get(name, "not given")
                given = f"the options {begun.options}" if str(begun.options) else "no options"
                hint = f"it was begun with {given}; to change them, {_START_AGAIN}"
                if name == "the release":
                    hint = f"resume with the code of safecov_ros that began it, or {_START_AGAIN}"
                raise ScenarioError("--resume", problem, hint, str(self.folder))
        if len(self.plan.seeds) < begun.runs:
            problem = f"the campaign was begun with {begun.runs}"
            raise ScenarioError("--runs", problem, "give that many or more", str(self.folder))
        self._read_rows()

    def begin(self) -> None:
        """Write the plan and the rows so far, and remove results that more rows would outdate."""
        if not self.complete:
            for name in RESULTS:
                (self.folder / name).unlink(missing_ok=True)
        data = {
            "format": FORMAT,
            "options": dataclasses.asdict(self.plan.options),
            "runs": len(self.plan.seeds),
            "settings": _settings(self.plan),
        }
        _replace(self.folder / PLAN, json.dumps(data, indent=2) + "\n")
        self.sort()

    def record(self, trial: Trial, outcome: Outcome) -> None:
        """Append a row."""
        _write(self.folder / ROWS, csv_text([self._row(trial.combination.index, outcome)]), "a")
        self.outcomes[trial.key] = outcome

    def sort(self) -> None:
        """Write runs.csv in the plan's order, so that it does not depend on who finished first."""
        rows = (self._row(key[1], self.outcomes[key]) for key in sorted(self.outcomes))
        _replace(self.folder / ROWS, csv_text([self._header, *rows]))

    def _row(self, index: int, outcome: Outcome) -> list[Any]:
        labels = self.plan.combinations[index].labels
        return [*(getattr(outcome, name) for name in _FIELDS), *map(labels.get, self._keys)]

    def _read_rows(self) -> None:
        path, plan = self.folder / ROWS, self.plan
        text = path.read_text("utf-8-sig", "replace") if path.exists() else ""
        lines = text.split("\n")[:-1]  # what follows the last newline was cut short
        indices = {}
        for each in plan.combinations:
            size = each.sizes[0] if FLEET_SIZE in each.labels else None
            indices[size, tuple(map(each.labels.get, self._keys))] = each.index
        sizes_vary = len(self._keys) < len(plan.factors)
        for number, line in enumerate(lines, 1):
            try:
                cells = next(csv.reader([line]))
                if not cells or cells == self._header:
                    continue
                row = dict(zip(self._header, cells, strict=True))
                outcome = Outcome(**{name: read(row[name]) for name, read in _FIELDS.items()})
                size = outcome.robots if sizes_vary else None
                index = indices[size, tuple(cells[len(_FIELDS) :])]
                plan.seeds.index(outcome.seed)
            except (csv.Error, ValueError, KeyError):
                problem, hint = "is not a row of this campaign", "delete the line, and resume"
                raise ScenarioError("", problem, hint, str(path), number) from None
            self.outcomes[outcome.seed, index] = outcome


@contextlib.contextmanager
def open_journal(plan: Plan, out: Path | None, force: bool, resume: bool) -> Iterator[Journal]:
    """Claim a folder, and hold a lock on it, so that no second campaign writes there meanwhile."""
    folder = claim_folder(out, Path(plan.source).stem, False, ())
    with _locked(folder):
        journal = Journal(plan, folder)
        if resume and (begun := read_begun(folder)):
            journal.take_up(begun)
        elif not force and os.path.exists(folder / PLAN):
            hint = (
                "add --resume to go on with it or --force to replace it, or choose another folder"
            )
            raise ScenarioError("--out", "already holds a run", hint, str(folder))
        else:
            claim_folder(folder, "", force, list(dict.fromkeys((PLAN, ROWS, *RESULTS, *RUN_FILES))))
        journal.begin()
        yield journal


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Return rows as CSV. Numbers keep every digit, and None is an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold a lock that the kernel gives up when this process ends, however it does."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            problem, hint = (
                "a campaign is running in it",
                "end that first, or choose another folder",
            )
            raise ScenarioError("--out", problem, hint, str(folder)) from None
        except OSError:
            pass  # some network file systems have no locks
        yield
    finally:
        os.close(descriptor)


def _settings(plan: Plan) -> dict[str, str]:
    """Return all that the rows depend on, the likeliest causes of a difference first."""
    settings = {"the release": release(), "--robots": str(plan.options.robots or "not given")}
    settings["--vary"] = " ".join(
        f"{factor.key}={','.join(level.label for level in factor.levels)}"
        for factor in plan.factors
    )
    settings["--packed"] = "given" if plan.options.packed else ""
    settings["--mistakes"] = "given" if plan.options.mistakes else ""
    if controller := plan.controller:
        settings["--controller"] = f"{controller.function} in {_brief(controller.text)}"
    first, *others = plan.combinations
    settings.update(_keys_of(first.scenario))
    for each in others:
        settings[f"the scenario with {each}"] = _brief(to_data(each.scenario))
    return {name: value for name, value in settings.items() if value}


def _keys_of(scenario: Scenario) -> Iterator[tuple[str, str]]:
    for section, keys in to_data(scenario).items():
        if isinstance(keys, dict):
            yield from ((f"{section}.{key}", _brief(value)) for key, value in keys.items())
        else:
            yield section, _brief(keys)


def _brief(value: Any) -> str:
    text = json.dumps(value, sort_keys=True)
    return text if len(text) <= _LONGEST_VALUE else f"<hash {digest(text.encode())}>"


def _write(path: Path, text: str, mode: str) -> None:
    with path.open(mode, encoding="utf-8", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


def _replace(path: Path, text: str) -> None:
    """Replace a file so that even a power cut leaves the old one or the new one whole."""
    _write(temporary := path.with_suffix(".part"), text, "w")
    temporary.replace(path)
