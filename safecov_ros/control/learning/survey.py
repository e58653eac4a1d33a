"""What the robots have read, as one sample for each tile of the floor. World frame; m and s.

A stuck sensor gives one value wherever it goes, but so does a flat field. The newest stretch of
equal readings from each robot is therefore kept apart, and is left out for as long as the other
robots contradict it.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...coverage.shapes import Array
from ...scenario.learned import LearnedSpec
from .sensor import SIGNIFICANT, Sample, Sensor

Tiles = dict[tuple[int, int], Sample]

MAX_SAMPLES = 800  # the newest are used; chosen, as the work of a fit grows with the cube of this

# All of these are tuned.
_AVERAGING_TIME = 5.0  # [s] over which the samples in one tile are averaged
_JUMP = 2.0  # a ratio between two values that counts as a jump, or as a contradiction
_WILD = 100.0  # times the highest value known: a burst of such readings is dropped
_SPIKE = 2  # samples; a jump that is undone as soon is dropped, whatever its height
_LEAST_EXCESS = 0.15  # share of the highest value by which a contradiction must differ
_STUCK_DRIFT = 0.3  # share by which a stuck sensor's value must change for it to have recovered
_FLAT_SPAN = 1.5  # [length scales] over which a real field is seldom flat, unless it is low
_NEAR = 1.2  # [length scales] within which others can contradict a robot that stands
_SAME_PLACE = 0.4  # [length scales]
_SILENCE = 10.0  # [s] without a reading, after which a sensor counts as absent
_ROWS_PER_SEARCH, _MERGES_PER_SEARCH = 700, 200  # samples that take as long; see budget.py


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

    @property
    def trusted(self) -> list[Sample]:
        """Its samples; none while it is stuck, or may yet prove to be a spike."""
        brief = self.sudden and self.count <= _SPIKE
        return [] if self.stuck or brief else list(self.tiles.values())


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

    def samples(self) -> Generator[float, None, list[Sample]]:
        """Judge every sensor, and return the samples that can be trusted. It yields its work."""
        tiles = dict(self._tiles)
        trusted = [sample for each in (yield from self._judge()) for sample in each.trusted]
        for sample in trusted:
            self._merge(tiles, sample)
            yield 1 / _MERGES_PER_SEARCH
        return sorted(tiles.values(), key=lambda sample: sample.time)[-MAX_SAMPLES:]

    def hears(self, robot: str, time: float) -> bool:
        """Return whether a robot's readings arrive."""
        if robot not in self.stretches:
            return False
        return time - self.sensors[robot].heard_at < _SILENCE

    def works(self, robot: str, time: float) -> bool:
        """Return whether they are trusted too."""
        return self.hears(robot, time) and not self.stretches[robot].stuck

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
        """Return whether a stretch jumped up and fell back, soon or from far above all else."""
        if not stretch.sudden or stretch.level <= _JUMP * (abs(following.value) + following.error):
            return False
        if stretch.count <= _SPIKE:
            return True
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

    def _judge(self) -> Generator[float, None, list[Stretch]]:
        """Compare each stretch that may be a stuck sensor's with the other robots' samples.

        Those that are too low are found first, by samples that are above suspicion. They then bear
        no witness against those that are too high. It judges and returns copies of all the
        stretches, since more readings arrive meanwhile.
        """
        long, originals = _FLAT_SPAN * self.length_scale, list(self.stretches.values())
        stretches = [replace(each, stuck=False, tiles=dict(each.tiles)) for each in originals]
        suspects = [each for each in stretches if each.sudden or each.span > long]
        known = list(self._tiles.values())
        for stretch in stretches:
            known += () if stretch.sudden or stretch.span > long else stretch.tiles.values()
        found = yield from _witnesses([each for each in suspects if each.span > long], known)
        for stretch, nearest in found:
            # An older sample proves nothing, for the peak may have moved away.
            here = nearest.distance < _SAME_PLACE * self.length_scale
            higher = nearest.value > _JUMP * stretch.level + 2 * nearest.margin
            stretch.stuck = bool((here & higher & (nearest.time > stretch.first.time)).sum() > 1)
        known += [sample for each in suspects if not each.stuck for sample in each.tiles.values()]
        for stretch, nearest in (yield from _witnesses(suspects, known)):
            near = nearest.distance < max(_NEAR * self.length_scale, stretch.span)
            lower = stretch.level > _JUMP * nearest.value + nearest.margin
            stretch.stuck = stretch.stuck or bool((near & lower).mean() > 0.5)
        for original, judged in zip(originals, stretches, strict=True):
            original.stuck = judged.stuck
        return stretches


class _Nearest(NamedTuple):
    """For each sample of a stretch, the nearest by another robot; `margin` covers its noise."""

    distance: Array
    value: Array
    margin: Array
    time: Array


def _witnesses(
    stretches: list[Stretch], known: list[Sample]
) -> Generator[float, None, list[tuple[Stretch, _Nearest]]]:
    """Return each stretch for which `known` has samples by other robots, with the nearest ones."""
    from scipy.spatial import cKDTree  # loaded by `Belief`, before the first step

    if not stretches or not known:
        return []
    table, robots = np.array([each[:5] for each in known]), np.array([e.robot for e in known])
    yield len(known) / _ROWS_PER_SEARCH
    found = []
    for stretch in stretches:
        if len(others := table[robots != stretch.first.robot]):
            own = np.array([sample[:2] for sample in stretch.tiles.values()])
            distances, indices = cKDTree(others[:, :2]).query(own)
            _, _, values, errors, times = others[indices].T
            margins = _LEAST_EXCESS * others[:, 2].max() + SIGNIFICANT * errors
            found.append((stretch, _Nearest(distances, values, margins, times)))
            yield (len(own) + len(others) / 2) / _ROWS_PER_SEARCH
    return found
