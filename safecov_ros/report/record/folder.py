"""Claiming an output folder, and replacing its files in one step."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...scenario import ScenarioError

FORMAT = 1
FIGURES = ("density", "snapshots", "distance", "paths", "cost", "estimates")
RUN_FILES = (
    *("trajectory.csv", "events.csv", "summary.json", "scenario.yaml", "report.html"),
    *(f"figures/{name}.{kind}" for name in FIGURES for kind in ("pdf", "png")),
    "figures/replay.gif",
)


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
            hint = "choose another folder, or add --force to replace the run"
            raise ScenarioError("--out", "already holds a run", hint, str(folder))
        for file in held:
            file.unlink()
        if not os.access(folder, os.W_OK):
            raise PermissionError(0, "Permission denied")
    except OSError as error:
        problem = f"cannot be written ({error.strerror})"
        raise ScenarioError("--out", problem, "choose another folder", str(folder)) from None
    return folder


def write_text(path: Path, text: str) -> None:
    """Replace a file in one step, so that a reader never sees half of it."""
    draft = path.with_suffix(".part")
    try:
        draft.write_text(text, encoding="utf-8", errors="replace")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: Path, data: dict[str, Any]) -> None:
    """Replace a JSON file in one step."""
    write_text(path, json.dumps(data, indent=2, allow_nan=False) + "\n")
