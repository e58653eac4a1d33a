"""Why a calibration ends without keys."""

from __future__ import annotations


class Fault(Exception):
    """A stable word, and a sentence that says what was seen and how to hint it."""

    def __init__(self, code: str, text: str) -> None:
        super().__init__(code, text)
        self.code, self.text = code, text

    def __str__(self) -> str:
        return f"{self.code}: {self.text}"


class SetupFault(Fault):
    """The robot, its tracking or its scenario is set up wrongly."""


class RunFault(Fault):
    """Something failed while the robot drove."""
