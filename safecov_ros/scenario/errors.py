"""The one error that bad input raises."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

from ..compatibility import former_names


@former_names(mend="hint")
class ScenarioError(ValueError):
    """Bad input: where it is, what is wrong, and how to fix it.

    key:        the dotted key, such as "fleet.robots[1].name"; "" for the file as a whole.
    problem:    what is wrong, worded to follow the key.
    hint:       what the user can do about it.
    file, line: where the key is, if that is known. Lines count from 1.
    """

    def __init__(
        self, key: str, problem: str, hint: str, file: str = "", line: int | None = None
    ) -> None:
        super().__init__(key, problem, hint, file, line)
        self.key, self.problem, self.hint, self.file, self.line = key, problem, hint, file, line

    def at(self, file: str, line: int | None = None) -> ScenarioError:
        """Return this error placed in a file, unless it already names one."""
        if self.file:
            return self
        return ScenarioError(self.key, self.problem, self.hint, file, self.line or line)

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (place, self.key, f"{self.problem}; {self.hint}") if part)


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a hint for an unknown word: the closest known word, or else a list of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return "use one of " + ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")
