"""What an operator sees of a live graph: topics, markers, diagnostics, viewers and the terminal.

rviz2, rqt and `ros2 bag` are replaced by stubs that record their arguments.
"""

import ast
import contextlib
import json
import math
import os
import pty
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Vector3
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64
from visualization_msgs.msg import Marker, MarkerArray

from safecov_ros import Command, ScenarioError
from safecov_ros.coverage import Coverage
from safecov_ros.metrics.judge import Verdict
from safecov_ros.report import palette
from safecov_ros.ros.agent.status_publisher import StatusPublisher
from safecov_ros.ros.bringup.plan import Graph, plan
from safecov_ros.ros.monitor.markers import Markers
from safecov_ros.ros.monitor.telemetry import Telemetry
from safecov_ros.scenario import dump_scenario

from fleets import scenario
from graph import alive, relaxed_scenario
from runs import OK_COMMAND, page, snapshot_of

PAIR = (0.4, 2.0, 0.0), (3.6, 2.0, 3.14)


@pytest.fixture
def programs(tmp_path):
    """A folder for PATH. Each program there writes its arguments to NAME.json, and waits."""
    (folder := tmp_path / "bin").mkdir()
    for name in ("rviz2", "rqt", "ros2"):
        (folder / name).write_text(
            f"#!{sys.executable}\nimport json, os, signal, sys\nif '--help' not in sys.argv:\n"
            "    with open(__file__ + '.part', 'w') as file: json.dump(sys.argv[1:], file)\n"
            "    os.rename(__file__ + '.part', __file__ + '.json'); signal.pause()\n"
        )
        (folder / name).chmod(0o755)
    return folder


def drawn_by_rviz(array, frame):
    """Assert the rules of rviz's marker display, and return what it would show by (ns, id)."""
    keys = [(marker.ns, marker.id) for marker in array.markers]
    assert len(set(keys)) == len(keys)
    for m in array.markers:
        turn, colour = m.pose.orientation, (m.color.r, m.color.g, m.color.b, m.color.a)
        vectors = [m.pose.position, m.scale, *m.points]
        assert m.header.frame_id == frame and all(math.isfinite(v.x + v.y + v.z) for v in vectors)
        assert math.hypot(turn.x, turn.y, turn.z, turn.w) == pytest.approx(1)
        assert min(m.scale.x, m.scale.y, m.scale.z, m.color.a) > 0
        assert min(colour) >= 0 and max(colour) <= 1
        assert m.type != Marker.LINE_LIST or (m.points and len(m.points) % 2 == 0)
        assert m.type != Marker.LINE_STRIP or len(m.points) >= 2
        assert m.type != Marker.SPHERE_LIST or m.points
        assert m.type != Marker.ARROW or len(m.points) in (0, 2)
        assert m.type != Marker.TEXT_VIEW_FACING or m.text.strip()
    return {(m.ns, m.id): m for m in array.markers if m.action == Marker.ADD}


def colour_of(marker):
    parts = marker.color.r, marker.color.g, marker.color.b
    return "#" + bytes(round(255 * part) for part in parts).hex()


def newest(arrays, name):
    found = [status for array in arrays for status in array.status if status.name == name]
    return found[-1] if found else DiagnosticStatus()


def screen_of(output):
    """Return the lines that a terminal shows after this output."""
    lines = []
    for part in re.split(r"(\x1b\[\d+F\x1b\[J)", output):
        if erased := re.fullmatch(r"\x1b\[(\d+)F\x1b\[J", part):
            del lines[-int(erased[1]) :]
        else:
            lines += re.sub(r"\x1b\[1?m", "", part).splitlines()
    return lines


def test_markers_show_the_fleet_and_obey_rviz_s_rules(graph, node):
    positions = [(0.5, 0.5), (0.9, 0.5), (3.0, 0.5), (3.0, 1.02), (0.5, 3.0)]
    made = scenario(*positions, frame="lab", domain__holes=[[1.8, 1.8, 2.2, 2.2]])
    markers, coverage = Markers(node, made), Coverage(made)
    arrays = graph.listen(MarkerArray, "/safecov/markers")
    graph.until(lambda: arrays or markers.publish(snapshot_of(made, positions), coverage))
    shown = drawn_by_rviz(arrays[0], "lab")
    kinds = {"walls", "cells", "centroids", "discs", "robots", "names", "trails", "closest"}
    assert {kind for kind, _ in shown} == kinds
    colours = [palette.BREACH] * 2 + [palette.NEAR] * 2 + [palette.CLEAR]
    assert [colour_of(shown["discs", n]) for n in range(5)] == colours
    assert shown["discs", 0].scale.x == 0.5 and shown["names", 4].text == "r4"
    assert shown["robots", 0].pose.orientation.z == pytest.approx(math.sin(0.5))
    assert [point.x for point in shown["closest", 0].points] == [0.5, 0.9]
    assert shown["closest", 1].text == "0.400 m" and len(shown["walls", 0].points) == 16

    markers.publish(snapshot_of(made, [(1.5, 0.5)] + [None] * 4, commands={}), coverage)
    graph.until(lambda: arrays[-1].markers[-1].action == Marker.DELETE)
    left = drawn_by_rviz(arrays[-1], "lab")
    assert {(m.ns, m.id) for m in arrays[-1].markers} == set(shown)
    assert {kind for kind, _ in left} == kinds - {"closest", "centroids"}
    assert left["names", 0].text == "r0\nsilent" and colour_of(left["discs", 0]) == palette.UNKNOWN
    assert [point.x for point in left["trails", 0].points][:2] == [0.5, 1.5]


