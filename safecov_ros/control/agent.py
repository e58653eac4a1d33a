"""One robot's controller: states in, a command out. It reads no clock and imports no ROS."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from typing import Protocol

from ..scenario import Mission, Point, Scenario
from .estimation.estimator import Estimator
from .laws.certified import CertifiedLaw
from .laws.nominal import NominalLaw
from .paper.law import PaperLaw
from .planning.goals import Goals, PreparedMission
from .planning.progress import Progress
from .planning.steering import Steering
from .safety.audit import Audit
from .safety.authority import require_authority
from .safety.drive import Drive
from .safety.margins import FleetMargins
from .safety.segments import Segmenter
from .safety.stall import Stall
from .safety.view import NoValidPose, Observer, View
from .state import DEGRADED, OK, STOPPED, ZERO, Command, Decision, RobotState

_FARTHEST_OUTSIDE = 1.0  # [m] from which a robot still drives back into a convex domain
_NUMBER = (int, float)
_SAME_PLACE = 0.02  # [m]
_LATE = 1.05  # of the command timeout
_WEAK_WHEEL = 0.2  # difference in effectiveness that is worth a word
_WEAK_WHEEL_FOR = 1.5  # [s] that it must last, since the estimates swing just after any fault


class Law(Protocol):
    """A control law of one robot."""

    def decide(self, view: View, goals: Goals) -> Decision:
        """Return this period's input."""


LAWS: dict[str, Callable[[Scenario, str, Drive, Steering], Law]] = {
    "certified": CertifiedLaw,
    "paper": PaperLaw,
    "nominal": NominalLaw,
}


