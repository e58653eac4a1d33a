"""The mission: the domain to cover, and the density that weights each point of it."""

from __future__ import annotations

import itertools
import json
import math
from dataclasses import dataclass
from typing import Any

from shapely.geometry import Polygon
from shapely.validation import explain_validity

from .errors import ScenarioError
from .fields import ListOf, Number, Section, Vector, flag, key, read_section, to_data
from .grid import Embedded, ImageSpec, MapSpec
from .learned import LearnedSpec
from .points import MeasuredSpec
from .source import MAX_FILE_BYTES, child

MAX_VERTICES = 10_000
MAX_IMAGES = 8

BOX = Vector(("x0", "y0", "x1", "y1"))
CORNERS = ListOf(Vector(("x", "y")), MAX_VERTICES, least=3)
_MIN_SIGMA = 1e-3  # [m]
_MIN_VARIANCE = 0.999 * _MIN_SIGMA**2  # [m²]; a little under sigma², to allow for rounding
_MIN_AREA = 1e-9  # [m²]; the corners of a smaller polygon count as collinear
_MIN_WAYPOINT_INTERVAL = 1e-6  # [s]
_WEIGHT = Number(1e-12, 1e12)

Point = tuple[float, float]
Ring = tuple[Point, ...]


def ring(value: Any, at: str) -> Ring:
    """A simple polygon of either winding, open or closed; or a box [x0, y0, x1, y1]."""
    if isinstance(value, list) and len(value) == 4 and not isinstance(value[0], list):
        x0, y0, x1, y1 = BOX(value, at)
        value = [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]
    given = CORNERS(value, at)
    corners = tuple(p for p, q in zip(given, given[1:] + given[:1], strict=True) if p != q)
    if len(corners) < 3 or Polygon(corners).convex_hull.area < _MIN_AREA:
        raise ScenarioError(at, "encloses no area", "give three or more corners, not in a line")
    if not Polygon(corners).is_valid:
        problem = f"crosses itself ({explain_validity(Polygon(corners))})"
        raise ScenarioError(at, problem, "list the corners in order round the edge")
    return corners


@dataclass(frozen=True)
class DomainSpec:
    """The `domain` section: a polygon or a map, less any holes."""

    polygon: Ring | None = key(ring, "corners [[x, y], ...] of the area to cover, in m", None)
    holes: tuple[Ring, ...] = key(ListOf(ring, 1000), "polygons inside it to keep out of", ())
    map: MapSpec | None = key(
        Embedded(MapSpec),
        "instead of polygon: a ROS occupancy map's YAML file, relative to this file",
        None,
    )

    def check(self, at: str) -> None:
        """Require either a polygon or a map, and holes that cross no edge and no other hole."""
        if self.polygon is None and self.map is None:
            hint = "add corners [[x, y], ...], or map: with a ROS occupancy map"
            raise ScenarioError(child(at, "polygon"), "is missing", hint)
        if self.polygon and self.map:
            raise ScenarioError(at, "has both polygon and map", "keep one")
        if self.polygon and not (shape := Polygon(self.polygon, self.holes)).is_valid:
            hint = "keep each hole inside the polygon and apart from the others"
            raise ScenarioError(child(at, "holes"), explain_validity(shape), hint)


@dataclass(frozen=True)
class GaussianSpec:
    """A density of weight x the normal pdf. Its mean is fixed, or follows waypoints."""

    mean: Point | None = key(Vector(("x", "y")), "the peak [x, y], in m", None)
    sigma: Point | None = key(
        Vector(("x", "y"), Number(_MIN_SIGMA, 1e3)), "standard deviations [x, y], in m", None
    )
    weight: float = key(_WEIGHT, "the term's mass over the whole plane", 1.0)
    covariance: tuple[Point, Point] | None = key(
        ListOf(Vector(("x", "y")), 2, least=2),
        "instead of sigma: [[xx, xy], [xy, yy]], in m²",
        None,
    )
    waypoints: tuple[tuple[float, float, float], ...] | None = key(
        ListOf(Vector(("t", "x", "y")), MAX_VERTICES, least=1),
        "instead of mean: [[t, x, y], ...] in s and m, which the peak follows in straight lines",
        None,
    )
    repeat: bool | None = key(flag, "true: after the last waypoint, begin again", None)
    start: float | None = key(
        Number(0, 1e9),
        "the run time from which waypoints count, in s; default: when the mission is given",
        None,
    )

    def check(self, at: str) -> None:
        """Require either mean or waypoints, and either sigma or a positive definite covariance."""
        for usual, other in (("mean", "waypoints"), ("sigma", "covariance")):
            if getattr(self, usual) is None and getattr(self, other) is None:
                raise ScenarioError(child(at, usual), "is missing", f"add [x, y], or {other}")
            if getattr(self, usual) and getattr(self, other):
                raise ScenarioError(at, f"has both {usual} and {other}", "keep one")
        if self.covariance:
            (xx, xy), (yx, yy) = self.covariance
            min_eigenvalue = (xx + yy) / 2 - math.hypot((xx - yy) / 2, xy)
            if not math.isclose(xy, yx) or min_eigenvalue < _MIN_VARIANCE:
                hint = "make it symmetric, with xy² < xx yy and 1 mm or more along each axis"
                raise ScenarioError(child(at, "covariance"), "is not a covariance", hint)
        for index, (before, after) in enumerate(itertools.pairwise(self.waypoints or ())):
            if after[0] < before[0] + _MIN_WAYPOINT_INTERVAL:
                entry = f"{at}.waypoints[{index + 1}]"
                raise ScenarioError(
                    entry, "is not later than the one before", "give increasing times"
                )


