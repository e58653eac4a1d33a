"""Detects the events of a run that concern people and things."""

from __future__ import annotations

from collections.abc import Iterator

from .events import BREACH, Event
from .judge import Verdict
from .surroundings import Surroundings

PERSON, THING = "person", "thing"


class SurroundingsDetector:
    """Compares each period's people, things and verdict with those of the period before."""

    def __init__(self) -> None:
        self._before = Surroundings()
        self._touches = self._moving_touches = 0
        self._worst_at: float | None = None
        self._too_close: set[tuple[str, ...]] = set()

    def detect(self, t: float, now: Surroundings, verdict: Verdict) -> Iterator[Event]:
        """Yield the events of the period at run time `t` [s]."""
        before, self._before = self._before, now
        for name in {**before.people, **now.people}:
            if (text := _whereabouts(name, now)) != _whereabouts(name, before):
                found = name in before.lost and name in now.people
                yield Event(t, "", PERSON, f"{name} {'is tracked again' if found else text}")
        for name in {**before.things, **now.things}:
            if (name in now.things) != (name in before.things):
                text = "is on the floor" if name in now.things else "has gone"
                yield Event(t, "", THING, f"{name} {text}")
        if people := verdict.people:
            if people.touches > self._touches:
                yield Event(t, "", PERSON, "a bystander touches a robot")
            if people.moving_touches > self._moving_touches:
                robot, name = people.approach_pair or ("", "")
                if people.approach_time == self._worst_at:
                    robot, name = "", "a bystander"  # the verdict names only the fastest
                yield Event(t, robot, BREACH, f"a robot drives toward {name} as they touch")
            self._touches, self._moving_touches = people.touches, people.moving_touches
            self._worst_at = people.approach_time
        things = verdict.things
        if things and not things.safe and tuple(things.closest_pair) not in self._too_close:
            self._too_close.add(tuple(things.closest_pair))
            robot, name = things.closest_pair
            yield Event(t, robot, BREACH, f"it is too close to {name}")


def _whereabouts(name: str, now: Surroundings) -> str:
    if name not in now.people:
        return "is no longer seen"
    return "is lost from tracking" if name in now.lost else "is tracked"