class Agent:
    """The controller of the robot `name`. Raises ScenarioError if it cannot hold the bounds.

    `margins` lets the agents of a large fleet share what they would each derive.
    """

    def __init__(self, scenario: Scenario, name: str, margins: FleetMargins | None = None) -> None:
        scenario.robot(name)
        self.scenario, self.name = scenario, name
        self._fleet = margins or FleetMargins(scenario)
        self._certified = scenario.control.law == "certified"
        if self._certified:
            require_authority(scenario, name, self._fleet.of(name))
        self._goals = Goals(scenario, name, self._fleet)
        self._last_step = -math.inf
        self.disabled = False  # the last step stopped for a fault of the robot's own
        self._start_afresh()
        self._observer = Observer(scenario, name, self._fleet, self._drive)

    def set_mission(self, mission: Mission | PreparedMission) -> None:
        """Take the domain and density of a scenario or mission from the next step on.

        Raises ScenarioError, and keeps the old mission, if the fleet cannot serve the new one.
        """
        self._goals.adopt(
            mission if isinstance(mission, PreparedMission) else self.prepare(mission)
        )

    def prepare(self, mission: Mission, first: bool = False) -> PreparedMission:
        """Do the slow part of `set_mission` beforehand; another thread may. See Goals.prepare."""
        return self._goals.prepare(mission, first)

    def set_epoch(self, epoch: float) -> None:
        """Count the run time, which moving peaks follow, from this time [s] and not from zero."""
        self._goals.epoch = epoch

    def vouch_for(self, name: str) -> None:
        """On the operator's word, believe a robot's pose wherever it is, and that it can drive."""
        self._observer.vouch_for(name)
        if name == self.name:
            self._stall.reset()

    def forget(self, name: str) -> None:
        """Stop avoiding a robot that has been taken off the floor and out of `states`."""
        self._observer.forget(name)
        self._goals.forget(name)

    def step(
        self,
        now: float,
        states: Mapping[str, RobotState],
        hold: str = "",
        standing: Collection[str] = (),
    ) -> Command:
        """Return the command for this period. Call it once a period; bad data never raises.

        `states` holds the newest state of each robot heard, this one's included, and `now` [s]
        shares their clock. `hold` is a reason to stand still and only watch. `standing` names
        robots known to stand still, like `active=False`, but whose states may be old or wrong.
        """
        if not isinstance(now, _NUMBER) or not math.isfinite(now):
            return self._command(Decision(ZERO, STOPPED, "the clock's time is not finite"))
        if now < self._last_step:
            self._start_afresh()
            self._observer.restart(now, self._drive)
            hold = hold or "the clock jumped back"
        view = centroid = None
        try:
            view = self._observer.observe(now, states, standing)
            centroid = self._goals.update(view, states, standing)
            decision = self._decide(view, hold)
        except NoValidPose as blind:
            self.disabled = True
            decision = Decision(ZERO, STOPPED, str(blind))
        self._drive.record(now, decision.input)
        self._last_step = now
        return self._command(decision, view, centroid)

    def _start_afresh(self) -> None:
        scenario = self.scenario
        self._drive = drive = Drive(self._fleet.of(self.name), scenario.period)
        self._legs, self._audit = Segmenter(scenario, drive), Audit(scenario, drive)
        self._estimator = Estimator(scenario, drive)
        self._wheels_alike = math.inf
        self._progress = Progress(drive.margins)
        self._stall = Stall(scenario, drive.margins)
        steering = Steering(scenario, drive, self._estimator)
        self._law = LAWS[scenario.control.law](scenario, self.name, drive, steering)

    def _decide(self, view: View, hold: str) -> Decision:
        leg = self._legs.completed_by(view)
        self._estimator.update(view, leg)
        finding = self._audit.finding(view.now, leg)
        view.pushed = view.now < self._audit.pushed_until
        fault = self._misplaced(view) or self._stall.complaint(leg)
        self.disabled = bool(fault)
        if reason := fault or hold:
            self._progress.reset()
            return Decision(ZERO, STOPPED, reason)
        decision = self._law.decide(view, self._goals)
        stuck = self._progress.complaint(view, self._goals.goal)
        status, reason = decision.status, decision.reason
        if status == OK and (reason := view.warning or finding or self._lateness(view.now)):
            blocked = decision.input == ZERO and any(other.trouble for other in view.neighbours)
            status = STOPPED if blocked else DEGRADED
        elif status == OK:
            status = STOPPED if stuck and decision.input == ZERO else OK
            reason = stuck or self._goals.note or self._weak_wheel(view.now)
        decision.status, decision.reason = status, reason
        return decision

    def _misplaced(self, view: View) -> str:
        """Say why the robot's pose, though fresh, cannot be right."""
        own, domain, certified = view.own, self._goals.domain, self._certified
        if view.neighbours and view.neighbours[0].distance < _SAME_PLACE * certified + 1e-9:
            return (
                f"it and {view.neighbours[0].name} are at the same place; "
                "poses must share one world frame, which wheel odometry does not"
            )
        if certified and not domain.contains(own.x, own.y):
            outside = -domain.clearance(own.x, own.y)
            if outside > _FARTHEST_OUTSIDE * domain.convex:
                if self._goals.shut_out:
                    return f"it is {outside:.2f} m outside the new domain, with no known way in"
                return (
                    f"it is {outside:.2f} m outside the domain; if it is not, "
                    "check that poses are in metres (mocap.units) and Z up (mocap.up_axis)"
                )
        return ""

    def _lateness(self, now: float) -> str:
        waited = now - self._last_step
        if waited > _LATE * self._fleet.timeout and self._drive.input_at(now) != ZERO:
            return f"it missed a period: {waited:.2f} s is over safety.command_timeout"
        return ""

    def _weak_wheel(self, now: float) -> str:
        left, right = self._estimator.wheels
        if abs(left - right) < _WEAK_WHEEL:
            self._wheels_alike = now
        if now - self._wheels_alike < _WEAK_WHEEL_FOR:
            return ""
        side = "left" if left < right else "right"
        return f"its {side} wheel is weak (effectiveness {min(left, right):.1f})"

    def _command(
        self, decision: Decision, view: View | None = None, centroid: Point | None = None
    ) -> Command:
        nearest = view.neighbours[0].distance if view and view.neighbours else math.inf
        (vx, vy, wz), estimator = self._drive.twist(decision.input), self._estimator
        return Command(
            vx,
            vy,
            wz,
            decision.status,
            decision.reason,
            estimator.effectiveness,
            centroid,
            estimator.wheels,
            estimator.drift,
            nearest if nearest < math.inf else None,
            decision.barrier,
        )