def test_diagnostics_give_level_and_reason_and_a_change_is_logged_once(graph, node, capfd):
    publisher = StatusPublisher(node, scenario(*PAIR), "r0", terms="")
    arrays = graph.listen(DiagnosticArray, "/diagnostics")
    graph.until(lambda: arrays or publisher.publish(0.0, OK_COMMAND, True, False))
    assert newest(arrays, "safecov: r0").level == DiagnosticStatus.OK
    where, now = {"centroid": (2.0, 2.0)}, 0.0
    infeasible = Command(status="degraded", reason="the QP is infeasible", **where)
    weak = Command(status="ok", effectiveness=0.55, **where)
    for command, step, level, text in [
        (infeasible, 0.05, 1, "infeasible"),
        (weak, 0.05, 1, "(effectiveness 0.55)"),
        (Command(reason="its pose is stale (0.30 s old)"), 0.15, 2, "stale"),
    ]:
        for _ in range(5):
            publisher.publish(now := now + step, command, True, False)
        graph.until(lambda text=text: text in newest(arrays, "safecov: r0").message)
        assert newest(arrays, "safecov: r0").level == bytes([level])
        assert capfd.readouterr().err.count(text) == 1
    assert re.search(r"missed \d+ of \d+ periods", newest(arrays, "safecov: r0").message)


def test_the_monitor_reports_a_breach_a_full_disk_and_a_silent_agent(graph, node):
    made = scenario(*PAIR)
    telemetry, arrays = Telemetry(node, made), graph.listen(DiagnosticArray, "/diagnostics")
    statuses = graph.listen(Float64, "/safecov/robots/r1/status")
    snapshot = snapshot_of(
        made, [(1, 1), (1.3, 1)], {"r0": OK_COMMAND}, Verdict(0.5, 0.3, -0.2, None, 0.5)
    )
    graph.until(lambda: arrays or telemetry.publish_diagnostics(snapshot, "no space left"))
    graph.until(lambda: statuses or telemetry.publish_robots(snapshot))
    fleet, silent = arrays[0].status
    assert fleet.level == silent.level == DiagnosticStatus.ERROR and statuses[0].data == 3
    assert all(text in fleet.message for text in ("0.300 m", "broken", "no space left"))
    assert silent.name == "safecov: r1"


def test_telemetry_and_viewers_work_under_a_namespace(graph, programs):
    # In reach, so that there is a barrier.
    made = relaxed_scenario((0.4, 2.0, 0.0), (0.4, 2.65, 0.0))
    graph.environment["PATH"] = f"{programs}{os.pathsep}{os.environ['PATH']}"
    plotted = "min_distance", "required_distance", "cost"
    plotted += tuple(f"robots/r0/{n}" for n in ("nearest", "barrier", "effectiveness", "status"))
    received = {name: graph.listen(Float64, f"/lab/safecov/{name}") for name in plotted}
    drifts = graph.listen(Vector3, "/lab/safecov/robots/r0/drift")
    arrays = graph.listen(MarkerArray, "/lab/safecov/markers")
    lab = graph.lab(made, namespace="lab")
    lab.bases["r0"].theta = [0.5, 0.5]
    options = "--world", "external", "--enable", "--namespace", "lab"
    up = graph.up(made, *options, "--rviz", "--rqt", "--record")
    graph.until(lambda: all(received.values()) and drifts and arrays)
    graph.until(lambda: received["robots/r0/effectiveness"][-1].data < 0.8)
    graph.until(lambda: "weak drive" in graph.diagnostic("r0", "/lab"))
    assert received["required_distance"][-1].data == 0.5
    assert 0.5 <= received["min_distance"][-1].data < 1.0
    assert ("discs", 1) in drawn_by_rviz(arrays[-1], "map")

    graph.until(lambda: len(list(programs.glob("*.json"))) == 3)
    rviz, rqt, bag = (
        json.loads((programs / f"{name}.json").read_text()) for name in ("rviz2", "rqt", "ros2")
    )
    topics = dict(graph.node.get_topic_names_and_types())
    for display in yaml.safe_load(Path(rviz[1]).read_text())["Visualization Manager"]["Displays"]:
        (source,) = graph.node.get_publishers_info_by_topic(display["Topic"]["Value"])
        durability = display["Topic"]["Durability Policy"].upper().replace(" ", "_")
        assert source.qos_profile.durability.name == durability
    curves = ast.literal_eval(re.search(r'"(\[\'/.*\])"', Path(rqt[1]).read_text())[1])
    assert [topics[c.removesuffix("/data")] for c in curves] == [["std_msgs/msg/Float64"]] * 2
    assert not any(a.startswith(f"{b}/") for a in topics for b in topics)  # rqt_plot's rule
    assert "__ns:=/lab" in rviz and "__ns:=/lab" in rqt and "--use-sim-time" not in bag
    pattern = bag[bag.index("--regex") + 1]
    assert all(re.search(pattern, topic) for topic in topics if topic.startswith("/lab/"))
    assert not re.search(pattern, "/r0/cmd_vel")

    children = up.children
    os.kill(viewer := up.child(str(programs / "rviz2")), signal.SIGKILL)
    graph.until(lambda: not alive(viewer))
    graph.until(lab.after(0.2))
    os.kill(up.child("monitor"), signal.SIGKILL)
    graph.until(lambda: "the fleet drives on, but is no longer recorded" in up.output)
    graph.until(lab.after(1.5))  # longer than it takes to stop the graph
    sent = len(lab.commands["r0"])
    graph.until(lambda: any(map(any, lab.commands["r0"][sent:])))
    assert up.process.poll() is None
    up.signal()
    assert up.wait() == 3 and "monitor was killed" in up.output
    assert "Incomplete:" in page(graph.out) and not any(map(alive, children))
    assert "\x1b" not in up.output and up.output.endswith("report.html\n")


