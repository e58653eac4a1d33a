"""The simulated people, things, scanners and localisers, and what campaigns draw of them."""

import itertools
import math

import numpy as np
import pytest
from shapely.geometry import LineString, Point, Polygon

from safecov_ros.metrics.surroundings import Shape
from safecov_ros.sim.campaign import promise_lines, promises, worst
from safecov_ros.sim.offline import Simulation
from safecov_ros.sim.scanners import cast
from safecov_ros.sim.trials import Outcome, draw_trial
from safecov_ros.sim.world import World

from fleets import scenario

ELL = [[0, 0], [1, 0], [1, 0.3], [0.3, 0.3], [0.3, 1], [0, 1]]


def periods(world, seconds, period=0.05):
    for count in range(1, round(seconds / period) + 1):
        world.advance_to(count * period)
        yield world.time


def test_rays_and_distances_agree_with_shapely():
    made = scenario((3, 3, 0), simulation__things=[{"name": "ell", "polygon": ELL}])
    shape, disc = Shape(made.simulation.things[0]), Point(1.2, 1.2).buffer(0.3, 512)
    segments, ell = np.hstack([shape.corners, shape.sides]), Polygon(ELL)
    random = np.random.default_rng(0)
    for origin in random.uniform(-0.5, 1.5, (40, 2)):
        sign = -1 if ell.contains(Point(origin)) else 1
        assert shape.distances(origin) == pytest.approx(sign * ell.exterior.distance(Point(origin)))
        angles = random.uniform(0, math.tau, 5)
        ranges = cast(origin, angles, segments, np.array([[1.2, 1.2, 0.3]]))
        for angle, found in zip(angles, ranges, strict=True):
            ray = LineString([origin, origin + 9 * np.array([math.cos(angle), math.sin(angle)])])
            hits = [hit for part in (ell.exterior, disc) if (hit := ray.intersection(part))]
            nearest = min((Point(origin).distance(hit) for hit in hits), default=math.inf)
            assert found == pytest.approx(nearest, abs=1e-4)


@pytest.mark.parametrize(("word", "nothing"), [("zero", 0), ("nan", math.nan), ("inf", math.inf)])
def test_a_turned_scanner_sees_a_robot_a_person_a_thing_and_not_beyond_its_range(word, nothing):
    made = scenario(
        (1, 1, math.pi / 2),
        (1, 3, 0),
        lidar={"mount": [0.1, 0, -math.pi / 4], "noise": 0},
        bystanders=[{"name": "p"}],
        simulation={
            "people": [{"name": "p", "position": [3, 1.1]}],
            "things": [{"name": "box", "polygon": [1.5, 1.5, 2, 2.2], "until": 0.1}],
            "scanner": {
                **{"beams": 3, "field_of_view": math.pi / 2, "clockwise": True},
                "no_return": word,
            },
        },
    )
    world = World(made)
    scan = world.scanners.newest[0]
    assert (scan.angle_min, scan.angle_increment) == pytest.approx((math.pi / 4, -math.pi / 4))
    assert list(scan.ranges) == pytest.approx([1.9 - 0.125, 0.5 * math.sqrt(2), 1.7])
    world.advance_to(0.3)
    assert world.scanners.newest[0].ranges[1] == pytest.approx(nothing, nan_ok=True)


def test_scans_keep_their_period_and_noise_and_fail_when_told_to():
    faults = [{"robot": "r0", "at": 0.5, "until": 1}, {"robot": "r0", "at": 1.3, "kind": "blinded"}]
    world = World(scenario((2, 2, 0), lidar={"period": 0.2}, simulation__scanner__faults=faults))
    scans = list(dict.fromkeys(world.scanners.newest[0] for _ in periods(world, 1.5)))
    assert [scan.stamp for scan in scans] == pytest.approx([0, 0.2, 0.4, 1, 1.2, 1.4])
    errors = np.array([scan.ranges[::90] for scan in scans[:-1]]) - 2
    assert 0.005 < np.abs(errors).max() <= 0.01 and np.isinf(scans[-1].ranges).all()


def test_the_agents_hear_a_walker_and_keep_the_last_state_of_one_who_is_lost_or_has_left():
    walk = {"path": [[0, 3], [1, 3]], "speed": 1, "at": 0.2, "until": 1.2, "lost": [[0.5, 0.8]]}
    heard = {}
    made = scenario(
        (1, 1, 0),
        bystanders=[{"name": "p"}],
        control__law="external",
        simulation={"duration": 1.5, "people": [{"name": "p", **walk}]},
    )
    list(Simulation(made, lambda _, now, states: heard.update({round(now, 2): states.get("p")})))
    assert heard[0.2] is None and heard[0.8].stamp < 0.5 and heard[1.5].stamp < 1.2
    for now in (0.45, 1.1):
        state = heard[now]
        assert now - 0.1 - 1e-9 <= state.stamp < now and state.vx == pytest.approx(1)
        assert math.dist((state.x, state.y), (state.stamp - 0.2, 3)) <= 0.002


