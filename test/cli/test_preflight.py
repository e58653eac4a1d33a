"""What `check`, `sim`, `gazebo` and `up` refuse or warn of before anything runs."""

import itertools
import json
import math
import re
import time
from types import SimpleNamespace

import pytest

from safecov_ros import Agent, ScenarioError, load_scenario
from safecov_ros.cli import main
from safecov_ros.control import FleetMargins
from safecov_ros.control.laws import LAWS, CertifiedLaw
from safecov_ros.control.state import Decision, Reason, stop
from safecov_ros.coverage import domain_of
from safecov_ros.preflight import preflight
from safecov_ros.ros.bringup.plan import Graph, plan
from safecov_ros.scenario import dump_scenario, with_overrides
from safecov_ros.scenario.loader import live_overrides

from fleets import scenario
from floors import on, peak, two_rooms
from runs import ScriptedRun

BOX = [0, 0, 4, 3]
SHELF = [[1.5, 1], [2.5, 1], [2.5, 2], [1.5, 2]]
ELL = [[0, 0], [4, 0], [4, 1.5], [1.5, 1.5], [1.5, 4], [0, 4]]
SLOT = [[0, 0], [3, 0], [3, 1.4], [6, 1.4], [6, 1.6], [3, 1.6], [3, 3], [0, 3]]
FAR_OUTSIDE = on(BOX, (1, 1, 0), (10, 10, 0))


@pytest.fixture
def safecov(tmp_path, capsys):
    """Run a subcommand on a scenario, and return its status and all that it printed."""

    def run(command, made, *options):
        if not isinstance(made, str):
            (tmp_path / "lab.yaml").write_text(dump_scenario(made))
            made = str(tmp_path / "lab.yaml")
        out = [] if command == "check" else ["--out", str(tmp_path / "run"), "--force"]
        status = main([command, made, *out, *options])
        return status, "".join(capsys.readouterr())

    return run


def sets(*overrides):
    return [f"--set={override}" for override in overrides]


def free_place(message):
    return json.loads(re.search(r"the nearest free place is (\[.*\])", message)[1])


@pytest.mark.parametrize("command", ["check", "sim", "gazebo", "up"])
def test_a_start_far_outside_is_refused_in_one_message(safecov, tmp_path, command):
    if command == "up":
        pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    status, text = safecov(command, FAR_OUTSIDE)
    assert status == 2 and text.count("\n") == 1 and not (tmp_path / "run").exists()
    assert "lab.yaml: fleet.robots[1].start: r1 starts 9.22 m outside the domain" in text
    assert math.dist(free_place(text), (4, 3)) < 0.3


@pytest.mark.parametrize(
    ("made", "words", "within"),
    [
        (on(BOX, (5.1, 1, 0)), "1.1 m outside", 1.35),
        (on(BOX, (-1e5, 1, 0), fleet__model="turtlebot4"), "outside", 1.1e5),
        (on(ELL, (2, 1.55, 0)), "0.05 m outside", 0.3),
        (on(BOX, (1.7, 1.5, 0), holes=[SHELF]), "inside domain.holes[0]", 0.45),
        (on(BOX, (1.7, 1.5, 0), (1.3, 1.5, 0), holes=[SHELF]), "inside domain.holes[0]", 0.9),
        (on(two_rooms(), (2.05, 0.5, 0)), "outside", 0.3),
        (on(ELL, (0, 1, 0)), "only 0.000 m from a wall", 0.25),
        (on(SLOT, (5, 1.5, 3.14)), "only 0.100 m from a wall", 2.25),
    ],
)
def test_the_free_place_that_a_refusal_names_is_near_and_passes(safecov, made, words, within):
    status, text = safecov("check", made)
    assert status == 2 and words in text
    place = free_place(text)
    assert math.dist(place, made.robots["r0"].start[:2]) < within
    status, text = safecov("check", made, *sets(f"fleet.robots.0.start={place}"))
    assert status == 0 and "Warning: r0" not in text


def test_a_start_or_a_peak_in_a_wall_of_a_map_is_named_as_such(safecov):
    office = load_scenario("office")
    domain = domain_of(office.domain)
    x = next(x / 50 for x in itertools.count(25) if not domain.contains(x / 50, 0.5)) + 0.02
    status, text = safecov("sim", "office", *sets(f"fleet.robots.5.start=[{x}, 0.5]"))
    assert status == 2 and "robot_5 starts in a wall" in text
    assert domain.clearance(*free_place(text)) > 0.125
    (warning,) = preflight(with_overrides(office, {"density": [peak(x, 0.5)]}))
    assert "is in a wall" in warning


def test_a_domain_too_narrow_for_the_robot_has_no_free_place():
    with pytest.raises(ScenarioError, match="no place is free: enlarge the domain"):
        preflight(on([0, 0, 4, 0.2], (1, 0.1, 0)))


