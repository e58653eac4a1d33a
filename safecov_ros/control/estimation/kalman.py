"""A linear Kalman filter for four states that drift as a random walk, with scalar measurements.

The products are written out, because at this size NumPy takes several times as long. The tests
check them against the matrix equations.
"""

from __future__ import annotations

import math

Vector = tuple[float, float, float, float]


class KalmanFilter:
    """The estimate x and its covariance P, for the model

    x' = x + w,   w ~ N(0, Q), with Q diagonal
    y  = H x + v, v ~ N(0, R)

    P is symmetric. It is kept as its diagonal, `variances`, and the six entries above that.
    """

    def __init__(self, x: Vector, variances: Vector) -> None:
        self.x, self.variances = x, variances
        self.covariances = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0  # P01, P02, P03, P12, P13, P23

    def predict(self, Q: Vector) -> None:
        """P <- P + Q, given the diagonal of Q."""
        P00, P11, P22, P33 = self.variances
        self.variances = P00 + Q[0], P11 + Q[1], P22 + Q[2], P33 + Q[3]

    def update(self, H: Vector, y: float, R: float, gate: float = math.inf) -> bool:
        """Take the measurement y of the row H, and return True.

            c = P H',   S = H c + R,   K = c / S,   x <- x + K (y - H x),   P <- P - K c'

        If the squared innovation is above `gate` times its variance S, change nothing and return
        False.
        """
        H0, H1, H2, H3 = H
        P00, P11, P22, P33 = self.variances
        P01, P02, P03, P12, P13, P23 = self.covariances
        c0 = P00 * H0 + P01 * H1 + P02 * H2 + P03 * H3
        c1 = P01 * H0 + P11 * H1 + P12 * H2 + P13 * H3
        c2 = P02 * H0 + P12 * H1 + P22 * H2 + P23 * H3
        c3 = P03 * H0 + P13 * H1 + P23 * H2 + P33 * H3
        S = H0 * c0 + H1 * c1 + H2 * c2 + H3 * c3 + R
        x0, x1, x2, x3 = self.x
        e = y - (H0 * x0 + H1 * x1 + H2 * x2 + H3 * x3)
        if e * e > gate * S:
            return False
        K0, K1, K2, K3 = c0 / S, c1 / S, c2 / S, c3 / S
        self.x = x0 + K0 * e, x1 + K1 * e, x2 + K2 * e, x3 + K3 * e
        self.variances = P00 - K0 * c0, P11 - K1 * c1, P22 - K2 * c2, P33 - K3 * c3
        self.covariances = (
            P01 - K0 * c1,
            P02 - K0 * c2,
            P03 - K0 * c3,
            P12 - K1 * c2,
            P13 - K1 * c3,
            P23 - K2 * c3,
        )
        return True
