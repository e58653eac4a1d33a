"""A pose from tf, or from a localiser's poses and odometry, without a graph."""

import math

import pytest

from safecov_ros.ros.localization.fix import NoFix, StateMaker
from safecov_ros.ros.localization.from_pose import PoseSource
from safecov_ros.ros.localization.from_tf import Edge, Frames, TfSource, base_frames
from safecov_ros.ros.tf.tree import Transform

from fleets import scenario

QUARTER = math.pi / 2


def at(x, y=0.0, yaw=0.0):
    return Transform(x, y, 0.0, yaw)


def pose_of(source, now):
    state = StateMaker().state(source.fix(now))
    return state.x, state.y, state.yaw


class Tf:
    """The tf topics of a fleet of two, as r0's source sees them."""

    def __init__(self, namespace="", robots=2, **keys):
        made = scenario(*[(1 + i, 1, 0) for i in range(robots)], localization=keys)
        places = base_frames(made, "r0", namespace)
        self.topics = {topic: Frames(topic) for topic in places}
        self.source = TfSource(made, "r0", {self.topics[t]: f for t, f in places.items()})

    def send(self, topic, parent, child, transform, now=10.0, ahead=0.0):
        self.topics[topic].add(Edge(parent, child, (now or 0.0) + ahead, transform, now))


@pytest.mark.parametrize(
    ("options", "topic", "top", "odom", "base"),
    [
        ({}, "r0/tf", "map", "odom", "base_link"),
        ({}, "tf", "map", "r0/odom", "r0/base_footprint"),
        ({"robots": 1}, "tf", "map", "odom", "base_footprint"),
        ({"namespace": "hall"}, "/tf", "map", "hall/r0/odom", "hall/r0/base_footprint"),
        ({"base_frame": "axle"}, "tf", "map", "r0/odom", "r0/axle"),
        ({"tf_topic": "/all", "map_frame": "{name}/map"}, "/all", "r0/map", "o", "r0/base_link"),
    ],
)
def test_each_convention_gives_the_pose_with_the_odometry_s_stamp(options, topic, top, odom, base):
    tf = Tf(**options)
    tf.send(topic, top, odom, at(1, 2, QUARTER), ahead=1.0)
    tf.send(topic, odom, base, at(0.5, 0, 0.1))
    assert pose_of(tf.source, 10.0) == pytest.approx((1, 2.5, QUARTER + 0.1))
    assert tf.source.fix(10.0).stamp == 10.0 and not tf.source.fix(10.0).caution


def test_plain_frames_on_a_shared_topic_are_no_robot_s():
    tf = Tf()
    tf.send("tf", "map", "odom", at(1))
    tf.send("tf", "odom", "base_footprint", at(1))
    with pytest.raises(NoFix, match="no 'base_footprint' on r0/tf nor 'r0/base_footprint' on tf"):
        tf.source.fix(10.0)


def test_a_map_of_its_own_counts_only_once_it_is_placed_in_the_world():
    tf = Tf()
    tf.send("tf", "r0/map", "r0/odom", at(1))
    tf.send("tf", "r0/odom", "r0/base_link", at(1))
    with pytest.raises(NoFix, match="up to 'r0/map', and not to 'map'"):
        tf.source.fix(10.0)
    tf.send("tf", "map", "r0/map", at(0, 3), now=None)
    tf.send("tf", "r0/base_link", "r0/base_footprint", at(0.1), now=None)
    assert pose_of(tf.source, 10.0) == pytest.approx((2.1, 3, 0))


def test_tf_falls_silent_with_whichever_sender_does():
    tf = Tf()
    tf.send("r0/tf", "map", "odom", at(1), ahead=1.0)
    tf.send("r0/tf", "odom", "base_link", at(1))
    with pytest.raises(NoFix, match="odometry has stopped: no new 'odom' to 'base_link'"):
        tf.source.fix(10.6)
    tf.send("r0/tf", "odom", "base_link", at(1), now=12.1)
    tf.send("r0/tf", "map", "odom", at(1), now=12.1, ahead=11.0 - 12.1)  # its old stamp again
    with pytest.raises(NoFix, match=r"the localiser.* has stopped: no new 'map' to 'odom'"):
        tf.source.fix(12.1)
    tf.send("r0/tf", "map", "odom", at(1), now=None)
    assert "drift" in tf.source.fix(12.1).caution
    tf.send("r0/tf", "base_link", "odom", at(1), now=12.1)  # a loop
    with pytest.raises(NoFix, match="not to 'map'"):
        tf.source.fix(12.1)


