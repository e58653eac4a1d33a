"""Draws docs/images/learning.png from the run folder of `safecov sim gas_leak`."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from safecov_ros import load_run
from safecov_ros.report import palette
from safecov_ros.report.record.reader import read_run


def draw(folder: Path, picture: Path) -> None:
    """Draw the truth with the paths, the belief with the last positions, and the cost."""
    run, poses = read_run(folder), load_run(folder).poses
    belief, truth = run.learning.belief, run.scenes.at(run.frames[-1])
    x0, y0, x1, y1 = truth.domain.bounds
    x, y = np.meshgrid(np.linspace(x0, x1, 200), np.linspace(y0, y1, 200))
    maps = {"Truth, and the paths": truth.density.values(x, y), "Belief": belief.at(x, y)}
    shades = LinearSegmentedColormap.from_list("density", ["white", palette.DENSITY])
    top = max(values.max() for values in maps.values())
    figure = Figure(figsize=(10.5, 3.5), constrained_layout=True)
    *floors, chart = figure.subplots(1, 3)
    for axes, (title, values) in zip(floors, maps.items(), strict=True):
        axes.imshow(values, shades, vmin=0, vmax=top, origin="lower", extent=(x0, x1, y0, y1))
        axes.plot(*poses[-1, :, :2].T, "o", color=palette.INK, zorder=3)
        axes.set(title=title, xlabel="x [m]", ylabel="y [m]")
    floors[0].plot(poses[:, :, 0], poses[:, :, 1], linewidth=0.7)
    frames = run.frames[::5]
    chart.semilogy([frame.t for frame in frames], [run.scenes.cost(frame) for frame in frames])
    chart.set(title="True cost", xlabel="time [s]", ylabel="H")
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    draw(Path(sys.argv[1]), Path(__file__).resolve().parents[1] / "docs/images/learning.png")
