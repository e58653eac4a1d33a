"""A command that comes too late is dropped, and the robot is held until one is in time."""

from types import SimpleNamespace

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from safecov_ros import RobotState
from safecov_ros.control import FleetMargins
from safecov_ros.ros.agent.controller import Controller

from fleets import scenario


def test_a_late_command_is_dropped_and_holds_the_robot():
    made = scenario((1, 1, 0))
    controller = Controller(made, "r0", SimpleNamespace(margins=FleetMargins(made)))

    def period(now, deadline):
        controller.begin_step(now, {"r0": RobotState(now, 1.0, 1.0)}).run()
        return controller.finish_step(deadline)

    assert period(0.0, deadline=1e9).status == "ok" and not controller.hold
    assert period(0.05, deadline=0.0) is None and controller.hold.code == "slow_step"
    assert period(0.1, deadline=1e9) and not controller.hold
