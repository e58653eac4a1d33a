"""Lemmas 1 and 4 of docs/safety.md, on a base that gets its commands late and with jitter."""

import cmath
import math
import random

import pytest

from safecov_ros import RobotState, SafetyFilter, ScenarioError
from safecov_ros.scenario import with_overrides
from safecov_ros.scenario.loader import live_overrides

from fleets import scenario

TICK, PERIOD, LATENCY = 0.0025, 20, 40  # [s], and in ticks


def drive_wildly(model, seed, jitter=0, independent=False, drift=0j):
    """Yield the filter, the tick, the base's wheel speeds, and the commands that it has got."""
    draw = random.Random(seed)
    made = scenario(
        (50, 50, 0),
        domain__polygon=[0, 0, 100, 100],
        fleet__model=model,
        safety__max_disturbance=0.02,
        safety__independent_wheels=independent,
        safety__command_jitter=jitter * TICK,
    )
    safety, base = SafetyFilter(made, "r0"), made.model_of("r0")
    arm, delay = base.wheel_separation / 2, draw.randint(0, LATENCY - jitter)
    poses, on_the_way, got = [(50 + 50j, 0.0)], [], [(-math.inf, (0.0, 0.0))]
    wheels, wanted, theta = (0.0, 0.0), (0, 0, 0), (1.0, 1.0)
    for tick in range(8000):
        if tick % PERIOD == 0:
            if draw.random() < 0.4:
                wanted = draw.choice([-0.3, -0.03, 0, 0.03, 0.3]), 0, draw.choice([-2, 0, 0, 2])
                theta = [draw.choice([0.5, 1.0]) for _ in "lr"]
                theta = theta if independent else (theta[0], theta[0])
            seen = max(tick - (LATENCY - jitter - delay), 0)
            p, yaw = poses[seen]
            p += cmath.rect(0.002, draw.uniform(0, math.tau))
            state = RobotState(1 + seen * TICK, p.real, p.imag, yaw + draw.choice([-0.02, 0.02]))
            hold = "stop" if draw.random() < 0.03 else ""
            c = safety.step(1 + tick * TICK, {"r0": state}, wanted, hold)
            arrival = tick + delay + draw.choice([0, jitter])
            on_the_way.append((arrival, (c.vx - arm * c.wz, c.vx + arm * c.wz)))
        while on_the_way and on_the_way[0][0] <= tick:
            got.append(on_the_way.pop(0))
        yield safety, tick, wheels, got
        change = [target - now for target, now in zip(got[-1][1], wheels, strict=True)]
        share = min(base.max_acceleration * TICK / (max(map(abs, change)) or 1.0), 1.0)
        before, wheels = wheels, tuple(w + share * c for w, c in zip(wheels, change, strict=True))
        left, right = (t * (a + b) / 2 for t, a, b in zip(theta, before, wheels, strict=True))
        (p, yaw), turn = poses[-1], (right - left) / (2 * arm) * TICK
        poses.append(
            (p + (cmath.rect((left + right) / 2, yaw + turn / 2) + drift) * TICK, yaw + turn)
        )


@pytest.mark.parametrize("jitter", [0, 4, 8])
@pytest.mark.parametrize("model", ["turtlebot3_burger", "turtlebot4"])
def test_the_base_reaches_each_command_before_the_next_arrives_unless_both_are_zero(model, jitter):
    moved = 0
    for _, tick, wheels, got in drive_wildly(model, 1, jitter):
        (arrived, newest), (_, before) = got[-1], got[max(len(got) - 2, 0)]
        if arrived == tick and (any(newest) or any(before)):
            assert wheels == pytest.approx(before, abs=1e-7)
            moved += any(before)
    assert moved > 200


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("independent", [False, True])
@pytest.mark.parametrize("model", ["turtlebot3_burger", "turtlebot4"])
def test_no_push_is_detected_where_there_is_none(model, independent, seed):
    *_, (safety, _, _, _) = drive_wildly(model, seed, 4 * (seed % 2), independent)
    assert safety._pushes.pushed_until == -math.inf


def test_a_push_is_detected():
    *_, (safety, _, _, _) = drive_wildly("turtlebot3_burger", 0, drift=0.02j)
    assert safety._pushes.pushed_until > 0


def test_a_ros_graph_allows_for_jitter_within_the_command_timeout():
    def live(**keys):
        made = scenario((2, 2, 0), **keys)
        made = with_overrides(made, live_overrides(made))
        assert not live_overrides(made)
        return made.command_timeout, made.command_jitter

    assert live() == pytest.approx((0.1, 0.01))
    assert live(safety__command_timeout=0.05) == (0.05, 0.0)
    assert live(safety__command_jitter=0.02) == (0.1, 0.02)
    with pytest.raises(ScenarioError, match=r"command_jitter.*half"):
        live(safety__command_jitter=0.03)
    with pytest.raises(ScenarioError, match=r"command_timeout.*0\.07 or more"):
        live(safety__command_jitter=0.02, safety__command_timeout=0.06)
