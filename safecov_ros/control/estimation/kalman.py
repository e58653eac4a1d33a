"""A linear Kalman filter for a state that drifts as a random walk, with scalar measurements."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...coverage.shapes import Array


class KalmanFilter:
    """The estimate x (n,) and its covariance P (n, n), for the model

    x' = x + w,   w ~ N(0, Q)
    y  = H x + v, v ~ N(0, R)
    """

    def __init__(self, x: Sequence[float], deviations: Sequence[float]) -> None:
        self.x: Array = np.array(x, dtype=float)
        self.P: Array = np.diag(np.square(deviations))

    def predict(self, Q: Array) -> None:
        """P <- P + Q."""
        self.P += Q

    def update(self, H: Array, y: float, R: float, gate: float = np.inf) -> bool:
        """Take the measurement y of the row H (n,), and return True.

        If the squared innovation is above `gate` times its variance, change nothing and return
        False.
        """
        PH = self.P.dot(H)
        S = float(H.dot(PH)) + R
        innovation = y - float(H.dot(self.x))
        if innovation * innovation > gate * S:
            return False
        K = PH / S
        self.x += K * innovation
        self.P -= K[:, None] * PH  # (I - K H) P
        return True
