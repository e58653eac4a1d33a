"""The fields and fleets of benchmarks/learning.py: a 6 m square, and six Burgers."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from safecov_ros.scenario.points import packed_points
from safecov_ros.scenario.table import read_points

SIDE, ROBOTS = 6.0, 6  # [m]
SMOOTHING = 0.3  # [m]; it averages out fast fading, as a robot's antenna and filter would
ACCESS_POINTS = 6  # of the Wi-Fi survey: those that were heard most often, one for each device


class Field(NamedTuple):
    """A true field as density terms. No constant was tuned on one that is `held_out`."""

    name: str
    terms: list[dict[str, Any]]
    held_out: bool


def measured_fields(folder: Path) -> list[Field]:
    """Return the Bluetooth and Wi-Fi surveys as power, each stretched onto the square."""
    bluetooth = folder / "ble_flat/calibration_df.csv"
    wifi = folder / "wifi_rooms/robot_fingerprints.csv"
    with wifi.open() as file:
        rows = list(csv.DictReader(file))
    heard = {name: sum(bool(row[name]) for row in rows) for name in rows[0] if ":" in name}
    devices: dict[str, str] = {}  # one device's addresses differ in their first and last digits
    for name in sorted(heard, key=lambda name: -heard[name]):
        devices.setdefault(name[12:16], name)
    columns = [(f"ble {n}", bluetooth, f"rssi_{n}") for n in range(1, 7)]
    columns += [(f"wifi {n}", wifi, name) for n, name in enumerate(devices.values(), 1)]
    fields = []
    for index, (name, path, column) in enumerate(columns[: 6 + ACCESS_POINTS]):
        table = read_points(path, "x", "y", column)
        table[:, :2] = SIDE * (table[:, :2] - table[:, :2].min(axis=0)) / np.ptp(table[:, :2], 0)
        term = {"points": packed_points(table), "unit": "dbm", "smoothing": SMOOTHING}
        fields.append(Field(name, [{"measured": term}], held_out=index % 2 == 1))
    return fields


def synthetic_fields(count: int) -> list[Field]:
    """Return one to three peaks, of any scale from 1e-9 to 1e9; half of them on a faint floor."""
    fields = []
    for seed in range(count):
        random = np.random.default_rng([seed, 2])
        scale = 10.0 ** random.uniform(-9, 9)
        terms: list[dict[str, Any]] = [{"uniform": 0.003 * scale}] if seed % 4 >= 2 else []
        for _ in range(1 + seed % 3):
            mean, sigma = random.uniform(0.8, SIDE - 0.8, 2), random.uniform(0.35, 0.9, 2)
            weight = scale * random.uniform(0.5, 1.0)
            terms.append({"gaussian": {"mean": mean, "sigma": sigma, "weight": weight}})
        fields.append(Field(f"peaks {seed}", terms, held_out=seed % 2 == 1))
    return fields


def scenario_data(field: Field, density: list[dict[str, Any]], seed: int) -> dict[str, Any]:
    """Return a scenario whose robots start together in a corner for an odd seed, else anywhere."""
    random, starts = np.random.default_rng([seed, 3]), []
    while len(starts) < ROBOTS:
        start = random.uniform(0.4, 2.8 if seed % 2 else SIDE - 0.4, 2)
        if all(np.hypot(*(start - other[:2])) > 0.7 for other in starts):
            starts.append([*start, random.uniform(-3, 3)])
    return {
        "domain": {"polygon": [0, 0, SIDE, SIDE]},
        "density": density,
        "fleet": {
            "model": "turtlebot3_burger",
            "robots": [{"name": f"robot_{i}", "start": start} for i, start in enumerate(starts)],
        },
        "simulation": {"duration": 180, "seed": seed, "field": {"density": field.terms}},
    }
