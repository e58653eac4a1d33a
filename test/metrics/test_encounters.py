"""Passive safety, as the judge decides it."""

import math

import numpy as np
import pytest

from safecov_ros.metrics.judge import Judge
from safecov_ros.sim.world import World

from fleets import scenario


def judged(walk, velocity):
    judge = Judge(scenario((0, 0, 0), bystanders=[{"name": "p"}]))
    for time, leg in enumerate(np.array([walk[:-1], walk[1:]], float).swapaxes(0, 1)):
        judge.observe_people(time, np.zeros((2, 1, 2)), leg[:, None], np.array([[velocity]], float))
    return judge.verdict


@pytest.mark.parametrize(
    ("velocity", "safe"),
    [((0, 0), True), ((0, -0.2), True), ((0.2, 0), True), ((0, 5e-4), True), ((0.2, 0.01), False)],
)
def test_a_touch_between_two_samples_is_unsafe_only_for_a_robot_that_drives_toward_it(
    velocity, safe
):
    verdict = judged([(-1, 0.4), (1, 0.4)], velocity)
    assert verdict.safe == safe and verdict.separated
    assert (verdict.people.touches, verdict.people.min_margin) == (1, pytest.approx(0.4 - 0.55))


def test_each_touch_counts_once_and_one_who_is_away_or_only_near_does_not_touch():
    walk = [(1, 0), (0.4, 0), (0.3, 0), (1, 0), (2, 0), (0.4, 0)]
    people = judged(walk, (0.1, 0)).people
    assert (people.touches, people.moving_touches) == (2, 2)
    assert people.max_approach_speed == pytest.approx(0.1)
    assert judged([(math.nan, math.nan)] * 2, (0.1, 0)).people is None
    assert judged([(1, 0), (0.43, 0)], (0.1, 0)).safe


def test_a_drift_toward_a_person_is_not_the_robot_s_doing():
    world = World(
        scenario(
            (2, 2, 0),
            bystanders=[{"name": name} for name in "pq"],
            simulation={
                "people": [
                    {"name": "p", "position": [2.3, 2]},
                    {"name": "q", "position": [1.7, 2]},
                ],
                "disturbance": {"kind": "steady", "magnitude": 0.1},
            },
        )
    )
    world.advance_to(0.2)
    assert world.judge.verdict.safe and world.judge.verdict.people.touches == 2
    world.plant.command(0, -0.1, 0, 0)
    world.advance_to(0.4)
    assert world.judge.verdict.people.approach_pair == ["r0", "q"]
