"""What the errors of set-up in `simulation.mistakes` do to the measured states."""

from __future__ import annotations

import math
from dataclasses import replace

from ..control import RobotState
from ..coverage import domain_of
from ..scenario import Scenario


def mistaken(scenario: Scenario, states: list[RobotState]) -> list[RobotState]:
    """Return the fleet's states as a wrongly set-up tracker gives them.

    A mirrored frame is flipped about the middle of the domain, so that the poses stay inside it.
    Reversed wheels act on the plant instead; see motors.py.
    """
    names, states = list(scenario.robots), list(states)
    for mistake in scenario.simulation.mistakes:
        index = names.index(mistake.robot)
        state = states[index]
        if mistake.kind == "yaw_offset":
            states[index] = replace(state, yaw=math.remainder(state.yaw + mistake.angle, math.tau))
        elif mistake.kind == "clockwise_yaw":
            states[index] = replace(state, yaw=-state.yaw)
        elif mistake.kind == "mirrored_frame":
            _, low, _, high = domain_of(scenario.domain).bounds
            vy = state.vy and -state.vy
            states[index] = replace(state, y=low + high - state.y, yaw=-state.yaw, vy=vy)
        elif mistake.kind == "crossed_bodies":
            other = names.index(mistake.other or "")
            states[index], states[other] = states[other], state
    return states
