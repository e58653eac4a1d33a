"""Draws one panel of a figure on Matplotlib axes. Maps are in the world frame [m].

Line widths, marker sizes and opacities are chosen for legibility in print.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PatchCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path

from ...coverage import Coverage
from .. import palette
from ..plots import Plot
from ..record.digest import Frame
from ..record.run import Run
from ..scene import Box, density_grid

_SHADES = LinearSegmentedColormap.from_list("density", ["white", palette.DENSITY])
_ARROW = np.array([0.45, -0.27 + 0.25j, -0.27 - 0.25j])  # corners as x + iy, in safety radii
_DENSITY_PIXELS = 240  # along the domain's longer side
# The share of full colour at the density's peak: paler where more is drawn on top of it.
_SNAPSHOT_SHADE, _PATHS_SHADE, _UNIFORM_SHADE = 0.75, 0.5, 0.15


def floor(axes: Any, coverage: Coverage, box: Box, strength: float = 1.0) -> Any:
    """Draw the walls and the density, its peak at `strength` of full colour; return the image."""
    rings = [Path(np.array([*ring, ring[0]]), closed=True) for ring in coverage.domain.region]
    outline = Path.make_compound_path(*rings)
    axes.add_patch(walls := PathPatch(outline, fill=False, color=palette.INK, lw=0.9, zorder=3))
    values, (x0, y0, x1, y1) = density_grid(coverage, _DENSITY_PIXELS), coverage.domain.bounds
    peak = max(float(values.max()), 1e-300)
    top = peak / (_UNIFORM_SHADE if palette.is_uniform(float(values.min()), peak) else strength)
    image = axes.imshow(
        values, cmap=_SHADES, vmin=0, vmax=top, extent=(x0, x1, y0, y1), interpolation="bilinear"
    )
    image.set_clip_path(walls)
    axes.set(xlim=box[::2], ylim=box[1::2], aspect="equal", facecolor="#c8cdd5")
    for spine in axes.spines.values():
        spine.set_visible(False)
    return image


def snapshot(axes: Any, run: Run, frame: Frame, box: Box) -> None:
    """Draw the fleet at a frame: cells, safety discs, headings and centroids."""
    within_walls = floor(axes, run.scenes.at(frame), box, _SNAPSHOT_SHADE).get_clip_path()
    rings = [[*ring, ring[0]] for region in run.scenes.cells(frame) for ring in region]
    axes.add_collection(cells := LineCollection(rings, colors=palette.CELL, linewidths=0.5))
    cells.set_clip_path(within_walls)
    discs, colours, arrows = [], [], []
    columns = frame["x"], frame["y"], frame["yaw"], run.digest.radii, frame.gaps.margins
    for x, y, yaw, radius, margin in np.array(columns).T.tolist():
        if np.isfinite(x + y):
            discs.append(Circle((x, y), radius))
            colours.append(palette.margin_colour(margin, radius, len(run.names) == 1))
            corners = complex(x, y) + _ARROW * radius * np.exp(1j * np.nan_to_num(yaw))
            arrows.append(np.column_stack([corners.real, corners.imag]))
    fills = [to_rgba(colour, 0.3) for colour in colours]
    axes.add_collection(
        PatchCollection(discs, facecolors=fills, edgecolors=colours, lw=0.8, zorder=4)
    )
    axes.add_collection(PolyCollection(arrows, facecolors=palette.INK, linewidths=0, zorder=5))
    axes.plot(frame["centroid_x"], frame["centroid_y"], "+", c=palette.INK, ms=3, mew=0.5, zorder=6)


def snapshot_legend() -> list[Line2D]:
    """Return the legend of a snapshot."""
    discs = [
        _symbol(label, "o", colour, markerfacecolor=to_rgba(colour, 0.3), markersize=7)
        for colour, label in palette.LEVELS.items()
        if colour != palette.UNKNOWN
    ]
    others = _symbol("robot", ">", palette.INK), _symbol("centroid", "+", palette.INK)
    return [*discs, *others, _symbol("density", "s", palette.DENSITY, alpha=0.7)]


def paths(axes: Any, run: Run, box: Box) -> None:
    """Draw each robot's path, from a ring to a dot."""
    floor(axes, run.scenes.at(run.frames[-1]), box, _PATHS_SHADE)
    for robot, (x, y) in enumerate(zip(run.column("x").T, run.column("y").T, strict=True)):
        known, colour = np.flatnonzero(np.isfinite(x + y)), palette.robot_colour(robot)
        axes.plot(x, y, color=colour, linewidth=0.9, zorder=4)
        for end, fill in ((known[:1], "white"), (known[-1:], colour)):
            axes.plot(x[end], y[end], "o", color=colour, mfc=fill, markersize=4, zorder=5)


def path_legend(names: Sequence[str]) -> list[Line2D]:
    """Return the legend of the paths; with the robots' names if each has its own colour."""
    named = names if len(names) <= len(palette.SERIES) else []
    return [
        *(
            Line2D([], [], color=palette.robot_colour(n), label=name)
            for n, name in enumerate(named)
        ),
        _symbol("start", "o", palette.INK, markerfacecolor="white"),
        _symbol("end", "o", palette.INK),
    ]


def chart(axes: Any, plot: Plot, duration: float) -> list[Line2D]:
    """Draw a plot over `duration` [s]; return its lines."""
    lines, extent = [], plot.extent()
    for line in plot.lines:
        width, alpha = (2.6, 0.3) if line.truth else (0.9, 1.0)
        lines += axes.plot(line.t, line.y, c=line.colour, lw=width, alpha=alpha, label=line.label)
    marks = []
    if limit := plot.limit:
        axes.axhspan(extent[0], limit.y, color=palette.BREACH, alpha=0.08, linewidth=0)
        marks.append(axes.axhline(limit.y, c=palette.BREACH, ls="--", lw=0.8, label=limit.label))
    if mark := plot.mark:
        style = {"color": palette.INK, "mfc": "white", "markersize": 4, "clip_on": False}
        marks += axes.plot(mark.t, mark.y, "o", label=mark.label, **style)
    if marks:
        axes.legend(handles=marks, loc="best", frameon=True, edgecolor="none")
    axes.set(xlim=(0.0, duration), ylim=extent)
    axes.grid(color="#e1e4e8", linewidth=0.5)
    return lines


def _symbol(label: str, marker: str, colour: str, **style: Any) -> Line2D:
    style.setdefault("markersize", 5)
    return Line2D([], [], linestyle="", marker=marker, color=colour, label=label, **style)
