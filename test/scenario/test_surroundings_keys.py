"""The keys for own localisation, bystanders and lidar, and for their simulated counterparts."""

import pytest

from safecov_ros import ScenarioError, load_scenario
from safecov_ros.preflight.surroundings import surroundings_warnings
from safecov_ros.scenario import dump_scenario

from fleets import scenario

PAIR = (1, 1, 0), (3, 3, 0)
VISITOR = {"bystanders": [{"name": "p"}]}


def person(**keys):
    return {**VISITOR, "simulation__people": [{"name": "p", **keys}]}


def thing(**keys):
    return {"simulation__things": [{"name": "box", **keys}]}


def test_the_defaults_are_the_documented_ones_and_a_robot_may_have_its_own_scanner_or_none():
    own = {"fleet__robots__0__lidar": False, "fleet__robots__1__lidar_mount": [0.1, 0]}
    made = scenario(*PAIR, lidar={}, localization={}, **VISITOR, **own)
    assert made.localization.source == "tf" and made.safety.position_offset == 0
    assert made.lidar_of("r0") is None and list(made.tracked) == ["r0", "r1", "p"]
    lidar = made.lidar_of("r1")
    assert (lidar.mount, lidar.topic, lidar.clearance) == ((0.1, 0, 0), "r1/scan", 0.2)
    assert made.contact_distance("r0", "p") == pytest.approx(0.125 + 0.3)


@pytest.mark.parametrize(
    ("keys", "at"),
    [
        ({"localization": {}, "mocap": {"driver": "vrpn_mocap"}}, "localization"),
        ({"localization": {"pose_topic": "/amcl_pose"}}, "localization.pose_topic"),
        ({"localization": {"tf_topic": "/tf", "base_frame": "base"}}, "localization.base_frame"),
        ({"lidar": {"topic": "scan"}}, "lidar.topic"),
        ({"fleet__robots__0__lidar": True}, "fleet.robots[0].lidar"),
        ({"bystanders": [{"name": "r1"}]}, "bystanders[0].name"),
        ({"bystanders": [{"name": "p", "state_topic": "/r0/state"}]}, "bystanders[0].state_topic"),
        (
            {"bystanders": [{"name": "p", "body": "r0"}], "mocap": {"driver": "rigid_bodies"}},
            "bystanders[0].body",
        ),
        ({"simulation__people": [{"name": "p", "position": [0, 0]}]}, "simulation.people[0].name"),
        (person(), "simulation.people[0]"),
        (person(path=[[0, 0], [1, 1]]), "simulation.people[0].speed"),
        (person(path=[[0, 0], [1, 1]], speed=1, repeat=True), "simulation.people[0].repeat"),
        (person(waypoints=[[1, 0, 0], [1, 1, 1]]), "simulation.people[0].waypoints[1]"),
        (person(position=[0, 0], lost=[[2, 1]]), "simulation.people[0].lost[0]"),
        (person(track={"file": "absent.csv"}), "simulation.people[0].track.file"),
        (thing(position=[1, 1]), "simulation.things[0]"),
        (thing(radius=1, position=[1, 1], at=2, until=1), "simulation.things[0].until"),
        ({"simulation__scanner__faults": [{"robot": "r0"}]}, "simulation.scanner.faults[0].robot"),
        (
            {"simulation__localization__faults": [{"robot": "r0", "kind": "kidnapped"}]},
            "simulation.localization.faults[0].to",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_contradiction_is_refused_with_its_key(keys, at):
    with pytest.raises(ScenarioError) as refusal:
        scenario(*PAIR, **keys)
    assert refusal.value.key == at


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("t,x,y\n3,1,2\n3.5,1.5,2\n", {}),
        ("\ufeffT;X;Y\r\n3,5;1,5;2\r\n3;1;2\r\n", {}),
        ("t,name,x,y,tracked\n3,a,1,2,1\n3,b,9,9,1\n3.5,a,1.5,2,1\n4,a,,,0\n", {"id": "a"}),
        (
            "# id frame x y z\n7\t48\t0\t200\t170\n7 56 50 200 170\n8 1 0 0 0\n",
            {"id": 7, "frame_rate": 16, "units": "cm", "shift": [1, 0]},
        ),
    ],
)
def test_a_track_is_read_in_so_that_the_stored_scenario_needs_no_file(tmp_path, text, keys):
    (file := tmp_path / "track.txt").write_text(text, encoding="utf-8")
    made = scenario(*PAIR, **person(track={"file": file, **keys}, at=10))
    (walk,) = made.simulation.people
    assert (walk.waypoints, walk.until) == (((10, 1, 2), (10.5, 1.5, 2)), 10.5)
    file.write_text(dump_scenario(made))
    assert load_scenario(file) == made


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,x,y\n0,1,2\n1,one,2\n", r"track.txt:3: is not a row of a track"),
        ("t,x,y\n0,1,nan\n", r"track.txt:2: is not a row"),
        ("1 1 0 0\n", r"track.frame_rate: is missing"),
        ("t,name,x,y\n0,a,1,2\n0,b,1,2\n", r"track.id: is missing.*a, b"),
        ("", r"holds no positions"),
    ],
)
def test_a_track_that_cannot_be_read_says_why(tmp_path, text, message):
    (file := tmp_path / "track.txt").write_text(text)
    with pytest.raises(ScenarioError, match=message):
        scenario(*PAIR, **person(track={"file": file}))


def test_a_world_beyond_the_declared_bounds_is_named():
    walk = {"path": [[0, 0], [0, 0], [1, 2]], "speed": 1.6}
    within = {**person(**walk), **thing(radius=0.1, **walk), "lidar": {}}
    assert surroundings_warnings(scenario(*PAIR, **within)) == []
    beyond = {
        "bystanders__0__max_speed": 1.5,
        "simulation__things__0__waits": False,
        "simulation__scanner__period": 0.3,
        "fleet__robots__0__lidar": False,
    }
    text = " ".join(surroundings_warnings(scenario(*PAIR, **within, **beyond)))
    assert all(key in text for key in ("max_speed", "obstacle_speed", "period", "without a lidar"))
