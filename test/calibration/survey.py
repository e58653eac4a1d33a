"""Prints the calibration's errors over many drawn bases: python test/calibration/survey.py 300."""

import math
import sys
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1]))

from hidden_base import HiddenBase, drawn, drive

from safecov_ros.calibration.faults import Fault
from safecov_ros.calibration.keys import safety_keys
from safecov_ros.calibration.measurement import measure

from fleets import OWN_MODELS, scenario

START = (2.0, 2.0, 0.7)


def calibrated(hidden, seed=0, **overrides):
    """Return the scenario, the base after its drive, and the measurement."""
    if hidden.model in OWN_MODELS:
        overrides |= {"fleet__models": OWN_MODELS, "safety__radius": 0.5}
    made = scenario(START, fleet__model=hidden.model, **overrides)
    base = HiddenBase(hidden, START, seed)
    return made, base, measure("r0", made.model_of("r0"), drive(made, base))


def errors(h, m):
    """Return measured less true. An acceleration limit counts only where a step reaches it."""
    found = {
        "offset [m]": math.dist(m.offset[:2], h.offset[:2]),
        "offset's yaw [rad]": math.remainder(m.offset[2] - h.offset[2], math.tau),
        "effectiveness": max(np.subtract(m.effectiveness, h.gains), key=abs),
        "dead band [m/s]": max(m.dead_band) - h.dead_band,
        "lag [s]": m.motor_lag - h.lag,
        "latency [s]": m.latency - h.latency,
        "position noise [share]": m.position_noise / axle_noise(h) - 1,
        "heading noise [share]": m.heading_noise / h.heading_noise - 1,
    }
    if h.acceleration < 1.0 and h.lag < 0.1:
        found["acceleration under 1 m/s^2 [share]"] = m.acceleration / h.acceleration - 1
    return found


def axle_noise(h):
    """The yaw's noise moves the axle too, through the lever."""
    return math.hypot(h.noise, h.heading_noise * math.hypot(*h.offset[:2]))


def uncovered(made, h, m):
    """Return the keys that promise more than the base does."""
    keys = {name: key.value for name, key in safety_keys(made, "r0", m).items()}
    # The largest step is about 0.3 m/s. Where the lag asks for less, the limit is never met.
    limited = h.profiled or h.acceleration * h.lag < 0.3 * min(h.gains)
    covers = {
        "min_effectiveness": keys["min_effectiveness"] <= min(h.gains) / h.track_ratio,
        "independent_wheels": keys["independent_wheels"] or abs(h.gains[0] - h.gains[1]) < 0.03,
        "dead_band": keys["dead_band"] >= h.dead_band,
        "motor_lag": keys["motor_lag"] >= h.lag,
        "acceleration": keys["acceleration"] <= h.acceleration or not limited,
        "max_latency": keys["max_latency"] >= h.latency,
        "position_noise": keys["position_noise"] >= axle_noise(h),
        "heading_noise": keys["heading_noise"] >= h.heading_noise,
    }
    return [name for name, covered in covers.items() if not covered]


def main(count, first=0):
    table = {}
    for seed in range(first, first + count):
        hidden = drawn(seed)
        try:
            made, base, measured = calibrated(hidden, seed)
        except Fault as fault:
            print(seed, fault)
            continue
        if short := uncovered(made, hidden, measured):
            print(seed, "not covered:", *short)
        drove = {"farthest [m]": base.farthest, "duration [s]": len(base.commands) * made.period}
        for name, error in {**errors(hidden, measured), **drove}.items():
            table.setdefault(name, []).append((error, seed))
    print(f"{'':36}{'bases':>6}{'median':>9}{'95%':>9}{'least':>9}{'most':>9}  worst seed")
    for name, rows in table.items():
        values, seeds = np.array(rows).T
        figures = *np.quantile(abs(values), [0.5, 0.95]), values.min(), values.max()
        numbers = "".join(f"{figure:9.4f}" for figure in figures)
        print(f"{name:36}{len(rows):6}{numbers}  {seeds[abs(values).argmax()]:.0f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
