"""The Kalman filter, against the batch least-squares solution that it must equal."""

import numpy as np
import pytest

from safecov_ros.control.estimation.kalman import KalmanFilter


def test_updates_give_the_weighted_least_squares_estimate_and_its_covariance():
    random = np.random.default_rng(0)
    H, y, R = random.normal(size=(12, 4)), random.normal(size=12), random.uniform(0.1, 2, 12)
    x0, variances, Q = (1.0, 0.0, -2.0, 0.5), (0.1, 1.0, 4.0, 0.5), (0.1, 0.2, 0.0, 0.3)
    kalman = KalmanFilter(x0, variances)
    kalman.predict(Q)
    assert all(kalman.update(*measurement) for measurement in zip(map(tuple, H), y, R, strict=True))
    prior = np.linalg.inv(np.diag(variances) + np.diag(Q))
    P = np.linalg.inv(prior + H.T @ (H / R[:, None]))
    assert np.allclose(kalman.variances, np.diag(P))
    assert np.allclose(kalman.covariances, P[np.triu_indices(4, 1)])
    assert np.allclose(kalman.x, P @ (prior @ x0 + H.T @ (y / R)))


def test_a_measurement_beyond_the_gate_changes_nothing():
    kalman, H = KalmanFilter((0, 0, 0, 0), (1, 1, 1, 1)), (1, 0, 0, 0)
    assert not kalman.update(H, 6.1, 3.0, gate=9.0)
    assert (kalman.x, kalman.variances) == ((0, 0, 0, 0), (1, 1, 1, 1))
    assert kalman.update(H, 5.9, 3.0, gate=9.0) and kalman.x[0] == pytest.approx(5.9 / 4)
