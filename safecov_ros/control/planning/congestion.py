"""What a robot reads from its neighbours' squeezed gaps while something pushes the fleet.

A robot faces into the drift, and its guard may keep it from driving against it for lack of room
ahead. It is then squeezed from behind. Everyone sees that, and widens the gaps ahead of it.

A robot that is squeezed and does not even turn may have died, and be carried by the drift. It is
then expected to give no way, and is given a wider berth until it turns again. A holonomic
robot never turns, so a lasting squeeze is sign enough.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..safety.margins import Margins
from .packing import Member

_ROOM_PER_SQUEEZE = 6.0
_ROOM_TIME = 2.0  # [s] in which the room follows the squeeze
_MOST_ROOM = 7.0  # times D / gamma
_NO_ROOM = 1e-4  # [m]
_LIMP_AFTER = 0.7  # [s] without a turn
_LIMP_FOR = 2.0  # [s] free of the squeeze, for a holonomic robot
_LIMP_BERTH = 7.0  # times D / gamma


@dataclass(slots=True)
class _Record:
    yaw: float
    since: float  # it has kept that yaw from this time on
    room: float = 0.0
    limp: bool = False


class Pressure:
    """One robot's memory of each member of its neighbourhood, itself included."""

    def __init__(self, margins: Margins, heading_noise: float) -> None:
        self._margins, self._turn = margins, 2 * heading_noise + 0.01
        self._records: dict[str, _Record] = {}
        self._time = 0.0

    def prepare(self, members: list[Member]) -> None:
        """Give the members their room ahead, and pin down those that seem limp."""
        for member in members:
            if record := self._records.get(member.body.name):
                member.room_ahead = record.room
                if record.limp and member is not members[0] and member.mobility:
                    member.mobility = member.vx = member.vy = 0.0
                    member.rest_radius += _LIMP_BERTH * self._margins.drift_margin

    def learn(self, now: float, members: list[Member]) -> None:
        """Take in the squeezes that the packing has found."""
        margins, known, records = self._margins, self._records, {}
        follow, self._time = min(abs(now - self._time) / _ROOM_TIME, 0.1), now
        for member in members:
            body, excess = member.body, member.squeeze - margins.noise
            record = records[body.name] = known.get(body.name) or _Record(body.yaw, now)
            if excess > 0.0 and member.mobility:
                wanted = min(_ROOM_PER_SQUEEZE * excess, _MOST_ROOM * margins.drift_margin)
                record.room += follow * (wanted - record.room)
            elif record.room:
                record.room = record.room * (1 - follow) if record.room > _NO_ROOM else 0.0
            squeezed = excess > 1.5 * margins.steering_margin
            if not body.margins.model.differential:
                if squeezed == record.limp:
                    record.since = now
                elif now - record.since > (_LIMP_AFTER if squeezed else _LIMP_FOR):
                    record.since, record.limp = now, squeezed
            elif self._turn < abs(body.yaw - record.yaw) % math.tau < math.tau - self._turn:
                record.yaw, record.since, record.limp = body.yaw, now, False
            elif squeezed and now - record.since > _LIMP_AFTER:
                record.limp = True
        self._records = records
