"""The page's sections that hold a map. Its script draws them from the replay's data."""

from __future__ import annotations

from .. import palette
from ..filter_plots import GRADE_LABELS
from ..record.run import Run
from .markup import note, section
from .replay import Replay
from .svg import legend

_MIN_ASPECT, _MAX_ASPECT = 0.75, 1.05  # a map's height over its width; chosen to fit a screen
_HOW_TO_MOVE = (
    "Zoom with the wheel, a pinch, or + and -. Pan by dragging, or with the arrow keys. "
    "Home returns to the fleet, and 0 shows the whole floor."
)


def replay(run: Run, data: Replay) -> str:
    """Return the replay, with its controls and the data of all the run's maps."""
    entries = [("disc", colour, label) for colour, label in palette.LEVELS.items()]
    entries += [("ring narrow", palette.CELL, "footprint"), ("thin", palette.INK, "closest pair")]
    if data.covers:
        entries += [("patch", palette.DENSITY, "density"), ("thin", palette.CELL, "cell")]
        entries += [("cross", palette.INK, "centroid"), *_peak_entries(data)]
    entries += data.surroundings.legend()
    about = "Two safety discs touch at the limit; a disc too small to see is drawn as a solid dot."
    if data.coarse:
        about += " Cells were computed at a few times only, and are pale in between."
        about += " So was the density, which may lag its peak." if len(data.peaks) else ""
    jump = '<button class="worst">Closest moment</button>' if run.summary["closest_pair"] else ""
    controls = (
        '<div class="controls"><button class="play">Play</button>'
        f'<input type="range" aria-label="time" min="0" max="{len(run.frames) - 1}" value="0">'
        f'<select class="speed" aria-label="speed"></select>{jump}</div>'
    )
    readout = "<output></output>"  # below the map, which then stays still if the text wraps
    if len(data.interventions.t):
        entries.append(("ring", palette.FILTER, "the filter steps in"))
        readout += '<output class="changed"></output>'
    follow = (
        '<select class="follow" aria-label="robot to follow">'
        '<option value="">Follow none</option></select>'
    )
    return section(
        "replay",
        "Replay",
        controls,
        _map(data, "the fleet from above", follow),
        readout,
        legend(entries),
        note(f"{about} {_HOW_TO_MOVE}"),
        f'<script type="application/json">{data.json()}</script>',
    )


def paths(run: Run, data: Replay) -> str:
    """Return each robot's path, and the track of each moving peak."""
    entries = [("ring", palette.INK, "start"), ("dot", palette.INK, "end"), *_peak_entries(data)]
    entries += data.surroundings.legend(of_tracks=True)
    if len(run.names) <= len(palette.SERIES):
        entries += [("thin", palette.robot_colour(n), name) for n, name in enumerate(run.names)]
    return section("paths", "Paths", _map(data, "paths"), legend(entries))


def interventions(data: Replay) -> str:
    """Return the places at which the safety filter changed a command."""
    title = "Where the filter stepped in"
    if not len(data.interventions.t):
        return section("filter-map", title, note("Nowhere: it passed every command unchanged."))
    entries = [("dot", *grade) for grade in zip(palette.FILTER_SHADES, GRADE_LABELS, strict=True)]
    about = (
        "The size of a change is that of the velocity, or for a base with wheels that of the wheel "
        "whose speed changed more. Click a dot to move the replay there."
    )
    stage = _map(data, "where the safety filter changed a command")
    return section("filter-map", title, stage, legend(entries), note(about))


def _peak_entries(data: Replay) -> list[tuple[str, str, str]]:
    entries = [("peak", palette.PEAK, "moving peak"), ("dashed", palette.PEAK, "its track")]
    return entries if len(data.peaks) else []


def _map(data: Replay, label: str, more_controls: str = "") -> str:
    x0, y0, x1, y1 = data.views.fleet
    aspect = min(max((y1 - y0) / (x1 - x0), _MIN_ASPECT), _MAX_ASPECT)
    fleet = '<button data-view="fleet" title="Home">Fleet</button>' if data.views.differ else ""
    return (
        '<figure><div class="controls view">'
        '<button data-view="in" aria-label="zoom in" title="+">+</button>'
        '<button data-view="out" aria-label="zoom out" title="-">&minus;</button>'
        f'{fleet}<button data-view="floor" title="0">Whole floor</button>{more_controls}</div>'
        f'<svg class="map" role="img" tabindex="0" aria-label="{label}" '
        f'style="aspect-ratio:{1 / aspect:.3f}"></svg></figure>'
    )
