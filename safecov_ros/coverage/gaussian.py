"""The standard normal density g(z) = exp(-|z|²/2) / 2 pi, integrated over a region's edges.

With n the outward normal, Green's theorem gives

    ∫ g       = winding number about 0  -  ∮ g (z . n) / |z|² ds
    ∫ z g     = -∮ g n ds
    ∫ z z' g  = I ∫ g  -  ∮ g z n' ds

Along an edge z = h n + t u, with h constant and u the edge's direction. Near the peak the line
integrals have closed forms (erf and Owen's T). In the tail those lose all their digits to
cancellation, so there Gauss-Legendre quadrature is used, scaled by the largest g in the region.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from math import atan2, erf, exp, hypot

import numpy as np
from scipy.special.cython_special import owens_t  # for one number, far quicker than the ufunc

from .polygon import Moments, Region

_TAIL = 4.0  # standard deviations from the peak beyond which a region is in the tail; tuned
_NEGLIGIBLE = 60.0  # |z|² this far above its least value adds under exp(-30)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_MIN_EDGE = 1e-14  # a shorter edge has no reliable direction
_TINY = 1e-100  # replaces h = 0 for an edge through the peak, since h is a divisor
_ROOT_HALF, _ROOT_HALF_PI, _PEAK = math.sqrt(0.5), math.sqrt(math.pi / 2), 1 / math.tau

_Edge = tuple[float, float, float, float, float]  # ux, uy, h, t at its start, t at its end


def gaussian_moments(
    region: Sequence[Sequence[Sequence[float]]],
    mean: Sequence[float],
    cholesky: tuple[float, float, float],
    log_weight: float,
) -> Moments | None:
    """Integrate a Gaussian of that weight over a region [m]; None if it has no measurable mass.

    Its points are q = mean + L z, where `cholesky` is (a, b, c) of L = [[a, 0], [b, c]].
    """
    (mx, my), (a, b, c) = mean, cholesky
    standard = []
    for ring in region:
        corners = []
        for x, y in ring:
            u = (x - mx) / a
            corners.append((u, (y - my - b * u) / c))
        standard.append(corners)
    if (z := _normal_moments(standard)) is None:
        return None
    log_mass, zx, zy, xx, xy, yy = z
    spread = max((a * a + b * b) * xx + 2.0 * b * c * xy + c * c * yy, 0.0)
    return Moments(log_mass + log_weight, mx + a * zx, my + b * zx + c * zy, spread)


def _normal_moments(region: Region) -> tuple[float, float, float, float, float, float] | None:
    """Integrate g over a region in standard coordinates; None if it has no measurable mass.

    Returns ln ∫ g, and the mean (x, y) and covariance (xx, xy, yy) of z there.
    """
    sides: list[_Edge] = []
    nearest = math.inf  # least |z|² on the boundary
    winding_angle = 0.0
    for ring in region:
        ax, ay = ring[-1]
        for bx, by in ring:
            ux, uy = bx - ax, by - ay
            length = hypot(ux, uy)
            if length >= _MIN_EDGE:
                ux, uy = ux / length, uy / length
                h, start = ax * uy - ay * ux or _TINY, ax * ux + ay * uy
                end, square = start + length, h * h
                sides.append((ux, uy, h, start, end))
                winding_angle += atan2(h * length, square + start * end)
                square += start * start if start > 0.0 else end * end if end < 0.0 else 0.0
                if square < nearest:
                    nearest = square
            ax, ay = bx, by
    if not sides:
        return None
    lines = None
    if nearest > _TAIL * _TAIL and winding_angle < math.pi:
        log_scale = -nearest / 2
        mass, lines = _in_the_tail(sides, nearest)
    else:
        log_scale, mass = 0.0, winding_angle / math.tau
    x = y = xx = xy = yy = 0.0
    for ux, uy, h, start, end in sides:
        if lines:
            integral_g, integral_tg = next(lines)
        else:
            mass -= owens_t(h, end / h) - owens_t(h, start / h)
            level = exp(-0.5 * h * h) * _PEAK
            integral_g = (erf(end * _ROOT_HALF) - erf(start * _ROOT_HALF)) * _ROOT_HALF_PI * level
            integral_tg = (exp(-0.5 * start * start) - exp(-0.5 * end * end)) * level
        along_x, along_y = ux * integral_g, uy * integral_g
        zx, zy = h * along_y + ux * integral_tg, uy * integral_tg - h * along_x  # ∫ z g dt
        x -= along_y
        y += along_x
        xx -= zx * uy
        xy += zx * ux
        yy += zy * ux
    if mass <= 0.0:
        return None
    x, y = x / mass, y / mass
    xx, xy, yy = 1.0 + xx / mass - x * x, xy / mass - x * y, 1.0 + yy / mass - y * y
    return math.log(mass) + log_scale, x, y, xx, xy, yy


def _in_the_tail(sides: list[_Edge], nearest: float) -> tuple[float, Iterator[tuple[float, float]]]:
    """Return ∫ g, and ∫ g dt and ∫ t g dt along each edge, all divided by exp(-nearest / 2)."""
    _, _, h, start, end = np.array(sides).T[:, :, None]
    reach = np.sqrt(np.maximum(nearest + _NEGLIGIBLE - h * h, 0.0))
    start, end = np.clip(start, -reach, reach), np.clip(end, -reach, reach)
    half = (end - start) / 2
    t = start + half * (_NODES + 1)
    square = np.maximum(h * h + t * t, nearest)
    g = np.exp((nearest - square) / 2) * half * (_WEIGHTS / math.tau)
    lines = zip(g.sum(axis=1).tolist(), (g * t).sum(axis=1).tolist(), strict=True)
    return -float((g * h / square).sum()), lines
