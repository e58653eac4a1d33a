"""One robot's controller: estimate, plan, then filter. It reads no clock and imports no ROS."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

from numpy.typing import ArrayLike

from ..coverage.shapes import Array
from ..scenario import Mission, Scenario
from ..scenario.settings import EXTERNAL_LAW, UNFILTERED_LAWS
from . import codes
from .laws import LAWS
from .laws.bypass import Bypass
from .laws.external import nominal_of
from .learning import density_at
from .planning.goals import Goals, PreparedMission
from .planning.people import PeopleAsObstacles
from .planning.progress import Progress
from .planning.steering import Steering
from .safety import FleetMargins, SafetyFilter
from .safety.premises import is_time
from .safety.scan import Scan
from .safety.view import View
from .state import OK, STOPPED, Command, Reason, RobotState, amended

_WEAK_WHEEL = 0.2  # difference between the wheels' effectiveness that is reported; tuned
_WEAK_WHEEL_FOR = 1.5  # [s] that it must last, since the estimates swing after any fault; tuned


class Agent:
    """The controller of the robot `name`. Raises ScenarioError if it cannot hold the bounds.

    `margins` lets the agents of a large fleet share what they would each derive.

    safety: the SafetyFilter that every command passes through.
    """

    def __init__(self, scenario: Scenario, name: str, margins: FleetMargins | None = None) -> None:
        self.scenario, self.name = scenario, name
        margins = margins or FleetMargins(scenario)
        kind = Bypass if scenario.control.law in UNFILTERED_LAWS else SafetyFilter
        self.safety: SafetyFilter = kind(scenario, name, margins)
        self._goals = Goals(scenario, name, margins)
        self._now = 0.0  # the last valid time given to `step`
        self._start_planning()

    @property
    def disabled(self) -> bool:
        """Whether the last step stopped for a fault of the robot's own."""
        return self.safety.disabled

    def step(
        self,
        now: float,
        states: Mapping[str, RobotState],
        hold: str = "",
        standing: Collection[str] = (),
        command: Sequence[float] | None = None,
        scan: Scan | None = None,
    ) -> Command:
        """Return the command for this period. Call it once a period; bad data never raises.

        `states` holds the newest state of each robot and bystander heard, this robot's included,
        and `now` [s] shares their clock. `hold` is a reason to stand still and only watch.
        `standing` names robots known to stand still, like `active=False`, but whose states may be
        old or wrong.

        `command` is the body-frame (vx, vy, wz) to filter under `control.law: external`. None, or
        one that is not finite, means zero with a reason. The other laws ignore it.

        `scan` is the robot's own newest scan, if the scenario gives it a `lidar`.
        """
        view = self._observe(now, states, standing, scan)
        if self._law is None:
            given, requested = nominal_of(command)
            filtered = self.safety.step(now, states, given, hold, standing, scan)
            return amended(filtered, requested=requested)

        # Plan: the nominal input toward the goal.
        nominal, remark = None, None
        if view and (view.stop or hold):
            self._progress.reset()
            if self._goals.learner:  # it cannot explore meanwhile
                self._goals.learner.pause()
        elif view:
            nominal = self._law.decide(view, self._goals)
            remark = self._remark(view)

        # Filter: the nearest input that is safe.
        filtered = self.safety.step(now, states, nominal, hold, standing, scan)
        return self._explained(filtered, remark) if remark or filtered.code else filtered

    def density(self, points: ArrayLike) -> Array:
        """Return the density as the agent now believes it: (K, 2) in the world frame -> (K,)."""
        return density_at(self._goals.coverage.at(self._now - self._goals.epoch), points)

    def set_mission(self, mission: Mission | PreparedMission) -> None:
        """Take the domain and density of a scenario or mission from the next step on.

        Raises ScenarioError, and keeps the old mission, if the fleet cannot serve the new one.
        """
        prepared = mission if isinstance(mission, PreparedMission) else self.prepare(mission)
        self._goals.adopt(prepared)

    def prepare(self, mission: Mission, first: bool = False) -> PreparedMission:
        """Do the slow part of `set_mission` beforehand. It is safe to call from another thread.

        `first` says that the scenario's own domain was never in force, so no route leads over it.
        """
        return self._goals.prepare(mission, bool(first))

    def set_epoch(self, epoch: float) -> None:
        """Count the run time, which moving peaks follow, from this time [s] and not from zero."""
        self._goals.epoch = epoch

    def vouch_for(self, name: str) -> None:
        """Accept a robot's pose wherever it is, and clear its stall: an operator has checked it."""
        self.safety.vouch_for(name)

    def forget(self, name: str) -> None:
        """Stop avoiding a robot or a bystander that is off the floor and out of `states`."""
        self.safety.forget(name)
        self._goals.forget(name)

    def _observe(
        self,
        now: float,
        states: Mapping[str, RobotState],
        standing: Collection[str],
        scan: Scan | None,
    ) -> View | None:
        """Check the poses, and update the estimates and the goal; None without a valid pose."""
        if is_time(now):
            self._now = now
        self.safety.domain = self._goals.domain
        view = self.safety.observe(now, states, standing, scan)
        if self.safety.drive is not self._drive:  # the clock jumped back, and the filter restarted
            self._start_planning()
        if view is None:
            return None
        centroid = self._goals.update(view, states, standing)
        if self._goals.domain is not self.safety.domain:  # it has come into a new domain
            self.safety.domain = self._goals.domain
            view = self.safety.observe(now, states, standing, scan) or view
        view.centroid = centroid
        return view

    def _start_planning(self) -> None:
        scenario = self.scenario
        self._drive = drive = self.safety.drive
        self._progress = Progress(drive.margins)
        self._people = PeopleAsObstacles(scenario, self.name, drive.margins)
        self._wheels_alike_at = math.inf
        steering = Steering(scenario, drive, self.safety.estimator)
        law = scenario.control.law
        self._law = None if law == EXTERNAL_LAW else LAWS[law](scenario, self.name, drive, steering)

    def _remark(self, view: View) -> Reason | None:
        """Return what an operator should know although no premise has failed."""
        left, right = self.safety.estimator.wheels
        if abs(left - right) < _WEAK_WHEEL:
            self._wheels_alike_at = view.now
        if view.people and (person := self._people.in_the_way(view)):
            self._progress.reset()
            return Reason(codes.GIVING_WAY, f"it keeps clear of {person.name}", person.name)
        if stuck := self._progress.check(view, self._goals.goal):
            return stuck
        if detour := self._goals.note:
            return Reason(codes.DETOUR, detour, detour)
        if self._goals.learner and (fault := self._goals.learner.fault):
            return Reason(codes.BAD_READING, fault)
        if view.now - self._wheels_alike_at < _WEAK_WHEEL_FOR:
            return None
        side = "left" if left < right else "right"
        text = f"its {side} wheel is weak (effectiveness {min(left, right):.1f})"
        return Reason(codes.WEAK_WHEEL, text, side)

    def _explained(self, command: Command, remark: Reason | None) -> Command:
        """Add what the planner knows and the filter does not."""
        if command.code == codes.OUTSIDE_DOMAIN and self._goals.shut_out:
            reason = "it is outside the new domain, with no known way in"
            return amended(command, reason=reason)
        if remark is None or command.status != OK:
            return command
        code, text, subject = remark
        if code == codes.STUCK and not (command.vx or command.vy or command.wz):
            return amended(command, reason=text, subject=subject, status=STOPPED, code=code)
        return amended(command, reason=text, subject=subject, note=code)
