"""The control laws that a scenario can choose. A new law goes here, and into LAWS.

A law returns the nominal input, and the agent passes that through the safety filter. Only the two
laws in `scenario.settings.UNFILTERED_LAWS` bypass it. Under `law: external` the nominal input is
the caller's; see external.py.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from ...scenario import Scenario
from ..paper import PaperLaw
from ..planning.goals import Goals
from ..planning.steering import Steering
from ..safety.drive import Drive
from ..safety.view import View
from ..state import Decision
from .certified import CertifiedLaw
from .nominal import NominalLaw


class Law(Protocol):
    """A control law of one robot."""

    def decide(self, view: View, goals: Goals) -> Decision:
        """Return this period's nominal input; with no answer, a stop with a reason."""


LAWS: dict[str, Callable[[Scenario, str, Drive, Steering], Law]] = {
    "certified": CertifiedLaw,
    "paper": PaperLaw,
    "nominal": NominalLaw,
}
