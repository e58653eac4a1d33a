"""The errors of set-up in `simulation.mistakes`: drawing one, and what it does to the states."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..control import RobotState
from ..coverage import domain_of
from ..scenario import RobotModel, Scenario
from ..scenario.settings import MISTAKES

# The start-up check is specified for Burgers that start 0.7 m apart, and for these yaw offsets.
START_ROOM = 0.1  # [m] beyond each robot's radius
_LEAST_YAW_OFFSET = 0.6  # [rad]


def draw_mistakes(
    models: Mapping[str, RobotModel], random: np.random.Generator
) -> list[dict[str, Any]]:
    """Return `simulation.mistakes` with one mistake that a fleet of these named robots can have.

    A mirrored frame is the tracker's, so it affects every robot.
    """
    robot, *others = random.permutation(list(models)).tolist()
    kinds = [
        kind
        for kind in MISTAKES
        if (others or kind != "crossed_bodies")
        and (models[robot].differential or not kind.endswith("reversed"))
    ]
    kind = str(random.choice(kinds))
    mistake: dict[str, Any] = {"robot": robot, "kind": kind}
    if kind == "mirrored_frame":
        return [{"robot": name, "kind": kind} for name in models]
    if kind == "crossed_bodies":
        mistake["other"] = others[0]
    if kind == "yaw_offset":
        size = random.uniform(_LEAST_YAW_OFFSET, math.pi)
        mistake["angle"] = round(size * float(random.choice([-1, 1])), 4)
    return [mistake]


def robots_at_fault(scenario: Scenario) -> list[int]:
    """Return the indices of the robots that a mistake affects."""
    mistakes = scenario.simulation.mistakes
    names = {each.robot for each in mistakes}
    names.update(each.other for each in mistakes if each.kind == "crossed_bodies" and each.other)
    return [index for index, name in enumerate(scenario.robots) if name in names]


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
