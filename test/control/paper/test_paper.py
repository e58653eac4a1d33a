"""The paper: its lemmas, the invariant of its proof, and its case study."""

import cmath
import json
import math

import numpy as np
import pytest
from figures import BEST_COST
from hypothesis import given, settings
from hypothesis import strategies as st

from safecov_ros import Agent, load_scenario
from safecov_ros.cli import main
from safecov_ros.control.paper.theorem import (
    AdaptiveBarrier,
    advance,
    boundary,
    dot,
    fourier_basis,
    project,
)
from safecov_ros.control.safety.qp import solve_exact
from safecov_ros.scenario.settings import PaperSettings
from safecov_ros.sim.disturbance import paper_disturbance

from fleets import Fleet, scenario

UNIT = st.complex_numbers(max_magnitude=1)
POSITIVE = st.floats(0.05, 20)


@settings(max_examples=300)
@given(UNIT, UNIT, UNIT, POSITIVE, POSITIVE)
def test_lemma_1_projection_never_moves_an_estimate_away_from_the_truth(x, truth, y, bound, width):
    x, truth = x * (bound + width), truth * bound
    assert dot(x - truth, project(x, 100 * y, bound, width) - 100 * y) <= 1e-9


@settings(max_examples=300)
@given(st.floats(0, math.tau), UNIT, POSITIVE, POSITIVE)
def test_lemma_2_the_flow_never_points_out_of_the_set(angle, y, bound, width):
    x = cmath.rect(bound + width, angle)
    assert boundary(x, bound, width) == pytest.approx(1)
    assert dot(x, project(x, 100 * y, bound, width)) <= 1e-8


@given(UNIT, st.lists(UNIT, max_size=30), POSITIVE, POSITIVE, st.floats(1e-4, 1))
def test_lemma_2_holds_for_the_sampled_update_too(x, rates, bound, width, dt):
    x *= bound + width
    for rate in rates:
        x = advance(x, 1e3 * rate, bound, width, dt)
        assert boundary(x, bound, width) <= 1 + 1e-9


def test_the_basis_is_orthogonal_over_its_period():
    basis = np.array([fourier_basis(t, 5, 30.0) for t in np.arange(0, 30, 0.1)])
    assert basis.T @ basis / 300 == pytest.approx(np.diag([1] + [0.5] * 10), abs=1e-9)


@pytest.mark.parametrize("theta", [0.1, 0.5, 1.0])
@pytest.mark.parametrize("mu", [2.0, 50.0])
def test_h_bar_stays_non_negative_against_a_neighbour_that_gives_chase(theta, mu):
    """Every assumption holds: bounded weights, residual and neighbour speed, and a small step."""
    given = PaperSettings(mu=mu, harmonics=2, period=3.0, weight_bound=0.3, neighbour_speed=0.5)
    weights = [cmath.rect(0.28, 2.0 * j) for j in range(5)]
    p, z, dt = 0j, 1.2 + 0.1j, 2e-4
    barrier = AdaptiveBarrier(given, abs(p - z) ** 2 - 0.25)
    assert barrier.k == pytest.approx((abs(p - z) ** 2 - 0.25) / (2 * 0.45**2))
    least, filtered = math.inf, 0
    for t in np.arange(0, 3, dt).tolist():
        h, gradient, toward = abs(p - z) ** 2 - 0.25, 2 * (p - z), (z - p) / abs(z - p)
        errors = sum(abs(w - w_hat) ** 2 for w, w_hat in zip(weights, barrier.weights, strict=True))
        least = min(least, h - barrier.k * (theta - 0.55 - barrier.theta) ** 2 - barrier.q * errors)
        a, b = barrier.constraint(t, h, gradient)
        u_nominal = 3 * toward  # straight at the neighbour
        u = complex(*solve_exact((u_nominal.real, u_nominal.imag), [(a.real, a.imag, b)]))
        filtered += u != u_nominal
        barrier.update(t, gradient, u, dt)
        drift = sum(w * psi for w, psi in zip(weights, fourier_basis(t, 2, 3.0), strict=True))
        p += dt * (theta * u + drift + 0.2 * toward)
        z -= (
            dt * 0.45 * toward
        )  # at V_z itself h-bar tends to 0, and Euler's error decides its sign
    assert least >= 0 and filtered > 5000


def test_the_printed_disturbance_peaks_at_ten_times_its_stated_amplitude():
    values = [paper_disturbance(t, 1.0, 30.0) for t in (2, 9.999999, 12, 22, 27)]
    assert values == pytest.approx([1, 10, 1.5, -1, -1.5])


@pytest.mark.parametrize(("law", "status"), [("nominal", 1), ("paper", 0), ("certified", 0)])
@pytest.mark.long
def test_the_case_study_overlaps_only_without_a_barrier(law, status, tmp_path):
    assert main(["sim", "paper", "--set", f"control.law={law}", "--out", str(tmp_path)]) == status
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["min_distance"] < 0.5) == (law == "nominal")
    assert summary["final_cost"] / BEST_COST <= 1.5 and summary["duration"] == 30


def test_the_printed_parameters_scatter_the_fleet_and_end_cleanly(tmp_path):
    assert main(["sim", "paper_as_printed", "--duration", "0.5", "--out", str(tmp_path)]) in (0, 1)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["complete"] and summary["min_wall_margin"] < -5


@pytest.mark.long
def test_the_case_study_runs_as_a_ros_graph_on_simulated_time(graph):
    assert graph.up("paper", "--duration", "1.5").wait() == 0
    summary = graph.summary()
    assert summary["duration"] == 1.5 and summary["final_cost"] < summary["initial_cost"] / 4
    assert load_scenario(graph.out / "scenario.yaml").control.law == "paper"


def test_on_wheels_the_law_warns_that_saturation_voids_its_guarantee(caplog):
    made = scenario((1, 2, 0), (3, 2, 3), control__law="paper")
    Agent(made, "r0")
    assert "saturation voids" in caplog.text
    command = Fleet(made).step()["r0"]
    assert command.status == "degraded" and "voids" in command.reason and -0.211 <= command.vx < 0
