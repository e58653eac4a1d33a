"""Faults of a real lab, on real processes: lost robots, wrong types and poses, a stopped clock."""

import math
import os
import signal

import pytest
from geometry_msgs.msg import Twist
from rosgraph_msgs.msg import Clock

from fleets import least_distance
from graph import relaxed_scenario

PAIR = (0.9, 2.0, 0.0), (3.1, 2.0, math.pi)


def fleet(graph, made, *agent_options):
    """Start the nodes one by one, as they are on several hosts; return the agents."""
    graph.start_node("coordinator", made, "--start", "now")
    graph.start_node("watchdog", made)
    options = ("--watched", *agent_options)
    return {name: graph.start_node("agent", made, "--name", name, *options) for name in made.robots}


def test_the_watchdog_stops_a_killed_agent_s_base_and_the_other_takes_over(graph):
    made = relaxed_scenario(*PAIR, density=[{"uniform": 1}], domain__polygon=[0, 0, 12, 4])
    lab = graph.lab(made, kind=Twist)
    agents = fleet(graph, made)
    graph.until(lambda: lab.bases["r1"].vx > 0.15)
    agents["r1"].process.kill()
    graph.until(lambda: lab.standing("r1"))
    assert lab.commands["r1"][-1] == (0.0, 0.0)
    stopped_at = lab.bases["r1"].x
    # Past the edge of its old cell's half.
    graph.until(lambda: lab.bases["r0"].x > stopped_at / 2 + 0.2)
    assert lab.bases["r1"].x == stopped_at and lab.least >= 0.5


@pytest.mark.long
def test_a_hidden_robot_is_parked_then_retired_and_brought_back(graph):
    made = relaxed_scenario((1.5, 2.0, 0.0), (2.7, 2.0, math.pi), fleet__max_speed=0.1)
    lab = graph.lab(made)
    fleet(graph, made)
    graph.until(lab.moving)

    def hide(name, message):  # as a Vicon does
        if name == "r1":
            pose = message.pose.pose
            pose.position.x = pose.position.y = pose.orientation.z = pose.orientation.w = 0.0
        return message

    lab.tamper = hide
    graph.until(
        lambda: "hidden" in graph.diagnostic("r1") and "r1 is lost" in graph.diagnostic("r0")
    )
    graph.until(lambda: graph.diagnostic("r0").startswith("ok") and lab.standing("r1"))
    lab.tamper = lambda name, message: message
    graph.until(lambda: graph.diagnostic("r1").startswith("ok"))

    assert graph.call("/r1/retire", True).success
    graph.until(lambda: "retired" in graph.diagnostic("r1") and lab.standing("r1"))
    lab.bases["r1"].x, lab.bases["r1"].y = 3.4, 3.4  # carried off
    graph.until(lambda: "jumped" in graph.diagnostic("r1"))
    graph.call("/r1/retire", False)
    graph.until(lambda: lab.bases["r1"].y < 3.3 and graph.diagnostic("r0").startswith("ok"))
    assert lab.least >= 0.5


@pytest.mark.long
def test_the_fleet_waits_for_a_robot_that_was_never_seen_until_it_is_retired(graph):
    made = relaxed_scenario(*PAIR)
    lab = graph.lab(made)
    lab.tamper = lambda name, message: message if name == "r0" else None
    fleet(graph, made)
    graph.until(
        lambda: "/r1/state" in graph.diagnostic("r0") and "/r1/state" in graph.diagnostic("r1")
    )
    graph.until(lab.after(5.0))  # longer than a robot takes to park
    assert lab.bases["r0"].position == PAIR[0][:2]
    graph.call("/r1/retire", True)
    graph.until(lambda: lab.moving("r0"))


@pytest.mark.long
def test_swaps_delays_and_heavy_loss_stop_the_fleet_with_a_reason_until_they_end(graph):
    made = relaxed_scenario(*PAIR, fleet__max_speed=0.08)
    lab = graph.lab(made)
    fleet(graph, made)

    def swapped(name, message):
        other = lab.bases["r1" if name == "r0" else "r0"]
        message.pose.pose.position.x += other.x - lab.bases[name].x
        return message

    def a_second_late(_, message):
        message.header.stamp.sec -= 1
        return message

    def mostly_lost(name, message):
        return message if lab.time % 1.5 < 0.05 else None

    for tamper, reason in ((swapped, "jumped"), (a_second_late, "stale"), (mostly_lost, "stale")):
        graph.until(lab.moving)
        lab.tamper = tamper
        graph.until(lambda reason=reason: reason in graph.diagnostic("r0") and lab.standing())
        lab.tamper = lambda name, message: message
    graph.until(lab.moving)
    assert lab.least >= 0.5 and least_distance(lab.bases) < 2.2


