"""What one robot knows about itself and its neighbours in one period. World frame; m, rad and s."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from math import cos, sin
from typing import TYPE_CHECKING, Any

from ...scenario import Point
from ..state import Reason, RobotState
from .margins import Margins
from .track import measured_velocity

if TYPE_CHECKING:
    from .barriers import BarrierConstraint
    from .sweep import Sweep


@dataclass(slots=True, init=False)
class Body:
    """A robot as measured.

    (x, y) is its centre, (cos, sin) its heading and (px, py) its look-ahead point.

    active:   false if it is known to stand still.
    distance: from the observing robot, centre to centre.
    position_uncertainty: how much farther from (x, y) it may be than a fresh pose allows.
    warning:  what is wrong with its pose, if anything.
    rejected: this is where a rejected pose puts it; another body stands for its accepted pose.
    """

    name: str
    margins: Margins
    x: float
    y: float
    yaw: float
    cos: float
    sin: float
    px: float
    py: float
    velocity: Point | None
    active: bool
    distance: float
    position_uncertainty: float
    warning: Reason | None
    rejected: bool

    def __init__(
        self, name: str, margins: Margins, state: RobotState, distance: float = 0.0
    ) -> None:
        self.name, self.margins, self.distance = name, margins, distance
        self.x = x = float(state.x)
        self.y = y = float(state.y)
        self.yaw = yaw = float(state.yaw)
        self.cos = along_x = cos(yaw)
        self.sin = along_y = sin(yaw)
        self.px = x + margins.lookahead * along_x
        self.py = y + margins.lookahead * along_y
        self.velocity, self.active = measured_velocity(state), bool(state.active)
        self.position_uncertainty, self.warning, self.rejected = 0.0, None, False


@dataclass(slots=True)
class Person:
    """A tracked bystander as measured: a disc of `radius` at (x, y), `distance` from the robot.

    speed:    the fastest that they may move [m/s].
    age:      of their state, if that is over the latency; else 0.
    velocity: an estimate, as vx + i vy [m/s]. No constraint rests on it.
    warning:  why they count as lost, if they do.
    """

    name: str
    radius: float
    speed: float
    x: float
    y: float
    distance: float
    age: float = 0.0
    velocity: complex = 0j
    warning: Reason | None = None


@dataclass(slots=True)
class View:
    """The robot's own body, measured at `time`, and its neighbours, nearest first.

    warning: a premise about the poses that fails, if any.
    stop:    why the robot must stand still whatever it is asked to do, if it must.
    outlier: its own pose is a lone outlier, which nothing should learn from.
    may_not_creep: slow commands have not shown in its pose, so it must drive faster or not at all.
    held:    its localiser has repeated its last pose, which is no new measurement.
    unseen_travel, unseen_turn: what it has been told to do since that pose first came.
    excess_speed: by how much the room lets it exceed its near speed; see speed_limit.py.
    centroid: of its cell, or a function for it, from a planner. It is only copied into the Command.
    centre_constraints, lookahead_constraints: what the CBF-QP will enforce; see barriers.py.
    people: the bystanders who may be on the floor, nearest first.
    passive_constraints, retreat_constraints: toward them; see bystanders.py.
    sweep: its newest scan, placed in the world, for the planner.
    wall_distance: a lower bound on its centre's distance from the walls; positive only inside.
    """

    now: float
    time: float
    own: Body
    neighbours: list[Body]
    warning: Reason | None = None
    stop: Reason | None = None
    centre_constraints: Sequence[BarrierConstraint] = ()
    lookahead_constraints: Sequence[BarrierConstraint] = ()
    outlier: bool = False
    may_not_creep: bool = False
    centroid: Any = None
    excess_speed: float = 0.0
    held: bool = False
    unseen_travel: float = 0.0
    unseen_turn: float = 0.0
    people: Sequence[Person] = ()
    passive_constraints: Sequence[BarrierConstraint] = ()
    retreat_constraints: Sequence[BarrierConstraint] = ()
    sweep: Sweep | None = None
    wall_distance: float = -math.inf
