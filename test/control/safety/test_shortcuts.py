"""What the filter leaves out to save time, against the whole computation."""

import math
from dataclasses import replace

import numpy as np
import pytest

from safecov_ros import RobotState, SafetyFilter
from safecov_ros.control.safety import FleetMargins
from safecov_ros.control.safety.barriers import Barriers
from safecov_ros.control.safety.drive import Drive
from safecov_ros.control.safety.qp import solve_exact
from safecov_ros.control.safety.track import Track

from fleets import scenario

SPOILT = (
    {"x": math.nan},
    {"y": "1"},
    {"yaw": 3.0},
    {"yaw": 0.4},
    {"yaw": 0.7},
    {"x": 0.0, "y": 0.0},
    {"stamp": 0.0},
    {"stamp": 1e6},
    {"stamp": math.inf},
    {"active": False},
)


def attributes(track):
    return vars(track) if hasattr(track, "__dict__") else track.__getstate__()  # if compiled


@pytest.mark.parametrize("noise", [0.0, 0.002])
def test_a_track_ends_up_the_same_if_every_state_is_examined_in_full(noise):
    made, random = scenario((2, 2, 0), safety__position_noise=noise), np.random.default_rng(0)
    quick, full = (Track(FleetMargins(made).of("r0"), made.safety) for _ in range(2))
    state, steady = RobotState(0.0, 2.0, 2.0), 0
    for now in np.arange(100, 200, 0.05).tolist():
        moves = random.normal(0, 0.01, 3) * (random.random(3) < 0.9) * (random.random() < 0.9)
        pose = np.add(moves, (state.x, state.y, 0.0)).tolist()
        given = state = RobotState(now - random.uniform(0.0, 0.11), *pose)
        if random.random() < 0.1:
            given = replace(state, **SPOILT[random.integers(len(SPOILT))])
        elif random.random() < 0.1 and quick.state:
            given = replace(state, stamp=quick.state.stamp)
        if random.random() < 0.02:
            quick.accept_next(), full.accept_next()
        steady += quick.steady is not None
        full.steady = None
        assert quick.update(given, now) == full.update(given, now)
        assert attributes(quick) == attributes(full)
    assert steady > 500


@pytest.mark.parametrize("lag", [0.0, 0.05])
@pytest.mark.parametrize("holes", [[], [[[1.5, 1.5], [2.5, 1.5], [2, 2.5]]]])
def test_the_walls_are_skipped_only_where_none_gives_a_constraint(holes, lag):
    bounds = {"safety__max_disturbance": 0.02, "safety__motor_lag": lag}
    made = scenario((0.5, 0.5, 0), domain__holes=holes, **bounds)
    safety, walled = SafetyFilter(made, "r0"), []
    barriers = Barriers(made, "r0", safety.drive.margins)
    for step in range(600):
        now, x, y = 0.05 * step, 0.3 + 0.005 * step, 0.7 + 0.55 * math.sin(0.02 * step)
        view = safety.observe(now, {"r0": RobotState(now, x, y, 0.03 * step)})
        safety.vouch_for("r0")  # it was told none of this motion
        assert view.wall_distance <= safety.domain.clearance(x, y) + 1e-12
        found = barriers.constraints(view, safety.domain, 0.0)
        view.wall_distance = -math.inf
        assert found == barriers.constraints(view, safety.domain, 0.0)
        walled.append(bool(found[1]))
    assert any(walled) and not all(walled)


@pytest.mark.parametrize("model", ["turtlebot3_burger", "turtlebot3_waffle_pi", "turtlebot4"])
def test_the_rows_of_a_base_imply_the_limits_that_they_leave_out(model):
    made, random = scenario((2, 2, 0), fleet__model=model), np.random.default_rng(0)
    margins = FleetMargins(made).of("r0")
    drive, peak = Drive(margins, made.period), np.zeros(2)
    for step in range(400):
        if step % 10 == 0:
            target = tuple(random.normal(size=2) * random.choice([0.01, 1.0], 2) * (1, 10))
        u = solve_exact(target, drive.limits(step * made.period))
        drive.record(step * made.period, u)
        peak = np.maximum(peak, np.abs(u))
        assert margins.model.reverses or u[0] > -1e-9
    assert peak == pytest.approx((margins.speed, margins.turn_rate), abs=1e-9)
