"""The data of each robot's own charts: its commands and its estimates."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..coverage.shapes import Array
from . import palette
from .plots import Line, Plot
from .record.run import Run

# All are chosen for legibility.
_POINTS = 400  # a curve is downsampled to between this and twice as many
_WHEELS_DIFFER = 1e-3  # effectiveness; above this difference each wheel gets its own curve
_MIN_DRIFT_RANGE = 0.001  # [m/s]
_MIN_COMMAND_RANGE = 0.01  # [m/s or rad/s]
_MAX_LIMIT_SHOWN = 5.0  # a limit this many times above every command would flatten the curves
_MAX_REQUEST_SHOWN = 2.0  # times the largest command; a larger request is drawn at that height


class RobotPlots(NamedTuple):
    """One robot's charts, and the figures that sum them up in words."""

    name: str
    plots: list[Plot]
    remarks: list[str]


def estimate_plots(run: Run, robots: Sequence[int]) -> list[RobotPlots]:
    """Return each robot's effectiveness, and its drift along x and along y.

    The truth is included where it is known. All the drift plots share one scale.
    """
    step, safety = _step(run), run.scenario.safety
    names = ("left", "right", "drift_x", "drift_y")
    columns = {
        name: run.column(name)[:, robots] for name in (*names, *(f"true_{n}" for n in names))
    }

    def lines(column: int, parts: Mapping[str, str], colours: Sequence[str]) -> list[Line]:
        candidates = [
            Line(f"{label} {suffix}".strip(), run.times[::step], y, colour, truth=bool(prefix))
            for prefix, suffix in (("true_", "truth"), ("", "estimate"))
            for (name, label), colour in zip(parts.items(), colours, strict=False)
            for y in [columns[prefix + name][::step, column]]
        ]
        return [line for line in candidates if np.isfinite(line.y).any()]

    wheels_differ = any(
        (np.abs(columns[f"{prefix}left"] - columns[f"{prefix}right"]) > _WHEELS_DIFFER).any()
        for prefix in ("", "true_")
    )
    wheels = {"left": "left", "right": "right"} if wheels_differ else {"left": ""}
    drifts = np.array([columns[name] for name in columns if "drift" in name])
    max_drift = max(_largest(drifts), _MIN_DRIFT_RANGE)
    bound = safety.max_disturbance
    errors = np.hypot(*(columns[f"drift_{a}"] - columns[f"true_drift_{a}"] for a in "xy"))
    result = []
    for column, robot in enumerate(robots):
        wheel_lines = lines(column, wheels, (palette.INK, palette.SERIES[4]))
        plots = [Plot("effectiveness", wheel_lines, (0.0, 1.0), guides=(safety.min_effectiveness,))]
        plots += [
            Plot(
                f"drift {axis} [m/s]",
                lines(column, {f"drift_{axis}": ""}, palette.SERIES),
                (-max_drift, max_drift),
                guides=(-bound, bound) if bound else (),
            )
            for axis in "xy"
        ]
        remarks = []
        if len(known := _finite(columns["left"][:, column] + columns["right"][:, column])):
            remarks.append(f"effectiveness {known[-1] / 2:.2f} at the end")
        if len(known := _finite(errors[:, column])):
            remarks.append(f"drift error {math.sqrt(np.mean(known**2)):.4f} m/s RMS")
        result.append(RobotPlots(run.names[robot], plots, remarks))
    return result


def command_plots(run: Run, robots: Sequence[int]) -> list[RobotPlots]:
    """Return each robot's commanded speed and turn rate, with the request where there was one.

    A differential drive's speed is vx, which is negative in reverse; any other's is |(vx, vy)|.
    """
    sent = np.array([run.column(name) for name in ("vx", "vy", "wz")])
    requested = np.array([run.column(name) for name in ("vx_in", "vy_in", "wz_in")])
    result = []
    for robot in robots:
        name = run.names[robot]
        model = run.scenario.model_of(name)
        vx, vy, wz = np.stack([sent[..., robot], requested[..., robot]], axis=1)
        speeds = vx if model.differential else np.hypot(vx, vy)
        plots = [_command_plot(run, "speed [m/s]", speeds, top_speed(run, name))]
        if model.differential or _largest(wz):
            plots.append(_command_plot(run, "turn rate [rad/s]", wz, model.max_turn_rate))
        remarks = []
        if len(known := np.abs(_finite(speeds[0]))):
            remarks.append(f"up to {known.max():.3f} m/s, {known.mean():.3f} m/s on average")
        result.append(RobotPlots(name, plots, remarks))
    return result


def top_speed(run: Run, name: str) -> float:
    """Return the top speed of a robot's model, or `fleet.max_speed` if that is lower [m/s]."""
    return min(run.scenario.model_of(name).max_speed, run.scenario.fleet.max_speed or math.inf)


def _command_plot(run: Run, unit: str, values: Array, limit: float) -> Plot:
    """Return the plot of values (2, frames): those sent, and those requested."""
    step = _step(run)
    t, (sent, requested) = run.times[::step], values[:, ::step]
    largest = max(_largest(sent), _MIN_COMMAND_RANGE)
    guides = [limit] if limit < _MAX_LIMIT_SHOWN * max(largest, _largest(requested)) else []
    highest = _MAX_REQUEST_SHOWN * max([largest, *guides])
    if guides and (values < 0.0).any():
        guides.append(-limit)
    lines = [
        Line("requested", t, np.clip(requested, -highest, highest), palette.FILTER, truth=True),
        Line("sent to the base", t, sent, palette.SERIES[0]),
    ]
    lines = [line for line in lines if np.isfinite(line.y).any()]
    return Plot(unit, lines, (0.0, _MIN_COMMAND_RANGE), guides=tuple(guides))


def _step(run: Run) -> int:
    return max(len(run.frames) // _POINTS, 1)


def _finite(values: Array) -> Array:
    return np.asarray(values[np.isfinite(values)])


def _largest(values: Array) -> float:
    return float(np.abs(_finite(values)).max(initial=0.0))
