"""The paper's case study with one departure of config/paper.yaml undone at a time."""

from __future__ import annotations

import math

import numpy as np
from figures import BEST_COST

from safecov_ros import load_scenario
from safecov_ros.control.paper.theorem import fourier_basis
from safecov_ros.coverage import Coverage
from safecov_ros.sim.disturbance import paper_disturbance
from safecov_ros.sim.offline import Simulation

SECONDS = 10  # they take in the disturbance's peak
ROWS = {
    "config/paper.yaml": ("paper", []),
    "mu = 2": ("paper", ["control.paper.mu=2"]),
    "V_z = 10": ("paper", ["control.paper.neighbour_speed=10"]),
    "d-bar = 20": ("paper", ["control.paper.weight_bound=20"]),
    "K, Q at their bounds": ("paper", ["control.paper.k_fraction=1", "control.paper.q_fraction=1"]),
    "d_max = 1": ("paper", ["simulation.disturbance.magnitude=1", "safety.max_disturbance=14.15"]),
    "20 Hz": ("paper", ["control.rate=20"]),
    "all as printed": ("paper_as_printed", []),
}


def fit(d_max: float) -> None:
    """Print the largest weight and residual of the least-squares Fourier series, as norms."""
    times = np.arange(0, 30, 0.001).tolist()
    basis = np.array([fourier_basis(t, 5, 30.0) for t in times])
    values = math.sqrt(2) * np.array([paper_disturbance(t, d_max, 30.0) for t in times])
    weights = np.linalg.lstsq(basis, values, rcond=None)[0]
    residual = np.abs(values - basis @ weights).max()
    print(
        f"d_max = {d_max}: peak {values.max():.2f}, "
        f"largest weight {np.abs(weights).max():.2f}, residual {residual:.2f} m/s"
    )


def main() -> None:
    """Print the series' fit, then each row."""
    fit(1.0)
    fit(0.1)
    for label, (name, overrides) in ROWS.items():
        scenario = load_scenario(name, [*overrides, f"simulation.duration={SECONDS}"])
        simulation = Simulation(scenario)
        fastest = max(math.hypot(c.vx, c.vy) for commands in simulation for c in commands)
        world = simulation.world
        print(
            f"{label}: least distance {world.judge.verdict.min_distance:.3f} m, "
            f"largest input {fastest:.3g} m/s, "
            f"cost ratio {Coverage(scenario).cost(world.positions) / BEST_COST:.3g}, "
            f"farthest robot {max(math.dist(p, (1.75, 1.75)) for p in world.positions):.3g} m",
            flush=True,
        )


if __name__ == "__main__":
    main()
