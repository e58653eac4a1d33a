"""Distances and margins between robots at one instant."""

import math

import numpy as np
import pytest

from safecov_ros.metrics.distances import gaps_of


def test_a_stale_pose_makes_no_breach():
    positions = np.array([[0, 0], [0.1, 0], [2, 0]])
    gaps = gaps_of(positions, np.full(3, 0.25), nearest=np.array([1.9, math.nan, 1.9]))
    assert gaps.pair == (0, 2) and gaps.margins == pytest.approx([1.4, math.inf, 1.4])


@pytest.mark.parametrize("sizes", [[0.25], [0.1, 0.25, 0.6]])
def test_the_gaps_of_a_large_fleet_are_those_of_every_pair(sizes):
    random = np.random.default_rng(0)
    positions, radii = random.uniform(0, 12, (90, 2)), random.choice(sizes, 90)
    radii[5], positions[7] = 0.9, math.nan  # a size of its own, and a robot that is not seen
    apart = np.hypot(*(positions[:, None] - positions).T)
    apart[np.isnan(apart) | np.eye(90, dtype=bool)] = math.inf
    slack = apart - radii - radii[:, None]
    gaps = gaps_of(positions, radii)
    assert gaps.distances == pytest.approx(apart.min(axis=1))
    assert gaps.margins == pytest.approx(slack.min(axis=1))
    assert slack[gaps.pair] == pytest.approx(slack.min())
