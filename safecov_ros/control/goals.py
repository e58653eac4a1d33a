"""Where a robot wants to be, and where it takes its neighbours to want to be. World frame."""

from __future__ import annotations

from ..coverage import Coverage
from ..scenario import Mission, Point
from .view import Body, View

_OWN_PERIOD = 0.0099  # [s]; at higher control rates a centroid serves for several steps
_OTHERS_PERIOD = 0.049  # [s] between two looks at a neighbour's cell


class Goals:
    """The Voronoi centroids of one robot and, one at a time, of its neighbours."""

    def __init__(self, mission: Mission) -> None:
        self.coverage = Coverage(mission)
        self._known: dict[str, tuple[float, Point]] = {}  # name: when worked out, centroid
        self._looked_at_others = -float("inf")

    def centroid(self, view: View) -> Point:
        """Return the centroid of the robot's own cell."""
        known = self._known.get(view.own.name)
        if known is not None and 0.0 < view.now - known[0] < _OWN_PERIOD:
            return known[1]
        return self._work_out(view, view.own)

    def of_nearest(self, view: View, count: int) -> dict[str, Point]:
        """Return the goals of the robot and its nearest neighbours, refreshing the oldest."""
        owners = [body for body in view.neighbours[:count] if body.active]
        if owners and not 0.0 <= view.now - self._looked_at_others < _OTHERS_PERIOD:
            self._looked_at_others = view.now
            never = (-float("inf"), (0.0, 0.0))
            self._work_out(view, min(owners, key=lambda body: self._known.get(body.name, never)[0]))
        names = [body.name for body in (view.own, *owners) if body.name in self._known]
        self._known = {name: self._known[name] for name in names}
        return {name: centroid for name, (_, centroid) in self._known.items()}

    def _work_out(self, view: View, body: Body) -> Point:
        others = [(b.x, b.y) for b in (view.own, *view.neighbours) if b.active and b is not body]
        moments = self.coverage.cell((body.x, body.y), others).moments
        # A robot outside the domain may have no cell: it heads for the whole domain's centroid.
        moments = moments or self.coverage.density.moments(self.coverage.domain.region)
        centroid = (moments.x, moments.y) if moments else (body.x, body.y)
        self._known[body.name] = view.now, centroid
        return centroid
