"""A robot's pose from the chain of tf frames between the map and its base. It imports no ROS.

Several robots share tf in one of two ways, and both are tried:

    NAME/tf with plain frames:      map, odom, base_link                  (Nav2, TurtleBot 4)
    one tf with prefixed frames:    map, NAME/odom, NAME/base_footprint   (TurtleBot3)

AMCL sends map to odom again with every scan, even at rest, and stamps it `transform_tolerance` (0.5
to 1 s) in the future. tf2 would interpolate toward that stamp, and so apply a correction late. Here
the newest transform of each frame is used, and its stamp only shows that its sender is alive.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...scenario import Scenario
from ...scenario.onboard import NAME, for_robot
from ..common import names
from ..tf.tree import IDENTITY, Transform
from .fix import ODOMETRY_TIMEOUT, Fix, NoFix

BASE_FRAMES = ("base_footprint", "base_link")  # a TurtleBot3's AMCL has the first; a 4's, the last


class Edge(NamedTuple):
    """A frame's newest transform. `heard_at` [s] is when its stamp last changed; None if static."""

    parent: str
    child: str
    stamp: float
    transform: Transform
    heard_at: float | None


class Frames:
    """The newest transforms on one tf topic and its static twin. `topic` is the full name."""

    def __init__(self, topic: str) -> None:
        self.topic = topic
        self._edges: dict[str, Edge] = {}

    def add(self, edge: Edge) -> None:
        """Record a transform. A sender that repeats one stamp has nothing new to say."""
        last = self._edges.get(edge.child)
        if last and edge.stamp and (last.parent, last.stamp) == (edge.parent, edge.stamp):
            edge = edge._replace(heard_at=last.heard_at)
        self._edges[edge.child] = edge

    def chain(self, frame: str, top: str) -> list[Edge]:
        """Return the edges from `frame` upward, as far as `top` or else as far as they go."""
        chain: list[Edge] = []
        while frame != top and frame in self._edges and len(chain) < len(self._edges):  # or a loop
            chain.append(self._edges[frame])
            frame = chain[-1].parent
        return chain


def base_frames(scenario: Scenario, robot: str, namespace: str) -> dict[str, list[str]]:
    """Return each tf topic that may have a robot, with the names that its base may have there.

    A plain frame on a shared topic could be any robot's, so only a lone robot takes it. Under a
    `namespace` such as "hall", a TurtleBot3 still publishes on /tf, as hall/NAME/base_footprint.
    """
    settings = scenario.require_localization()
    given = (settings.base_frame or "").lstrip("/")
    plain = [for_robot(given, robot)] if given else list(BASE_FRAMES)
    prefixes = dict.fromkeys((robot, f"{namespace}/{robot}".lstrip("/")))
    prefixed = plain if NAME in given else [f"{p}/{frame}" for p in prefixes for frame in plain]
    own = list(dict.fromkeys(plain + prefixed))
    shared = own if len(scenario.robots) == 1 else prefixed
    if settings.tf_topic:
        return {for_robot(settings.tf_topic, robot): own if NAME in settings.tf_topic else shared}
    topics = {f"{robot}/{names.TF}": own, names.TF: shared}
    if namespace:  # NAME/base_footprint on /tf would be a robot of another graph
        topics[f"/{names.TF}"] = [f for f in prefixed if f.startswith(f"{namespace}/")]
    return topics


class TfSource:
    """Finds one robot in whichever of its places on tf leads to the map."""

    def __init__(self, scenario: Scenario, robot: str, places: Mapping[Frames, list[str]]) -> None:
        settings = scenario.require_localization()
        self._places, self._timeout = places, settings.timeout
        self._map = map_frame(scenario, robot)
        self._odom = for_robot(settings.odom_frame or "odom", robot).lstrip("/")

    def fix(self, now: float) -> Fix:
        """Return the pose at ROS time `now` [s]. Raises NoFix."""
        problems = []
        for frames, bases in self._places.items():
            for base in bases:
                if chain := frames.chain(base, self._map):
                    try:
                        return self._along(chain, frames.topic, now)
                    except NoFix as problem:
                        problems.append(problem)
        if problems:
            raise problems[0]
        tried = (f"'{bases[0]}' on {f.topic}" for f, bases in self._places.items() if bases)
        raise NoFix(
            f"tf has no {' nor '.join(tried)}: start the base under the robot's name, "
            "or set localization.tf_topic and base_frame"
        )

    def _along(self, chain: Sequence[Edge], topic: str, now: float) -> Fix:
        base, top = chain[0].child, chain[-1].parent
        if top != self._map:
            raise NoFix(
                f"{topic} leads from '{base}' up to '{top}', and not to '{self._map}': start the "
                "localiser and give it an initial pose, or set localization.map_frame"
            )
        # The odometry is the edge below the odom frame, or else the lowest that moves.
        moving = [(edge, edge.heard_at) for edge in chain if edge.heard_at is not None]
        if not moving:
            raise NoFix(f"'{base}' is fixed to '{top}' on {topic}_static: start the odometry")
        named = (m for m in moving if f"/{m[0].parent}".endswith(f"/{self._odom}"))
        odometry, odometry_heard_at = next(named, moving[0])
        for edge, heard_at in moving:
            limit = ODOMETRY_TIMEOUT if edge is odometry else self._timeout
            if abs(now - heard_at) > limit:  # the clock may have jumped back
                sender = "odometry" if edge is odometry else "the localiser, or its scanner,"
                raise NoFix(f"{sender} has stopped: no new {_name(edge)} on {topic}")
        split, caution = chain.index(odometry) + 1, ""
        if chain[split:] and odometry is moving[-1][0]:
            caution = f"{_name(chain[split])} is static, so nothing bounds the odometry's drift"
        source = f"'{top}' to '{base}' on {topic}"
        factors = product(chain[split:]), product(chain[:split])
        return Fix(odometry.stamp, odometry_heard_at, *factors, source, caution)


def map_frame(scenario: Scenario, robot: str) -> str:
    """Return the name that a robot's localiser has for the world frame."""
    return for_robot(scenario.require_localization().map_frame or scenario.frame, robot).lstrip("/")


def _name(edge: Edge) -> str:
    return f"'{edge.parent}' to '{edge.child}'"


def product(chain: Sequence[Edge]) -> Transform:
    """Return the pose of a chain's lowest frame in its highest."""
    return functools.reduce(Transform.then, (edge.transform for edge in reversed(chain)), IDENTITY)
