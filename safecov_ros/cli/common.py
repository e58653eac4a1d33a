"""Arguments that the subcommands share."""

from __future__ import annotations

import argparse
import contextlib
import multiprocessing
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..control import Site
from ..preflight import preflight
from ..report.record.folder import RUN_FILES, claim_folder
from ..scenario import Scenario, ScenarioError, load_scenario


def add_scenario(parser: argparse.ArgumentParser) -> None:
    """Add SCENARIO and --set."""
    parser.add_argument("scenario", metavar="SCENARIO", help="a YAML file, or a shipped one's name")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a key, e.g. control.law=nominal; may be repeated",
    )


def add_output(parser: argparse.ArgumentParser) -> None:
    """Add --out and --force."""
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: a new folder in runs/")
    parser.add_argument("--force", action="store_true", help="replace what DIR already holds")


def add_duration(parser: argparse.ArgumentParser, default: str) -> None:
    """Add --duration."""
    parser.add_argument("--duration", metavar="S", help=f"seconds to run; default: {default}")


def scenario_of(arguments: argparse.Namespace, world: str = "external") -> Scenario:
    """Load SCENARIO with --set and --duration, and print the warnings about it.

    Name a simulated `world`, "builtin" or "gazebo", to refuse starts that cannot work there.
    """
    scenario = load_scenario(arguments.scenario, overrides_of(arguments))
    for warning in warnings_of(scenario, world):
        print(warning, file=sys.stderr)
    return scenario


def overrides_of(arguments: argparse.Namespace) -> list[str]:
    """Return --set and --duration, each as KEY=VALUE."""
    duration = getattr(arguments, "duration", None)
    return [*arguments.set, *([] if duration is None else [f"simulation.duration={duration}"])]


def warnings_of(scenario: Scenario, world: str = "external") -> list[str]:
    """Return the warnings to print before a run; `world` is as for `scenario_of`."""
    remarks = [f"Warning: {remark}." for remark in Site(scenario).remarks()]
    return remarks + preflight(scenario, world)


def folder_of(arguments: argparse.Namespace, files: Sequence[str] = RUN_FILES) -> Path:
    """Create the --out folder, and check that writing `files` would overwrite no run."""
    return claim_folder(arguments.out, Path(arguments.scenario).stem, arguments.force, files)


def make_parent(path: Path) -> None:
    """Create the folder that is to hold a file."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None


def write_file(path: Path, content: bytes) -> None:
    """Replace a file atomically, so that a failure leaves the old one as it was."""
    make_parent(path)
    temporary = path.with_name(f".safecov-{os.getpid()}.part")
    try:
        temporary.write_bytes(content)
        temporary.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            temporary.unlink()
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> ScenarioError:
    problem = f"cannot be written ({error.strerror})"
    return ScenarioError("", problem, "choose another place", str(path))


@contextlib.contextmanager
def start_method_restored() -> Iterator[None]:
    """Restore multiprocessing's start method on exit.

    A progress bar's lock or a process pool fixes the default method as a side effect, after which
    the caller's own `set_start_method` would raise.
    """
    previous = multiprocessing.get_start_method(allow_none=True)
    try:
        yield
    finally:
        multiprocessing.set_start_method(previous, force=True)


def add_namespace(parser: argparse.ArgumentParser) -> None:
    """Add --namespace."""
    parser.add_argument("--namespace", default="", help="the ROS namespace of the whole graph")
