"""What the robots have read, as one sample for each tile of the floor. World frame; m and s.

A stuck sensor gives one value wherever it goes, but so does a flat field. The newest stretch of
equal readings from each robot is therefore kept apart, and is left out for as long as the other
robots contradict it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ...coverage.shapes import Array, lengths
from ...scenario.learned import LearnedSpec
from .sensor import SIGNIFICANT, Sample, Sensor

Tiles = dict[tuple[int, int], Sample]

MAX_SAMPLES = 800  # the newest are used; chosen, as the work of a fit grows with the cube of this

# All of these are tuned.
_AVERAGING_TIME = 5.0  # [s] over which the samples in one tile are averaged
_JUMP = 2.0  # a ratio between two values that counts as a jump, or as a contradiction
_WILD = 100.0  # times the highest value known: a burst of such readings is dropped
_LEAST_EXCESS = 0.15  # share of the highest value by which a contradiction must differ
_STUCK_DRIFT = 0.3  # share by which a stuck sensor's value must change for it to have recovered
_FLAT_SPAN = 1.5  # [length scales] over which a real field is seldom flat, unless it is low
_NEAR = 1.2  # [length scales] within which others can contradict a robot that stands
_SAME_PLACE = 0.4  # [length scales]
_SILENCE = 10.0  # [s] without a reading, after which a sensor counts as absent


@dataclass
class Stretch:
    """Successive samples from one robot that agree within their noise.

    sudden: it began with a jump, or with the robot's first reading.
    span:   the farthest that the robot has been from where it began [m].
    stuck:  the other robots contradict it.
    """

    first: Sample
    level: float
    sudden: bool
    count: int = 0
    span: float = 0.0
    stuck: bool = False
    tiles: Tiles = field(default_factory=dict)


class Survey:
    """The samples of all robots heard, in tiles of side `tile`. Its size is bounded by the floor's.

    `stretches` and `sensors` are by robot.
    """

    def __init__(self, spec: LearnedSpec, tile: float, length_scale: float) -> None:
        self._spec, self.tile, self.length_scale = spec, tile, length_scale
        self._tiles: Tiles = {}
        self.sensors: dict[str, Sensor] = {}
        self.stretches: dict[str, Stretch] = {}

    def add(self, robot: str, time: float, x: float, y: float, reading: float) -> None:
        """Take a finite reading, in the sensor's unit."""
        if robot not in self.sensors:
            self.sensors[robot] = Sensor(robot, self._spec)
        if sample := self.sensors[robot].add(time, x, y, reading):
            self._extend(sample)

    def adopt(self, samples: list[Sample]) -> None:
        """Take over the samples of another survey."""
        for sample in samples:
            self._merge(self._tiles, sample)

    def samples(self, time: float) -> list[Sample]:
        """Judge every sensor, and return the samples that can be trusted."""
        self._retire(time)
        self._judge()
        tiles = dict(self._tiles)
        for stretch in self.stretches.values():
            for sample in () if stretch.stuck else stretch.tiles.values():
                self._merge(tiles, sample)
        return sorted(tiles.values(), key=lambda sample: sample.time)[-MAX_SAMPLES:]

    def works(self, robot: str) -> bool:
        """Return whether a robot's readings arrive, and are trusted."""
        stretch = self.stretches.get(robot)
        return stretch is not None and not stretch.stuck and not self.sensors[robot].negative

    def _extend(self, sample: Sample) -> None:
        """Add a sample to its robot's stretch, or begin another."""
        stretch, noise = self.stretches.get(sample.robot), SIGNIFICANT * sample.error
        if stretch is None:
            stretch = Stretch(sample, sample.value, sudden=True)
        elif abs(sample.value - stretch.level) > noise + stretch.stuck * _STUCK_DRIFT * abs(
            stretch.level
        ):
            if not self._was_burst(stretch, sample):
                self.adopt(list(stretch.tiles.values()))
            sudden = sample.value > _JUMP * stretch.level + noise
            stretch = Stretch(sample, sample.value, sudden)
        self.stretches[sample.robot] = stretch
        stretch.count += 1
        stretch.level += (sample.value - stretch.level) / stretch.count
        stretch.span = max(stretch.span, math.dist(sample[:2], stretch.first[:2]))
        self._merge(stretch.tiles, sample)

    def _was_burst(self, stretch: Stretch, following: Sample) -> bool:
        """Return whether a stretch rose out of nothing, far above all else, and fell back."""
        if not stretch.sudden or stretch.level <= _WILD * (abs(following.value) + following.error):
            return False
        highest = max((each.value + each.error for each in self._tiles.values()), default=0.0)
        return stretch.level > _WILD * max(highest, following.value) > 0.0

    def _merge(self, tiles: Tiles, sample: Sample) -> None:
        """Average a sample into its tile. The older one fades, or is replaced if it is wild."""
        index = math.floor(sample.x / self.tile), math.floor(sample.y / self.tile)
        old = tiles.get(index, sample)
        old, new = (old, sample) if old.time <= sample.time else (sample, old)
        if old is new or old.value > _JUMP**2 * (abs(new.value) + SIGNIFICANT * new.error):
            tiles[index] = new
            return
        weight = new.weight + old.weight * math.exp((old.time - new.time) / _AVERAGING_TIME)
        share = new.weight / weight
        x, y, value, error = (a + share * (b - a) for a, b in zip(old[:4], new[:4], strict=True))
        tiles[index] = Sample(x, y, value, error, new.time, new.robot, weight)

    def _retire(self, time: float) -> None:
        """Close the stretches of robots that have fallen silent. A stuck one is remembered."""
        for robot, sensor in list(self.sensors.items()):
            stretch = self.stretches.get(robot)
            if time - sensor.heard_at > _SILENCE and not (stretch and stretch.stuck):
                self.adopt(list(stretch.tiles.values()) if stretch else [])
                self.stretches.pop(robot, None)
                del self.sensors[robot]

    def _judge(self) -> None:
        """Compare each stretch that may be a stuck sensor's with the other robots' samples."""
        known = list(self._tiles.values())
        for stretch in self.stretches.values():
            known += () if stretch.stuck else stretch.tiles.values()
        if not known:
            return
        table, robots = np.array([each[:5] for each in known]), np.array([e.robot for e in known])
        for robot, stretch in self.stretches.items():
            flat = stretch.span > _FLAT_SPAN * self.length_scale
            if (flat or stretch.sudden) and len(others := table[robots != robot]):
                stretch.stuck = self._contradicted(stretch, flat, others)

    def _contradicted(self, stretch: Stretch, flat: bool, others: Array) -> bool:
        """Return whether a stretch is far above the others' nearest samples, or far below them.

        `others` has the first five fields of Sample. To be too low, it must differ from what they
        have read at the same place and since it began, for an older peak may have moved away.
        """
        own = np.array([sample[:2] for sample in stretch.tiles.values()])
        distances = lengths(own[:, None] - others[:, :2])
        nearest, distance = others[distances.argmin(axis=1)], distances.min(axis=1)
        values, errors, times = nearest[:, 2:].T
        excess = _LEAST_EXCESS * others[:, 2].max() + SIGNIFICANT * errors
        high = stretch.level > _JUMP * values + excess
        if not flat:
            return bool((high & (distance < _NEAR * self.length_scale)).all())
        witnessed = (distance < _SAME_PLACE * self.length_scale) & (times > stretch.first.time)
        low = witnessed & (values > _JUMP * stretch.level + 2 * excess)
        return bool(high.mean() > 0.5 or low.any())
