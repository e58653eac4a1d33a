"""What stands in for the safety filter under `law: paper` and `law: nominal`."""

from __future__ import annotations

from ..safety import SafetyFilter
from ..safety.view import View
from ..state import Decision


class Bypass(SafetyFilter):
    """Checks poses and stops on bad ones, but sends the law's input as it is: no guarantee."""

    enforces_barriers = False

    def _filter(self, view: View, nominal: Decision) -> Decision:
        return nominal