@pytest.mark.parametrize("model", ["turtlebot3_burger", "turtlebot4", "single_integrator"])
@pytest.mark.parametrize("start", [(4, 1, 0), (4.3, 1, 0), (4.9, 3.9, 2)])
def test_a_start_just_outside_a_convex_domain_is_allowed(model, start):
    assert preflight(on(BOX, start, fleet__model=model)) == []


def test_such_a_robot_drives_back_except_through_gazebo_s_walls(safecov, tmp_path):
    made = on(BOX, (4.3, 1, 3), simulation__duration=12)
    assert safecov("sim", made)[0] == 0
    assert float((tmp_path / "run/trajectory.csv").read_text().split()[-1].split(",")[2]) < 3.8
    status, text = safecov("gazebo", made)
    assert status == 0 and "Gazebo's walls will keep it out" in text


def test_a_start_near_a_wall_is_allowed_if_the_robot_drives_clear():
    assert preflight(on(ELL, (0.11, 1, 0))) == []


def test_files_and_folders_with_such_a_start_still_open(tmp_path):
    script = ScriptedRun(tmp_path / "run", FAR_OUTSIDE)
    script.period(0.0, [(1, 1), (10, 10)])
    script.close()
    assert main(["report", str(tmp_path / "run")]) == 0
    stored = load_scenario(tmp_path / "run/scenario.yaml")
    assert Agent(stored, "r1").scenario == FAR_OUTSIDE


def test_real_robots_ignore_the_starts_but_get_the_warnings(tmp_path):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    (file := tmp_path / "lab.yaml").write_text(dump_scenario(FAR_OUTSIDE))
    graph = Graph(str(file), ("fleet.max_speed=0.5",), "external", out=tmp_path / "run")
    assert sum(note.startswith("Warning: fleet.max_speed") for note in plan(graph).notes) == 1


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("sim_8_agents", ("safety.position_noise=0.05",)),
        ("lab", ("control.gain=20",)),
        ("lab", ("safety.position_noise=0.02", "fleet.max_speed=0.05")),
    ],
)
def test_a_fleet_moves_or_check_refuses_it_and_names_the_key(safecov, tmp_path, name, overrides):
    options = sets("safety.max_disturbance=0", *overrides)
    status, text = safecov("check", name, *options)
    if status == 0:
        assert safecov("sim", name, "--duration=8", *options)[0] == 0
        assert json.loads((tmp_path / "run/summary.json").read_text())["never_set_off"] == []
    else:
        assert status == 2 and text.count("\n") == 1 and "cannot move" in text
        assert f"{name}.yaml: {overrides[0].partition('=')[0]}: " in text


def test_the_value_that_a_refusal_gives_works(safecov):
    status, text = safecov("check", "lab", *sets("control.gain=0.001"))
    assert status == 2 and text.endswith("raise it: the robot moves with control.gain: 1\n")
    assert safecov("check", "lab", *sets("control.gain=1"))[0] == 0


def overrule_the_law(monkeypatch, decision, when):
    """Make robots take a decision while `when(view)`, for a cause that the check does not know."""

    def law(*arguments):
        decide = CertifiedLaw(*arguments).decide
        return SimpleNamespace(decide=lambda view, g: decision if when(view) else decide(view, g))

    monkeypatch.setitem(LAWS, "certified", law)


def freeze_steering(monkeypatch, frozen):
    overrule_the_law(monkeypatch, Decision((0.0, 0.0)), frozen)


def test_check_waits_for_a_slow_start_up(safecov, monkeypatch):
    freeze_steering(monkeypatch, lambda view: view.now < 3.0)
    assert safecov("check", "lab")[0] == 0


def test_check_catches_one_kind_of_robot_that_stands_for_an_unknown_cause(safecov, monkeypatch):
    freeze_steering(monkeypatch, lambda view: not view.own.margins.model.reverses)
    status, text = safecov("check", "lab")
    assert status == 2 and "tb4 cannot move under these bounds" in text


def test_a_refusal_quotes_a_robot_that_stops_for_a_reason(safecov, monkeypatch):
    overrule_the_law(monkeypatch, stop(Reason("law", "it has no answer")), lambda _: True)
    status, text = safecov("check", scenario((1, 1, 0)))
    assert status == 2 and "cannot move" in text and "(law: it has no answer)" in text


def test_check_says_if_only_a_ros_graph_cannot_move(safecov, monkeypatch):
    made = scenario((1, 1, 0))
    delay = FleetMargins(made).of("r0").delay
    freeze_steering(monkeypatch, lambda view: view.own.margins.delay > delay)
    status, text = safecov("check", made)
    assert status == 2 and "r0 cannot move in a ROS graph" in text


