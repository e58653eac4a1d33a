"""The nominal law: Lloyd's move to the centroid, with no barrier."""

from __future__ import annotations

from ...scenario import Scenario
from ..planning.goals import Goals
from ..planning.lloyd import lloyd_velocity
from ..planning.steering import Steering
from ..safety.drive import Drive
from ..safety.view import View
from ..state import Decision


class NominalLaw:
    """For comparison only: nothing keeps its robots apart."""

    def __init__(self, scenario: Scenario, name: str, drive: Drive, steering: Steering) -> None:
        self._gain, self._drive, self._steering = scenario.control.gain, drive, steering

    def decide(self, view: View, goals: Goals) -> Decision:
        """Return this period's input."""
        wanted = self._steering.body_velocity(view, lloyd_velocity(view, goals, self._gain))
        u = self._steering.input(view, wanted, [])
        return Decision(self._drive.nearest_allowed(view.now, u))
