"""The timeline: what counts as an event, its text in `events.csv`, and how many are kept."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..control import OK
from ..scenario import Scenario
from .distances import Gaps, is_breach
from .sample import RobotSample

FAULT, WEAK, RECOVERED = "fault", "weak", "recovered"
BREACH, PARTED, MISSION = "breach", "parted", "mission"

_WEAK_BELOW, _SOUND_ABOVE = 0.8, 0.9  # effectiveness; apart, so that noise does not flip the word
_SOUND_AFTER = 3.0  # [s]
_FORMULA = tuple("=+-@'")  # how a cell starts that a spreadsheet would run, and the guard itself
_FIRST, _LAST = 100, 50  # events of each kind that a timeline keeps
_MAX_KINDS, _MAX_TEXT = 12, 300


class Event(NamedTuple):
    """Something at run time `t` [s]. `robot` is "" if it concerns the fleet."""

    t: float
    robot: str
    kind: str
    text: str

    def line(self) -> list[str]:
        """Return its row. Text that a spreadsheet would run gets a leading quote."""
        text = printable(self.text)
        guard = "'" * text.lstrip().startswith(_FORMULA)
        return [f"{self.t:.4f}", self.robot, self.kind, guard + text]

    @classmethod
    def from_line(cls, line: Sequence[str]) -> Event:
        """Read what `line` writes; ValueError if it is something else."""
        t, robot, kind, text = line
        if not 0.0 <= float(t) < 1e12:
            raise ValueError(t)
        return cls(float(t), robot, kind, text.removeprefix("'"))


def printable(text: str) -> str:
    """Return text with a space for each character that would break a line or steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def reason_kind(reason: str) -> str:
    """Return a reason without its figures, so that a change of those alone is not news."""
    return re.sub(r"\d+\.\d+", "", reason)


def is_weak(effectiveness: float) -> bool:
    """Return whether an estimate of effectiveness is worth a warning."""
    return effectiveness < _WEAK_BELOW


class Weakness:
    """Whether a drive counts as weak: at once, and until its estimate has been good for a while."""

    def __init__(self) -> None:
        self.weak, self._doubted = False, 0.0

    def changed_by(self, t: float, effectiveness: float) -> bool:
        """Take the estimate at `t` [s], and return whether that changes the word."""
        was = self.weak
        if effectiveness < _SOUND_ABOVE:
            self._doubted = t
        self.weak = is_weak(effectiveness) or (was and t - self._doubted < _SOUND_AFTER)
        return self.weak != was


class Changes:
    """Finds the events in a run's periods. Only a `simulated` world has the scenario's faults."""

    def __init__(self, scenario: Scenario, simulated: bool) -> None:
        self._names = list(scenario.robots)
        faults = scenario.simulation.faults if simulated else ()
        self._faults = deque(sorted(faults, key=lambda fault: fault.at))
        self._said: dict[str, tuple[str, str]] = {}
        self._drives = {name: Weakness() for name in self._names}
        self._breached = False

    def of(self, t: float, samples: Sequence[RobotSample], gaps: Gaps) -> Iterator[Event]:
        """Yield what is new in the period at `t` [s]."""
        while self._faults and self._faults[0].at <= t:
            fault = self._faults.popleft()
            part = "drive" if fault.wheel == "both" else f"{fault.wheel} wheel"
            text = f"its {part} now delivers {fault.effectiveness:.0%} of a command"
            yield Event(fault.at, fault.robot, FAULT, text)
        for sample in samples:
            yield from self._of_robot(t, sample)
        if gaps.pair and self._breached != is_breach(gaps.margins[gaps.pair[0]]):
            self._breached = not self._breached
            first, second = (self._names[index] for index in gaps.pair)
            if self._breached:
                yield Event(t, "", BREACH, f"{first} and {second} are too close")
            else:
                yield Event(t, "", PARTED, "every pair has its distance again")

    def _of_robot(self, t: float, sample: RobotSample) -> Iterator[Event]:
        robot, command = sample.robot, sample.command
        if command is None:
            if self._said.get(robot, ("", ""))[0]:
                self._said[robot] = "", ""
                yield Event(t, robot, "silent", "its agent is not heard")
            return
        said = command.status, reason_kind(command.reason)
        if self._said.get(robot, (OK, "")) != said:
            yield Event(t, robot, command.status, command.reason)
        self._said[robot] = said
        if (drive := self._drives[robot]).changed_by(t, command.effectiveness):
            text = f"it estimates its effectiveness at {command.effectiveness:.2f}"
            yield Event(t, robot, WEAK if drive.weak else RECOVERED, text)


class Timeline:
    """The first and last events of each kind, so that a state that flickers hides no fault."""

    def __init__(self) -> None:
        self.count = 0
        self._kinds: dict[str, tuple[list[tuple[int, Event]], deque[tuple[int, Event]]]] = {}

    def add(self, event: Event) -> None:
        """Take the next event."""
        kind = event.kind if event.kind in self._kinds or len(self._kinds) < _MAX_KINDS else ""
        first, last = self._kinds.setdefault(kind, ([], deque(maxlen=_LAST)))
        text = "the domain or the density changed" if event.kind == MISSION else event.text
        text = printable(text[:_MAX_TEXT]) + "…" * (len(text) > _MAX_TEXT)
        kept = Event(event.t, event.robot[:64], event.kind[:16], text)
        (first if len(first) < _FIRST else last).append((self.count, kept))
        self.count += 1

    def events(self) -> list[Event]:
        """Return the kept events in order."""
        kept = [entry for first, last in self._kinds.values() for entry in (*first, *last)]
        return [event for _, event in sorted(kept, key=lambda entry: (entry[1].t, entry[0]))]
