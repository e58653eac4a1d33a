"""Preparing an output folder, and writing its files atomically."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...scenario import ScenarioError

FORMAT = 1
FIGURES = (
    *("density", "snapshots", "paths", "overview", "interventions"),
    *("distance", "walls", "cost", "commands", "estimates"),
)
_SURROUNDINGS_FIGURES = "people", "things"
RUN_FILES = (
    *("trajectory.csv", "events.csv", "summary.json", "scenario.yaml", "report.html"),
    *("people.csv", "things.csv", "scans.csv"),
    *("readings.csv", "learning.csv", "learned_map.yaml", "learned_map.pgm"),
    *(
        f"figures/{name}.{kind}"
        for name in FIGURES + _SURROUNDINGS_FIGURES
        for kind in ("pdf", "png")
    ),
    "figures/replay.gif",
)
_MAX_SUFFIX = 10_000  # chosen far above the number of runs that can start in one second


def claim_folder(folder: Path | None, label: str, force: bool, files: Sequence[str]) -> Path:
    """Create an output folder and return it; by default a new one, runs/LABEL-TIME.

    Any of `files` that it already holds are deleted with `force`, and raise ScenarioError without.
    """
    if folder is None:
        stem = f"{label}-{time.strftime('%Y%m%d-%H%M%S')}"
        names = (Path("runs", stem if n == 1 else f"{stem}-{n}") for n in range(1, _MAX_SUFFIX))
        folder = next(name for name in names if not os.path.exists(name))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        existing = [folder / name for name in files if (folder / name).exists()]
        if existing and not force:
            hint = "choose another folder, or add --force to replace the run"
            raise ScenarioError("--out", "already holds a run", hint, str(folder))
        for file in existing:
            file.unlink()
        if not os.access(folder, os.W_OK):
            raise PermissionError(0, "Permission denied")
    except OSError as error:
        problem = f"cannot be written ({error.strerror})"
        raise ScenarioError("--out", problem, "choose another folder", str(folder)) from None
    return folder


def write_text(path: Path, text: str) -> None:
    """Replace a file atomically, so that a reader never sees half of it."""
    temporary = path.with_suffix(".part")
    try:
        temporary.write_text(text, encoding="utf-8", errors="replace")
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_json(path: Path, data: dict[str, Any]) -> None:
    """Replace a JSON file atomically."""
    write_text(path, json_text(data))


def json_text(data: dict[str, Any]) -> str:
    """Return the text of a JSON file."""
    return json.dumps(data, indent=2, allow_nan=False) + "\n"
