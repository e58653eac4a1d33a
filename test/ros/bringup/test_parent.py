"""The plan under what a parent launch file has set. test_launch.py runs the real thing."""

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from safecov_ros import ScenarioError
from safecov_ros.ros.bringup.parent import under_parent
from safecov_ros.ros.bringup.plan import Graph, plan


def test_the_parent_s_namespace_and_keys_reach_the_plan_and_ours_win(tmp_path):
    file = tmp_path / "all.yaml"
    file.write_text("/**: {ros__parameters: {safety: {radius: 0.2}, control.gain: 3, other: 1}}")
    parent = {"ros_namespace": "/site", "global_params": [str(file), ("control.rate", 25)]}
    graph = Graph("sim_8_agents", ("control.gain=2",), namespace="hall", out=tmp_path / "run")
    chosen = plan(under_parent(graph, parent))
    assert {process.ros.namespace for process in chosen.processes} == {"/site/hall"}
    control, safety = chosen.scenario.control, chosen.scenario.safety
    assert (safety.radius, control.rate, control.gain) == (0.2, 25, 2)
    assert under_parent(Graph("lab", namespace="/own"), parent).namespace == "/own"


def test_under_use_sim_time_the_built_in_world_gives_the_clock(tmp_path):
    parent = {"global_params": [("use_sim_time", True)]}
    chosen = plan(under_parent(Graph("sim_8_agents", out=tmp_path), parent))
    for process in chosen.processes:
        assert "--lockstep" in process.program
        assert process.ros.parameters == {"use_sim_time": process.role != "world"}
    with pytest.raises(ScenarioError, match="gives no /clock"):
        plan(under_parent(Graph("sim_8_agents", ("simulation.clock=wall",), out=tmp_path), parent))


@pytest.mark.parametrize(
    ("duration", "timed", "note"),
    [
        (None, True, "ends after 60 s"),
        ("7.5", True, "after 7.5 s"),
        ("Inf", False, "It runs until"),
    ],
)
def test_the_start_says_when_the_run_will_end(duration, timed, note, tmp_path):
    chosen = plan(Graph("sim_8_agents", duration=duration, out=tmp_path))
    (monitor,) = [process for process in chosen.processes if process.role == "monitor"]
    assert ("--timed" in monitor.program) == timed and note in " ".join(chosen.notes)
