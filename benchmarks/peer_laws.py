"""The peers, each as a stage from the fleet's poses to velocities. World frame; m and s.

A guide gives the velocities (N, 2) that coverage wants, from the robots' centres (N, 2). A filter
makes them safe for the points (N, 2) that it steers, each a disc of one radius.
"""

from __future__ import annotations

import functools
import importlib.machinery
import importlib.util
import warnings
from types import ModuleType

import cbfpy
import jax.numpy as jnp
import numpy as np
import pyrvo

from safecov_ros import Scenario
from safecov_ros.coverage import Coverage
from safecov_ros.coverage.shapes import Array

BARRIER_GAIN = 12.0  # [1/s]
HORIZON = 0.5  # [s], ORCA's
MAP_CELLS = 128  # along a side of coverage-control's square world


def _compiled_core() -> ModuleType:
    """Load coverage-control's C++ module alone: its package imports PyTorch, which no CVT uses."""
    folders = importlib.util.find_spec("coverage_control").submodule_search_locations
    return importlib.util.module_from_spec(
        importlib.machinery.PathFinder.find_spec("_core", folders)
    )


coverage_control = _compiled_core()


class Lloyd:
    """gain x (centroid - centre), on this package's cells: the filters bring no coverage law."""

    def __init__(self, scenario: Scenario) -> None:
        self._coverage, self._gain = Coverage(scenario), scenario.control.gain

    def __call__(self, centres: Array) -> Array:
        moments = [cell.moments for cell in self._coverage.cells(centres.tolist())]
        return self._gain * (np.array([(each.x, each.y) for each in moments]) - centres)


class CoverageControl:
    """coverage-control's ClairvoyantCVT, which knows the whole density, in units of one cell.

    It takes a square domain with a corner at the origin, and Gaussians that stand.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._cell = Coverage(scenario).domain.bounds[2] / MAP_CELLS
        settings = coverage_control.Parameters()
        settings.pNumRobots = len(scenario.robots)
        settings.pWorldMapSize = settings.pRobotMapSize = settings.pMaxRobotSpeed = MAP_CELLS
        settings.pTimeStep = 1 / scenario.control.gain  # its speed is the distance over this
        settings.pTruncationBND = 20  # in sigma; the default of 2 would leave far robots no mass
        settings.pCheckOscillations = False
        # Its robots' own maps are for exploring, which this law does not need.
        settings.pSensorSize = settings.pLocalMapSize = 2
        settings.pUpdateRobotMap = settings.pUpdateSensorView = False
        peaks = coverage_control.BNDVector()
        for peak in (term.gaussian for term in scenario.density):
            mean, sigma = np.array([peak.mean, peak.sigma]) / self._cell
            peaks.append(coverage_control.BivariateNormalDistribution(mean, sigma, 0, peak.weight))
        starts = np.array([robot.start[:2] for robot in scenario.fleet.robots])
        self._system = coverage_control.CoverageSystem(settings, peaks, self._in_cells(starts))
        self._law = coverage_control.ClairvoyantCVT(settings, self._system)

    def __call__(self, centres: Array) -> Array:
        self._system.SetGlobalRobotPositions(self._in_cells(centres))
        self._law.ComputeActions()
        return np.array(list(self._law.GetActions())) * self._cell

    def _in_cells(self, points: Array) -> coverage_control.PointVector:
        return coverage_control.PointVector(points / self._cell)


class Orca:
    """pyrvo's ORCA. Each period its agents are put where the robots were measured."""

    def __init__(self, scenario: Scenario, radius: float, speed: float) -> None:
        count, reach = len(scenario.robots), scenario.safety.sensing_range
        self._orca = pyrvo.RVOSimulator(
            scenario.period, reach, count, HORIZON, HORIZON, radius, speed
        )
        self._agents = [self._orca.add_agent(robot.start[:2]) for robot in scenario.fleet.robots]

    def __call__(self, points: Array, wanted: Array) -> Array:
        orca = self._orca
        for agent, point, u_nominal in zip(
            self._agents, points.tolist(), wanted.tolist(), strict=True
        ):
            orca.set_agent_position(agent, point)
            orca.set_agent_pref_velocity(agent, u_nominal)
        orca.do_step()
        return np.array([orca.get_agent_velocity(agent).to_tuple() for agent in self._agents])


class Cbf:
    """cbfpy's safety filter: one QP for the fleet, with h = distance - 2 radius for each pair."""

    def __init__(self, scenario: Scenario, radius: float, speed: float) -> None:
        self._filter, self._radius = _compiled(len(scenario.robots), speed), radius

    def __call__(self, points: Array, wanted: Array) -> Array:
        safe = self._filter.safety_filter(points.ravel(), wanted.ravel(), self._radius)
        return np.asarray(safe).reshape(-1, 2)


class _Discs(cbfpy.CBFConfig):
    """Single integrators; the state is (x, y) of one after another."""

    def __init__(self, count: int, speed: float) -> None:
        self._first, self._second = np.triu_indices(count, 1)
        top = np.full(2 * count, speed)
        super().__init__(
            2 * count, 2 * count, -top, top, solver_tol=1e-5, backend="elastiqp", init_args=(0.25,)
        )

    def f(self, z, radius):
        return jnp.zeros(self.n)

    def g(self, z, radius):
        return jnp.eye(self.n)

    def h_1(self, z, radius):
        points = z.reshape(-1, 2)
        apart = points[self._first] - points[self._second]
        return jnp.sqrt((apart**2).sum(axis=1) + 1e-12) - 2 * radius

    def alpha(self, h, *_):
        return BARRIER_GAIN * h


@functools.cache
def _compiled(count: int, speed: float) -> cbfpy.CBF:
    """Return the filter with its compilation done, so that no step is charged for that."""
    with warnings.catch_warnings():  # it tries the barrier with all robots at one place
        warnings.filterwarnings("ignore", ".*Lgh is zero")
        made = cbfpy.CBF.from_config(_Discs(count, speed))
    made.safety_filter(np.arange(2.0 * count), np.zeros(2 * count), 0.25).block_until_ready()
    return made