@pytest.mark.long
def test_wrong_poses_are_never_driven_on_and_the_message_names_the_cause(graph):
    made = relaxed_scenario((1.0, 1.0, 2.0))
    lab = graph.lab(made)

    def odometry(_, message):
        message.header.frame_id = "r0/odom"
        return message

    def millimetres(_, message):
        p = message.pose.pose.position
        p.x, p.y, p.z = 1000 * p.x, 1000 * p.y, 150.0
        return message

    def y_up(_, message):
        p, q = message.pose.pose.position, message.pose.pose.orientation
        p.y, p.z, q.y, q.z = 0.15, -p.y, q.z, 0.0
        return message

    lab.tamper = odometry
    fleet(graph, made)
    for tamper, text in ((y_up, "up_axis"), (odometry, "wheel odometry"), (millimetres, "units")):
        lab.tamper = tamper
        graph.until(lambda text=text: text in graph.diagnostic("r0"))
    graph.until(lambda: lab.commands["r0"])
    assert set(lab.commands["r0"]) == {(0.0, 0.0)}

    def unstamped(_, message):
        message.header.stamp.sec = message.header.stamp.nanosec = 0
        return message

    lab.tamper = unstamped
    graph.until(lambda: "another clock" in graph.diagnostic("r0") and lab.moving())
    lab.tamper = lambda name, message: None
    graph.until(lambda: "stale" in graph.diagnostic("r0") and lab.standing())


def test_a_wrong_cmd_vel_type_is_reported_with_topic_and_key(graph):
    made = relaxed_scenario(PAIR[0], fleet__cmd_vel_type="twist_stamped")
    lab = graph.lab(made, kind=Twist)
    fleet(graph, made)
    graph.until(lambda: "takes twist on /r0/cmd_vel" in graph.diagnostic("r0"))
    assert "fleet.cmd_vel_type" in graph.diagnostic("r0") and not lab.commands["r0"]


@pytest.mark.long
def test_an_agent_waits_for_its_watchdog(graph):
    made = relaxed_scenario(PAIR[0])
    lab = graph.lab(made)
    graph.start_node("coordinator", made, "--start", "now")
    agent = graph.start_node("agent", made, "--name", "r0", "--watched")
    graph.until(lambda: "no watchdog" in graph.diagnostic("r0"))
    graph.start_node("watchdog", made, "--name", "r0")
    graph.until(lab.moving)
    os.kill(agent.process.pid, signal.SIGSTOP)  # a hung agent, which DDS still takes for alive
    graph.until(lab.standing)


def test_a_clock_that_never_comes_pauses_or_jumps_back_leaves_no_stale_command(graph):
    made = relaxed_scenario((0.5, 0.5, 0.8), fleet__max_speed=0.08)
    lab, offset, paused = graph.lab(made), [1000.0], [True]
    clock = lab.node.create_publisher(Clock, "/clock", 10)

    def on_sim_time(_, message):
        if paused[0]:
            return None
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(round((lab.time + offset[0]) * 1e9), 10**9)
        clock.publish(Clock(clock=stamp))
        return message

    lab.tamper = on_sim_time
    graph.start_node("coordinator", made, "--start", "now")
    agent = graph.start_node(
        "agent", made, "--name", "r0", "--ros-args", "-p", "use_sim_time:=true"
    )
    graph.until(lambda: "no message has arrived on /clock" in graph.diagnostic("r0"))
    paused[0] = False
    graph.until(lab.moving)
    paused[0] = True
    graph.until(lambda: "/clock has paused" in graph.diagnostic("r0") and lab.standing())
    paused[0] = False
    graph.until(lab.moving)
    sent, offset[0] = len(lab.commands["r0"]), 10.0
    graph.until(lambda: "the clock jumped back" in agent.output)
    graph.until(lambda: (0.0, 0.0) in lab.commands["r0"][sent:] and lab.moving())
