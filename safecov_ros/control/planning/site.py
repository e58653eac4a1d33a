"""A mission prepared for one fleet: which robot can go where. World frame, metres."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from ...coverage import Coverage, Domain, domain_of
from ...scenario import Mission, Point, Scenario, ScenarioError
from ..safety.margins import FleetMargins

if TYPE_CHECKING:
    from ...coverage.roadmap import Roadmap

_MIN_REPORTED_AREA = 0.25  # [m²]; less unreachable floor than this gives no warning; tuned
_FIRST_SEARCHES = 12  # a robot's own, and one for each neighbour that its first step locates
_ARC_SEGMENTS = 2  # per quarter circle; enough to tell whether a shrunken shape is empty


def wall_gap(scenario: Scenario, fleet: FleetMargins, name: str) -> float:
    """Return the distance from a wall at which a robot's steering settles [m].

    The narrowest door that the robot can pass is twice as wide.
    """
    margins, known = fleet.of(name), name in scenario.robots
    clearance = scenario.wall_clearance_of(name) if known else margins.model.footprint
    return clearance + margins.rest_radius - margins.radius


class Site:
    """What is computed once for a mission. Raises ScenarioError if the fleet cannot serve it.

    coverage: the mission's cells and cost, using the passages that the smallest robot fits through.
    roadmaps: one for each size of robot, keyed by its wall gap; empty if the domain is convex.
    """

    def __init__(
        self, scenario: Scenario, mission: Mission | None = None, fleet: FleetMargins | None = None
    ) -> None:
        self._scenario, self._mission = scenario, mission or scenario
        self.roadmaps: dict[float, Roadmap] = {}
        self._gaps: dict[str, float] = {}
        try:
            if not domain_of(self._mission.domain).convex:
                fleet = fleet or FleetMargins(scenario)
                self._gaps = {name: wall_gap(scenario, fleet, name) for name in scenario.robots}
            self.coverage = Coverage(self._mission, min(self._gaps.values(), default=0.0))
            for gap in sorted(set(self._gaps.values())):
                from ...coverage.roadmap import roadmap_of

                self.roadmaps[gap] = roadmap_of(self.coverage.domain, gap)
            self._require_mass()
        except ScenarioError as error:
            raise error.at(getattr(self._mission, "source", "")) from None

    def roadmap(self, name: str) -> Roadmap:
        """Return a robot's roadmap; the smallest robot's if the name is not in the scenario."""
        return self.roadmaps[self._gaps.get(name) or min(self.roadmaps)]

    def search_from(self, positions: Sequence[Point]) -> None:
        """Search from the first few positions now, so that a robot's first step need not."""
        if geodesic := self.coverage.geodesic:
            for position in positions[:_FIRST_SEARCHES]:
                geodesic.roadmap.tree(geodesic.roadmap.locate(position))

    def remarks(self) -> list[str]:
        """Return warnings for the operator about floor that will not be covered."""
        remarks, spec = [], self._mission.domain.map
        if spec and spec.grey_cells:
            remarks.append(
                f"the map's free_thresh would turn {spec.grey_cells * spec.resolution**2:.1f} m² "
                "of unknown grey into free space; it stays out of the domain (give 0.196)"
            )
        if self.roadmaps:
            roadmap = self.roadmaps[min(self.roadmaps)]
            starts = [robot.start[:2] for robot in self._scenario.fleet.robots if robot.start]
            area, (x, y) = roadmap.unreachable(starts)
            if area >= _MIN_REPORTED_AREA:
                origin = "the robots' starts" if starts else "the largest room"
                remarks.append(
                    f"{area:.1f} m² of free space cannot be reached from {origin} and is left out, "
                    f"the largest part at ({x:.1f}, {y:.1f}); a passage must be "
                    f"{2 * roadmap.gap:.2f} m wide"
                )
        return remarks

    def require_way_from(self, old: Domain) -> None:
        """Raise ScenarioError unless every robot fits where this domain overlaps the `old`."""
        scenario, fleet = self._scenario, FleetMargins(self._scenario)
        gap = max(wall_gap(scenario, fleet, name) for name in scenario.robots)
        shared = old.shape.intersection(self.coverage.domain.shape)
        if shared.buffer(-gap, _ARC_SEGMENTS).is_empty:
            problem = f"shares no floor {2 * gap:.2f} m wide with the current domain"
            raise ScenarioError("domain", problem, "first give a domain that contains both")

    def _require_mass(self) -> None:
        coverage = self.coverage
        if coverage.geodesic:
            has_mass = len(coverage.geodesic.samples(0.0).nodes) > 0
        else:
            has_mass = coverage.density.moments(coverage.domain.region) is not None
        if not has_mass and not any(term.gaussian for term in self._mission.density):
            hint = "move a term into the domain, or add a uniform one"
            raise ScenarioError("density", "is zero wherever the robots can go", hint)


_newest: WeakKeyDictionary[FleetMargins, tuple[Scenario, Mission, Site]] = WeakKeyDictionary()


def shared_site(scenario: Scenario, mission: Mission, fleet: FleetMargins) -> Site:
    """Return a Site, which agents share if they were given the same three objects."""
    known = _newest.get(fleet)
    if not known or known[0] is not scenario or known[1] is not mission:
        known = _newest[fleet] = scenario, mission, Site(scenario, mission, fleet)
    return known[2]
