"""Agents that share a process: a node for each, and a failing one stops only its own robot."""

import os
import signal
import sys

import pytest
from rcl_interfaces.srv import GetParameters

from graph import alive, relaxed_scenario

# An agent process in which Agent.step of a robot does what the file of that name says.
FAULTY = """
import pathlib, sys, time
from safecov_ros import Agent
from safecov_ros.ros.__main__ import main
from safecov_ros.ros.agent import overtaking

def step(self, *arguments, real=Agent.step):
    fault = pathlib.Path(self.name)
    exec(fault.read_text() if fault.exists() else "")
    return real(self, *arguments)

Agent.step, overtaking._MAX_CPU_TIME = step, 0.3
sys.exit(main())
"""
FAULTS = {
    "r0": ("1 / 0", "agent_failed"),
    "r1": ("time.sleep(0.3)", "slow_step"),
    "r2": ("time.sleep(1e6)", "slow_step"),
    "r3": ("while True: pass", "agent_failed"),
}
ROW = [(0.4, 0.4 + 0.8 * index, 0.0) for index in range(5)]
FAR_SIDE = [{"gaussian": {"mean": [3.8, 2], "sigma": [0.1, 2]}}]


def test_an_agent_that_raises_is_slow_or_hangs_stops_only_its_own_robot(graph):
    made = relaxed_scenario(*ROW, density=FAR_SIDE, fleet__max_speed=0.1)
    lab = graph.lab(made)
    agents = graph.start(sys.executable, "-c", FAULTY, "agents", graph.file(made))
    graph.start_node("coordinator", made, "--start", "now")
    graph.until(lab.moving)
    names = ["robot", "safety.radius"]
    answer = graph.request(GetParameters, "/safecov_agent_r3/get_parameters", names=names)
    assert (answer.values[0].string_value, answer.values[1].double_value) == ("r3", 0.25)
    for name in made.robots:
        (publisher,) = graph.node.get_publishers_info_by_topic(f"/{name}/cmd_vel")
        assert publisher.node_name == f"safecov_agent_{name}"

    for name, (fault, _) in FAULTS.items():
        (graph.folder / name).write_text(fault)
    graph.until(lambda: all(graph.code(name) == code for name, (_, code) in FAULTS.items()))
    assert "ZeroDivisionError" in graph.diagnostic("r0") and "Traceback" in agents.output
    graph.until(lambda: lab.standing(*FAULTS))  # by their own zeros: there is no watchdog
    start, sent = lab.bases["r4"].x, {name: len(each) for name, each in lab.commands.items()}
    graph.until(lambda: lab.bases["r4"].x > start + 0.05)
    for name in ("r0", "r2", "r3"):
        assert set(lab.commands[name][sent[name] :]) == {(0.0, 0.0)}

    for name in ("r0", "r1"):
        (graph.folder / name).unlink()
    graph.call("/r0/retire", False)
    graph.until(lambda: lab.moving("r0", "r1"))
    agents.signal()
    assert agents.wait() == 3
    graph.until(lab.standing)


@pytest.mark.long
def test_the_watchdog_stops_every_robot_of_a_shared_process_that_is_killed(graph):
    made = relaxed_scenario(*ROW[:3], density=FAR_SIDE)
    lab = graph.lab(made)
    agents = graph.start_node("agents", made, "--watched")
    graph.start_node("watchdog", made)
    graph.start_node("coordinator", made, "--start", "now")
    graph.until(lab.moving)
    os.kill(agents.process.pid, signal.SIGKILL)
    graph.until(lab.standing)


@pytest.mark.long
@pytest.mark.parametrize("clock", ["wall", "lockstep"])
def test_up_shares_as_many_processes_as_it_is_told(graph, clock):
    made = relaxed_scenario(*ROW, density=FAR_SIDE, simulation__clock=clock)
    up = graph.up(made, "--duration", "3", "--agent-processes", "2")
    graph.until(lambda: sum(" agents " in line for line in up.children.values()) == 2)
    children = up.children
    assert up.wait() == 0 and "The 5 agents share 2 processes" in up.output
    summary = graph.summary()
    assert summary["complete"] and summary["final_cost"] < summary["initial_cost"]
    assert "Traceback" not in up.output and not any(map(alive, children))
