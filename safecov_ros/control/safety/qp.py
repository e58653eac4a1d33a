"""The guard's quadratic program in two variables:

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

Row = tuple[float, float, float]
Solver = Callable[[Point, Sequence[Row]], Point | None]

TOLERANCE = 1e-8  # [m/s] by which an accepted answer may miss a row
_ROUNDING = 1e-11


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
        slope, lack = a0 * d0 + a1 * d1, b - _ROUNDING - a0 * o0 - a1 * o1
        if slope > 1e-13:
            if lack > low * slope:
                low = lack / slope
        elif slope < -1e-13:
            if lack > high * slope:
                high = lack / slope
        elif lack > 0.0:
            return None
    return (low, high) if low <= high else None


def solve_exact(target: Point, rows: Sequence[Row]) -> Point | None:
    """Solve by adding rows one at a time: if a row cuts the answer off, the next lies on it."""
    u0, u1 = t0, t1 = target
    for index, (a0, a1, b) in enumerate(rows):
        if a0 * u0 + a1 * u1 >= b - _ROUNDING:
            continue
        length = math.hypot(a0, a1)
        if length < 1e-13:
            return None
        n0, n1 = a0 / length, a1 / length
        lack = b / length - n0 * t0 - n1 * t1
        foot = t0 + lack * n0, t1 + lack * n1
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
        polishing=True,
        verbose=False,
    )
    with contextlib.redirect_stdout(io.StringIO()):  # polishing prints, verbose or not
        result = problem.solve(raise_error=False)
    if result.info.status != "solved":
        return None
    return float(result.x[0]), float(result.x[1])


def solver_for(scenario: Scenario) -> Solver:
    """Return the scenario's back end; ScenarioError if it is not installed."""
    if scenario.control.solver == "exact":
        return solve_exact
    if importlib.util.find_spec("osqp") is None:
        mend = "run 'pip install osqp', or use the exact solver"
        raise scenario.error("control.solver", "OSQP is not installed", mend)
    return solve_osqp
