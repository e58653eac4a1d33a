"""Write report.html again from a run folder. Two folders are also compared side by side."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from pathlib import Path

from ..process import SAFE, UNSAFE
from ..report.html.page import page_of
from ..report.record.folder import write_text
from ..report.record.reader import read_run
from ..report.record.run import Run
from ..report.terminal import verdict_text
from ..scenario import ScenarioError

_TIME_BUDGET = 8.0  # [s] of wall time for a page's cells; chosen as a tolerable wait
_MAX_SNAPSHOTS = 16  # chosen as four rows of four, which fill a page


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this subcommand's arguments."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run folder")
    parser.add_argument("other", type=Path, nargs="?", metavar="DIR2", help="one to compare with")
    parser.add_argument("--figures", action="store_true", help="also write PDF, PNG and a GIF")
    parser.add_argument(
        "--at",
        type=float,
        nargs="+",
        default=[],
        metavar="S",
        help="the snapshots' times, which implies --figures; default: four across the run",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="for figures and the comparison; default: DIR/figures, or DIR/versus-DIR2",
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the pages and figures, and print each run's verdict."""
    folders = [folder for folder in (arguments.folder, arguments.other) if folder]
    runs = [read_run(folder, arguments.at) for folder in folders]
    out = arguments.out or folders[0] / (f"versus-{runs[1].name}" if runs[1:] else "figures")
    if runs[1:] and runs[0].name == runs[1].name:
        for each, folder in zip(runs, folders, strict=True):
            each.name = "/".join(folder.resolve().parts[-2:])
    figures = arguments.figures or bool(arguments.at)
    times = _snapshot_times(runs, arguments.at) if figures else []
    written = []
    try:
        for each, folder in zip(runs, folders, strict=True):
            write_text(folder / "report.html", page_of([each], _TIME_BUDGET))
            print(verdict_text(each.summary, folder, each.flaws), flush=True)
        if figures or runs[1:]:
            out.mkdir(parents=True, exist_ok=True)
        if runs[1:]:
            written.append(out / "comparison.html")
            write_text(written[0], page_of(runs, _TIME_BUDGET))
        if figures:
            from ..report.figures.sheets import write_figures  # Matplotlib is slow to load

            written += write_figures(runs, times, out)
    except OSError as error:
        problem = f"cannot be written ({error.strerror})"
        hint = "make room, or copy the run to a folder that you may write in"
        raise ScenarioError("", problem, hint, str(error.filename or folders[0])) from None
    if written:
        print(f"Wrote in {out}: {', '.join(path.name for path in written)}")
    return SAFE if all(each.summary["safe"] for each in runs) else UNSAFE


def _snapshot_times(runs: Sequence[Run], given: Sequence[float]) -> list[float]:
    for each in runs:
        if not each.frames:
            problem = f"{each.name} recorded no period, so there is nothing to draw"
            raise ScenarioError("--figures", problem, "leave it out to write only report.html")
    shortest = min(runs, key=lambda each: each.duration)
    end = shortest.duration
    if len(given) > _MAX_SNAPSHOTS:
        raise ScenarioError("--at", f"has {len(given)} times", f"give {_MAX_SNAPSHOTS} at most")
    for t in given:
        if math.isnan(t) or not 0.0 <= t <= end + shortest.scenario.period:
            problem = f"{t:g} s is outside {shortest.name}"
            raise ScenarioError("--at", problem, f"give times from 0 to {end:g}")
    # The default times are denser at the start, when the fleet moves the most.
    return list(given or dict.fromkeys([0.0, end / 10, end / 3, end]))
