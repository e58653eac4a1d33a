"""Draws a trial's start poses, as close to walls and to each other as the theorem allows."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..control import FleetMargins
from ..coverage import domain_of
from ..scenario import Point, Scenario
from .movers import Movers

_MAX_DRAWS = 2000  # for each robot; chosen to give up quickly only on a crowded domain
_PACKED_CHOICES = 12  # free places tried for each robot; tuned to leave few holes in the group
_DECIMALS = 4  # of a pose, so that the scenario file stays readable
_ROUNDING = 2 * 10.0**-_DECIMALS  # [m], more than rounding a pose moves its look-ahead point


def draw_starts(
    scenario: Scenario,
    kinds: list[str],
    fixed: dict[int, list[float]],
    movers: Movers,
    random: np.random.Generator,
    packed: bool = False,
    room: float | None = None,
) -> list[list[float]]:
    """Return world-frame (x, y, yaw) [m, m, rad] that meet premise P7, by rejection sampling.

    `kinds` names, for each pose, the robot of the scenario whose margins apply. `fixed` holds
    the poses that are given, by index; the others are drawn clear of them, and of `movers`.
    They are uniform over the domain. If `packed`, only the first is: each later robot stands as
    close to an earlier one as P7 allows, and near the first. `room` [m] is the least space that
    each robot has beyond its radius.
    """
    domain, margins = domain_of(scenario.domain), FleetMargins(scenario)
    x0, y0, x1, y1 = domain.bounds
    placed: list[tuple[Point, float]] = []  # look-ahead points, and their shares of the distance

    def radius_of(kind: str) -> float:
        own = margins.of(kind)
        return max(own.start_radius, 0.0 if room is None else own.radius + own.lookahead + room)

    def free_poses(kind: str, beside_another: bool) -> Iterator[list[float]]:
        own, radius = margins.of(kind), radius_of(kind)
        to_wall = radius - own.radius + scenario.wall_clearance_of(kind)
        for _ in range(_MAX_DRAWS):
            if beside_another:
                (x, y), other_radius = placed[random.integers(len(placed))]
                bearing, yaw = random.uniform(-math.pi, math.pi, 2).tolist()
                distance = radius + other_radius + _ROUNDING
                ahead = own.lookahead_point(0.0, 0.0, yaw)
                x += distance * math.cos(bearing) - ahead[0]
                y += distance * math.sin(bearing) - ahead[1]
            else:
                x, y, yaw = random.uniform([x0, y0, -math.pi], [x1, y1, math.pi])
            x, y, yaw = np.round([x, y, yaw], _DECIMALS).tolist()
            point = own.lookahead_point(x, y, yaw)
            if (
                all(math.dist(point, other) >= radius + share for other, share in placed)
                and domain.clearance(*point) >= to_wall
                and movers.leave_room_at((x, y))
            ):
                yield [x, y, yaw]

    def place(index: int, pose: list[float]) -> None:
        placed.append((margins.of(kinds[index]).lookahead_point(*pose), radius_of(kinds[index])))

    starts = dict(fixed)
    for index, pose in fixed.items():
        place(index, pose)
    for index, kind in enumerate(kinds):
        if index in fixed:
            continue
        poses = []
        if packed and placed:
            poses = list(itertools.islice(free_poses(kind, True), _PACKED_CHOICES))
            poses.sort(key=lambda pose: math.dist(pose[:2], placed[0][0]))
        poses = poses or list(itertools.islice(free_poses(kind, False), 1))
        if not poses:
            problem = f"has no room for {len(kinds)} robots at random starts"
            raise scenario.error("domain", problem, "enlarge it, or use fewer robots")
        starts[index] = poses[0]
        place(index, poses[0])
    return [starts[index] for index in range(len(kinds))]