def test_a_correction_moves_the_pose_at_once_and_leaves_the_speed_alone():
    tf, maker, states = Tf(), StateMaker(), []
    for k in range(10):
        now = 10 + 0.05 * k
        tf.send("r0/tf", "map", "odom", at(0.04 * (k >= 6), 0, QUARTER), now, ahead=1.0)
        tf.send("r0/tf", "odom", "base_link", at(0.01 * k), now)
        states.append(maker.state(tf.source.fix(now)))
        assert maker.state(tf.source.fix(now + 0.01)) is None
    assert [state.x for state in states] == pytest.approx([0] * 6 + [0.04] * 4)
    assert all((s.vx, s.vy) == pytest.approx((0, 0.2)) for s in states[2:])


def driven(until, speed=0.2, turn_rate=0.0, source=None, since=10.0):
    """Return a source that has heard odometry at 20 Hz; the robot is at its origin at 10 s."""
    source = source or PoseSource("/amcl_pose", "/odom", 0.6)
    for k in range(round(20 * since), round(20 * until) + 1):
        t = k / 20
        yaw = math.remainder(turn_rate * (t - 10), math.tau)
        source.add_odometry(t, at(speed * (t - 10), 0, yaw), t)
    return source


@pytest.mark.parametrize(("stamp", "since"), [(10.725, 0.055), (11.0, 0), (12.0, 0), (0.0, 0)])
def test_a_pose_is_joined_to_the_odometry_of_its_own_time(stamp, since):
    source = driven(11.0)
    source.add_pose(stamp, at(2, 2, QUARTER))
    assert pose_of(source, 11.0) == pytest.approx((2, 2 + since, QUARTER))
    driven(12.0, source=source, since=11.05).add_pose(stamp, at(2, 2, QUARTER))  # delivered again
    assert pose_of(source, 12.0) == pytest.approx((2, 2.2 + since, QUARTER))


def test_a_pose_that_overtakes_its_odometry_waits_for_it():
    source = driven(11.0)
    source.add_pose(11.0, at(2))
    source.add_pose(11.05, at(2.04))
    assert pose_of(source, 11.0)[0] == pytest.approx(2)
    assert pose_of(driven(11.1, source=source, since=11.05), 11.1)[0] == pytest.approx(2.05)


@pytest.mark.parametrize(
    ("motion", "problem"),
    [({"speed": 0}, ""), ({}, "0.6 m"), ({"speed": 0, "turn_rate": 1}, "a full turn")],
)
def test_a_localiser_may_be_silent_only_while_the_robot_stands(motion, problem):
    source = driven(10.0)
    source.add_pose(10.0, at(2, 2))
    driven(100.0, source=source, **motion)
    if problem:
        with pytest.raises(NoFix, match=f"no pose on /amcl_pose in {problem}"):
            source.fix(100.0)
        source.add_pose(100.0, at(2, 2))
    assert pose_of(source, 100.0) == pytest.approx((2, 2, 0))
    with pytest.raises(NoFix, match="odometry has stopped: nothing new on /odom"):
        source.fix(100.6)


def test_an_old_latched_pose_is_marked_and_none_outlives_a_jump_of_the_clock():
    source = PoseSource("/amcl_pose", "/odom", 0.6)
    source.add_pose(3.0, at(2, 2))
    with pytest.raises(NoFix, match="no odometry has arrived on /odom"):
        source.fix(10.0)
    assert "older than the odometry" in driven(11.0, source=source).fix(11.0).caution
    with pytest.raises(NoFix, match="no pose has arrived on /amcl_pose"):
        driven(2.0, source=source, since=1.0).fix(2.0)
