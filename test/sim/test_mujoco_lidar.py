"""A Burger with a spinning scanner, on physics and ray casting that we did not write."""

import pytest

from fleets import scenario

pytest.importorskip("mujoco", reason="MuJoCo is not installed; it needs Python 3.11 or later")

from mujoco_fleet import MujocoFleet


def test_a_burger_that_is_driven_at_a_bench_stops_at_the_clearance():
    bench = {"name": "bench", "polygon": [[2, 1], [2.3, 1], [2.3, 3], [2, 3]]}
    made = scenario(
        (1.6, 2, 0),
        control__law="external",
        lidar={"mount": [-0.03, 0.02, 1.0]},
        simulation__things=[bench],
    )
    fleet, farthest = MujocoFleet(made, controller=lambda *_: (0.2, 0.0, 0.0)), 0.0
    for _ in range(140):
        command = fleet.step()["r0"]
        farthest = max(farthest, fleet.burgers.positions[0, 0])
    assert 0.2 <= 2 - farthest < 0.3
    assert command.status == "ok"
