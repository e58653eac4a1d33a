"""Solvers for the safety filter's quadratic program, which has two variables:

    minimise |u - target|²   subject to   a0 u0 + a1 u1 >= b   for every row (a0, a1, b).

A solver returns None when it finds no answer. Callers check every answer with `satisfies`.
"""

from __future__ import annotations

import contextlib
import importlib.util
import io
import math
from collections.abc import Callable, Sequence

from ...scenario import Point, Scenario
from .. import codes
from ..state import Reason

Row = tuple[float, float, float]
Solver = Callable[[Point, Sequence[Row]], Point | None]

TOLERANCE = 1e-8  # [m/s] by which an accepted answer may miss a row
_ROUNDING = 1e-11  # [m/s] allowed while solving, well inside TOLERANCE
_PARALLEL = 1e-13  # a smaller coefficient is rounding error, and counts as zero

SOLVER_FAILED = Reason(codes.SOLVER_FAILED, "the solver found no answer")


def satisfies(u: Point, rows: Sequence[Row]) -> bool:
    """Return whether u is finite and meets every row."""
    u0, u1 = u
    for a0, a1, b in rows:
        if not a0 * u0 + a1 * u1 >= b - TOLERANCE:
            return False
    return math.isfinite(u0 + u1)


def span(origin: Point, direction: Point, rows: Sequence[Row]) -> tuple[float, float] | None:
    """Return the range of t for which origin + t direction meets the rows; None if empty."""
    (o0, o1), (d0, d1) = origin, direction
    low, high = -math.inf, math.inf
    for a0, a1, b in rows:
        slope, shortfall = a0 * d0 + a1 * d1, b - _ROUNDING - a0 * o0 - a1 * o1
        if slope > _PARALLEL:
            if shortfall > low * slope:
                low = shortfall / slope
        elif slope < -_PARALLEL:
            if shortfall > high * slope:
                high = shortfall / slope
        elif shortfall > 0.0:
            return None
    return (low, high) if low <= high else None


def solve_exact(target: Point, rows: Sequence[Row]) -> Point | None:
    """Solve exactly, by adding the rows one at a time (Seidel's incremental method).

    If a row is violated by the answer so far, the new answer lies on that row's line: it is the
    point of the line that is nearest to the target and meets the earlier rows.
    """
    u0, u1 = t0, t1 = target
    for index, (a0, a1, b) in enumerate(rows):
        if a0 * u0 + a1 * u1 >= b - _ROUNDING:
            continue
        length = math.hypot(a0, a1)
        if length < _PARALLEL:
            return None
        n0, n1 = a0 / length, a1 / length
        shortfall = b / length - n0 * t0 - n1 * t1
        foot = t0 + shortfall * n0, t1 + shortfall * n1
        room = span(foot, (-n1, n0), rows[:index])
        if room is None:
            return None
        low, high = room
        along = low if low > 0.0 else high if high < 0.0 else 0.0
        u0, u1 = foot[0] - along * n1, foot[1] + along * n0
    return u0, u1


def solve_osqp(target: Point, rows: Sequence[Row]) -> Point | None:
    """Solve with OSQP. Its default tolerance lets answers break rows, so a tight one is set."""
    import numpy as np
    import osqp
    from scipy import sparse

    if satisfies(target, rows):
        return target
    table = np.array(rows)
    table /= np.maximum(np.hypot(table[:, :1], table[:, 1:2]), 1e-9)
    # OSQP 1.0 renamed a setting, and gave `solve` an argument.
    released = int(osqp.__version__.split(".")[0]) >= 1
    problem = osqp.OSQP()
    problem.setup(
        P=sparse.csc_matrix(np.eye(2)),
        q=-np.array(target),
        A=sparse.csc_matrix(table[:, :2]),
        l=table[:, 2],
        u=np.full(len(rows), np.inf),
        eps_abs=1e-10,
        eps_rel=0.0,
        eps_prim_inf=1e-8,
        max_iter=20_000,
        verbose=False,
        **{"polishing" if released else "polish": True},
    )
    with contextlib.redirect_stdout(io.StringIO()):  # polishing prints, verbose or not
        result = problem.solve(raise_error=False) if released else problem.solve()
    if result.info.status != "solved":
        return None
    return float(result.x[0]), float(result.x[1])


def solver_for(scenario: Scenario) -> Solver:
    """Return the scenario's back end; ScenarioError if it is not installed."""
    if scenario.control.solver == "exact":
        return solve_exact
    if importlib.util.find_spec("osqp") is None:
        hint = "run 'pip install osqp', or use the exact solver"
        raise scenario.error("control.solver", "OSQP is not installed", hint)
    return solve_osqp
