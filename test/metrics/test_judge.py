"""Separation, evaluated along paths and not only at their samples."""

import numpy as np
import pytest

from safecov_ros.metrics.judge import Judge

from fleets import scenario

TRIO = (1, 2, 0), (3, 2, 0), (3, 3, 0)


def test_the_judge_sees_a_near_miss_between_two_samples():
    judge = Judge(scenario(*TRIO))
    judge.observe(1.0, np.array([[[1, 2.1], [2, 2], [2, 3]], [[3.5, 2.1], [2, 2], [3.5, 2.8]]]))
    assert judge.verdict.min_distance == pytest.approx(0.1)
    assert not judge.verdict.safe and judge.verdict.closest_pair == ["r0", "r1"]
