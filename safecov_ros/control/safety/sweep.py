"""A scan that has been checked, and the geometry of its beams.

Points are complex numbers x + iy [m]. The body frame has its origin at the axle's middle.
"""

from __future__ import annotations

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from ...coverage.shapes import Array, Indices
from ...scenario import Lidar
from ...scenario.grid import Mask
from .scan import Scan

Points = NDArray[np.complex128]

# All tuned.
_WIDEST_INCREMENT = 0.4  # [rad]; a larger one is more likely given in degrees
_WIDEST_SPAN = 1.05 * math.tau  # [rad]; drivers repeat a few beams
_SEAM = 0.15  # [rad] that a full-circle scanner may leave out between its last and first beam
_LONGEST_SWEEP = 2.0  # times lidar.period

_ACROSS = np.array([[-1.0], [1.0]])
_LEAST_RANGE, _MOST_RANGE = 1e-6, 1e6  # [m]; so that 0 and inf are no return, whatever the limits


class InvalidScan(ValueError):
    """A scan makes no sense. The message ends the sentence "its scan ..."."""


class Sweep:
    """One scan of a scanner with this mount. Raises InvalidScan.

    A reading within `own_body` [m] of the robot's centre is the robot itself, and no return.

    time, duration: when the first beam was measured, on the agent's clock, and the last after it.
    ranges:    [m]; a reading of -inf has become `range_min`.
    returned:  which beams have a return, and `returns` how many.
    too_close: which beams read -inf, the robot itself, or between zero and `range_min`; or None.
    middle, half_width: the field of view in the body frame [rad]; a half width of pi is all round.
    first, last: the best estimate of the robot's world pose (position, yaw) at those two beams.
    """

    def __init__(self, scan: Scan, lidar: Lidar, own_body: float = 0.0) -> None:
        try:
            ranges = np.array(scan.ranges, dtype=float)
            self.time, step = float(scan.stamp), float(scan.time_increment)
            angle_min, self.increment = float(scan.angle_min), float(scan.angle_increment)
            self.range_min, self.range_max = float(scan.range_min), float(scan.range_max)
        except (AttributeError, TypeError, ValueError, OverflowError):
            raise InvalidScan("is not a Scan of numbers") from None
        if ranges.ndim != 1 or len(ranges) < 2:
            raise InvalidScan("has no list of two or more ranges")
        span = (len(ranges) - 1) * abs(self.increment)
        self.duration, self._step = (len(ranges) - 1) * step, step
        if not math.isfinite(self.time + angle_min):
            raise InvalidScan("has a stamp or angle_min that is not finite")
        if not (0.0 < abs(self.increment) <= _WIDEST_INCREMENT and span <= _WIDEST_SPAN):
            raise InvalidScan(
                f"has {len(ranges)} beams {self.increment:g} apart; angles are in rad"
            )
        if not 0.0 <= self.range_min < self.range_max:
            raise InvalidScan(f"has range_min {self.range_min:g} and range_max {self.range_max:g}")
        if not abs(self.duration) <= _LONGEST_SWEEP * lidar.period:
            raise InvalidScan(f"takes {self.duration:g} s by its time_increment; see lidar.period")
        if step < 0.0:  # a driver has reversed the list: put the beams in the order of time
            ranges, angle_min = ranges[::-1], angle_min + (len(ranges) - 1) * self.increment
            self.increment, self.duration, self._step = -self.increment, -self.duration, -step
            self.time -= self.duration
        self.mount = complex(*lidar.mount[:2])
        self._first_angle = math.remainder(angle_min, math.tau) + lidar.mount[2]
        self.middle = self._first_angle + math.copysign(span / 2, self.increment)
        all_round = math.tau - span <= max(_SEAM, 1.5 * abs(self.increment))
        self.half_width = math.pi if all_round else span / 2
        self._read(ranges, own_body)
        self.first = self.last = (0j, 0.0)

    def _read(self, ranges: Array, own_body: float) -> None:
        lowest, highest = max(self.range_min, _LEAST_RANGE), min(self.range_max, _MOST_RANGE)
        self.ranges, self.returned = ranges, (ranges >= lowest) & (ranges <= highest)
        self.too_close: Mask | None = None
        if (near := ranges < max(lowest, own_body + abs(self.mount))).any():
            if len(beams := (near & self.returned).nonzero()[0]):
                self.returned[beams] = np.abs(self.body_points(beams)) >= own_body
            touching = ranges == -math.inf
            self.too_close = near & ~self.returned & (ranges > 0.0) | touching
            ranges[touching] = lowest
            self.returned |= touching
        self.returns = int(np.count_nonzero(self.returned))

    def beams_within(self, reach: float) -> Indices:
        """Return the beams that have a return within `reach` [m] of the scanner."""
        return (self.returned & (self.ranges < reach)).nonzero()[0]

    def body_points(self, beams: Indices) -> Points:
        """Return these beams' returns, each in the body frame of the moment it was measured."""
        directions = np.exp(beams * (1j * self.increment) + 1j * self._first_angle)
        return np.asarray(self.ranges[beams] * directions + self.mount)

    def times(self, beams: Indices) -> Array | float:
        """Return when these beams were measured [s]; one time if all share it."""
        return self.time + self._step * beams if self._step else self.time

    def world_points(self, beams: Indices, body_points: Points) -> Points:
        """Return the best estimate of these beams' returns in the world frame."""
        (position, yaw), (last_position, last_yaw) = self.first, self.last
        if not self._step:
            return body_points * cmath.rect(1.0, yaw) + position
        share = beams / (len(self.ranges) - 1)
        turned = body_points * np.exp(1j * (yaw + share * (last_yaw - yaw)))
        return np.asarray(turned + position + share * (last_position - position))

    def toward(self, points: Points, error: Array | float) -> tuple[Indices, Array, Mask]:
        """Return the nearest beam to each world point, its distance, and whether it is in sight.

        A point is in sight if the scanner measures everywhere within `error` [m] of it. That disc
        may reach inside `range_min` if all its beams return, since a thing there would block one.
        """
        (position, yaw), (last_position, last_yaw) = self.first, self.last
        heading = cmath.rect(1.0, (yaw + last_yaw) / 2)
        scanner = (position + last_position) / 2 + self.mount * heading
        offsets = (points - scanner) * cmath.rect(1.0, -self.middle) / heading
        distances, bearings = np.abs(offsets), np.arctan2(offsets.imag, offsets.real)
        last_beam = len(self.ranges) - 1
        # A robot that turns while it scans spreads its beams over a wider or a narrower angle.
        spread = self.increment + (last_yaw - yaw) / last_beam
        beams = (bearings / (spread or self.increment) + (last_beam + 1) / 2).clip(0, last_beam)
        in_sight = (distances - error > self.range_min) & (distances + error < self.range_max)
        if len(edge := (~in_sight).nonzero()[0]):
            sines = np.minimum((error / distances.clip(_LEAST_RANGE))[edge], 1.0)
            width = np.ceil(np.arcsin(sines) / abs(self.increment)) * _ACROSS
            lost = np.cumsum(np.concatenate([[False], *[~self.returned] * 3]))  # thrice round
            low, high = (beams[edge] + width + len(self.ranges)).clip(0, len(lost) - 2).astype(int)
            in_sight[edge] = lost[high + 1] == lost[low]
            in_sight[edge] &= distances[edge] < self.range_max
        if self.half_width < math.pi:
            half_width = min(self.half_width, abs(spread) * last_beam / 2)
            in_sight &= (half_width - np.abs(bearings)) * distances > error
        return beams.astype(np.intp), distances, in_sight

    def spare_angle(self, direction: float) -> float:
        """Return how far inside the field of view a body-frame direction lies [rad]."""
        if self.half_width == math.pi:
            return math.pi
        return self.half_width - abs(math.remainder(direction - self.middle, math.tau))
