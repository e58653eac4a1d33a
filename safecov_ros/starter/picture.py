"""A PNG of a scenario before it runs: the floor with axes, the density and the starts.

Positions are in the world frame [m]. Sizes and opacities are chosen for legibility on a screen.
"""

from __future__ import annotations

import io
import math
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import patheffects
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import AutoMinorLocator, MaxNLocator
from PIL import Image
from scipy.spatial import cKDTree

from ..coverage import Density, Domain, domain_of
from ..report import palette
from ..scenario import Scenario

_SOFTWARE = "safecov draw"  # in the PNG's metadata, to tell it from a picture of the user's
_SIDE, _DPI = 9.0, 130  # [in] of the floor's longer side, and pixels to the inch
_MIN_SIDE = 3.0  # [in], so that the labels fit beside a corridor
_PADDING = 0.03  # share of the longer side that is left round the floor
_DENSITY_PIXELS = 600  # along each side
_TICK_SPACING, _DIGIT_WIDTH = 0.5, 0.1  # [in]; a map far from its origin needs wider spacing
_MAX_NAMED = 40  # robots; more labels would cover each other
_CLOSE_UP_BELOW = 0.015  # the starts get a close-up if a radius is under this share of the view
_CLOSE_UP_SIDE = 4.0  # [in]
_CLOSE_UP_PADDING = 4.0  # safety radii round the starts
_WALL = "#c8cdd5"
_SHADES = LinearSegmentedColormap.from_list("density", ["white", palette.DENSITY])
_PEAK_SHADE, _UNIFORM_SHADE = 0.85, 0.15  # shares of full colour
_HALO = [patheffects.withStroke(linewidth=2, foreground="white")]


def is_own_picture(path: Path) -> bool:
    """Return whether a file is a picture that `picture_of` drew."""
    try:
        with Image.open(path, formats=("PNG",)) as image:
            return bool(image.info.get("Software") == _SOFTWARE)
    except (OSError, ValueError, Image.DecompressionBombError):
        return False


def crowded_starts(scenario: Scenario) -> set[str]:
    """Name the robots that start off the floor, within a wall's clearance, or in another's disc."""
    domain = domain_of(scenario.domain)
    starts = {name: robot.start[:2] for name, robot in scenario.robots.items() if robot.start}
    names = list(starts)
    crowded = {n for n in names if domain.clearance(*starts[n]) < scenario.wall_clearance_of(n)}
    if names:
        radii = [scenario.radius_of(name) for name in names]
        for i, j in cKDTree(list(starts.values())).query_pairs(2 * max(radii)):
            if math.dist(starts[names[i]], starts[names[j]]) < radii[i] + radii[j]:
                crowded |= {names[i], names[j]}
    return crowded


def picture_of(scenario: Scenario) -> bytes:
    """Return the PNG. It needs no valid starts, since it is there to help find them."""
    with matplotlib.style.context("default"):
        figure, file = figure_of(scenario), io.BytesIO()
        figure.savefig(file, format="png", bbox_inches="tight", metadata={"Software": _SOFTWARE})
    return file.getvalue()


def figure_of(scenario: Scenario) -> Figure:
    """Return the figure: the whole floor and, on a large one, a close-up of the starts."""
    domain = domain_of(scenario.domain)
    starts = np.array([r.start[:2] for r in scenario.fleet.robots if r.start]).reshape(-1, 2)
    radius = max(map(scenario.radius_of, scenario.robots))
    corners = np.vstack([np.reshape(domain.bounds, (2, 2)), starts - radius, starts + radius])
    view = _box(corners, _PADDING * np.ptp(corners, axis=0).max())
    extent = view[1] - view[0]
    width, height = np.maximum(_SIDE * extent / extent.max(), _MIN_SIDE)
    views, widths = [view], [width]
    if len(starts) and radius < _CLOSE_UP_BELOW * extent.max():
        close_up = _box(starts, _CLOSE_UP_PADDING * radius)
        half = (close_up[1] - close_up[0]).max() / 2
        if 2 * half / _CLOSE_UP_SIDE < extent.max() / _SIDE:  # it does enlarge them
            views.append(close_up.mean(axis=0) + np.array([[-half], [half]]))
            widths.append(_CLOSE_UP_SIDE)
    figure = Figure((sum(widths) + 1, height + 1), dpi=_DPI, constrained_layout=True)
    FigureCanvasAgg(figure)
    panels = figure.subplots(1, len(views), squeeze=False, gridspec_kw={"width_ratios": widths})[0]
    crowded, images = crowded_starts(scenario), []
    for axes, box, inches in zip(panels, views, widths, strict=True):
        images.append(_floor(axes, domain, Density(scenario.density), box))
        _axes(axes, box, inches)
        _starts(axes, scenario, crowded, named=axes is panels[-1])
    _peak_tracks(panels[0], scenario)
    panels[0].set_title(Path(scenario.source).name.replace("$", r"\$"), loc="left")
    if len(panels) > 1:
        images[1].set_clim(*images[0].get_clim())
        panels[1].set_title("the starts", loc="left")
    if scenario.density:
        bar = panels[-1].inset_axes([1.03, 0.0, 0.15 / widths[-1], 1.0])
        figure.colorbar(images[0], cax=bar, label="density at the start [1/m²]")
    entries = [
        Patch(facecolor=_WALL, edgecolor=palette.INK, label="wall, unknown or outside"),
        Patch(**_disc_style(palette.CLEAR), label="start: safety radius and heading"),
    ]
    if crowded:
        entries.append(Patch(**_disc_style(palette.BREACH), label="too near a wall or a robot"))
    figure.legend(
        handles=entries, loc="upper center", bbox_to_anchor=(0.5, 0.0), ncol=3, frameon=False
    )
    return figure


