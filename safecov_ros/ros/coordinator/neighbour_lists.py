"""Neighbour lists, so that an agent of a large fleet need not subscribe to every robot.

Once a second the coordinator tells each agent which robots could soon come within its sensing range
R, with a lower bound d on each distance. Two robots close at no more than 2 v, where v is the
fleet's top speed. So with a list received `age` seconds ago, the agent drives only if it has a
state of every robot with

    d < R + 2 v (transit time + age).

This module imports no ROS.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

from scipy.spatial import cKDTree

from ...control import FleetMargins
from ...control.safety.track import Track
from ...scenario import Scenario
from ..common.protocol import NeighbourList

# Up to this fleet size, every agent subscribes to every robot. Chosen: with so few, lists would
# save little.
MAX_FULLY_CONNECTED = 16
LIST_PERIOD = 1.0  # [s]; chosen, since a longer period only makes the lists longer
_LIST_LIFETIME = 3.0  # [s] from arrival; chosen as three periods, to survive a lost list
_TRANSIT_TIME = 1.0  # [s]; a chosen upper bound on the time that a list takes to arrive
# Robots are listed this much earlier than needed. Chosen to let DDS match a new subscription before
# the agent would have to stop for it.
_DISCOVERY_TIME = 3.0  # [s]
_STEPS_PER_METRE = 10  # distances are rounded down to 0.1 m, which keeps the JSON short


class NeighbourLists:
    """Builds the lists for the coordinator, and interprets one for an agent.

    needed: whether the fleet is large enough to use lists.
    reach:  the distance [m] within which a robot is listed.
    """

    def __init__(self, scenario: Scenario) -> None:
        margins = FleetMargins(scenario)
        self._range, self._latency = scenario.safety.sensing_range, scenario.safety.max_latency
        self._speed = max(margins.of(name).point_speed for name in scenario.robots)
        self._jump = 2 * scenario.safety.position_offset  # of a pose, from one bound to the other
        self.needed = len(scenario.robots) > MAX_FULLY_CONNECTED
        self.reach = self._range + 2 * self._speed * (
            _TRANSIT_TIME + _LIST_LIFETIME + _DISCOVERY_TIME
        )

    def build(
        self, tracks: Mapping[str, Track], standing: Collection[str], now: float
    ) -> dict[str, NeighbourList]:
        """Return the list of each robot whose position is known, at ROS time `now` [s].

        A robot whose newest pose was rejected as a jump counts as being at both poses.
        """
        positions = []  # name, world-frame (x, y), and position uncertainty [m]
        for name, track in tracks.items():
            travel = self._speed * (max(now - track.time, 0.0) + self._latency)
            uncertainty = track.margins.blind_travel + (0.0 if name in standing else travel)
            uncertainty += self._jump
            positions += [
                (name, (s.x, s.y), uncertainty) for s in (track.state, track.rejected_state) if s
            ]
        missing = next((n for n, t in tracks.items() if not t.state and n not in standing), "")
        gaps: dict[str, dict[str, float]] = {name: {} for name, _, _ in positions}
        if positions:
            points = [point for _, point, _ in positions]
            radii = [self.reach + 2 * uncertainty for _, _, uncertainty in positions]
            for (a, p, uncertainty), found in zip(
                positions, cKDTree(points).query_ball_point(points, radii), strict=True
            ):
                for b, q, other_uncertainty in (positions[index] for index in found):
                    bound = math.dist(p, q) - uncertainty - other_uncertainty
                    gap = math.floor(_STEPS_PER_METRE * bound) / _STEPS_PER_METRE
                    if a != b and gap < min(self.reach, gaps[a].get(b, math.inf)):
                        gaps[a][b] = gaps[b][a] = gap
        return {name: NeighbourList(neighbours, missing) for name, neighbours in gaps.items()}

    def possibly_in_range(self, neighbours: NeighbourList, age: float) -> list[str]:
        """Return the listed robots that can be in sensing range when the list is `age` [s] old."""
        limit = self._range + 2 * self._speed * (_TRANSIT_TIME + age)
        return [name for name, gap in neighbours.gaps.items() if gap < limit]

    def required_states(self, neighbours: NeighbourList, age: float) -> list[str] | None:
        """Return the robots that may be in range, given a list received `age` [s] ago.

        Returns None if the list has expired.
        """
        if age > _LIST_LIFETIME:
            return None
        in_range = self.possibly_in_range(neighbours, age)
        return [neighbours.missing, *in_range] if neighbours.missing else in_range
