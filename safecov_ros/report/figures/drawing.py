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
from matplotlib.patches import Circle, PathPatch, Rectangle
from matplotlib.path import Path

from ...coverage import Coverage
from ...coverage.shapes import Array
from .. import palette
from ..filter_plots import GRADE_LABELS, shown_interventions
from ..plots import Plot
from ..record.digest import Frame
from ..record.run import Run
from ..scene import Box, density_grid
from ..verdict import has_density
from . import surroundings

_SHADES = LinearSegmentedColormap.from_list("density", ["white", palette.DENSITY])
_ARROW = np.array([0.9, -0.54 + 0.5j, -0.54 - 0.5j])  # corners as x + iy, in footprints
_DENSITY_PIXELS = 240  # along the longer side of what is in view
_MIN_ARROW = 0.5  # safety radii; a smaller footprint gets the arrow of one this large
_MIN_DISC = 0.015  # share of the view's longer side; a disc of a smaller radius also gets a dot
# The share of full colour at the density's peak: paler where more is drawn on top of it.
_SNAPSHOT_SHADE, _PATHS_SHADE, _UNIFORM_SHADE = 0.75, 0.5, 0.15


def floor(axes: Any, coverage: Coverage, box: Box, strength: float = 1.0) -> Any:
    """Draw the walls and the density, its peak at `strength` of full colour; return the image.

    With a `strength` of zero the floor is white.
    """
    rings = [Path(np.array([*ring, ring[0]]), closed=True) for ring in coverage.domain.region]
    outline = Path.make_compound_path(*rings)
    axes.add_patch(walls := PathPatch(outline, fill=False, color=palette.INK, lw=0.9, zorder=3))
    bounds = coverage.domain.bounds
    (x0, y0), (x1, y1) = np.maximum(bounds[:2], box[:2]), np.minimum(bounds[2:], box[2:])
    if x0 >= x1 or y0 >= y1:  # none of the floor is in view
        x0, y0, x1, y1 = bounds
    cropped = (x0, y0, x1, y1) != bounds
    values = density_grid(coverage, _DENSITY_PIXELS, (x0, y0, x1, y1))
    everywhere = np.append(values, density_grid(coverage, _DENSITY_PIXELS) if cropped else [])
    peak = max(float(everywhere.max()), 1e-300)
    if not strength:
        values = np.zeros_like(values)
    uniform = not strength or palette.is_uniform(float(everywhere.min()), peak)
    top = peak / (_UNIFORM_SHADE if uniform else strength)
    image = axes.imshow(
        values, cmap=_SHADES, vmin=0, vmax=top, extent=(x0, x1, y0, y1), interpolation="bilinear"
    )
    image.set_clip_path(walls)
    axes.set(xlim=box[::2], ylim=box[1::2], aspect="equal", facecolor="#c8cdd5")
    for spine in axes.spines.values():
        spine.set_visible(cropped)
    return image


def snapshot(axes: Any, run: Run, frame: Frame, box: Box) -> None:
    """Draw the fleet at a frame: cells, safety discs, footprints, headings and centroids."""
    covers = has_density(run.scenario)
    within_walls = floor(axes, run.scenes.at(frame), box, _SNAPSHOT_SHADE if covers else 0.0)
    regions = run.scenes.cells(frame) if covers else []
    rings = [[*ring, ring[0]] for region in regions for ring in region]
    axes.add_collection(cells := LineCollection(rings, colors=palette.CELL, linewidths=0.5))
    cells.set_clip_path(within_walls.get_clip_path())
    surroundings.snapshot(axes, run, frame)
    discs, colours, bodies, arrows = [], [], [], []
    side = max(box[2] - box[0], box[3] - box[1])
    footprints = [run.scenario.model_of(name).footprint for name in run.names]
    columns = frame["x"], frame["y"], frame["yaw"], run.digest.radii, frame.gaps.margins, footprints
    for x, y, yaw, radius, margin, footprint in np.array(columns).T.tolist():
        if not np.isfinite(x + y):
            continue
        discs.append(Circle((x, y), radius))
        colours.append(palette.margin_colour(margin, radius, len(run.names) == 1))
        if radius < _MIN_DISC * side:
            axes.plot(x, y, "o", color=colours[-1], markersize=3, markeredgewidth=0, zorder=7)
            continue
        bodies.append(Circle((x, y), footprint))
        size = max(footprint, _MIN_ARROW * radius)
        corners = complex(x, y) + _ARROW * size * np.exp(1j * np.nan_to_num(yaw))
        arrows.append(np.column_stack([corners.real, corners.imag]))
    fills = [to_rgba(colour, 0.3) for colour in colours]
    axes.add_collection(
        PatchCollection(discs, facecolors=fills, edgecolors=colours, lw=0.8, zorder=4)
    )
    axes.add_collection(
        PatchCollection(bodies, facecolors="white", edgecolors=palette.CELL, lw=0.3, zorder=4.5)
    )
    axes.add_collection(PolyCollection(arrows, facecolors=palette.INK, linewidths=0, zorder=5))
    if covers:
        centroids = frame["centroid_x"], frame["centroid_y"]
        axes.plot(*centroids, "+", c=palette.INK, ms=3, mew=0.5, zorder=6)