@pytest.mark.parametrize(
    "settings",
    [
        {"fleet__max_speed": 0.02},
        {"control__gain": 0.02},
        {"control__rate": 1},
        {"control__rate": 100_000, "fleet__model": "single_integrator"},
    ],
)
def test_check_passes_a_slow_fleet_at_any_rate_and_stays_quick(safecov, settings):
    started = time.process_time()
    assert safecov("check", scenario((1, 1, 0), **settings))[0] == 0
    assert time.process_time() - started < 10


@pytest.mark.parametrize("command", ["check", "sim"])
def test_unreachable_density_and_a_useless_top_speed_get_warnings(safecov, command):
    moving = {"gaussian": {"sigma": [1, 1], "waypoints": [[0, 1, 1], [9, 1, 5], [10, 1, 6]]}}
    density = [peak(9, 1), peak(2, 1.5), moving, {"region": {"polygon": [5, 5, 6, 6]}}, peak(0, 0)]
    settings = {"fleet__max_speed": 0.3, "simulation__duration": 0.1}
    status, text = safecov(command, on(BOX, (1, 1, 0), density=density, holes=[SHELF], **settings))
    warnings = re.findall(r"Warning: (.*?)[,;] (?:so|whose)", text)
    assert status == 0 and warnings == [
        "density[0].gaussian.mean: the peak at [9, 1] is 5 m outside the domain",
        "density[1].gaussian.mean: the peak at [2, 1.5] is inside domain.holes[0]",
        "density[2].gaussian.waypoints[1]: the peak at [1, 5] is 2 m outside the domain",
        "density[3].region.polygon: no part of it is in the domain",
        "fleet.max_speed: 0.3 m/s has no effect on a turtlebot3_burger",
    ]


@pytest.mark.parametrize("name", ["lab", "office", "paper", "sim_8_agents"])
def test_the_shipped_scenarios_get_no_warning(safecov, name):
    status, text = safecov("check", name)
    assert status == 0 and "Warning" not in text


@pytest.mark.parametrize(
    ("cause", "value", "key", "declared"),
    [
        ("motors.lag", 0.1, "motor_lag", 0.1),
        ("motors.dead_band", 0.02, "dead_band", 0.02),
        ("motors.delay", 0.15, "max_latency", 0.15),
        ("latency", 0.15, "max_latency", 0.15),
        ("motors.imbalance", 0.1, "independent_wheels", True),
        ("motors.imbalance", 0.55, "min_effectiveness", 0.45),
        ("outliers", "{share: 0.01, size: 0.004}", "position_noise", 0.004),
    ],
)
def test_check_warns_of_a_simulation_beyond_a_bound_until_it_is_declared(
    safecov, cause, value, key, declared
):
    made, options = scenario((1, 1, 0)), sets(f"simulation.{cause}={value}")
    warning = f"Warning: the simulation goes beyond safety.{key}, through simulation.{cause}."
    assert warning in safecov("check", made, *options)[1]
    status, text = safecov("check", made, *options, *sets(f"safety.{key}={declared}"))
    assert status == 0 and f"beyond safety.{key}" not in text


def test_excesses_add_up_and_mistakes_are_named(safecov):
    world = {
        "latency": 0.07,
        "motors": {"delay": 0.05, "imbalance": 0.2},
        "faults": [{"robot": "r0", "effectiveness": 0.6}],
        "mistakes": [{"robot": "r0", "kind": "left_reversed"}],
    }
    _, text = safecov("check", scenario((1, 1, 0), simulation=world))
    assert "beyond safety.max_latency" in text and "beyond safety.min_effectiveness" in text
    assert "simulation.mistakes[0] sets r0 up wrongly (left_reversed)" in text


def test_check_judges_starts_for_sim_and_for_a_ros_graph_and_says_which(safecov):
    made = scenario((1, 1, 0), safety__max_disturbance=0.02)
    offline, live = (
        2 * FleetMargins(each).of("r0").start_radius
        for each in (made, with_overrides(made, live_overrides(made)))
    )
    gaps = offline - 0.0095, (offline + live) / 2, live + 0.001
    starts = [(x, y, 0) for x, gap in zip((1, 2, 3), gaps, strict=True) for y in (1, 1 + gap)]
    status, text = safecov("check", scenario(*starts, safety__max_disturbance=0.02))
    both, live_only = re.findall("Warning: (.*)", text)
    assert status == 0 and re.fullmatch(
        r"r0 and r1 start too close.*: by 10 mm under safecov sim and by \d+ mm in a ROS graph.",
        both,
    )
    assert re.fullmatch(
        r"r2 and r3 .*: by \d+ mm in a ROS graph, but not under safecov sim.", live_only
    )
