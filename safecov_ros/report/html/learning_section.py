"""The page's section on a learned density: belief beside truth, and the error over time."""

from __future__ import annotations

import base64
import io
from html import escape

import numpy as np
from PIL import Image

from ...coverage import Coverage, Density
from ...coverage.raster import Pixels
from ...coverage.shapes import Array
from .. import palette
from ..plots import Line, Plot
from ..record.run import Run
from . import svg
from .markup import note, section

_PIXELS = 160  # along the longer side of a picture; chosen to look smooth
_DOT = 0.012  # a robot's radius, as a share of that side; chosen


def learning_section(run: Run) -> str:
    """Return the section; "" for a run whose density was known."""
    learning = run.learning
    if learning is None or not run.frames:
        return ""
    parts = []
    if learning.belief is None:
        parts.append(note("No reading stood out from the noise, so nothing was learnt."))
    else:
        coverage = run.scenes.at(run.frames[-1])
        x0, y0, x1, y1 = coverage.domain.bounds
        pixels = Pixels(coverage.domain.bounds, max(x1 - x0, y1 - y0) / _PIXELS)
        maps = {"Belief": learning.belief.at(pixels.x, pixels.y)}
        if field := run.scenario.simulation.field:
            maps["Truth"] = Density(field.density).at(run.duration).values(pixels.x, pixels.y)
        on_floor = coverage.domain.mask(pixels.x, pixels.y)
        maps = {name: values * on_floor for name, values in maps.items()}
        top = max(float(values.max()) for values in maps.values()) or 1.0
        figures = (_figure(run, coverage, pixels, name, maps[name], top) for name in maps)
        parts += [
            f'<div style="display:flex;gap:14px">{"".join(figures)}</div>',
            note(
                "At the end of the run, on one scale; the dots are the robots. The belief is from "
                "the readings of all robots, while each robot has only those that it heard."
            ),
        ]
    t, error = learning.errors.T
    plot = Plot("misplaced mass [%]", [Line("", t, 100 * error, palette.SERIES[0])], span=(0.0,))
    if not plot.empty:
        about = "The share of the belief's mass that would have to move for it to match the truth. "
        parts += [
            svg.chart(plot, run.duration),
            note(about + "The cost is that of the true field."),
        ]
    elif not run.scenario.simulation.field:
        parts.append(note("The true field is unknown, so the cost is that of the prior."))
    return section("learning", "Learned density", *parts)


def _figure(
    run: Run, coverage: Coverage, pixels: Pixels, name: str, values: Array, top: float
) -> str:
    """Return a picture of a density, with the walls and the robots' last positions."""
    share = (values / top)[::-1, :, None]
    colours = 255 + share * (np.array(palette.rgb(palette.DENSITY)) - 255)
    Image.fromarray(np.rint(colours).astype(np.uint8)).save(file := io.BytesIO(), "PNG")
    (x0, y0), (rows, columns) = pixels.corner, values.shape

    def drawn(x: float, y: float) -> tuple[str, str]:
        return f"{(x - x0) / pixels.size:.1f}", f"{rows - (y - y0) / pixels.size:.1f}"

    walls = "".join(
        f"M{' '.join(' '.join(drawn(*corner)) for corner in ring)}Z"
        for ring in coverage.domain.region
    )
    last = run.frames[-1]
    dots = "".join(
        '<circle cx="{}" cy="{}" r="{:.1f}"/>'.format(*drawn(x, y), _DOT * _PIXELS)
        for x, y in zip(last["x"].tolist(), last["y"].tolist(), strict=True)
        if np.isfinite(x + y)
    )
    caption = escape(f"{name}, up to {values.max():.3g}")
    return (
        f'<figure style="flex:1"><svg viewBox="-1 -1 {columns + 2} {rows + 2}" role="img" '
        f'aria-label="{caption}" style="width:100%;max-height:360px">'
        f'<image width="{columns}" height="{rows}" '
        f'href="data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"/>'
        f'<path d="{walls}" fill="none" stroke="{palette.INK}" stroke-width="0.6"/>'
        f'<g fill="{palette.INK}">{dots}</g></svg>'
        f'<figcaption style="text-align:center">{caption}</figcaption></figure>'
    )
