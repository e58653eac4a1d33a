"""Who shares a process, and the end of a fleet that the host cannot carry."""

import sys

import pytest

from safecov_ros import Command, ScenarioError
from safecov_ros.cli import main
from safecov_ros.ros.bringup import capacity
from safecov_ros.ros.bringup.plan import Graph, plan
from safecov_ros.ros.common.protocol import PREPARING, STARTING, AgentStatus
from safecov_ros.ros.coordinator.fleet_status import FleetStatus
from safecov_ros.ros.coordinator.load import Load

from fleets import scenario
from graph import alive, relaxed_scenario

PAIR = (1, 1, 0), (3, 3, 0)
# Loaded by every process. It slows the agents to a third of their rate, and shortens the windows.
SLOW_HOST = """
import sys, time
from safecov_ros.ros.common import pace
pace._WINDOW = 0.7
if "agents" in sys.orig_argv:
    sleep = time.sleep
    time.sleep = lambda seconds: sleep(0.3)
"""


@pytest.mark.parametrize(
    ("robots", "asked", "sizes"),
    [
        (16, "auto", [1] * 16),
        (17, "auto", [8, 9]),
        (64, "auto", [32, 32]),
        (17, "each", [1] * 17),
        (5, "2", [2, 3]),
        (2, "9", [1, 1]),
        (0, "auto", []),
    ],
)
def test_only_a_large_fleet_shares_processes_unless_asked(monkeypatch, robots, asked, sizes):
    monkeypatch.setattr(capacity, "cores", lambda: 2)
    fleet = [f"r{index}" for index in range(robots)]
    groups = capacity.agent_groups(fleet, asked)
    assert list(map(len, groups)) == sizes
    assert [robot for group in groups for robot in group] == fleet


@pytest.mark.parametrize("asked", ["0", "-1", "1.5", "all", ""])
def test_a_wrong_number_of_processes_is_bad_input(tmp_path, asked):
    with pytest.raises(ScenarioError, match="auto, each, or a number"):
        plan(Graph("sim_8_agents", out=tmp_path, agent_processes=asked))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--world=external", "--agent-processes=each"], "DDS finds only 32"),
        (["--set=control.rate=50"], "cores, and it has 0.5"),
    ],
)
def test_a_fleet_that_cannot_run_here_is_refused_at_once(
    tmp_path, monkeypatch, capsys, options, cause
):
    monkeypatch.delenv("RMW_IMPLEMENTATION", raising=False)
    monkeypatch.setattr(capacity, "cores", lambda: 0.5)
    out = tmp_path / "run"
    assert main(["up", "sim_64_agents", f"--out={out}", "--agent-processes=2", *options]) == 3
    error = capsys.readouterr().err
    assert "this machine cannot carry 64 robots" in error and cause in error and not out.exists()


def failure_after(seconds, status_at, until_ready=True, lockstep=False):
    """Return the first failure of two robots at 20 Hz. `status_at(robot, t)` may be None."""
    load = Load(scenario(*PAIR), until_ready, lockstep)
    for now in range(seconds):
        load.update([s for robot in ("r0", "r1") if (s := status_at(robot, now))], now, 1.0)
        if failure := load.failure(now):
            return failure
    return ""


def report(robot, steps, ready=True, reason=""):
    return AgentStatus(robot, Command(reason=reason), ready, False, 0, 0, steps=steps)


def test_only_a_lasting_overload_ends_the_run():
    assert "only 50%" in failure_after(20, lambda robot, t: report(robot, 10 * t))
    assert not failure_after(99, lambda robot, t: report(robot, 10 * t), lockstep=True)
    assert not failure_after(99, lambda robot, t: report(robot, 20 * (t - min(max(t - 9, 0), 8))))
    assert not failure_after(99, lambda r, t: report(r, 20 * t) if r == "r0" or t < 9 else None)


def test_agents_that_never_start_end_the_run_but_robots_that_are_switched_off_do_not():
    def waiting(reason):
        return lambda robot, t: report(robot, 20 * t, False, reason)

    assert "2 of the agents have not started in 60 s (r0: no base)" in failure_after(
        99, waiting("no base")
    )
    assert not failure_after(99, waiting("no base"), until_ready=False)
    assert not failure_after(99, waiting(PREPARING))
    assert "has not been heard" in failure_after(99, lambda robot, t: None, until_ready=False)


def test_local_agents_set_off_together_but_do_not_wait_long_for_one_that_is_not_ready():
    fleet = FleetStatus(scenario(*PAIR), "now", 0.0, "", local=True)
    fleet.on_status(report("r0", 1), 1.0)
    assert fleet.heartbeat(30.0).hold == STARTING
    fleet.on_status(report("r1", 1, ready=False), 31.0)
    assert fleet.heartbeat(31.0).hold == STARTING and not fleet.heartbeat(36.0).hold


@pytest.mark.long
def test_a_host_that_falls_behind_gets_a_message_and_an_end(graph):
    (graph.folder / "sitecustomize.py").write_text(SLOW_HOST)
    paths = [str(graph.folder), *filter(None, sys.path)]
    graph.environment["PYTHONPATH"] = ":".join(paths)
    up = graph.up(relaxed_scenario(*PAIR), "--agent-processes", "1", "--duration", "inf")
    children = graph.until(lambda: "cost" in up.output and up.children)
    assert up.wait() == 3 and not any(map(alive, children))
    assert "of their control periods" in up.output
    assert "safecov: this machine cannot carry 2 robots" in up.output
    assert not graph.summary()["complete"]
