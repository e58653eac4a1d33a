"""Detects the events of a run, formats them for `events.csv`, and keeps a bounded timeline."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..control import OK, codes
from ..scenario import Scenario
from .distances import Gaps, is_breach
from .sample import RobotSample

FAULT, WEAK, RECOVERED = "fault", "weak", "recovered"
BREACH, PARTED, MISSION = "breach", "parted", "mission"
_SENSOR_FAULTS = {
    "stale": "its scanner sends nothing",
    "blinded": "its scanner is blinded",
    "uncertain": "its localiser is unsure",
    "kidnapped": "it is carried elsewhere, and its localiser is lost",
    "mislocated": "its pose is in the wrong place",
}

# A drive is weak once its estimated effectiveness is below the first threshold, and recovers after
# a time above the second. The hysteresis is chosen so that estimator noise does not toggle it.
_WEAK_BELOW, _RECOVERED_ABOVE = 0.8, 0.9
_RECOVERY_TIME = 3.0  # [s]

# A spreadsheet runs a cell that starts with one of these as a formula. The quote is included
# because it is the escape character.
_FORMULA_PREFIXES = tuple("=+-@'")
MAX_CSV_VALUE = 1e12  # a larger number in a CSV file is damage; chosen far above any real one

# Limits chosen to keep report.html small, whatever events.csv holds.
_KEEP_FIRST, _KEEP_LAST = 100, 50  # events of each kind
_MAX_KINDS = 14  # a run writes 12 kinds; any beyond the limit share one list
_MAX_TEXT, _MAX_ROBOT_NAME, _MAX_KIND_NAME = 300, 64, 16  # characters


class Event(NamedTuple):
    """An event at run time `t` [s]. `robot` is "" if it concerns the whole fleet."""

    t: float
    robot: str
    kind: str
    text: str

    def to_row(self) -> list[str]:
        """Return the cells for events.csv. Text that would run as a formula is escaped."""
        text = printable(self.text)
        if text.lstrip().startswith(_FORMULA_PREFIXES):
            text = "'" + text
        return [f"{self.t:.4f}", self.robot, self.kind, text]

    @classmethod
    def from_row(cls, row: Sequence[str]) -> Event:
        """Parse the cells of a row of events.csv. Raises ValueError if they are no event."""
        t, robot, kind, text = row
        if not 0.0 <= float(t) < MAX_CSV_VALUE:
            raise ValueError(t)
        return cls(float(t), robot, kind, text.removeprefix("'"))


def printable(text: str) -> str:
    """Return text with a space in place of each line break or other control character."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def is_weak(effectiveness: float) -> bool:
    """Return whether an estimate of effectiveness is worth a warning."""
    return effectiveness < _WEAK_BELOW


class WeakDriveDetector:
    """Flags a drive as weak from its estimated effectiveness, with hysteresis."""

    def __init__(self) -> None:
        self.weak, self._last_low_at = False, 0.0

    def update(self, t: float, effectiveness: float) -> bool:
        """Take the estimate at time `t` [s], and return whether `weak` has changed."""
        was_weak = self.weak
        if effectiveness < _RECOVERED_ABOVE:
            self._last_low_at = t
        self.weak = is_weak(effectiveness) or (was_weak and t - self._last_low_at < _RECOVERY_TIME)
        return self.weak != was_weak


def _scheduled_faults(scenario: Scenario) -> Iterator[Event]:
    simulation = scenario.simulation
    for fault in simulation.faults:
        part = "drive" if fault.wheel == "both" else f"{fault.wheel} wheel"
        text = f"its {part} now delivers {fault.effectiveness:.0%} of a command"
        yield Event(fault.at, fault.robot, FAULT, text)
    for each in simulation.scanner.faults + simulation.localization.faults:
        span = "" if each.until is None else f", until {each.until:g} s"
        yield Event(each.at, each.robot, FAULT, _SENSOR_FAULTS[each.kind] + span)


class EventDetector:
    """Finds the events in successive periods. Scheduled faults count only if `simulated`."""

    def __init__(self, scenario: Scenario, simulated: bool) -> None:
        self._names = list(scenario.robots)
        faults = _scheduled_faults(scenario) if simulated else ()
        self._faults = deque(sorted(faults, key=lambda fault: fault.t))
        self._states: dict[str, tuple[str, str, str]] = {}  # each robot's last status and reason
        self._drives = {name: WeakDriveDetector() for name in self._names}
        self._breached = False

    def detect(self, t: float, samples: Sequence[RobotSample], gaps: Gaps) -> Iterator[Event]:
        """Yield the events of the period at run time `t` [s]."""
        while self._faults and self._faults[0].t <= t:
            yield self._faults.popleft()
        for sample in samples:
            yield from self._robot_events(t, sample)
        if gaps.pair and self._breached != is_breach(gaps.margins[gaps.pair[0]]):
            self._breached = not self._breached
            first, second = (self._names[index] for index in gaps.pair)
            if self._breached:
                yield Event(t, "", BREACH, f"{first} and {second} are too close")
            else:
                yield Event(t, "", PARTED, "every pair is far enough apart again")

    def _robot_events(self, t: float, sample: RobotSample) -> Iterator[Event]:
        robot, command = sample.robot, sample.command
        if command is None:
            if self._states.get(robot, ("", "", ""))[0]:
                self._states[robot] = "", "", ""
                yield Event(t, robot, "silent", "its agent is not heard")
            return
        state = (OK, "", "") if command.note == codes.VERIFYING else command.condition
        if self._states.get(robot, (OK, "", "")) != state:
            yield Event(t, robot, command.status, command.reason)
        self._states[robot] = state
        if (drive := self._drives[robot]).update(t, command.effectiveness):
            text = f"it estimates its effectiveness at {command.effectiveness:.2f}"
            yield Event(t, robot, WEAK if drive.weak else RECOVERED, text)


class Timeline:
    """Keeps the first and last events of each kind, so that frequent ones displace no rare one."""

    def __init__(self) -> None:
        self.count = 0
        self._kinds: dict[str, tuple[list[tuple[int, Event]], deque[tuple[int, Event]]]] = {}

    def add(self, event: Event) -> None:
        """Take the next event."""
        kind = event.kind if event.kind in self._kinds or len(self._kinds) < _MAX_KINDS else ""
        first, last = self._kinds.setdefault(kind, ([], deque(maxlen=_KEEP_LAST)))
        text = "the domain or the density changed" if event.kind == MISSION else event.text
        text = printable(text[:_MAX_TEXT]) + ("…" if len(text) > _MAX_TEXT else "")
        kept = Event(event.t, event.robot[:_MAX_ROBOT_NAME], event.kind[:_MAX_KIND_NAME], text)
        (first if len(first) < _KEEP_FIRST else last).append((self.count, kept))
        self.count += 1

    def events(self) -> list[Event]:
        """Return the kept events in order."""
        kept = [entry for first, last in self._kinds.values() for entry in (*first, *last)]
        return [event for _, event in sorted(kept, key=lambda entry: (entry[1].t, entry[0]))]
