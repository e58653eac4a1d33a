"""Who can matter to whom, so that an agent of a large fleet need not listen to all. No ROS.

Once a second the coordinator tells each agent which robots could come within its sensing range
soon, with a lower bound on each distance. The agent drives only while it hears every robot that
those bounds, aged at the fleet's top speed, no longer rule out.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

from scipy.spatial import cKDTree

from ...control import FleetMargins
from ...control.safety.track import Track
from ...scenario import Scenario
from ..common.protocol import Near

HEARS_ALL = 16  # robots; an agent of a fleet this small listens to every one
CENSUS_PERIOD = 1.0  # [s]
_GOOD_FOR = 3.0  # [s] from its arrival
_IN_TRANSIT = 1.0  # [s] allowed for a list to arrive
_TO_SUBSCRIBE = 3.0  # [s] allowed for DDS to match a new subscription, so that nobody has to wait


class Census:
    """The rule, for the coordinator's end and the agent's."""

    def __init__(self, scenario: Scenario) -> None:
        margins = FleetMargins(scenario)
        self._range, self._latency = scenario.safety.sensing_range, scenario.safety.max_latency
        self._speed = max(margins.of(name).point_speed for name in scenario.robots)
        self.needed = len(scenario.robots) > HEARS_ALL
        self.reach = self._range + 2 * self._speed * (_IN_TRANSIT + _GOOD_FOR + _TO_SUBSCRIBE)

    def take(
        self, tracks: Mapping[str, Track], standing: Collection[str], now: float
    ) -> dict[str, Near]:
        """Return the list of each robot whose place is known."""
        places = []  # name, (x, y), and how far from there it may be [m]
        for name, track in tracks.items():
            moved = self._speed * (max(now - track.time, 0.0) + self._latency)
            doubt = track.margins.blind_travel + (0.0 if name in standing else moved)
            places += [(name, (s.x, s.y), doubt) for s in (track.state, track.rejected_state) if s]
        missing = next((n for n, t in tracks.items() if not t.state and n not in standing), "")
        gaps: dict[str, dict[str, float]] = {name: {} for name, _, _ in places}
        if places:
            points = [point for _, point, _ in places]
            radii = [self.reach + 2 * doubt for _, _, doubt in places]
            for (a, p, doubt), found in zip(
                places, cKDTree(points).query_ball_point(points, radii), strict=True
            ):
                for b, q, theirs in (places[index] for index in found):
                    gap = math.floor(10 * (math.dist(p, q) - doubt - theirs)) / 10
                    if a != b and gap < min(self.reach, gaps[a].get(b, math.inf)):
                        gaps[a][b] = gaps[b][a] = gap
        return {name: Near(near, missing) for name, near in gaps.items()}

    def must_hear(self, near: Near, age: float) -> list[str] | None:
        """Return who may be in range by a list that came `age` [s] ago; None if it is too old."""
        if age > _GOOD_FOR:
            return None
        limit = self._range + 2 * self._speed * (_IN_TRANSIT + age)
        return [near.missing] * bool(near.missing) + [
            n for n, gap in near.gaps.items() if gap < limit
        ]
