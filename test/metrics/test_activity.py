"""Who set off, and for how long robots were not ok."""

import pickle

from safecov_ros.metrics.activity import Activity, Observation

from fleets import scenario

PAIR = scenario((1, 2, 0), (3, 2, 0))
OK, HELD = ("ok", ""), ("stopped", "held")


def followed(periods):
    """Return the Activity of two robots that stand, given a pair of conditions for each second."""
    activity = Activity(PAIR)
    for t, conditions in enumerate(periods):
        pairs = zip(PAIR.robots, conditions, strict=True)
        activity.add(t, [Observation(name, (0, 0), *each, False) for name, each in pairs])
    return activity


def sets_off(xs, driven_from=0):
    activity = Activity(PAIR)
    for t, x in enumerate(xs):
        activity.add(t, [Observation("r0", (x, 0), *OK, t >= driven_from)])
    assert "r1" in activity.summary()["never_set_off"], "it was never seen"
    return "r0" not in activity.summary()["never_set_off"]


def test_a_robot_sets_off_by_driving_and_not_by_noise_an_outlier_or_a_drift():
    assert sets_off([0, 0.01, 0.02, 0.03, 0, 0])
    assert not sets_off([0.002, -0.002, -0.002, -0.002])
    assert not sets_off([0, 0.02, 0, 0.02, 0, 0.02, 0])
    assert not sets_off([0, 0.1, 0.2, 0.3, 0.3, 0.3, 0.3], driven_from=3)


def test_time_is_counted_once_for_the_fleet_and_by_robot_and_by_code():
    stale, stalled = ("stopped", "stale_pose"), ("stopped", "stalled")
    periods = [(OK, OK), (stale, stalled), (OK, stalled), (("degraded", "x"), OK), (OK, stalled)]
    spent = followed(periods).summary()["time_by_status"]
    assert spent["stopped"] == {
        "seconds": 2,
        "robots": {"r1": 2, "r0": 1},
        "codes": {"stalled": 2, "stale_pose": 1},
        "commonest_code": "stalled",
    }
    assert list(spent) == ["stopped", "degraded"] and spent["degraded"]["robots"] == {"r0": 1}


def test_waiting_for_the_start_counts_only_if_it_never_ends():
    def held(*periods):
        spent = followed([(HELD, ("silent", "")), (HELD, HELD), *periods]).summary()
        return {status: each["robots"] for status, each in spent["time_by_status"].items()}

    assert held((OK, HELD), (OK, OK)) == {}
    assert held((OK, HELD), (OK, HELD), (OK, HELD), (OK, OK)) == {"stopped": {"r1": 2}}
    assert held((OK, OK), (HELD, OK), (OK, OK)) == {"stopped": {"r0": 1}}
    assert held((HELD, HELD)) == {"stopped": {"r0": 2, "r1": 1}, "silent": {"r1": 1}}


def test_memory_is_bounded_whatever_the_codes_and_the_length():
    short, long = (followed((OK, ("stopped", f"c{n}")) for n in range(k)) for k in (200, 20_001))
    assert len(pickle.dumps(long)) < len(pickle.dumps(short)) + 100
    assert sum(long.summary()["time_by_status"]["stopped"]["codes"].values()) == 20_000
