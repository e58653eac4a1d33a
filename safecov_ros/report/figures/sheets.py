"""Figures for print, as PDF and PNG, and the replay as a GIF. Runs are drawn side by side.

Sizes are in inches, and are chosen to fit a two-column paper.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from .. import palette
from ..filter_plots import change_plots
from ..peaks import peak_tracks
from ..plots import Plot, cost_plot, distance_plot, on_one_scale, wall_plot
from ..record.run import Run
from ..robot_plots import RobotPlots, command_plots, estimate_plots
from ..scene import Box, indices_within_budget
from ..surroundings import people_plot, thing_plot
from ..verdict import has_density
from ..views import views_of
from . import drawing, surroundings

_COLUMN_WIDTH, _PAGE_WIDTH = 3.45, 7.1  # [in]: the widths of a two-column paper
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "axes.linewidth": 0.6,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.usetex": False,
}
_DPI = 300  # what publishers ask of a raster figure
_TIME_BUDGET = 10.0  # [s] of wall time for a run's cost or wall curve; chosen as a tolerable wait
_MAX_ROWS = 8  # robots; chosen so that their rows fit on a page
_MIN_ASPECT, _MAX_ASPECT = 0.25, 1.6  # a map panel's height over its width; chosen likewise
_MAX_SNAPSHOT_COLUMNS, _LEGEND_COLUMNS = 4, 4
# Chosen for a small file that plays for 6 s and then rests on its last frame.
_GIF_FRAMES, _GIF_MS, _GIF_HOLD_MS = 60, 100, 1500
_GIF_PALETTE_SAMPLES = 8  # frames from which the shared palette is taken
_NO_DITHER: Any = 0  # Pillow 9.0 has no name for this value that later releases kept


def write_figures(runs: Sequence[Run], times: Sequence[float], folder: Path) -> list[Path]:
    """Draw runs that have frames, with snapshots at `times` [s]; return the files written."""
    written = []
    with matplotlib.rc_context(_STYLE):
        figure_set = FigureSet(runs)
        for name, figure in figure_set.figures(times):
            for path in (folder / f"{name}.pdf", folder / f"{name}.png"):
                figure.savefig(path, dpi=_DPI, bbox_inches="tight", pad_inches=0.03)
                written.append(path)
                _freeze_layout(figure)
        figure_set.write_gif(folder / "replay.gif")
    return [*written, folder / "replay.gif"]


class FigureSet:
    """The figures of some runs. They share their axes, so that the eye can compare them.

    Maps show where the fleet moved. If that is a small part of the floor, `overview` shows all.
    """

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs, self._views = runs, views_of(runs)
        self._box, self._aspect = self._views.fleet, _aspect(self._views.fleet)
        self._peaks = [peak_tracks(run) for run in runs]
        self._covers = any(has_density(run.scenario) for run in runs)
        self._duration = max(max(run.duration for run in runs), 1e-3)
        self._width = _COLUMN_WIDTH if len(runs) == 1 else _PAGE_WIDTH

    def figures(self, times: Sequence[float]) -> Iterator[tuple[str, Figure]]:
        """Yield each figure that has something to show, with its name."""
        runs = self._runs
        if self._covers:
            yield "density", self._density()
        yield "snapshots", self._snapshots(times)
        yield "paths", self._paths()
        if self._views.differ:
            yield "overview", self._overview()
        if any(run.summary.get("interventions") for run in runs):
            yield "interventions", self._interventions()
        for name, plots in (
            ("distance", [distance_plot(run) for run in runs]),
            ("walls", [wall_plot(run, _TIME_BUDGET) for run in runs]),
            ("people", [people_plot(run) for run in runs]),
            ("things", [thing_plot(run) for run in runs]),
            ("cost", [cost_plot(run, _costs(run)) for run in runs]),
        ):
            if not all(plot.empty for plot in plots):
                yield name, self._charts(plots)
        if figure := self._robot_rows(command_plots, "the base's limit", prefixed=False):
            yield "commands", figure
        if figure := self._robot_rows(estimate_plots, "declared bound", prefixed=True):
            yield "estimates", figure

    def write_gif(self, path: Path) -> None:
        """Write the replay, each run above its least distance."""
        count = len(self._runs)
        figure = Figure((4.2 * count, 3.5 * self._aspect + 2.2), dpi=100, constrained_layout=True)
        canvas: Any = FigureCanvasAgg(figure)
        ratios = {"height_ratios": [3.5 * self._aspect, 1.1]}
        maps, charts = figure.subplots(2, count, squeeze=False, gridspec_kw=ratios)
        self._draw_on_one_scale(charts, [distance_plot(run) for run in self._runs])
        cursors = [axes.axvline(0.0, color=palette.INK, linewidth=0.8) for axes in charts]
        images = []
        for t in np.linspace(
            0.0, self._duration, min(_GIF_FRAMES, max(len(run.frames) for run in self._runs))
        ):
            for run, tracks, axes, cursor in zip(
                self._runs, self._peaks, maps, cursors, strict=True
            ):
                frame = run.frames[index := run.index_at(t)]
                for artist in (*axes.images, *axes.collections, *axes.patches, *axes.lines):
                    artist.remove()
                drawing.snapshot(axes, run, frame, self._box)
                drawing.peaks(axes, tracks, index)
                axes.set(xlabel="x [m]", ylabel="y [m]")
                axes.set_title(f"{self._title(run)}   t = {frame.t:.1f} s".strip())
                cursor.set_xdata([frame.t, frame.t])
            canvas.draw()
            _freeze_layout(figure)
            images.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
        _write_gif(images, path)

    def _title(self, run: Run) -> str:
        title = f"{run.name} ({run.scenario.control.law} law)" if len(self._runs) > 1 else ""
        if run.flaws:
            title += " [incomplete]"
        return title.replace("$", r"\$").strip()

    def _row(self, height: float) -> tuple[Figure, Any]:
        figure = Figure((self._width, height), constrained_layout=True)
        row = figure.subplots(1, len(self._runs), squeeze=False)[0]
        for axes, run in zip(row, self._runs, strict=True):
            axes.set_title(self._title(run))
        return figure, row

    def _density(self) -> Figure:
        figure, row = self._row(2.4 * self._aspect + 0.5)
        legend: list[Line2D] = []
        for axes, run, tracks in zip(row, self._runs, self._peaks, strict=True):
            covers = has_density(run.scenario)
            image = drawing.floor(axes, run.scenes.at(run.frames[0]), self._box, float(covers))
            legend = drawing.peaks(axes, tracks, 0) or legend
            axes.set(xlabel="x [m]", ylabel="y [m]")
            if covers:
                figure.colorbar(image, ax=axes, label=r"density $\varphi$ [1/m²]", shrink=0.9)
        _legend(figure, legend, 1)
        return figure

    def _snapshots(self, times: Sequence[float]) -> Figure:
        columns = min(len(times), _MAX_SNAPSHOT_COLUMNS)
        lines = math.ceil(len(times) / columns)
        side, rows = min((_PAGE_WIDTH - 0.5) / columns, 2.8), lines * len(self._runs)
        size = side * columns + 0.5, rows * (side * self._aspect + 0.22) + 0.3
        figure = Figure(size, constrained_layout=True)
        grid = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True)
        peak_legend: list[Line2D] = []
        for run, tracks, panels in zip(
            self._runs, self._peaks, grid.reshape(len(self._runs), -1), strict=True
        ):
            for axes, t in zip(panels, times, strict=False):
                frame = run.frames[index := run.index_at(t)]
                drawing.snapshot(axes, run, frame, self._box)
                peak_legend = drawing.peaks(axes, tracks, index) or peak_legend
                axes.set_title(f"t = {round(frame.t, 2):g} s")
            for axes in panels[len(times) :]:
                axes.set_axis_off()
            for axes in panels[::columns]:
                axes.set_ylabel(f"{self._title(run)}\ny [m]".strip())
        for axes in grid[-1]:
            axes.set_xlabel("x [m]")
        legend = drawing.snapshot_legend(self._covers) + surroundings.legend(self._runs)
        _legend(figure, legend + peak_legend, min(3 * columns, 7))
        return figure

    def _paths(self) -> Figure:
        figure, row = self._row(2.9 * self._aspect + 0.5)
        peak_legend: list[Line2D] = []
        for axes, run, tracks in zip(row, self._runs, self._peaks, strict=True):
            drawing.paths(axes, run, self._box)
            peak_legend = drawing.peaks(axes, tracks, -1) or peak_legend
            axes.set(xlabel="x [m]", ylabel="y [m]")
        same = all(run.names == self._runs[0].names for run in self._runs)
        legend = drawing.path_legend(self._runs[0].names if same else []) + peak_legend
        _legend(figure, legend + surroundings.legend(self._runs, of_tracks=True), 3 + len(row))
        return figure

    def _overview(self) -> Figure:
        figure, row = self._row(2.9 * _aspect(self._views.floor) + 0.5)
        for axes, run in zip(row, self._runs, strict=True):
            drawing.paths(axes, run, self._views.floor, end_size=0)
            drawing.outline(axes, self._box)
            axes.set(xlabel="x [m]", ylabel="y [m]")
        return figure

    def _interventions(self) -> Figure:
        """Return where the filter stepped in, above its largest changes over time."""
        heights = [2.9 * self._aspect, 0.9, 0.9]
        figure = Figure((self._width, sum(heights) + 1.2), constrained_layout=True)
        ratios = {"height_ratios": heights}
        maps, *charts = figure.subplots(3, len(self._runs), squeeze=False, gridspec_kw=ratios)
        for axes, run in zip(maps, self._runs, strict=True):
            legend = drawing.interventions(axes, run, self._box)
            axes.set(xlabel="x [m]", ylabel="y [m]", title=self._title(run))
        for row, *plots in zip(charts, *map(change_plots, self._runs), strict=True):
            self._draw_on_one_scale(row, plots)
            for axes, plot in zip(row, plots, strict=True):
                axes.set_ylabel(f"change of\n{plot.unit}")
        _legend(figure, legend, 3 * len(maps))
        return figure

    def _charts(self, plots: Sequence[Plot]) -> Figure:
        figure, row = self._row(2.1)
        self._draw_on_one_scale(row, plots)
        return figure

    def _draw_on_one_scale(self, row: Any, plots: Sequence[Plot]) -> None:
        for axes, plot in zip(row, on_one_scale(plots), strict=True):
            drawing.chart(axes, plot, self._duration)
            axes.set(xlabel="time [s]", ylabel=plot.unit)

    def _robot_rows(
        self,
        plots_of: Callable[[Run, Sequence[int]], list[RobotPlots]],
        guide_label: str,
        prefixed: bool,
    ) -> Figure | None:
        """Return a row of charts for each robot, run below run; None if there is nothing to draw.

        With `prefixed`, a line's label in the legend starts with the quantity that its plot shows.
        """
        rows = [
            ("" if index else self._title(run), robot)
            for run in self._runs
            for index, robot in enumerate(
                plots_of(run, run.robots_to_plot(max(_MAX_ROWS // len(self._runs), 1)))
            )
        ]
        if all(plot.empty for _, robot in rows for plot in robot.plots):
            return None
        units = max(([plot.unit for plot in robot.plots] for _, robot in rows), key=len)
        figure = Figure((_PAGE_WIDTH, 0.85 * len(rows) + 0.7), constrained_layout=True)
        grid = figure.subplots(len(rows), len(units), squeeze=False, sharex=True)
        handles = {}
        for row, (title, (name, plots, _)) in zip(grid, rows, strict=True):
            row[0].set_ylabel(name)
            for axes, plot in zip(row, plots, strict=False):
                prefix = plot.unit.split()[0] if prefixed else ""
                for line in drawing.chart(axes, plot, self._duration):
                    line.set_label(label := f"{prefix} {line.get_label()}".strip())
                    handles[label] = line
            if title or row[0] is grid[0, 0]:
                for axes, heading in zip(row, [f"{title}\n{units[0]}", *units[1:]], strict=True):
                    axes.set_title(heading.strip())
        for axes in grid.flat:
            if not axes.lines:
                axes.set_yticks([])
        for axes in grid[-1]:
            axes.set_xlabel("time [s]")
        _legend(figure, [*handles.values(), drawing.guide_legend(guide_label)], _LEGEND_COLUMNS)
        return figure


def _aspect(box: Box) -> float:
    x0, y0, x1, y1 = box
    return min(max((y1 - y0) / (x1 - x0), _MIN_ASPECT), _MAX_ASPECT)


def _costs(run: Run) -> dict[int, float]:
    count = len(run.frames) if has_density(run.scenario) else 0
    return {n: run.scenes.cost(run.frames[n]) for n in indices_within_budget(count, _TIME_BUDGET)}


def _legend(figure: Figure, handles: list[Line2D], columns: int) -> None:
    if handles:
        figure.legend(
            handles=handles,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncol=columns,
            columnspacing=1,
        )


def _freeze_layout(figure: Any) -> None:
    """Keep the axes where they are, which saves time and keeps an animation from shaking."""
    if hasattr(figure, "set_layout_engine"):
        figure.set_layout_engine("none")
    else:  # Matplotlib 3.5
        figure.set_constrained_layout(False)


def _write_gif(images: Sequence[Any], path: Path) -> None:
    """Give all frames one palette, which keeps the file small and the colours steady."""
    samples = images[:: max(len(images) // _GIF_PALETTE_SAMPLES, 1)]
    colours = Image.fromarray(np.concatenate([np.asarray(image) for image in samples]))
    colours = colours.quantize(255)
    first, *rest = (image.quantize(palette=colours, dither=_NO_DITHER) for image in images)
    durations = [_GIF_MS] * len(rest) + [_GIF_HOLD_MS]
    timing = durations if rest else _GIF_HOLD_MS
    first.save(path, save_all=True, append_images=rest, duration=timing, loop=0)
