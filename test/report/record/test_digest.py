"""Downsampling a run of any length into bounded memory."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from safecov_ros import Command
from safecov_ros.metrics.sample import RobotSample
from safecov_ros.report.record.digest import Digest, Downsampled
from safecov_ros.report.record.rows import trajectory_row

from fleets import scenario
from runs import OK_COMMAND

PAIR = scenario((1, 2, 0), (3, 2, 0))


@given(st.lists(st.floats(allow_nan=False), min_size=1), st.integers(2, 9))
def test_downsampling_keeps_the_least_of_every_interval(values, limit):
    downsampled = Downsampled(limit, min)
    for value in values:
        downsampled.add(value)
    stride = downsampled.stride
    assert downsampled.items == [min(values[n : n + stride]) for n in range(0, len(values), stride)]
    assert len(downsampled.items) <= limit + 1


@pytest.mark.long
def test_an_hour_stays_bounded_and_keeps_a_breach_and_stop_of_one_period():
    digest, dip = Digest(PAIR), 41_237
    rows = [
        trajectory_row(0, RobotSample(n, (x, 2, 0), 2.0, OK_COMMAND))
        for n, x in (("r0", 1), ("r1", 3))
    ]
    close = [
        trajectory_row(0, RobotSample(n, (x, 2, 0), 0.4, Command()))
        for n, x in (("r0", 1), ("r1", 1.4))
    ]
    for period in range(72_000):
        digest.add(period / 20, close if period == dip else rows)
    assert max(map(len, (digest.frames(), digest.distances.items, digest.statuses.items))) < 1505
    assert min(digest.distances.items) == pytest.approx((0.4, dip / 20))
    assert dip / 20 in [frame.t for frame in digest.frames()]
    assert sum(worst.max() == 2 for _, worst in digest.statuses.items) == 1