@pytest.mark.parametrize("waits", [True, False])
def test_a_thing_that_waits_is_neither_put_on_a_robot_nor_pushed_into_one(waits):
    things = [
        {"name": "late", "radius": 0.1, "position": [2, 2.4], "at": 0.1, "waits": waits},
        {"name": "cart", "radius": 0.1, "path": [[1, 2], [3, 2]], "speed": 2, "waits": waits},
    ]
    world = World(scenario((2, 2, 0), lidar={}, simulation__things=things))
    world.advance_to(1)
    assert ("late" in world.movers.surroundings.things) != waits
    assert world.judge.verdict.safe == waits and world.judge.verdict.separated


@pytest.mark.parametrize("still", [False, True])
@pytest.mark.parametrize("kind", ["jumps", "steady", "nearest"])
def test_the_error_of_position_lasts_and_stays_within_its_bound(kind, still):
    error = {"kind": kind, "still": still, "period": 0.3}
    bounds = {"safety__position_offset": 0.04, "safety__position_noise": 0}
    world = World(scenario((1, 1, 0), (3, 1, 0), **bounds, simulation__localization=error))
    world.plant.command(0, 0.1, 0, 0)
    poses, errors = [], []
    for _ in periods(world, 1.5):
        state = world.sensors.measure(0, 0)[0]
        poses.append((state.x, state.y))
        errors.append(tuple(np.round(poses[-1] - world.plant.poses[0, :2], 9)))
    assert 0.015 < max(np.hypot(*np.transpose(errors))) <= 0.04 + 1e-8
    assert state.position_sigma == pytest.approx(0.04 / 3)
    changes = len(set(poses if still else errors)) - 1
    assert 0 < changes < 12 if still or kind == "jumps" else changes == 0
    assert kind != "nearest" or still or errors[-1] == (-0.04, 0)


@pytest.mark.parametrize(
    ("kind", "true", "believed"), [("kidnapped", (3, 3), (1, 1)), ("mislocated", (1, 1), (3, 3))]
)
def test_a_robot_and_its_pose_part_until_the_localiser_recovers(kind, true, believed):
    faults = [{"robot": "r0", "kind": kind, "to": [3, 3], "at": 0.1, "until": 0.3}]
    world = World(scenario((1, 1, 0), simulation__localization__faults=faults))
    states = [world.sensors.measure(0, 0, noisy=False)[0] for _ in periods(world, 0.4)]
    assert world.positions == [true] == [(states[-1].x, states[-1].y)]
    assert (states[3].x, states[3].y) == believed
    assert (states[3].position_sigma == 0.5) == (kind == "kidnapped")


def test_what_a_trial_draws_is_within_the_declared_bounds():
    declared = {"lidar": {"obstacle_speed": 0.1}, "safety__position_offset": 0.02}
    made = scenario((1, 1, 0), (3, 3, 0), bystanders=[{"name": "p", "max_speed": 1.2}], **declared)
    trials = [draw_trial(made, seed) for seed in range(0, 24, 2)]
    assert trials[0] == draw_trial(made, 0)
    assert len({trial.simulation.localization.kind for trial in trials}) == 3
    for trial in trials:
        world = trial.simulation
        assert world.things and world.disturbance.kind == "none" and World(trial).judge.verdict.safe
        for mover, top in [(world.people[0], 1.2), *((thing, 0.1) for thing in world.things)]:
            for a, b in itertools.pairwise(mover.schedule):
                assert math.dist(a[1:], b[1:]) <= top * (b[0] - a[0])
        for _, *end in (world.people[0].waypoints[0], world.people[0].waypoints[-1]):
            assert np.abs(np.subtract(end, 2)).max() > 3


def test_starts_are_drawn_clear_of_things_that_are_kept():
    made = scenario((3.5, 1, 0), simulation__things=[{"name": "stage", "polygon": [0, 0, 3, 4]}])
    for trial in (draw_trial(made, seed) for seed in range(5)):
        assert trial.simulation.things == made.simulation.things
        assert trial.fleet.robots[0].start[0] > 3.125


def test_a_campaign_counts_each_promise_over_the_runs_that_tested_it():
    def outcome(seed, **more):
        return Outcome(seed, 2, "none", True, 0.6, 0.1 + seed, 0.1, 1, 1, 0, 0, 0, 0, **more)

    runs = [outcome(0), outcome(1, min_person_margin=-0.2, touches=2, passively_safe=False)]
    assert promise_lines(promises(runs[:1])) == [] and worst(runs).seed == 1
    assert promise_lines(promises(runs)) == [
        "0 of 2 runs broke the separation.",
        "1 of 1 runs broke passive safety; a person touched a robot in 1.",
    ]
