"""coverage-control's decentralised CVT, in its own simulator. World frame; m and s.

Its robots are points with no safety distance. Each sees the field without noise in a square window
round itself, and shares only its position.
"""

from __future__ import annotations

import importlib.machinery
import importlib.util

import numpy as np

from safecov_ros import Scenario
from safecov_ros.coverage import Coverage
from safecov_ros.scenario import Point

CELLS = 96  # along a side of its square world
WINDOWS = 6, 32  # [cells]: a sixteenth of the side, as in its defaults, and a third
LOCAL_MAP = 96  # [cells] round a robot that its law uses; more than its default, a quarter
TIME_STEP = 1.0  # [s], its default


def is_installed() -> bool:
    """Return whether coverage-control can be found."""
    return importlib.util.find_spec("coverage_control") is not None


def final_positions(scenario: Scenario, truth: Coverage, window: int) -> list[Point]:
    """Run it from the scenario's starts, with the same speed, range and duration."""
    # Its C++ module is loaded alone: the package imports PyTorch, which no CVT uses.
    folders = importlib.util.find_spec("coverage_control").submodule_search_locations
    peer = importlib.util.module_from_spec(
        importlib.machinery.PathFinder.find_spec("_core", folders)
    )
    cell, settings = truth.domain.bounds[2] / CELLS, peer.Parameters()
    settings.pNumRobots, settings.pTimeStep = len(scenario.robots), TIME_STEP
    settings.pWorldMapSize = settings.pRobotMapSize = CELLS
    settings.pSensorSize, settings.pLocalMapSize = window, LOCAL_MAP
    settings.pCommunicationRange = scenario.safety.sensing_range / cell
    settings.pMaxRobotSpeed = scenario.model_of(next(iter(scenario.robots))).max_speed / cell
    centres = cell * (np.arange(CELLS) + 0.5)
    field = truth.density.values(*np.meshgrid(centres, centres, indexing="ij"))
    world = peer.WorldIDF(settings, (field / field.max()).astype(np.float32))
    starts = np.array([robot.start[:2] for robot in scenario.fleet.robots])
    system = peer.CoverageSystem(settings, world, peer.PointVector(starts / cell))
    law = peer.DecentralizedCVT(settings, system)
    for _ in range(round(scenario.simulation.duration / TIME_STEP)):
        law.ComputeActions()
        system.StepActions(law.GetActions())
    return [(x * cell, y * cell) for x, y in system.GetRobotPositions()]
