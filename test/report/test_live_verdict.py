"""The monitor's verdict on robots that did not set off, on real DDS."""

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from graph import relaxed_scenario
from runs import page

PAIR = (1, 2, 0), (3, 2, 3.1)


@pytest.mark.long
def test_the_monitor_names_a_dead_robot_and_its_code(graph):
    made = relaxed_scenario(*PAIR, simulation__faults=[{"robot": "r1", "effectiveness": 0}])
    up = graph.up(made, "--duration", "6", "--set", "fleet.max_speed=0.5")
    assert up.wait() == 0 and up.output.startswith("Warning: fleet.max_speed")
    assert "SAFE, but r1 never set off." in up.output and "r1 never set off" in page(graph.out)
    assert "stalled" in graph.summary()["time_by_status"]["stopped"]["codes"]


@pytest.mark.long
def test_real_robots_that_are_never_enabled_get_no_safe(graph):
    made = relaxed_scenario(*PAIR)
    graph.lab(made)
    up = graph.up(made, "--world", "external", "--duration", "8")  # discovery takes seconds
    assert up.wait() == 0 and "The fleet never set off" in up.output and "SAFE" not in up.output
    cause = graph.summary()["time_by_status"]["stopped"]["commonest_code"]
    assert cause in ("held", "no_pose", "no_watchdog")  # the last two while discovery goes on
