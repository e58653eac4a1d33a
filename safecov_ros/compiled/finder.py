"""Imports a module from the compiled build, if there is one for exactly this source.

A build is a cache, as bytecode is. It lies in `__pycache__`, under a hash of all that it was
compiled against, so after any edit the source runs again. Every node loads this file.
"""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Sequence
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import source_hash, spec_from_file_location
from pathlib import Path

SWITCH = "SAFECOV_COMPILED"  # an environment variable; "0" runs the source although a build exists
PACKAGE = Path(__file__).parents[1]
PREFIX = f"compiled-{sys.implementation.cache_tag}-"  # of a build's folder, for this Python

# What runs in every step. A compiled class cannot be subclassed or patched, and compiled code
# insists on its declared types. So what users call is not among them.
_BY_FOLDER = {
    "control.estimation": "dead_band estimator kalman",
    "control.laws": "certified",
    "control.planning": "congestion crowd goals packing progress steering",
    "control.safety": (
        "audit barriers cbf_qp direction drive fast_jumps motion_bounds motion_log observer "
        "premises push_detector qp reporter segments stall track verification view wall_distance"
    ),
    "coverage": "cell gaussian",
}
MODULES = tuple(
    f"safecov_ros.{folder}.{name}" for folder, names in _BY_FOLDER.items() for name in names.split()
)
GROUP = "safecov_ros.compiled.library"  # mypyc puts all their code in the module GROUP__mypyc

# The compiler relies on the types of all that those modules import.
_HASHED = "compiled", "control", "coverage", "scenario"


def build_folder(package: Path = PACKAGE) -> Path:
    """Return where the build of a package's present source belongs."""
    files = sorted(file for name in _HASHED for file in (package / name).rglob("[!.]*.py"))
    content = b"".join(source_hash(file.read_bytes()) for file in files)
    key = source_hash(content + EXTENSION_SUFFIXES[0].encode()).hex()
    return package / "__pycache__" / f"{PREFIX}{key}"


@functools.cache
def build_in_use() -> Path | None:
    """Return the build that this process runs; None if it runs the source."""
    if os.environ.get(SWITCH) == "0" or not any((PACKAGE / "__pycache__").glob(f"{PREFIX}*")):
        return None
    folder = build_folder()
    return folder if folder.is_dir() else None


class Finder:
    """An entry of `sys.meta_path`."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        """Return where a compiled module is; None leaves the module to Python's own finders."""
        if (name in MODULES or name == f"{GROUP}__mypyc") and (folder := build_in_use()):
            file = folder.joinpath(*name.split("."))
            return spec_from_file_location(name, f"{file}{EXTENSION_SUFFIXES[0]}")
        return None
