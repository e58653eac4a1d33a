"""Simulated 2-D laser scanners: ray casting against walls, things, people and robots."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ..control.safety.scan import Scan
from ..coverage import domain_of
from ..coverage.polygon import edges
from ..coverage.shapes import Array, lengths
from ..scenario import Scenario
from ..scenario.simulated_sensors import NO_RETURNS
from .movers import Movers

_MAX_PAIRS = 200_000  # of a beam and a side, tested at once; chosen to bound the memory
_OVERLAP = 1e-9  # of a side's length, added at each end so that no beam slips through a corner


def cast(origin: Array, angles: Array, segments: Array, discs: Array) -> Array:
    """Return the distance [m] along each ray to the first thing that it meets, or inf.

    The rays leave `origin` (2,) at `angles` (B,). `segments` (S, 4) holds a start a and a side e,
    and `discs` (D, 3) a centre c and a radius r, all in one frame. With u the ray's direction and
    a and c counted from the origin, it meets

        a segment at  (a x e) / (u x e),  if 0 <= (a x u) / (u x e) <= 1,
        a disc at     u . c - sqrt(r² - (u x c)²).

    From inside a disc the distance is 0.
    """
    ux, uy = np.cos(angles)[:, None], np.sin(angles)[:, None]
    ranges = np.full(len(angles), math.inf)
    batch = max(_MAX_PAIRS // len(angles), 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        for first in range(0, len(segments), batch):
            ax, ay, ex, ey = (segments[first : first + batch] - (*origin, 0.0, 0.0)).T
            cross = ux * ey - uy * ex
            distance, along = (ax * ey - ay * ex) / cross, (ax * uy - ay * ux) / cross
            hit = (distance >= 0.0) & (np.abs(along - 0.5) <= 0.5 + _OVERLAP)
            ranges = np.minimum(ranges, np.where(hit, distance, math.inf).min(axis=1))
        if len(discs):
            cx, cy, radii = (discs - (*origin, 0.0)).T
            ahead, half_chord = ux * cx + uy * cy, np.sqrt(radii**2 - (ux * cy - uy * cx) ** 2)
            hit = ahead + half_chord >= 0.0
            distance = np.where(hit, np.maximum(ahead - half_chord, 0.0), math.inf)
            ranges = np.minimum(ranges, distance.min(axis=1))
    return ranges


class Scanners:
    """The fleet's scanners. A sweep is taken in an instant, and arrives `delay` [s] later.

    newest: each robot's newest Scan that has arrived, or None. It is stamped in world time, and
            stays the same object until the next arrives.
    """

    def __init__(self, scenario: Scenario, random: np.random.Generator, delay: float) -> None:
        self._settings = settings = scenario.simulation.scanner
        self._random, self._delay, self._names = random, delay, list(scenario.robots)
        lidars = enumerate(map(scenario.lidar_of, self._names))
        self._lidars = {index: lidar for index, lidar in lidars if lidar}
        self._footprints = np.array([scenario.model_of(name).footprint for name in self._names])
        self._radii = np.array([person.radius for person in scenario.bystanders])
        seen = self._lidars and settings.sees_walls
        sides = edges(domain_of(scenario.domain).region) if seen else ()
        self._walls = np.array([(*a, b[0] - a[0], b[1] - a[1]) for a, b in sides]).reshape(-1, 4)
        whole_turn = settings.field_of_view * (1 + 1 / settings.beams) >= math.tau
        step = (math.tau if whole_turn else settings.field_of_view) / (
            settings.beams - (0 if whole_turn else 1)
        )
        self._step = -step if settings.clockwise else step
        self._first = 0.0 if whole_turn else -self._step * (settings.beams - 1) / 2
        self._angles = self._first + self._step * np.arange(settings.beams)
        self._swept_at = dict.fromkeys(self._lidars, -math.inf)
        self._under_way: deque[tuple[int, Scan]] = deque()
        self.newest: list[Scan | None] = [None] * len(self._names)

    def __bool__(self) -> bool:
        return bool(self._lidars)

    def update(self, time: float, run_time: float, dt: float, poses: Array, movers: Movers) -> None:
        """Take the sweeps that would be overdue at the next call, dt [s] after world time `time`.

        `poses` (N, 3) are the robots' true ones. The faults follow `run_time` [s].
        """
        settings, obstacles = self._settings, None
        for index, lidar in self._lidars.items():
            if time + dt <= self._swept_at[index] + (settings.period or lidar.period) + 1e-9:
                continue
            self._swept_at[index] = time
            own = (fault for fault in settings.faults if fault.robot == self._names[index])
            faults = {fault.kind for fault in own if fault.holds_at(run_time)}
            if "stale" in faults:
                continue
            obstacles = obstacles or self._obstacles(movers)
            ranges = self._ranges(index, poses, *obstacles)
            if "blinded" in faults:
                ranges[:] = NO_RETURNS[settings.no_return]
            ranges.flags.writeable = False
            limits = settings.range_min, settings.range_max
            self._under_way.append((index, Scan(time, self._first, self._step, ranges, *limits)))
        # The scanners were running before the run began, so the first sweep is there at once.
        while self._under_way and self._under_way[0][1].stamp <= max(time - self._delay, 0.0):
            index, scan = self._under_way.popleft()
            self.newest[index] = scan

    def _obstacles(self, movers: Movers) -> tuple[Array, Array]:
        """Return the segments and discs, as `cast` takes them, of everything but the robots."""
        segments: list[Array] = [self._walls]
        discs: list[Array] = [np.column_stack([movers.people, self._radii])]
        for shape, position in zip(movers.shapes, movers.things, strict=True):
            if shape.radius:
                discs.append(np.array([[*position, shape.radius]]))
            else:
                segments.append(np.hstack([shape.corners + position, shape.sides]))
        return np.vstack(segments), np.vstack(discs)

    def _ranges(self, index: int, poses: Array, segments: Array, discs: Array) -> Array:
        settings, lidar = self._settings, self._lidars[index]
        (x, y, yaw), (ahead, left, turn) = poses[index].tolist(), lidar.mount
        cos, sin = math.cos(yaw), math.sin(yaw)
        origin = np.array([x + ahead * cos - left * sin, y + ahead * sin + left * cos])
        if settings.sees_robots:
            robots = np.column_stack([poses[:, :2], self._footprints])
            discs = np.vstack([discs, np.delete(robots, index, axis=0)])
        # What is away has NaN for a position, and so is not in range either.
        halves = segments[:, 2:] / 2
        near = lengths(segments[:, :2] + halves - origin) - lengths(halves) <= settings.range_max
        discs = discs[lengths(discs[:, :2] - origin) - discs[:, 2] <= settings.range_max]
        ranges = cast(origin, yaw + turn + self._angles, segments[near], discs)
        noise = lidar.noise if settings.noise is None else settings.noise
        ranges += self._random.uniform(-noise, noise, len(ranges))
        returned = (ranges >= settings.range_min) & (ranges <= settings.range_max)
        if settings.dropout:
            returned &= self._random.random(len(ranges)) >= settings.dropout
        return np.where(returned, ranges, NO_RETURNS[settings.no_return])
