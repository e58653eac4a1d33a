"""One robot's goal in a domain that is not convex: its station, and the way there. World frame."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection

from ....coverage.layout import Room, Station
from ....coverage.roadmap import Disc
from ....scenario import Point, Scenario
from ...safety.margins import FleetMargins
from ...safety.view import Body, View
from ..site import Site
from .assignment import Player, Seating
from .own_cell import OwnCell
from .planner import Plan, Planner
from .queueing import STANDOFF, in_turn, off_the_walls
from .right_of_way import RightOfWay, in_the_way
from .routes import REROUTE, Route, find_route

_ROUND = 0.5  # [s]; all robots seat and elect on the same beat of their shared clock
_NEAR, _ROUTED = 10.0, 8  # rest gaps within which, and how many, neighbours' routes are foreseen
_SETTLED, _STUBBORN = 4.0, 20.0  # [s] of standing on a station that show it is taken
_SUSPECT = 6.0  # [s] of standing still off a station
_QUEUEING = 20.0  # [s] that it waits behind others before it may count as stuck
_HOME = 1.3  # rest gaps from a station that count as on it
_ROOM = 1.05  # times the distance at which two robots rest, between stations
_ROUNDING = 0.1  # [m] for an obstacle's place, so that noise causes no new search


class Rooms:
    """The goal of the robot `name`.

    carrots: for the robot and those near it, a point to head straight for.
    goal:  its own, were it not giving way or held up for long.
    note:  what it does in place of covering, or "".
    """

    def __init__(self, scenario: Scenario, name: str, fleet: FleetMargins, site: Site) -> None:
        self._scenario, self._name, self._fleet = scenario, name, fleet
        self._seating, self._right = Seating(), RightOfWay()
        self._origins: dict[str, Point] = {}
        self._places: dict[str, Point] = {}
        self._strangers: set[str] = set()
        self._obstacles: dict[str, Disc] = {}
        self._routes: dict[str, Route] = {}
        self._refuge: Station | None = None
        self._route: Route | None = None
        self._plan: Plan | None = None
        self._planner: Planner | None = None
        self._planned_for: tuple[int, list[float]] | None = None
        self._site = site
        self._wishes: dict[str, Point] = {}  # the carrots, were no robot to wait for another
        self.carrots: dict[str, Point] = {}
        self.goal: Point = (0.0, 0.0)
        self.note = ""
        self.adopt(site)

    def adopt(self, site: Site) -> None:
        """Take a mission. In the same domain, the old stations serve until the new are known."""
        assert site.coverage.geodesic
        if site.roadmaps != self._site.roadmaps:
            self._plan, self._planner, self._right = None, None, RightOfWay()
        self._site, self._geodesic = site, site.coverage.geodesic
        self._cell = OwnCell(self._scenario, self._geodesic)
        self._zones: dict[str, int] = {}
        self._outdated = True
        self._round = self._routed = -math.inf

    def forget(self, name: str) -> None:
        """Stop planning round a robot that has left the floor."""
        self._obstacles.pop(name, None)

    def update(self, view: View, time: float, idle: Collection[str]) -> Point:
        """Do one period's work at a run time [s], and return the centroid of the robot's cell."""
        own = view.own
        here = own.x, own.y
        centroid = self._cell.centroid(view, time)
        self._right.watch(view)
        if self._planner and not self._cell.searched:
            self._planner.advance(self._scenario.period, time)
        if (beat := view.now // _ROUND) != self._round:
            self._round, self._routed = beat, -math.inf
            self._confer(view, idle)
        if not 0.0 <= view.now - self._routed < REROUTE:
            self._routed, self._route = view.now, self._own_route(here, centroid)
        assert self._route
        roadmap = self._site.roadmap(own.name)
        carrot = self._route.carrot(here)
        self.goal = self._routes[own.name].carrot(here) if self._refuge else carrot
        self._wishes[own.name] = carrot
        stride = own.margins.speed / self._scenario.control.gain
        carrot = self._in_turn(own, view)
        if self._right.still_for(own.name, view.now) < _QUEUEING and not self._refuge:
            self.goal = carrot  # to wait in a queue is not yet to be stuck
        self.carrots[own.name] = off_the_walls(own, carrot, roadmap.domain, roadmap.gap, stride)
        self.note = f"it gives way to {self._right.leader}" if self._refuge else ""
        return centroid

    def _confer(self, view: View, idle: Collection[str]) -> None:
        """Work out who takes part, who goes where, and who goes first."""
        self._note_obstacles(view)
        bodies, fleet = self._company(view, idle)
        planner = self._planner_for(fleet)
        plan = self._plan
        self._routes, self._refuge, self._wishes, self.carrots = {}, None, {}, {}
        if plan is None:
            return
        reach = self._scenario.safety.sensing_range - self._fleet.range_edge
        all_see_all = len(bodies) == len(fleet) and all(
            math.hypot(a.x - b.x, a.y - b.y) < reach for a, b in itertools.combinations(bodies, 2)
        )
        seen = {body.name: body for body in bodies}
        players = [self._player(name, seen.get(name), view.now) for name in sorted(fleet)]
        self._seating.update(plan, players, all_see_all)
        seated = [body for body in bodies if body.name in self._seating.seats]
        near = [body for body in seated if body.distance < _NEAR * view.own.margins.rest_radius]
        for body in near[: _ROUTED + 1]:
            route = self._routes[body.name] = self._to_station(body.name, (body.x, body.y), plan)
            self._wishes[body.name] = route.carrot((body.x, body.y))
            if body is not view.own and self._is_suspect(body, route, view):
                self._seating.doubt(body.name)
        if planner.plan is plan:
            seats = (
                (self._seating.seats[b.name], b) for b in seated if b.name in self._seating.seats
            )
            planner.anchors = {
                seat: (body.x, body.y)
                for seat, body in seats
                if math.dist(plan.stations[seat].point, (body.x, body.y))
                < 2 * body.margins.rest_radius
            }
        self._right.elect(view, self._routes)
        self._refuge = self._right.refuge(view, self._routes, self._site.roadmap(self._name))
        for name in self._right.giving_way(view, self._routes):
            del self._wishes[name]
        self.carrots = {b.name: self._in_turn(b, view) for b in near if b.name in self._wishes}

    def _in_turn(self, body: Body, view: View) -> Point:
        if body is view.own and self._refuge:
            return self._wishes[body.name]
        return in_turn(body, self._wishes, [view.own, *view.neighbours[:_ROUTED]])

    def _company(self, view: View, idle: Collection[str]) -> tuple[list[Body], set[str]]:
        """Return the robots seen that share this one's zone, itself first, and all that may."""
        roadmap, scenario = self._geodesic.roadmap, self._scenario
        bodies = [body for body in (view.own, *view.neighbours) if body.active]
        self._note_places(bodies)
        self._strangers.update(body.name for body in bodies if body.name not in scenario.robots)
        for name in self._places.keys() - self._zones.keys():
            self._zones[name] = int(roadmap.zone[roadmap.locate(self._places[name])])
        zone = self._zones[self._name]
        bodies = [body for body in bodies if self._zones[body.name] == zone]
        fleet = {body.name for body in bodies}
        x0, y0, x1, y1 = roadmap.domain.bounds
        if scenario.safety.sensing_range < math.hypot(x1 - x0, y1 - y0):  # else it sees them all
            known = (*scenario.robots, *self._strangers)
            fleet.update(n for n in known if n not in idle and self._zones.get(n, zone) == zone)
        return bodies, fleet

    def _planner_for(self, fleet: set[str]) -> Planner:
        task = self._zones[self._name], sorted(map(self._scenario.weight_of, fleet), reverse=True)
        if self._planner and self._planner.plan:
            self._plan = self._planner.plan
            if self._outdated:  # only now, or a stream of densities would never let it finish
                self._planner = None
        if self._planner is None or task != self._planned_for:
            widest = max(
                map(self._fleet.of, sorted(fleet)), key=lambda margins: margins.rest_radius
            )
            room = Room(
                2 * _ROOM * (widest.rest_radius + widest.drift_margin),
                STANDOFF * widest.drift_margin,
            )
            roadmaps = list(self._site.roadmaps.values())
            self._planner = Planner(self._geodesic, roadmaps, *task, room)
            self._planned_for, self._outdated = task, False
        return self._planner

    def _player(self, name: str, body: Body | None, now: float) -> Player:
        held_up = self._right.leader  # it may only be waiting its turn on a station
        return Player(
            name,
            (body.x, body.y) if body else None,
            self._origins.get(name),
            self._site.roadmap(name),
            self._scenario.weight_of(name),
            _HOME * self._fleet.of(name).rest_radius,
            bool(body) and self._right.still_for(name, now) > (_STUBBORN if held_up else _SETTLED),
        )

    def _note_places(self, bodies: list[Body]) -> None:
        """Starts in the file are known to all alike, but are believed only if they are true."""
        if not self._origins:
            robots = self._scenario.robots.items()
            self._origins = {name: robot.start[:2] for name, robot in robots if robot.start}
            if any(
                math.dist(self._origins.get(b.name, (b.x, b.y)), (b.x, b.y)) > b.margins.rest_radius
                for b in bodies
            ):
                self._origins = {}
            self._places = dict(self._origins)
        for body in bodies:
            self._origins.setdefault(body.name, (body.x, body.y))
            self._places[body.name] = body.x, body.y
            self._zones.pop(body.name, None)

    def _is_suspect(self, body: Body, route: Route, view: View) -> bool:
        """Return whether a robot stands still although the way that we think is its own is free."""
        return (
            route.length > body.margins.rest_radius
            and self._right.still_for(body.name, view.now) > _SUSPECT
            and self._right.leader in ("", body.name)
            and not in_the_way(body, route, [view.own, *view.neighbours], width=1.0)
        )

    def _note_obstacles(self, view: View) -> None:
        """Remember standing robots, also once they are out of range."""
        for body in view.neighbours:
            known = self._obstacles.get(body.name)
            if body.active:
                self.forget(body.name)
            elif math.isfinite(body.position_uncertainty) and (
                known is None or math.dist(known[:2], (body.x, body.y)) > _ROUNDING
            ):
                radius = body.margins.rest_radius + view.own.margins.rest_radius
                self._obstacles[body.name] = body.x, body.y, radius

    def _own_route(self, here: Point, centroid: Point) -> Route:
        roadmap, avoid = self._site.roadmap(self._name), tuple(self._obstacles.values())
        if self._refuge:
            goal = self._refuge
        elif self._plan and self._name in self._seating.seats:
            return self._to_station(self._name, here, self._plan)
        else:  # its station is not known yet
            goal = Station(*roadmap.settle(centroid, int(roadmap.zone[roadmap.locate(here)])))
        return find_route(roadmap, here, goal, roadmap.tree(goal.node, avoid), avoid)

    def _to_station(self, name: str, position: Point, plan: Plan) -> Route:
        roadmap = self._site.roadmap(name)
        goal, tree = plan.approaches[roadmap][self._seating.seats[name]]
        if name != self._name:
            return find_route(roadmap, position, goal, tree)
        zone, avoid = int(roadmap.zone[roadmap.locate(position)]), tuple(self._obstacles.values())
        if roadmap.zone[goal.node] != zone:  # too wide for the door: as near as it can get
            goal = Station(*roadmap.settle(goal.point, zone))
        return find_route(roadmap, position, goal, roadmap.tree(goal.node, avoid), avoid)
