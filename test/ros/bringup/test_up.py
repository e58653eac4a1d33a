"""`safecov up`: the real nodes, each in its own process."""

import csv
import json
import os
import signal
from xml.etree import ElementTree

import pytest
from geometry_msgs.msg import PolygonStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Float64, String

from safecov_ros import load_run, load_scenario
from safecov_ros.ros.bringup.plan import Graph, plan
from safecov_ros.scenario import mission_from_json

from fleets import scenario
from graph import LATCHED, RELIABLE, alive, relaxed_scenario

PAIR = (0.4, 2.0, 0.0), (3.6, 2.0, 3.14)


@pytest.mark.alone
def test_the_demo_gathers_eight_robots_and_keeps_them_apart(graph):
    mission = graph.listen(String, "/safecov/mission", LATCHED)
    domain = graph.listen(PolygonStamped, "/safecov/domain", LATCHED)
    density = graph.listen(OccupancyGrid, "/safecov/density", LATCHED)
    distances = graph.listen(Float64, "/safecov/min_distance")
    costs = graph.listen(Float64, "/safecov/cost")
    up = graph.up("sim_8_agents", "--duration", "15")
    graph.until(lambda: mission and domain and density and distances and costs)
    children = up.children
    assert sum(" agent " in line for line in children.values()) == 8
    assert up.wait() == 0

    demo = load_scenario("sim_8_agents")
    assert mission_from_json(mission[0].data).density == demo.density
    assert len(domain[0].polygon.points) == 4
    assert len(density[0].data) == density[0].info.width * density[0].info.height
    summary = graph.summary()
    assert summary["safe"] and summary["complete"] and summary["min_distance"] >= 0.5
    assert summary["final_cost"] < summary["initial_cost"] / 4
    with (graph.out / "trajectory.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 8 * (15 * 20 + 1)
    assert load_scenario(graph.out / "scenario.yaml").fleet == demo.fleet
    for text in ("least distance", "before", str(graph.out)):
        assert text in up.output
    assert "Traceback" not in up.output and not any(map(alive, children))


def test_a_broken_separation_exits_1(graph):
    close = relaxed_scenario(
        (1.7, 2, 0), (2.3, 2, 3.14), control__law="nominal", simulation__clock="lockstep"
    )
    assert graph.up(close, "--duration", "5").wait() == 1
    assert graph.summary()["min_distance"] < 0.5 and not graph.summary()["safe"]


@pytest.mark.parametrize(
    "signals",
    [[signal.SIGINT], [signal.SIGTERM], [signal.SIGINT, signal.SIGINT]],
    ids=["SIGINT", "SIGTERM", "double SIGINT"],
)
@pytest.mark.long
def test_a_signal_while_moving_leaves_zero_commands_a_complete_folder_and_no_process(
    graph, signals
):
    lab = graph.lab(relaxed_scenario(*PAIR))
    up = graph.up(relaxed_scenario(*PAIR), "--world", "external", "--enable")
    graph.until(lambda: lab.moving() and "cost" in up.output)
    children = up.children
    for number in signals:
        up.signal(number)
    assert up.wait() == 0
    graph.until(lab.after(0.3))
    assert [commands[-1] for commands in lab.commands.values()] == [(0.0, 0.0)] * 2
    assert graph.summary()["complete"] and graph.summary()["initial_cost"] > 0
    assert "Traceback" not in up.output and not any(map(alive, children))


@pytest.mark.long
def test_when_a_node_is_killed_the_rest_stop_and_up_exits_3(graph):
    lab = graph.lab(relaxed_scenario(*PAIR))
    up = graph.up(relaxed_scenario(*PAIR), "--world", "external", "--enable")
    graph.until(lambda: lab.moving() and "cost" in up.output)
    children = up.children
    os.kill(up.child("agent", "--name=r0"), signal.SIGKILL)
    assert up.wait() == 3
    graph.until(lab.standing)
    assert "safecov_agent_r0 was killed" in up.output
    assert not graph.summary()["complete"] and not any(map(alive, children))


def test_the_nodes_stop_when_up_itself_is_killed(graph):
    lab = graph.lab(relaxed_scenario(*PAIR))
    up = graph.up(relaxed_scenario(*PAIR), "--world", "external", "--enable")
    graph.until(lab.moving)
    children = up.children
    up.process.kill()
    graph.until(lambda: not any(map(alive, children)) and lab.standing())
    assert [commands[-1] for commands in lab.commands.values()] == [(0.0, 0.0)] * 2


@pytest.mark.long
def test_a_real_fleet_moves_only_while_enabled_under_a_namespace(graph):
    made = relaxed_scenario(*PAIR, names=["tb1", "tb10"], fleet__max_speed=0.08)
    lab = graph.lab(made, kind=Twist, qos=RELIABLE, namespace="/hall/a")
    graph.up(made, "--world", "external", "--namespace", "hall/a")
    graph.until(
        lambda: all("not enabled" in graph.diagnostic(name, "/hall/a") for name in made.robots)
    )
    graph.until(lambda: min(map(len, lab.commands.values())) > 5)
    assert {command for sent in lab.commands.values() for command in sent} == {(0.0, 0.0)}

    assert graph.call("/hall/a/safecov/enable", True).success
    graph.until(lambda: lab.bases["tb1"].x > 0.5 and lab.bases["tb10"].x < 3.5)
    assert max(abs(v) for sent in lab.commands.values() for v, _ in sent) <= 0.0801
    topics = {name for name, _ in graph.node.get_topic_names_and_types()}
    assert {t for t in topics if not t.startswith("/hall/a/")} <= {"/rosout", "/parameter_events"}

    graph.call("/hall/a/safecov/enable", False)
    graph.until(
        lambda: all("not enabled" in graph.diagnostic(name, "/hall/a") for name in made.robots)
    )
    graph.until(lab.standing)
    positions = [base.position for base in lab.bases.values()]
    graph.until(lab.after(1.0))
    assert [base.position for base in lab.bases.values()] == positions


@pytest.mark.long
def test_start_order_does_not_matter_and_the_status_names_a_missing_topic(graph):
    made = relaxed_scenario(*PAIR)
    graph.start_node("agent", made, "--name", "r0")
    graph.until(lambda: "/r0/state" in graph.diagnostic("r0"))
    lab = graph.lab(made, kind=TwistStamped)
    lab.tamper = lambda name, message: message if name == "r0" else None
    graph.until(lambda: "/safecov/mission" in graph.diagnostic("r0"))
    coordinator = graph.start_node("coordinator", made, "--start", "now")
    graph.until(lambda: "no message has arrived on /r1/state" in graph.diagnostic("r0"))
    assert lab.bases["r0"].position == PAIR[0][:2]
    lab.tamper = lambda name, message: message  # the robot that appears late
    graph.until(lambda: lab.moving("r0"))

    coordinator.process.kill()
    graph.until(lambda: "the coordinator is silent" in graph.diagnostic("r0") and lab.standing())


def test_the_fleet_waits_until_the_monitor_hears_the_world_so_that_no_period_is_lost(graph):
    made = relaxed_scenario(PAIR[0], simulation__duration=1)
    heartbeats = graph.listen(String, "/safecov/heartbeat")
    monitor = graph.start_node("monitor", made, "--world=builtin", "--timed", "--out", graph.out)
    graph.start_node("coordinator", made, "--start=now", "--recorded")
    graph.until(lambda: heartbeats and graph.node.count_publishers("/safecov/min_distance"))
    heartbeats.clear()
    graph.until(lambda: len(heartbeats) > 10)
    assert all("waiting for the monitor" in heartbeat.data for heartbeat in heartbeats)
    graph.start_node("world", made)
    assert monitor.wait() == 0
    assert load_run(graph.out).t == pytest.approx([period / 10 for period in range(11)])


def test_agents_take_the_mission_from_the_coordinator_not_from_their_file(graph):
    lone = relaxed_scenario((2.0, 1.0, 1.57))
    lab = graph.lab(lone)
    graph.start_node("agent", lone, "--name", "r0")
    south = [{"gaussian": {"mean": [2, 0.5], "sigma": [0.1, 0.1]}}]
    graph.start_node(
        "coordinator", relaxed_scenario((2.0, 1.0, 1.57), density=south), "--start", "now"
    )
    graph.until(lambda: abs(lab.bases["r0"].y - 1.0) > 0.1)
    assert lab.bases["r0"].y < 1.0


def test_a_simulated_graph_stays_on_localhost_unless_asked(tmp_path):
    def confined(name, **options):  # test_hosts.py shows what these do
        made = plan(Graph("sim_8_agents", out=tmp_path / name, **options))
        return made.environment.keys() & settings

    settings = {"ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"}
    assert confined("a") == settings
    assert not confined("b", network=True) and not confined("c", world="external")


@pytest.mark.parametrize("world", ["builtin", "external"])
def test_cyclone_dds_is_given_room_for_every_process_on_localhost(tmp_path, monkeypatch, world):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    monkeypatch.setenv("CYCLONEDDS_URI", "file:///lab.xml")
    made = plan(Graph("sim_8_agents", world=world, out=tmp_path))
    parts = made.environment["CYCLONEDDS_URI"].split(",")
    settings = ElementTree.fromstring(f"<all>{''.join(parts)}</all>")
    assert int(settings.findtext(".//Discovery/MaxAutoParticipantIndex")) >= len(made.processes)
    interfaces = [entry.get("address") for entry in settings.iter("NetworkInterface")]
    if world == "builtin":
        assert interfaces == ["127.0.0.1"] and "file:///lab.xml" not in parts
    else:
        assert not interfaces and parts[-1] == "file:///lab.xml"


def test_a_timed_run_of_real_robots_still_ends_when_its_monitor_has_died(graph):
    up = graph.up(relaxed_scenario(PAIR[0]), "--world", "external", "--enable", "--duration", "3")
    graph.until(lambda: sum("--parent" in line for line in up.children.values()) == 4)
    os.kill(up.child("monitor"), signal.SIGKILL)
    assert up.wait() == 3
    assert "the fleet drives on" in up.output and "so the fleet was stopped" in up.output


def test_up_refuses_bad_input_before_it_starts_or_overwrites_anything(graph):
    graph.out.mkdir()
    (graph.out / "summary.json").write_text('{"mine": 1}')
    up = graph.up("sim_8_agents")
    assert up.wait() == 2 and "--force" in up.output
    up = graph.up("sim_8_agents", "--force", "--set", "safety.max_disturbance=0.2")
    assert up.wait() == 2 and "safety.max_disturbance" in up.output
    assert json.loads((graph.out / "summary.json").read_text()) == {"mine": 1}


def test_a_node_started_by_hand_takes_the_graph_s_command_timeout(graph):
    graph.out.mkdir()
    graph.start_node("monitor", scenario((1, 1, 0), control__rate=10), "--out", graph.out)
    graph.until((graph.out / "summary.json").exists)
    assert load_scenario(graph.out / "scenario.yaml").safety.command_timeout == 0.2
