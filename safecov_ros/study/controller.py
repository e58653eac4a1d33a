"""Reads `--controller FILE.py:FUNCTION`, as text that can be sent to a worker with each trial."""

from __future__ import annotations

import sys
import tokenize
import types
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..scenario import ScenarioError
from ..scenario.errors import suggest
from ..sim.offline import Controller


class ControllerFile(NamedTuple):
    """A Python file's path and text, and the name of the controller that it defines."""

    path: str
    text: str
    function: str

    @contextmanager
    def loaded(self) -> Iterator[Controller]:
        """Run the text as a new module, so that no trial sees the state that another has left."""
        module = types.ModuleType(f"controller_{uuid.uuid4().hex}")
        module.__file__ = self.path
        sys.modules[module.__name__] = module  # dataclasses look their module up there
        try:
            try:
                exec(compile(self.text, self.path, "exec", dont_inherit=True), vars(module))
            except (Exception, SystemExit) as error:
                problem = f"cannot be imported ({type(error).__name__}: {error})"
                hint = "fix it, and install what it imports wherever the trials run"
                raise ScenarioError("--controller", problem, hint, self.path) from None
            functions = [name for name, value in vars(module).items() if callable(value)]
            if self.function not in functions:
                hint = suggest(self.function, functions) if functions else "define it"
                problem = f"has no function '{self.function}'"
                raise ScenarioError("--controller", problem, hint, self.path)
            yield getattr(module, self.function)
        finally:
            del sys.modules[module.__name__]


def read_controller(option: str) -> ControllerFile:
    """Read the file of FILE.py:FUNCTION. Raises ScenarioError."""
    path, _, function = option.rpartition(":")
    if not path or not function.isidentifier():
        raise ScenarioError(f"--controller {option}", "is not FILE:FUNCTION", "e.g. mine.py:steer")
    try:
        with tokenize.open(path) as file:
            return ControllerFile(path, file.read(), function)
    except (OSError, SyntaxError, UnicodeError) as error:
        problem = f"cannot be read ({getattr(error, 'strerror', None) or error})"
        raise ScenarioError("--controller", problem, "name a Python file", path) from None
