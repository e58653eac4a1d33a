"""Tells whether two installations hold the same code. A version number would miss an edit."""

from __future__ import annotations

import functools
import hashlib
import importlib.metadata
import platform
from pathlib import Path

_DIGITS = 12  # hexadecimal; chosen as short enough to read and too long to collide by chance
_LIBRARIES = ("numpy", "scipy", "shapely")  # those that a trial's arithmetic runs in


def digest(content: bytes) -> str:
    """Return a short hash."""
    return hashlib.sha256(content).hexdigest()[:_DIGITS]


@functools.cache
def release() -> str:
    """Return a hash of the package's source files.

    It is taken once, since a process keeps the code that it has imported when the files change.
    """
    root = Path(__file__).parents[1]
    names = sorted(path.relative_to(root).as_posix() for path in root.rglob("[!.]*.py"))
    return digest(repr([(name, (root / name).read_text("utf-8")) for name in names]).encode())


def installation() -> tuple[str, dict[str, str]]:
    """Return the release, and the versions of Python and of the numerical libraries."""
    versions = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    return release(), {"python": platform.python_version(), **versions}