def _box(points: Any, padding: float) -> Any:
    """Return [[x0, y0], [x1, y1]] round (K, 2) points."""
    return np.array([points.min(axis=0) - padding, points.max(axis=0) + padding])


def _floor(axes: Any, domain: Domain, density: Density, box: Any) -> Any:
    """Draw the walls, and the density within them; return its image."""
    rings = [Outline(np.array([*ring, ring[0]]), closed=True) for ring in domain.region]
    outline = Outline.make_compound_path(*rings)
    axes.add_patch(walls := PathPatch(outline, fill=False, color=palette.INK, lw=0.8, zorder=3))
    (x0, y0), (x1, y1) = box
    centres = (np.arange(_DENSITY_PIXELS) + 0.5) / _DENSITY_PIXELS
    x, y = np.meshgrid(x0 + (x1 - x0) * centres, y0 + (y1 - y0) * centres)
    values = np.broadcast_to(density.values(x, y), x.shape)
    peak = float(values.max()) or 1.0
    shade = _UNIFORM_SHADE if palette.is_uniform(float(values.min()), peak) else _PEAK_SHADE
    image = axes.imshow(
        values, cmap=_SHADES, vmin=0, vmax=peak / shade, extent=(x0, x1, y0, y1), origin="lower"
    )
    image.set_clip_path(walls)
    return image


def _axes(axes: Any, box: Any, inches: float) -> None:
    """Set the view, and a grid from which positions can be read."""
    axes.set(xlim=box[:, 0], ylim=box[:, 1], xlabel="x [m]", ylabel="y [m]", facecolor=_WALL)
    axes.set_aspect("equal")
    extent = box[1] - box[0]
    spacing = max(_TICK_SPACING, _DIGIT_WIDTH * len(f"{-np.abs(box).max():.1f}"))
    for axis, length in zip((axes.xaxis, axes.yaxis), extent, strict=True):
        ticks = max(round(inches * length / extent[0] / spacing), 2)
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(AutoMinorLocator())
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.grid(color=palette.CELL, alpha=0.35, linewidth=0.5)


def _starts(axes: Any, scenario: Scenario, crowded: set[str], named: bool) -> None:
    for name, robot in scenario.robots.items():
        if robot.start is None:
            continue
        (x, y, yaw), radius = robot.start, scenario.radius_of(name)
        colour = palette.BREACH if name in crowded else palette.CLEAR
        axes.add_patch(Circle((x, y), radius, zorder=4, **_disc_style(colour)))
        ahead = [x, x + radius * math.cos(yaw)], [y, y + radius * math.sin(yaw)]
        axes.plot(*ahead, "o-", color=colour, markevery=[0], markersize=2.5, zorder=5)
        if (named and len(scenario.robots) <= _MAX_NAMED) or name in crowded:
            place = {"ha": "center", "va": "bottom", "zorder": 6, "clip_on": True}
            axes.text(x, y + radius, name, fontsize=8, path_effects=_HALO, **place)


def _peak_tracks(axes: Any, scenario: Scenario) -> None:
    """Mark each Gaussian's mean, or the waypoints that it follows."""
    for peak in (term.gaussian for term in scenario.density if term.gaussian):
        points = [peak.mean] if peak.mean else [point[1:] for point in peak.waypoints or ()]
        axes.plot(*np.transpose(points), "+--", color=palette.INK, linewidth=0.8, zorder=4)


def _disc_style(colour: str) -> dict[str, Any]:
    return {"facecolor": to_rgba(colour, 0.3), "edgecolor": colour}
