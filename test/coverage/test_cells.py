"""Cells and their integrals, against SciPy's adaptive quadrature and Shapely."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import dblquad
from shapely.geometry import Point, Polygon

from safecov_ros.coverage import Coverage

from fleets import scenario

UNIFORM = [{"uniform": 1}]


def coverage(density=UNIFORM, **overrides):
    return Coverage(scenario((1, 1, 0), density=density, **overrides))


def gaussian(mean, sigma, weight=1.0):
    return {"gaussian": {"mean": list(mean), "sigma": list(sigma), "weight": weight}}


def integrate(function, ring):
    """Integrate over a polygon as a fan of triangles, each mapped to the unit one."""
    total = 0.0
    (ax, ay), *rest = ring
    for (bx, by), (cx, cy) in itertools.pairwise(rest):

        def mapped(t, s, u=(bx - ax, by - ay), v=(cx - ax, cy - ay)):
            return function(ax + s * u[0] + t * v[0], ay + s * u[1] + t * v[1])

        jacobian = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
        total += jacobian * dblquad(mapped, 0, 1, 0, lambda s: 1 - s, epsabs=0, epsrel=1e-8)[0]
    return total


def assert_moments(cell, position, phi):
    (ring,) = cell.region
    mass = integrate(phi, ring)
    centroid = [integrate(lambda x, y, k=k: (x, y)[k] * phi(x, y), ring) / mass for k in (0, 1)]
    cost = integrate(lambda x, y: math.dist((x, y), position) ** 2 * phi(x, y), ring)
    assert cell.moments.mass == pytest.approx(mass, rel=1e-6, abs=0)
    assert [cell.moments.x, cell.moments.y] == pytest.approx(centroid, abs=1e-6)
    assert cell.moments.cost(position) == pytest.approx(cost, rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_mass_centroid_and_cost_match_an_independent_integration(seed):
    random = np.random.default_rng(seed)
    (mx, my), (sx, sy) = random.uniform(0, 4, 2).tolist(), random.uniform(0.2, 0.8, 2).tolist()
    level = 0.01 * (seed % 2)

    def phi(x, y):
        square = ((x - mx) / sx) ** 2 + ((y - my) / sy) ** 2
        return 2.5 * math.exp(-square / 2) / (math.tau * sx * sy) + level

    positions = [tuple(p) for p in random.uniform(0, 4, (4, 2)).tolist()]
    cells = coverage([gaussian((mx, my), (sx, sy), 2.5), {"uniform": level}]).cells(positions)
    for position, cell in zip(positions, cells, strict=True):
        assert_moments(cell, position, phi)


@pytest.mark.parametrize("mean", [(2, 1), (2, 0), (0, 0), (2, 2), (-1.19, 2), (-1.21, 2), (-3, -1)])
def test_a_peak_on_an_edge_on_a_corner_or_outside_is_integrated_as_well(mean):
    cell = coverage([gaussian(mean, (0.3, 0.3))]).cell((1, 2), [(3, 2)])
    assert_moments(
        cell,
        (1, 2),
        lambda x, y: math.exp(-(math.dist((x, y), mean) ** 2) / 0.18) / (0.18 * math.pi),
    )


@pytest.mark.parametrize("nudge", [0.0, 1e-12])
def test_robots_in_a_line_get_cells_of_6_4_and_6(nudge):
    cells = coverage().cells([(1, 2), (2, 2 + nudge), (3, 2)])
    assert [cell.moments.mass for cell in cells] == pytest.approx([6, 4, 6])


@pytest.mark.parametrize("count", [1, 2, 3, 4, 30, 200])
def test_cells_tile_the_arena_and_hold_only_their_own_points(count):
    random = np.random.default_rng(count)
    positions = [tuple(p) for p in random.uniform(0, 4, (count, 2)).tolist()]
    shapes = [Polygon(cell.region[0]) for cell in coverage().cells(positions)]
    assert sum(shape.area for shape in shapes) == pytest.approx(16)
    for point in random.uniform(0, 4, (100, 2)).tolist():
        owner = min(range(count), key=lambda i, point=point: math.dist(point, positions[i]))
        assert shapes[owner].contains(Point(point))


def test_a_cell_where_the_density_underflows_has_a_centroid_on_the_side_of_the_peak():
    cell = coverage([gaussian((0.5, 0.5), (0.05, 0.05))]).cell((3.5, 3.5), [(2.5, 2.5)])
    centroid = cell.moments.x, cell.moments.y
    assert cell.moments.mass == 0.0
    assert Polygon(cell.region[0]).contains(Point(centroid))
    assert centroid == pytest.approx((3.0, 3.0), abs=0.002)


def test_the_cost_gradient_is_twice_the_mass_times_the_offset_from_the_centroid():
    made = coverage([gaussian((2, 2), (0.5, 0.3)), {"uniform": 0.01}])
    others = [(2.5, 2.2), (1.0, 3.0)]
    moments = made.cell((1.5, 1.5), others).moments
    slope = (
        made.cost([(1.5 + 1e-6, 1.5), *others]) - made.cost([(1.5 - 1e-6, 1.5), *others])
    ) / 2e-6
    assert slope == pytest.approx(2 * moments.mass * (1.5 - moments.x), rel=1e-5)
