"""Reacts to gaps that a drift has compressed. World frame; m, s and rad.

A robot faces into the drift. If it lacks room ahead, its safety filter may keep it from driving
against the drift, and the gap behind it then shrinks below the gap at rest. The shortfall is its
compression. Every robot sees that, and widens the gaps ahead of the compressed one:

    d(extra gap)/dt = (min(gain (compression - noise), limit) - extra gap) / time constant

A robot that is compressed and does not even turn may have failed, and be carried by the drift. It
counts as unresponsive until it turns again: the others expect it not to give way, and keep farther
from it. A holonomic robot never turns, so for one of those a lasting compression is enough.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..safety.margins import Margins
from .packing import Member

# All of these are tuned. The drift margin is D / gamma; see docs/safety.md.
_EXTRA_GAP_GAIN = 6.0  # extra gap per unit of compression
_EXTRA_GAP_TIME_CONSTANT = 2.0  # [s]
_MAX_FILTER_STEP = 0.25  # [time constants] in one update, however long the pause before it
_MAX_EXTRA_GAP = 7.0  # [drift margins]
_MIN_EXTRA_GAP = 1e-4  # [m]; a decaying gap below this is set to zero
_COMPRESSED = 1.5  # [steering margins] of compression, above which a robot should react
_MIN_TURN = 0.01  # [rad], beyond the noise of two headings, that counts as a turn
_UNRESPONSIVE_AFTER = 0.7  # [s] without a turn or, for a holonomic robot, of compression
_RESPONSIVE_AFTER = 2.0  # [s] without compression, for a holonomic robot
_UNRESPONSIVE_CLEARANCE = 14.0  # [drift margins] added to an unresponsive robot's rest radius


@dataclass(slots=True)
class _Record:
    yaw: float  # when it last turned
    since: float  # the time of that turn; if holonomic, when `unresponsive` last fitted the gap
    extra_gap: float = 0.0
    unresponsive: bool = False


class Congestion:
    """One robot's record of each member of its neighbourhood, itself included."""

    def __init__(self, margins: Margins, heading_noise: float) -> None:
        self._margins, self._min_turn = margins, 2 * heading_noise + _MIN_TURN
        self._records: dict[str, _Record] = {}
        self._time = 0.0

    def apply(self, members: list[Member]) -> None:
        """Before packing: set the extra gaps, and make unresponsive neighbours immobile."""
        for member in members:
            if record := self._records.get(member.body.name):
                member.extra_gap = record.extra_gap
                if record.unresponsive and member is not members[0] and member.mobility:
                    member.mobility = member.vx = member.vy = 0.0
                    member.rest_radius += _UNRESPONSIVE_CLEARANCE * self._margins.drift_margin

    def update(self, now: float, members: list[Member]) -> None:
        """After packing: update the records from each member's compression."""
        margins, known, records = self._margins, self._records, {}
        step = min(abs(now - self._time) / _EXTRA_GAP_TIME_CONSTANT, _MAX_FILTER_STEP)
        self._time = now
        for member in members:
            body, excess = member.body, member.compression - margins.noise
            record = records[body.name] = known.get(body.name) or _Record(body.yaw, now)
            if excess > 0.0 and member.mobility:
                target = min(_EXTRA_GAP_GAIN * excess, _MAX_EXTRA_GAP * margins.drift_margin)
                record.extra_gap += step * (target - record.extra_gap)
            elif gap := record.extra_gap:
                record.extra_gap = gap * (1 - step) if gap > _MIN_EXTRA_GAP else 0.0
            compressed = excess > _COMPRESSED * margins.steering_margin
            if not body.margins.model.differential:
                if compressed == record.unresponsive:
                    record.since = now
                elif now - record.since > (
                    _UNRESPONSIVE_AFTER if compressed else _RESPONSIVE_AFTER
                ):
                    record.since, record.unresponsive = now, compressed
            elif self._min_turn < abs(body.yaw - record.yaw) % math.tau < math.tau - self._min_turn:
                record.yaw, record.since, record.unresponsive = body.yaw, now, False
            elif compressed and now - record.since > _UNRESPONSIVE_AFTER:
                record.unresponsive = True
        self._records = records