def snapshot_legend(with_density: bool = True) -> list[Line2D]:
    """Return the legend of a snapshot."""
    discs = [
        _symbol(label, "o", colour, markerfacecolor=to_rgba(colour, 0.3), markersize=7)
        for colour, label in palette.LEVELS.items()
        if colour != palette.UNKNOWN
    ]
    coverage = [
        _symbol("centroid", "+", palette.INK),
        _symbol("density", "s", palette.DENSITY, alpha=0.7),
    ]
    return [*discs, _symbol("robot", ">", palette.INK), *(coverage if with_density else [])]


def peaks(axes: Any, tracks: Array, index: int) -> list[Line2D]:
    """Draw `peak_tracks`, with each peak where it was at a frame's index; return their legend."""
    for track in tracks:
        axes.plot(*track.T, "--", color=palette.PEAK, linewidth=0.8, zorder=3.5)
        axes.plot(*track[index], "D", color=palette.PEAK, ms=3.5, mec="white", mew=0.4, zorder=8)
    style: Any = {"linestyle": "--", "linewidth": 0.8, "marker": "D", "markersize": 3}
    return [Line2D([], [], color=palette.PEAK, label="moving peak", **style)][: len(tracks)]


def outline(axes: Any, box: Box) -> None:
    """Mark the part of the floor that other panels show."""
    x0, y0, x1, y1 = box
    style: Any = {"fill": False, "color": palette.BREACH, "linewidth": 0.7, "zorder": 9}
    axes.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, **style))


def paths(axes: Any, run: Run, box: Box, colour: str | None = None, end_size: float = 4) -> None:
    """Draw each robot's path, from a ring to a dot; each in its own colour unless one is given."""
    shade = _PATHS_SHADE if has_density(run.scenario) else 0.0
    floor(axes, run.scenes.at(run.frames[-1]), box, shade)
    surroundings.tracks(axes, run)
    for robot, (x, y) in enumerate(zip(run.column("x").T, run.column("y").T, strict=True)):
        known, own = np.flatnonzero(np.isfinite(x + y)), colour or palette.robot_colour(robot)
        axes.plot(x, y, color=own, linewidth=0.9, zorder=4)
        for end, fill in ((known[:1], "white"), (known[-1:], own)):
            axes.plot(x[end], y[end], "o", color=own, mfc=fill, markersize=end_size, zorder=5)


def interventions(axes: Any, run: Run, box: Box) -> list[Line2D]:
    """Draw the paths, with a dot wherever the safety filter stepped in; return the legend."""
    paths(axes, run, box, palette.UNKNOWN)
    shown, legend = shown_interventions(run), []
    for grade, (colour, label) in enumerate(zip(palette.FILTER_SHADES, GRADE_LABELS, strict=True)):
        chosen, style = shown.grade == grade, {"markersize": 2 + grade, "markeredgewidth": 0}
        axes.plot(shown.x[chosen], shown.y[chosen], "o", color=colour, zorder=6, **style)
        legend.append(_symbol(label, "o", colour, **style))
    return legend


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
    for value in plot.guides:
        axes.axhline(value, c=palette.CELL, ls=":", lw=0.7)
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


def guide_legend(label: str) -> Line2D:
    """Return the legend of a plot's guides."""
    return Line2D([], [], color=palette.CELL, linestyle=":", linewidth=0.7, label=label)


def _symbol(label: str, marker: str, colour: str, **style: Any) -> Line2D:
    style.setdefault("markersize", 5)
    return Line2D([], [], linestyle="", marker=marker, color=colour, label=label, **style)
