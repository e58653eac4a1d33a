"""Short runs, in which a new build must command what the source does. Prints them as JSON."""

from __future__ import annotations

import json
import sys

from ..scenario import load_scenario
from ..sim.offline import Simulation
from .finder import build_in_use

_DURATION = "simulation.duration=5"  # [s]; longer than the start-up check
_CASES: tuple[list[str], ...] = (
    [],
    ["safety.max_disturbance=0", "simulation.disturbance=null", "fleet.model=single_integrator"],
    ["safety.max_disturbance=0.01", "safety.dead_band=0.035", "safety.motor_lag=0.1"],
    ["lidar.period=0.2", "safety.independent_wheels=true"],
)


def main(scenario: str) -> None:
    """Print whether this process runs a build, and each command under variants of a scenario."""
    commands = [
        command
        for overrides in _CASES
        for period in Simulation(load_scenario(scenario, [_DURATION, *overrides]))
        for command in period
    ]
    velocities = [(command.vx, command.vy, command.wz) for command in commands]
    codes = [command.code for command in commands]
    print(json.dumps({"compiled": bool(build_in_use()), "velocities": velocities, "codes": codes}))


if __name__ == "__main__":
    main(sys.argv[1])
