"""Robots swap places across a circle, behind the safety filter: `python examples/swap.py [DIR]`.

The controller heads for its goal and keeps right, which proves nothing; the filter gives the
guarantee. Points are complex numbers, x + iy in the world frame [m]. DIR is a run folder to write.
"""

from __future__ import annotations

import cmath
import math
import sys
from collections.abc import Mapping

from safecov_ros import RobotState, simulate

ROBOTS, RADIUS = 6, 1.4  # on a circle about the origin [m]
SPEED, GAIN, TURN_GAIN = 0.2, 2.0, 3.0  # [m/s], [1/s], [1/s]; tuned
PASSING_RANGE = 1.1  # [m] within which it steers round a robot that is in its way; tuned
SWERVE = cmath.rect(4.0, -2.2)  # [1/m]; turns the way to it to the right and a little back; tuned
ARRIVED = 0.03  # [m]

STARTS = {f"r{n}": cmath.rect(RADIUS, math.tau * n / ROBOTS) for n in range(ROBOTS)}
SCENARIO = {
    "domain": {"polygon": (-2, -2, 2, 2)},
    "fleet": {
        "robots": [
            {"name": name, "start": (p.real, p.imag, cmath.phase(-p))} for name, p in STARTS.items()
        ]
    },
    "simulation": {"duration": 26},
}


def cross(name: str, now: float, states: Mapping[str, RobotState]) -> tuple[float, float, float]:
    """Return the body-frame (vx, vy, wz) that takes a robot to the point opposite its start."""
    own = states[name]
    here = complex(own.x, own.y)
    to_goal = -STARTS[name] - here
    if abs(to_goal) < ARRIVED:
        return 0.0, 0.0, 0.0
    # The filter does not steer, so robots that met head-on would stop. Keeping right parts them.
    direction = to_goal / abs(to_goal)
    for other in sorted(states.keys() - {name}):
        offset = complex(states[other].x, states[other].y) - here
        if abs(offset) < min(PASSING_RANGE, abs(to_goal)) and (offset / to_goal).real > 0:
            direction += SWERVE * offset / abs(offset) * (PASSING_RANGE - abs(offset))
    error = cmath.phase(direction / cmath.rect(1.0, own.yaw))
    return min(SPEED, GAIN * abs(to_goal)) * max(math.cos(error), 0.0), 0.0, TURN_GAIN * error


def main() -> None:
    """Run the swap, and print how near the robots came to their goals and to each other."""
    run = simulate(SCENARIO, controller=cross, out=sys.argv[1] if sys.argv[1:] else None)
    for name, (x, y, _) in zip(run.names, run.poses[-1], strict=True):
        print(f"{name} ends {abs(complex(x, y) + STARTS[name]):.3f} m from its goal")
    least, required = run.summary["min_distance"], run.summary["required_distance"]
    print(f"least distance {least:.3f} m, required {required:.3f} m")
    print(f"the filter changed {run.summary['interventions']['share']:.0%} of the commands")


if __name__ == "__main__":
    main()
