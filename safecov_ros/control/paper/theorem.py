"""Theorem 1 of the paper, symbol for symbol. Vectors are complex numbers x + iy, world frame."""

from __future__ import annotations

import math

from ...scenario.settings import PaperSettings


def dot(a: complex, b: complex) -> float:
    """Return the inner product of two plane vectors."""
    return a.real * b.real + a.imag * b.imag


def fourier_basis(t: float, harmonics: int, period: float) -> list[float]:
    """Return psi_1 ... psi_N: 1, then cos and sin of 2 pi l t / T for l = 1 ... harmonics."""
    basis = [1.0]
    for harmonic in range(1, harmonics + 1):
        angle = math.tau * harmonic * t / period
        basis += (math.cos(angle), math.sin(angle))
    return basis


def boundary(x: complex, bound: float, width: float) -> float:
    """Return l(x) = (x'x - bound²) / (2 width bound + width²)."""
    return (dot(x, x) - bound * bound) / (2 * width * bound + width * width)


def project(x: complex, y: complex, bound: float, width: float) -> complex:
    """Return Proj(x, y, l): y, less l(x) of its outward part where l(x) > 0 and y points out."""
    level, outward = boundary(x, bound, width), dot(x, y)
    if level > 0.0 and outward > 0.0:
        return y - level * x * outward / dot(x, x)
    return y


def advance(x: complex, y: complex, bound: float, width: float, dt: float) -> complex:
    """Return x after dt of dx/dt = Proj(x, y, l).

    An Euler step can jump the set l <= 1 that Lemma 2 keeps x in, so it is cut back to that set.
    """
    x += dt * project(x, y, bound, width)
    size = abs(x)
    return x if size <= bound + width else x * ((bound + width) / size)


class AdaptiveBarrier:
    """The estimates theta-hat and d-hat_j of one agent, and the constraint that they give.

    `h0` is h at the start, which sets K and Q.
    """

    def __init__(self, settings: PaperSettings, h0: float) -> None:
        self._s = s = settings
        count = 2 * s.harmonics + 1
        self.theta_bound = (1 - s.alpha) / 2
        self.theta = s.initial_theta
        self.weights = [0j] * count
        self.k = s.k_fraction * h0 / (2 * (abs(self.theta) + self.theta_bound) ** 2)
        self.q = s.q_fraction * h0 / (2 * count * s.weight_bound**2)
        self._reserve = self.k * self.theta_bound**2 + count * self.q * s.weight_bound**2

    def constraint(self, t: float, h: float, gradient: complex) -> tuple[complex, float]:
        """Return (a, b) such that K_bf = {u: a . u >= b}. `gradient` is dh/dp = -dh/dz."""
        s = self._s
        basis = fourier_basis(t, s.harmonics, s.period)
        drift = sum((w * psi for w, psi in zip(self.weights, basis, strict=True)), 0j)
        zeta = abs(gradient) * (s.residual_bound + s.neighbour_speed)
        gain = self.theta + (1 + s.alpha) / 2
        return gain * gradient, zeta - dot(gradient, drift) - s.mu / 2 * (h - self._reserve)

    def update(self, t: float, gradient: complex, u: complex, dt: float) -> None:
        """Integrate both update laws over dt, under the input u."""
        s = self._s
        rate = -dot(gradient, u) / (2 * self.k) - s.mu / 2 * self.theta
        self.theta = advance(self.theta, rate, self.theta_bound, s.alpha / 2, dt).real
        pull = -gradient / (2 * self.q)
        self.weights = [
            advance(weight, pull * psi - s.mu / 2 * weight, s.weight_bound, s.nu, dt)
            for weight, psi in zip(
                self.weights, fourier_basis(t, s.harmonics, s.period), strict=True
            )
        ]