@dataclass(frozen=True)
class RegionSpec:
    """The same density all over a polygon, and zero outside it."""

    polygon: Ring = key(ring, "corners [[x, y], ...], in m")
    weight: float = key(_WEIGHT, "the density inside, in 1/m²", 1.0)


@dataclass(frozen=True)
class DensityTerm:
    """One entry of `density`; exactly one of its keys is given."""

    gaussian: GaussianSpec | None = key(Section(GaussianSpec), "a peak", None)
    uniform: float | None = key(Number(0, 1e12), "the same density everywhere, in 1/m²", None)
    region: RegionSpec | None = key(Section(RegionSpec), "a polygon of constant density", None)
    image: ImageSpec | None = key(
        Embedded(ImageSpec),
        "a picture, darker where it matters more: {file, resolution, origin, negate, weight}",
        None,
    )
    measured: MeasuredSpec | None = key(
        Section(MeasuredSpec), "a field measured at points, from a CSV file", None
    )
    learned: LearnedSpec | None = key(
        Section(LearnedSpec), "unknown, and learnt from the robots' readings; {} will do", None
    )

    def check(self, at: str) -> None:
        """Refuse an entry that is not exactly one term."""
        if len(given := to_data(self)) != 1:
            hint = "start each term with '- '" if given else "give one, such as 'learned: {}'"
            raise ScenarioError(at, "must hold exactly one term", hint)


TERMS = ListOf(Section(DensityTerm), 1000, least=1)


def density_terms(value: Any, at: str) -> tuple[DensityTerm, ...]:
    """Terms that add up to a density with some mass."""
    listed = value if isinstance(value, list) else []
    if sum(isinstance(term, dict) and "image" in term for term in listed) > MAX_IMAGES:
        raise ScenarioError(at, f"has over {MAX_IMAGES} images", "merge them")
    terms = TERMS(value, at)
    if sum(term.measured is not None for term in terms) > MAX_IMAGES:
        raise ScenarioError(at, f"has over {MAX_IMAGES} measured terms", "merge them")
    if sum(term.learned is not None for term in terms) > 1:
        raise ScenarioError(at, "has more than one learned term", "keep one")
    if all(term.uniform == 0 for term in terms):
        raise ScenarioError(at, "is zero everywhere", "give a term above zero")
    return terms


@dataclass(frozen=True)
class Mission:
    """The domain and the density, which the coordinator sends to the fleet."""

    domain: DomainSpec = key(Section(DomainSpec), "the area to cover")
    density: tuple[DensityTerm, ...] = key(
        density_terms,
        "terms that add up, e.g. [uniform: 1]; required unless control.law is external, "
        "where that is the default",
    )


def mission_to_json(mission: Mission) -> str:
    """Return the domain and density of a mission or scenario as JSON, without loss."""
    return json.dumps(to_data(Mission(mission.domain, mission.density)))


def mission_from_json(text: str) -> Mission:
    """Read what `mission_to_json` writes. Raises only ScenarioError."""
    try:
        if len(text) > MAX_FILE_BYTES:
            raise ValueError(f"over {MAX_FILE_BYTES:,} characters")
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        hint = 'send {"domain": ..., "density": ...}, with the keys of a scenario file'
        raise ScenarioError("", f"is not valid JSON ({error})", hint, "mission") from None
    try:
        return read_section(Mission, data, "")
    except ScenarioError as error:
        raise error.at("mission") from None
