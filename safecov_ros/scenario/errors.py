"""The one error that bad input raises."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class ScenarioError(ValueError):
    """Bad input: which file and key, what is wrong, and how to mend it."""

    def __init__(
        self, key: str, problem: str, mend: str, file: str = "", line: int | None = None
    ) -> None:
        super().__init__(key, problem, mend, file, line)
        self.key, self.problem, self.mend, self.file, self.line = key, problem, mend, file, line

    def at(self, file: str, line: int | None = None) -> ScenarioError:
        """Return this error placed in a file, unless it already names one."""
        if self.file:
            return self
        return ScenarioError(self.key, self.problem, self.mend, file, self.line or line)

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (place, self.key, f"{self.problem}; {self.mend}") if part)


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a mend for an unknown word: the nearest known one, or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return "use one of " + ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")
