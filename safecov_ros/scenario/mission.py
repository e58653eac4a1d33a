"""The mission: where to cover (the domain) and what matters there (the density)."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

from shapely.geometry import Polygon
from shapely.validation import explain_validity

from .errors import ScenarioError
from .fields import ListOf, Number, Section, Vector, key, read_section, to_data
from .source import MAX_FILE_BYTES, child

MAX_VERTICES = 10_000

Point = tuple[float, float]
Ring = tuple[Point, ...]


def ring(value: Any, at: str) -> Ring:
    """A simple polygon of either winding, open or closed; or a box [x0, y0, x1, y1]."""
    if isinstance(value, list) and len(value) == 4 and not isinstance(value[0], list):
        x0, y0, x1, y1 = Vector(("x0", "y0", "x1", "y1"))(value, at)
        value = [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]
    given = ListOf(Vector(("x", "y")), MAX_VERTICES, least=3)(value, at)
    corners = tuple(p for p, q in zip(given, given[1:] + given[:1], strict=True) if p != q)
    if len(corners) < 3 or Polygon(corners).convex_hull.area < 1e-9:
        raise ScenarioError(at, "encloses no area", "give three or more corners, not in a line")
    if not Polygon(corners).is_valid:
        problem = f"crosses itself ({explain_validity(Polygon(corners))})"
        raise ScenarioError(at, problem, "list the corners in order round the edge")
    return corners


@dataclass(frozen=True)
class DomainSpec:
    """The `domain` section."""

    polygon: Ring = key(ring, "corners [[x, y], ...] of the area to cover, in m")
    holes: tuple[Ring, ...] = key(ListOf(ring, 1000), "polygons inside it to keep out of", ())

    def check(self, at: str) -> None:
        """Refuse holes that cross the edge or each other."""
        shape = Polygon(self.polygon, self.holes)
        if not shape.is_valid:
            mend = "keep each hole inside the polygon and apart from the others"
            raise ScenarioError(child(at, "holes"), explain_validity(shape), mend)


@dataclass(frozen=True)
class GaussianSpec:
    """weight x the normal pdf."""

    mean: Point = key(Vector(("x", "y")), "the peak [x, y], in m")
    sigma: Point = key(Vector(("x", "y"), Number(1e-3, 1e3)), "standard deviations [x, y], in m")
    weight: float = key(Number(1e-12, 1e12), "the term's mass over the whole plane", 1.0)


@dataclass(frozen=True)
class DensityTerm:
    """One entry of `density`; exactly one of its keys is given."""

    gaussian: GaussianSpec | None = key(Section(GaussianSpec), "a peak", None)
    uniform: float | None = key(Number(0, 1e12), "the same density everywhere, in 1/m²", None)

    def check(self, at: str) -> None:
        """Refuse an entry that is not exactly one term."""
        if len(to_data(self)) != 1:
            raise ScenarioError(at, "must hold exactly one term", "start each term with '- '")


def density_terms(value: Any, at: str) -> tuple[DensityTerm, ...]:
    """Terms that add up to a density with some mass."""
    terms = ListOf(Section(DensityTerm), 1000, least=1)(value, at)
    if all(term.uniform == 0 for term in terms):
        raise ScenarioError(at, "is zero everywhere", "give a term above zero")
    return terms


@dataclass(frozen=True)
class Mission:
    """What the coordinator tells the fleet."""

    domain: DomainSpec = key(Section(DomainSpec), "the area to cover")
    density: tuple[DensityTerm, ...] = key(density_terms, "terms that add up, e.g. [uniform: 1]")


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
        mend = 'send {"domain": ..., "density": ...}, with the keys of a scenario file'
        raise ScenarioError("", f"is not valid JSON ({error})", mend, "mission") from None
    try:
        return read_section(Mission, data, "")
    except ScenarioError as error:
        raise error.at("mission") from None
