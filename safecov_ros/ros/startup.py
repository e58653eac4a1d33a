"""Shortens the start of a node's process. It is called before rclpy or NumPy is imported."""

from __future__ import annotations

import contextlib
import gc
import importlib
import os
import sys

_TYPE_SUPPORT = "rosidl_generator_py"
_GENERATOR = f"{_TYPE_SUPPORT}.generate_py_impl"


def begin_start() -> None:
    """Leave out the work that a node has no use for. The caller turns the collector on again."""
    # The arrays are small, so more BLAS threads only waste CPU time, from NumPy's import on.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # nearly all that the start creates lives to the end, so a search is wasted
    _import_type_support_alone()


def _import_type_support_alone() -> None:
    """Import the package that every message needs, without the code generator that it also holds.

    The generator brings a parser and a template engine. The package treats it as optional; one that
    did not would fail here, and be imported whole by the first message.
    """
    if _TYPE_SUPPORT not in sys.modules:
        sys.modules[_GENERATOR] = None  # type: ignore[assignment]  # makes its import fail
        with contextlib.suppress(ImportError):
            importlib.import_module(_TYPE_SUPPORT)
        del sys.modules[_GENERATOR]
