"""Robots plan their way round things that only their scanners show."""

import math

import numpy as np

from safecov_ros.sim.offline import Simulation

from fleets import scenario
from floors import on, peak, two_rooms


def block(x0, y0, x1, y1, **keys):
    return {
        "name": f"at_{round(100 * x0)}_{round(100 * y0)}",
        "polygon": [[x0, y0], [x1, y0], [x1, y1], [x0, y1]],
        **keys,
    }


def arrive(made, goal):
    """Run until the robot is at a goal, and return its path and what it said on the way."""
    simulation, path, said = Simulation(made), [], set()
    for (command,) in simulation:
        path.append(simulation.world.positions[0])
        said.add(command.code or command.note)
        if math.dist(path[-1], goal) < 0.1:
            assert simulation.world.judge.verdict.safe
            return np.array(path), said
    raise AssertionError(f"it ended at {path[-1]}, and said {said}")


def test_a_robot_finds_its_way_out_of_a_bay_on_an_open_floor():
    bay = [block(1.9, 1.4, 2, 2.6), block(1.4, 1.4, 1.9, 1.5), block(1.4, 2.5, 1.9, 2.6)]
    made = scenario((1.4, 2, 0), density=[peak(2.6, 2)], lidar={}, simulation__things=bay)
    _, said = arrive(made, (2.6, 2))
    assert "detour" in said and said <= {"", "verifying", "detour"}


def test_a_robot_takes_the_other_door():
    floor, wall = (
        [[0, 0], [3, 0], [3, 2], [0, 2]],
        [[1.45, 0.6], [1.55, 0.6], [1.55, 1.3], [1.45, 1.3]],
    )
    options = {"lidar": {}, "simulation__things": [block(1.4, 0.2, 1.6, 0.4)]}
    made = on(floor, (0.9, 0.4, 0), holes=[wall], density=[peak(2.2, 0.5, 0.1)], **options)
    path, _ = arrive(made, (2.2, 0.5))
    assert path[:, 1].max() > 1.3


def test_a_robot_waits_at_a_blocked_door_and_passes_once_it_is_free():
    """The door is narrower than two clearances, so its own posts must not count as things."""
    options = {"lidar": {}, "simulation__things": [block(1.8, 1.1, 1.9, 1.4, until=6)]}
    made = on(two_rooms(0.38), (1.2, 1.25, 0), density=[peak(2.6, 1.25, 0.1)], **options)
    path, _ = arrive(made, (2.6, 1.25))
    assert path[:120, 0].max() < 1.8
