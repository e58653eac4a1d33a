"""The standard normal density g(z) = exp(-|z|²/2) / 2 pi, integrated over a region's edges.

With n the outward normal, Green's theorem gives

    ∫ g       = winding number about 0  -  ∮ g (z . n) / |z|² ds
    ∫ z g     = -∮ g n ds
    ∫ z z' g  = I ∫ g  -  ∮ g z n' ds

Along an edge z = h n + t u, with h constant and u the edge's direction. Near the peak the line
integrals have closed forms (erf and Owen's T). In the tail those cancel to nothing, so there they
are summed by Gauss-Legendre, scaled by the largest value of g in the region.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special.cython_special import owens_t  # for one number, far quicker than the ufunc

from .polygon import Region, edges

_TAIL = 4.0  # standard deviations from the peak to the region
_NEGLIGIBLE = 60.0  # |z|² this far above its least value adds under exp(-30)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_ROOT_HALF, _ROOT_HALF_PI = math.sqrt(0.5), math.sqrt(math.pi / 2)

_Edge = tuple[float, float, float, float, float]  # ux, uy, h, t at its start, t at its end
_LineIntegrals = list[tuple[float, float]]  # ∫ g dt and ∫ t g dt for each edge


class NormalMoments(NamedTuple):
    """ln ∫ g over a region, and the mean and covariance of z there."""

    log_mass: float
    x: float
    y: float
    xx: float
    xy: float
    yy: float


def normal_moments(region: Region) -> NormalMoments | None:
    """Integrate g over a region in standard coordinates; None if it has no measurable mass."""
    sides: list[_Edge] = []
    nearest = math.inf  # least |z|² on the boundary
    turned = 0.0
    for (ax, ay), (bx, by) in edges(region):
        length = math.hypot(bx - ax, by - ay)
        if length < 1e-14:
            continue
        ux, uy = (bx - ax) / length, (by - ay) / length
        h, start = ax * uy - ay * ux or 1e-100, ax * ux + ay * uy
        end = start + length
        sides.append((ux, uy, h, start, end))
        turned += math.atan(end / h) - math.atan(start / h)
        closest = start if start > 0.0 else end if end < 0.0 else 0.0
        if h * h + closest * closest < nearest:
            nearest = h * h + closest * closest
    if not sides:
        return None
    if nearest > _TAIL**2 and turned < math.pi:
        log_scale = -nearest / 2
        mass, lines = _in_the_tail(sides, nearest)
    else:
        log_scale = 0.0
        mass, lines = _near_the_peak(sides, turned)
    if mass <= 0.0:
        return None
    x = y = xx = xy = yy = 0.0
    for (ux, uy, h, _, _), (plain, weighted) in zip(sides, lines, strict=True):
        zx, zy = h * uy * plain + ux * weighted, uy * weighted - h * ux * plain  # ∫ z g dt
        x -= uy * plain
        y += ux * plain
        xx -= zx * uy
        xy += zx * ux
        yy += zy * ux
    x, y = x / mass, y / mass
    return NormalMoments(
        math.log(mass) + log_scale,
        x,
        y,
        1 + xx / mass - x * x,
        xy / mass - x * y,
        1 + yy / mass - y * y,
    )


def _near_the_peak(sides: list[_Edge], turned: float) -> tuple[float, _LineIntegrals]:
    mass, lines = turned / math.tau, []
    for _, _, h, start, end in sides:
        mass -= owens_t(h, end / h) - owens_t(h, start / h)
        level = math.exp(-h * h / 2) / math.tau
        plain = (math.erf(end * _ROOT_HALF) - math.erf(start * _ROOT_HALF)) * _ROOT_HALF_PI
        weighted = math.exp(-start * start / 2) - math.exp(-end * end / 2)
        lines.append((level * plain, level * weighted))
    return mass, lines


def _in_the_tail(sides: list[_Edge], nearest: float) -> tuple[float, _LineIntegrals]:
    _, _, h, start, end = np.array(sides).T[:, :, None]
    reach = np.sqrt(np.maximum(nearest + _NEGLIGIBLE - h * h, 0.0))
    start, end = np.clip(start, -reach, reach), np.clip(end, -reach, reach)
    half = (end - start) / 2
    t = start + half * (_NODES + 1)
    square = np.maximum(h * h + t * t, nearest)
    g = np.exp((nearest - square) / 2) * half * (_WEIGHTS / math.tau)
    lines = list(zip(g.sum(axis=1).tolist(), (g * t).sum(axis=1).tolist(), strict=True))
    return -float((g * h / square).sum()), lines
