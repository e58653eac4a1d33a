"""The estimate of a density, from readings along scripted paths."""

import math

import numpy as np
import pytest

from safecov_ros.control.budget import STEP_WORK, Budget
from safecov_ros.control.learning import Belief, cholesky
from safecov_ros.control.learning.sensor import Sample
from safecov_ros.coverage import Coverage, Density
from safecov_ros.coverage.raster import Pixels, Raster
from safecov_ros.scenario.fields import read_section
from safecov_ros.scenario.mission import Mission

PEAK = 3.0, 2.0
RATE = 10  # [Hz]


def bump(x, y, peak=PEAK):
    return np.exp(-((x - peak[0]) ** 2 + (y - peak[1]) ** 2) / 0.72)


def coverage_of(*terms):
    data = {"domain": {"polygon": [0, 0, 4, 4]}, "density": list(terms)}
    return Coverage(read_section(Mission, data, ""))


def belief_of(*terms, **keys):
    coverage = coverage_of({"learned": keys}, *terms)
    return Belief(coverage.domain, coverage.density)


def sweep(belief, sensor=lambda robot, t, value: value, peak=PEAK, start=0.0):
    """Drive eight robots across the floor in lanes, in 12 s, with 3% of noise."""
    random = np.random.default_rng(0)
    for t in np.arange(0, 12, 1 / RATE):
        belief.advance(start + t)
        for robot in range(8):
            x, y = t / 3, 0.25 + robot / 2
            value = bump(x, y, peak) + 0.03 * random.standard_normal()
            belief.add(str(robot), x, y, sensor(robot, t, value))
    belief.finish()
    return belief


def error(belief, scale=1.0, peak=PEAK):
    truth = bump(belief.pixels.x, belief.pixels.y, peak)
    return np.abs(belief.raster.values / scale - truth).max()


@pytest.mark.parametrize("scale", [1e-30, 1.0, 1e30])
def test_a_field_of_any_scale_is_learnt_and_an_empty_floor_stays_empty(scale):
    belief = sweep(belief_of(), lambda robot, t, value: scale * value)
    assert error(belief, scale) < 0.1
    assert belief.raster.at(np.array(0.3), np.array(2.0)) == 0.0


def test_decibels_and_an_offset_become_a_density():
    in_dbm = sweep(belief_of(unit="dbm"), lambda r, t, v: 10 * math.log10(max(v, 1e-3)) - 40)
    assert error(in_dbm, 1e-4) < 0.1
    assert error(sweep(belief_of(offset=420), lambda robot, t, value: 420 + value)) < 0.1


def test_junk_among_the_readings_changes_nothing():
    junk = [math.nan, math.inf, None, "high", -1e9, 1e308, 10**400, 50.0, [1, 2]]
    random = np.random.default_rng(1)

    def sensor(robot, t, value):
        if robot == 1 and 4 < t < 7:
            return 1e9
        return junk[random.integers(len(junk))] if random.random() < 0.1 else value

    assert error(sweep(belief_of(), sensor)) < 0.15


@pytest.mark.parametrize(("stuck", "level"), [(0, 1.0), (0, 1e6), (4, 0.0)])
def test_a_stuck_sensor_is_left_out_and_no_other_is(stuck, level):
    belief = belief_of(length_scale=1.3 if level == 0.0 else None)
    sweep(belief, lambda robot, t, value: level if robot == stuck else value)
    assert [r for r in range(8) if not belief.survey.works(str(r), belief.time)] == [stuck]
    assert error(belief) < 0.2


def test_the_prior_stands_until_readings_contradict_it():
    belief = belief_of({"gaussian": {"mean": [1, 1], "sigma": [0.5, 0.5], "weight": 1000}})
    assert belief.raster.moments([[(0, 0), (4, 0), (4, 4), (0, 4)]], 0).x == pytest.approx(1, 0.05)
    assert error(sweep(belief)) < 0.15


def test_a_peak_that_has_moved_is_followed_in_bounded_memory():
    belief = sweep(belief_of(time_scale=30))
    for start in (12.0, 24.0):
        sweep(belief, peak=(1.5, 2.5), start=start)
    moments = belief.raster.moments([[(0, 0), (4, 0), (4, 4), (0, 4)]], 0)
    assert moments[1:3] == pytest.approx((1.5, 2.5), abs=0.15)
    assert belief.raster.at(*np.array(PEAK)) < 0.1
    assert len(belief.samples) <= (4 / belief.tile + 2) * 8


@pytest.mark.parametrize("size", [1, 200, 333])
def test_a_system_solved_in_panels_has_numpy_s_solution(size):
    random = np.random.default_rng(0)
    root, right = random.standard_normal((size, size)), random.standard_normal(size)
    matrix = root @ root.T + np.eye(size)
    work = cholesky.solve([matrix[a:, a:b] for a, b in cholesky.panels(size)], right)
    with pytest.raises(StopIteration) as finished:
        while True:
            next(work)
    log_determinant, solution = finished.value.value
    assert 2 * log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert solution == pytest.approx(np.linalg.solve(matrix, right))


@pytest.mark.parametrize("rate", [2, 20])
def test_the_largest_fit_is_spread_over_steps_and_waits_while_they_are_full(rate):
    belief = belief_of(length_scale=0.1)
    points = np.random.default_rng(0).uniform(0, 4, (5000, 2)).tolist()
    belief.survey.adopt([Sample(x, y, bump(x, y, PEAK), 0.01, 0.0, "r") for x, y in points])
    for period in range(300):
        budget = Budget()
        budget.spent = before = STEP_WORK * (period % 2)
        belief.advance(period / rate, budget)
        assert budget.spent <= (before or STEP_WORK + 1)
        if belief.fits:
            break
    assert period > 20 and len(belief.samples) > 700 and error(belief) < 0.1


def test_a_raster_integrates_as_the_exact_term_does():
    gaussian = coverage_of({"gaussian": {"mean": [2, 1.5], "sigma": [0.6, 0.8]}})
    density: Density = gaussian.density
    pixels = Pixels(gaussian.domain.bounds, 0.1)
    cell = gaussian.cell((1.0, 1.0), [(3.0, 1.7), (1.2, 3.0)])
    moments = Raster(pixels, density.values(pixels.x, pixels.y)).moments(cell.region, 0.0)
    assert moments == pytest.approx(cell.moments, abs=0.01)