def test_in_a_terminal_the_verdict_replaces_the_table(graph):
    made = relaxed_scenario(PAIR[0], simulation__faults=[{"robot": "r0", "effectiveness": 0.5}])
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "safecov_ros", "up", graph.file(made), "--out", graph.out]
    environment = {**graph.environment, "TERM": "xterm", "COLUMNS": "100", "LINES": "30"}
    up = subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    output = bytearray()

    def read():
        with contextlib.suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while data := terminal.read(4096):
                output.extend(data)

    def screen():
        return screen_of(output.decode(errors="replace"))

    states = graph.listen(Odometry, "/r0/state")
    (reader := threading.Thread(target=read)).start()
    try:
        graph.until(lambda: re.search(r"\n! r0 .*weak drive$", "\n".join(screen())))
        # Its turns on the spot can show the weak drive before it has set off.
        graph.until(lambda: states and states[-1].pose.pose.position.x > PAIR[0][0] + 0.1)
    finally:
        up.send_signal(signal.SIGINT)
        status = up.wait()
        reader.join()
    assert status == 0 and not any("nearest" in line for line in screen())
    assert sum("weak drive" in line for line in screen()) == 1
    pauses = "  stood stopped ", "  drove degraded "  # which a busy machine adds to the verdict
    lines = [line for line in screen() if not line.startswith(pauses)]
    assert lines[-4] == "SAFE: separation held." and lines[-1].endswith("report.html")
    assert "now delivers 50%" in page(graph.out) and "Incomplete:" not in page(graph.out)


def test_the_layouts_follow_frame_domain_and_simulated_time(tmp_path, programs, monkeypatch):
    monkeypatch.setenv("PATH", str(programs))
    made = relaxed_scenario(
        *PAIR, frame="arena", domain__polygon=[0, 0, 10, 4], simulation__clock="lockstep"
    )
    (file := tmp_path / "lab.yaml").write_text(dump_scenario(made))
    (tmp_path / "run" / "bag").mkdir(parents=True)
    chosen = plan(Graph(str(file), out=tmp_path / "run", viewers=("rviz", "rqt", "record")))
    extra = {p.name: p.command for p in chosen.processes if not p.required}
    assert "use_sim_time:=true" in extra["rviz2"] and "use_sim_time:=true" in extra["rqt"]
    assert "--use-sim-time" in extra["bag"] and str(tmp_path / "run" / "bag-2") in extra["bag"]
    manager = yaml.safe_load(Path(extra["rviz2"][2]).read_text())["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == "arena"
    assert (manager["Views"]["Current"]["X"], manager["Views"]["Current"]["Y"]) == (5, 2)


def test_a_missing_viewer_is_named_and_a_missing_recorder_refuses_the_run(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    chosen = plan(Graph("sim_8_agents", out=tmp_path / "a", viewers=("rviz", "rqt")))
    assert "viewer" not in {process.role for process in chosen.processes}
    assert [n.split()[0] for n in chosen.notes if "goes on without it" in n] == ["rviz2", "rqt"]
    with pytest.raises(ScenarioError, match="rosbag2"):
        plan(Graph("sim_8_agents", out=tmp_path / "b", viewers=("record",)))
    assert not (tmp_path / "b").exists()
