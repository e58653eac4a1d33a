"""Mistakes in setting up a graph. One fleet, started by hand, meets them one after another."""

import math
import shutil
import signal
import sys
import time
from pathlib import Path

import pytest
from geometry_msgs.msg import Twist

import safecov_ros

from graph import relaxed_scenario

STARTS = (1.0, 1.0, 0.0), (1.0, 3.0, 0.0), (38.0, 1.0, math.pi), (38.0, 3.0, math.pi)
FLEET = {
    "domain__polygon": [0, 0, 40, 4],  # long, so that nobody arrives
    "density": [{"uniform": 1}],
    "fleet__max_speed": 0.15,
    "safety__max_latency": 0.4,  # six nodes start at once
    "fleet__robots__0__cmd_vel_topic": "/r0/diff_drive_controller/cmd_vel",
    "fleet__robots__0__state_topic": "tracking/r0",
}
# A node that hangs on its way out, in C and with Python's lock held, as it does when DDS hangs.
HANGS = """
import atexit, ctypes, runpy
atexit.register(ctypes.PyDLL(None).sleep, 600)
runpy.run_module("safecov_ros.ros", run_name="__main__")
"""


def other_release(folder):
    """Return a folder that holds this package with one line more in its margins."""
    package = folder / "other" / "safecov_ros"
    shutil.copytree(Path(safecov_ros.__file__).parent, package)
    with (package / "control/safety/margins.py").open("a") as file:
        file.write("CHANGED = True\n")
    return package.parent


@pytest.mark.long
def test_a_fleet_started_by_hand_names_each_mistake_and_is_guarded_whatever_its_names(graph):
    made = relaxed_scenario(*STARTS, **FLEET)
    remap = "-r", "/r1/cmd_vel:=/r1/wheels"
    lab = graph.lab(made, kind=Twist, name="safecov_watchdog", ros_arguments=remap)
    path, python = graph.file(made), sys.executable
    graph.start_node("coordinator", made, "--start=now")
    hangs = graph.start(python, "-c", HANGS, "agent", path, "--name=r0")
    # Its mission and gain differ, as they may. Only the agent is told of the remapping.
    own = relaxed_scenario(*STARTS, **{**FLEET, "density": [{"uniform": 2}], "control__gain": 0.9})
    renamed = graph.start_node("agent", own, "--name=r1", "--ros-args", *remap, "-r", "__node:=a")
    graph.start_node("agent", relaxed_scenario(*STARTS, **FLEET, safety__radius=0.2), "--name=r2")
    elsewhere = "env", f"PYTHONPATH={other_release(graph.folder)}"
    other = graph.start(*elsewhere, python, "-m", "safecov_ros.ros", "agent", path, "--name=r3")

    def both(code):
        return lambda: graph.code("r0") == graph.code("r1") == code

    def both_ok():
        return all(graph.diagnostic(name).startswith("ok") for name in ("r0", "r1"))

    # No watchdog; another scenario; another release.
    graph.until(lambda: both("no_watchdog")() and lab.moving("r0", "r1"))
    graph.until(
        lambda: graph.diagnostic("r1").startswith("degraded: no watchdog guards /r1/wheels")
    )
    graph.until(
        lambda: "safety.radius is 0.2 here, and 0.25 at the coordinator" in graph.diagnostic("r2")
    )
    graph.until(lambda: graph.code("r3") == "release_differs")
    assert graph.code("r2") == "scenario_differs"
    watchdog = graph.start_node("watchdog", made, "--ros-args", "-r", "__node:=rviz")
    graph.until(both_ok)

    # A teleop, and poses in a frame for each robot.
    teleop = graph.add_node("teleop_keyboard")
    keys = teleop.create_publisher(Twist, "/r1/wheels", 10)
    graph.until(lambda: graph.code("r1") == "other_publisher")
    assert graph.diagnostic("r1").startswith(
        "degraded"
    ) and "/teleop_keyboard," in graph.diagnostic("r1")
    frames = {"r0": "tb1/map", "r1": "tb2/map", "r2": "tb2/map", "r3": "tb2/map"}

    def framed(name, message):
        message.header.frame_id = frames[name]
        return message

    lab.tamper = framed
    both_frames = "'tb1/map' on /tracking/r0 and 'tb2/map' on /r1/state"
    graph.until(
        lambda: both("mixed_frames")() and both_frames in graph.diagnostic("r0") and lab.standing()
    )
    places = [base.position for base in lab.bases.values()]
    doctor = graph.safecov("doctor", path, "--seconds=1", "--set=safety.sensing_range=4")
    graph.until(lambda: doctor.process.poll() is not None)
    assert doctor.wait() == 2 and "All is well" not in doctor.output
    for words in (
        both_frames,
        "/r1/wheels is also published by /teleop_keyboard\n",
        "a watchdog guards /r0/diff_drive_controller/cmd_vel",
        "safety.radius is 0.2 here",
        "the release is",
        "safety.sensing_range is 4.0 here",
    ):
        assert words in doctor.output
    assert doctor.output.count("also published") == 1
    assert places == [base.position for base in lab.bases.values()]
    teleop.destroy_publisher(keys)
    frames.update(r0="/world", r1="world", r2="world", r3="world")  # one frame, if not `map`
    graph.until(lambda: both_ok() and lab.bases["r1"].vx > 0.1)

    # With no agent, the watchdog guards the base against the teleop too.
    keys = teleop.create_publisher(Twist, "/r3/cmd_vel", 10)
    other.process.kill()
    turn = Twist()
    turn.angular.z = 0.5
    graph.until(lambda: keys.publish(turn) or (0.0, 0.5) in lab.commands["r3"])
    graph.until(lambda: lab.standing("r3"))

    # The renamed and remapped agent is killed; then the watchdog; then a node hangs as it exits.
    renamed.process.kill()
    killed_at = lab.bases["r1"].position
    graph.until(lambda: lab.standing("r1"))
    assert math.dist(killed_at, lab.bases["r1"].position) < 0.15
    watchdog.process.kill()
    graph.until(lambda: "no watchdog" in graph.diagnostic("r0"), timeout=10)  # DDS would take 20 s
    hangs.signal(signal.SIGTERM)
    asked = time.monotonic()
    assert hangs.wait() == -signal.SIGALRM and time.monotonic() - asked < 5.0
    assert lab.commands["r0"][-1] == (0.0, 0.0)
    assert {*lab.commands["r2"], *lab.commands["r3"]} == {(0.0, 0.0), (0.0, 0.5)}
