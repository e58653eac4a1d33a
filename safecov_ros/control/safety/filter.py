"""The safety filter of one robot: a nominal command in, the nearest safe command out."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Mapping, Sequence

from ...coverage import Domain, domain_of
from ...scenario import Mission, Scenario
from ...scenario.settings import UNFILTERED_LAWS
from .. import codes
from ..estimation.dead_band import creep_speed
from ..estimation.estimator import Estimator
from ..state import (
    DEGRADED,
    OK,
    STOPPED,
    ZERO,
    Command,
    Decision,
    Input,
    Reason,
    RobotState,
    make_command,
    stop,
)
from . import premises
from .audit import Audit
from .authority import require_authority
from .barriers import Barriers
from .bystander_filter import BystanderFilter
from .cbf_qp import CbfQp
from .drive import Drive
from .fallback import Fallback
from .lidar import ScanBarriers
from .margins import FleetMargins
from .observer import NoValidPose, Observer
from .people import People
from .push_detector import PushDetector
from .qp import solver_for
from .reporter import Reporter
from .scan import Scan
from .segments import Segmenter
from .speed_limit import excess_in_room
from .stall import Stall
from .verification import VERIFYING, Verification
from .view import View
from .wall_distance import WallDistance

_RELAXED_FOR = 1.0  # [s] with a feasible QP, after which a push must be detected anew; tuned


class SafetyFilter:
    """Keeps the robot `name` apart from the others, walls and people, whatever it is asked to do.

    Every robot of the fleet runs its own filter; docs/safety.md states what is then guaranteed.
    The scenario's `control.law` and density play no part. Raises ScenarioError if the robot cannot
    hold the declared bounds. `margins` lets a large fleet share what each robot would derive.

    domain:   the Domain whose walls it keeps clear of.
    disabled: whether the last step stopped for a fault of the robot's own.
    """

    enforces_barriers = True

    def __init__(self, scenario: Scenario, name: str, margins: FleetMargins | None = None) -> None:
        scenario.robot(name)
        if self.enforces_barriers and scenario.control.law in UNFILTERED_LAWS:
            # Those laws' margins have no speed limit, so derive the certified law's.
            control = dataclasses.replace(scenario.control, law="certified")
            scenario, margins = dataclasses.replace(scenario, control=control), None
        self.scenario, self.name = scenario, name
        self._fleet = margins or FleetMargins(scenario)
        if self.enforces_barriers:
            require_authority(scenario, name, self._fleet)
        self.domain = domain_of(scenario.domain)
        self.disabled = False
        self._barriers = Barriers(scenario, name, self._fleet.of(name))
        self._people = People(scenario) if scenario.bystanders and self.enforces_barriers else None
        self._clearance = scenario.wall_clearance_of(name)
        self._walls = WallDistance()
        self._last_step = -math.inf
        self._observed: tuple[float, object] | None = None  # the arguments of a pending `observe`
        self._view: View | None = None
        self._no_view = Reason(codes.NO_POSE, "it has no pose yet")
        self._start()
        self._observer = Observer(scenario, name, self._fleet, self.drive)
        self._verification = Verification(scenario, name, self.drive)

    def step(
        self,
        now: float,
        states: Mapping[str, RobotState],
        command: Sequence[float] | Decision | None = None,
        hold: str = "",
        standing: Collection[str] = (),
        scan: Scan | None = None,
    ) -> Command:
        """Return the safe command nearest to `command`. Call it once a period, and send the result.

        `command` is a body-frame (vx, vy, wz) [m/s, rad/s], or a law's Decision. None means zero,
        and so does a command that is not finite. Even zero is changed if the robot must back away,
        from a drift or a person. The other arguments are `Agent.step`'s. Bad data never raises.
        """
        if self._observed is None or self._observed[0] != now or self._observed[1] is not states:
            self.observe(now, states, standing, scan)
        self._observed, view = None, self._view
        if view is None or view.stop or hold:
            reason = view.stop if view else self._no_view
            decision = stop(reason or Reason(codes.HELD, hold, hold))
            self._reporter.note_stop()
        else:
            nominal = self._nominal(command)
            decision = self._filter(view, nominal)
            self._reporter.report(view, nominal, decision, self._last_step)
        if decision.code != codes.INVALID_CLOCK:
            self.drive.record(now, decision.input)
            self._last_step = now
            if view and self.enforces_barriers:
                self._verification.record(view)
        return self._command(decision, view)

    def observe(
        self,
        now: float,
        states: Mapping[str, RobotState],
        standing: Collection[str] = (),
        scan: Scan | None = None,
    ) -> View | None:
        """Check the poses, update the estimates, and return the view; None without a valid pose.

        This is the first half of `step`. A planner may call it first, to plan on the same view;
        `step` with the same `now` and `states` then goes on from there.
        """
        self._observed, self._view = (now, states), None
        if not premises.is_time(now):
            self._no_view = Reason(codes.INVALID_CLOCK, "the clock's time is not finite")
            return None
        now = float(now)  # NumPy's would make NumPy's bools, which compiled code refuses
        jumped_back = now < self._last_step
        if jumped_back:
            self._start()
            self.drive.await_rest(now)
            self._observer.restart(now, self.drive)
            self._verification.restart(self.drive)
        if self._people:
            if jumped_back:
                self._people.restart(now)
            self._people.update(now, states)
        try:
            self._view = view = self._observer.observe(now, states, standing)
        except NoValidPose as error:
            self._no_view, self.disabled = error.reason, True
            return None
        segment = self._segmenter.completed_by(view)
        self.estimator.update(view, segment)
        if segment:
            self._audit.update(now, segment)
            if view.own.margins.drift_margin and self.enforces_barriers:  # else never infeasible
                self._pushes.update(now, segment)
        domain = self.domain if self.enforces_barriers else None
        if domain:
            view.wall_distance = self._walls.at_least(domain, view.own.x, view.own.y)
        view.stop = premises.impossible_pose(view, domain)
        if domain and not view.stop:
            unseeing = self._constrain(view, domain, states, scan)
            out_of_bounds = segment is not None and self._audit.finding(now) is not None
            view.stop = self._verification.update(view, segment, out_of_bounds) or unseeing
        view.stop = view.stop or self._stall.check(segment)
        self.disabled = view.stop is not None
        if jumped_back and not view.stop:
            view.stop = Reason(codes.CLOCK_JUMP, "the clock jumped back")
        if view.warning and domain and not view.stop:
            view.stop = premises.lost_neighbour_in_reach(view)
        if domain and self.drive.margins.excess_speed:
            self._limit_speed(view, domain)
        return view

    def set_mission(self, mission: Mission) -> None:
        """Keep clear of the walls of that scenario's or mission's domain from the next step on."""
        self.domain = domain_of(mission.domain)

    def vouch_for(self, name: str) -> None:
        """Accept a robot's pose wherever it is, and clear its stall: an operator has checked it."""
        self._observer.vouch_for(name)
        if name == self.name:
            self._stall.reset()
            self._verification.forgive()
            if self._scans:
                self._scans.vouch()

    def forget(self, name: str) -> None:
        """Stop avoiding a robot or a bystander that is off the floor and out of `states`."""
        if self._people:
            self._people.forget(name)
        self._observer.forget(name)

    def _start(self) -> None:
        """Set up all that remembers a time. It is set up again if the clock jumps back."""
        scenario = self.scenario
        self.drive = drive = Drive(
            self._fleet.of(self.name), scenario.period, scenario.command_jitter
        )
        self.estimator = Estimator(scenario, drive)
        self._segmenter, self._audit = Segmenter(scenario, drive), Audit(scenario, drive)
        self._pushes = PushDetector(scenario, drive)
        self._stall = Stall(scenario, drive.margins)
        self._qp = CbfQp(scenario, drive, solver_for(scenario))
        self._fallback = Fallback(scenario, drive)
        people = self._people
        self._bystanders = BystanderFilter(scenario, self.name, drive, people) if people else None
        lidar = scenario.lidar_of(self.name) if self.enforces_barriers else None
        self._scans = ScanBarriers(scenario, self.name, lidar, drive) if lidar else None
        self._relaxed_until = -math.inf
        self._reporter = Reporter(
            scenario, self._fleet, drive, self._bystanders, self._finding, self.enforces_barriers
        )

    def _constrain(
        self, view: View, domain: Domain, states: Mapping[str, RobotState], scan: Scan | None
    ) -> Reason | None:
        """Give the view its constraints. Return a reason if its scan is not fit to drive by."""
        turn_rate = self.drive.peak_turn_rate(view.now - self.drive.margins.stopping_time)
        view.centre_constraints, view.lookahead_constraints = self._barriers.constraints(
            view, domain, turn_rate
        )
        if self._bystanders:
            heading_error = self._barriers.heading_error(view, turn_rate)
            self._bystanders.constrain(view, states, domain, heading_error)
        if not self._scans:
            return None
        fault = self._scans.update(
            view, domain, scan, self._barriers.heading_error(view, turn_rate)
        )
        view.sweep = self._scans.sweep
        return fault

    def _limit_speed(self, view: View, domain: Domain) -> None:
        """Let a fast robot exceed its near speed as far as the room allows: Lemma 7 of the proof.

        One that is unverified, or has seen a premise fail, slows to its near speed. If a
        constraint can bind before it has slowed, the room has been lost at once, and it stops.
        """
        clear = not (view.stop or view.centre_constraints or view.lookahead_constraints)
        clear = clear and not (view.passive_constraints or view.retreat_constraints)
        if clear and self._verification.done and not (view.warning or self._finding(view.now)):
            view.excess_speed = excess_in_room(view, domain, self._clearance)
            if self._bystanders:
                excess = self._bystanders.barriers.excess_speed(view)
                view.excess_speed = min(view.excess_speed, excess)
            if self._scans:
                view.excess_speed = min(view.excess_speed, self._scans.excess_speed(view))
        self.drive.allow(view.now, view.excess_speed, may_ramp=clear)

    def _nominal(self, command: Sequence[float] | Decision | None) -> Decision:
        """Return the caller's command as an input to the base, and note if it asks for a pause."""
        verification = self._verification
        if isinstance(command, Decision):
            verification.paused = command.code == codes.NO_COMMAND and command.input == ZERO
            return command
        u = ZERO if command is None else self.drive.input_of(command)
        verification.paused = u is None or u == ZERO
        if u is None:
            reason = Reason(codes.INVALID_COMMAND, "its command is not three finite numbers")
            return Decision(ZERO).flag(DEGRADED, reason)
        return Decision(verification.turned_back(u))

    def _filter(self, view: View, nominal: Decision) -> Decision:
        """Solve the CBF-QP, or fall back. The result is "ok" if it meets every constraint."""
        if nominal.status == STOPPED:
            return dataclasses.replace(nominal, input=ZERO)
        centre, lookahead = view.centre_constraints, view.lookahead_constraints
        u_nominal, top_speed = self._starting_input(view, nominal.input)
        if self._bystanders and view.people:
            decision = self._bystanders.solve(view, self.domain, self._qp, u_nominal, top_speed)
        else:
            decision = self._qp.solve(view.now, u_nominal, centre, lookahead, top_speed)
        decision = decision or self._when_infeasible(view)
        for constraint in lookahead or centre:
            if decision.barrier is None or constraint.slack < decision.barrier:
                decision.barrier = constraint.slack
        return decision

    def _starting_input(self, view: View, u_nominal: Input) -> tuple[Input, float]:
        """Return the nominal input that the QP starts from, and its top speed [m/s]."""
        away = self._scans.retreat(view, u_nominal) if self._scans else None
        if self._bystanders and view.people:
            away = self._bystanders.evade(view, self.domain, away or u_nominal) or away
        if away:
            u_nominal = away
            self._verification.make_haste(view.now)
        u_nominal, top_speed = self._verification.limit(view, u_nominal)
        if view.may_not_creep and self.drive.speed_of(u_nominal) <= creep_speed(self.drive.model):
            u_nominal = ZERO
        if self.drive.margins.excess_speed:
            u_nominal = self.drive.steered(view.now, u_nominal)
        return u_nominal, top_speed

    def _when_infeasible(self, view: View) -> Decision:
        """No input is safe against every drift, so take the one that the estimates favour.

        It still meets the centre's constraints, unless a push has been detected. Those
        constraints assume that nothing pushes, and they can then block the only way out. A robot
        that manoeuvres hard is slow to detect the push again, so once they are dropped they stay
        dropped until the QP has been feasible for a while.
        """
        now, centre, lookahead = view.now, view.centre_constraints, view.lookahead_constraints
        names = " and ".join(dict.fromkeys(c.name for c in lookahead if c.min_speed > 0.0))
        text = f"the QP is infeasible: no input backs away from {names}"
        if now < self._pushes.pushed_until or now < self._relaxed_until:
            self._relaxed_until, rows = now + _RELAXED_FOR, []
            reason = Reason(codes.INFEASIBLE_PUSHED, f"{text}, and something pushes it", names)
        else:
            reason, rows = Reason(codes.INFEASIBLE, text, names), self._qp.centre_rows(centre)
        awaits_push = bool(rows) and not view.passive_constraints
        if view.passive_constraints:  # these are never dropped
            rows += self._qp.centre_rows(view.passive_constraints)
        wheels, drift = (1.0, 1.0), (0.0, 0.0)
        if self.scenario.control.adaptive:
            wheels, drift = self.estimator.wheels, self.estimator.drift
        proposed = self._fallback.input(view, centre or lookahead, wheels, drift, rows, awaits_push)
        u = self._qp.nearest(now, proposed, rows)
        return stop(reason) if u is None else Decision(u).flag(DEGRADED, reason)

    def _finding(self, now: float) -> Reason | None:
        """Return what is wrong with the robot's own motion. A known cause goes before its signs."""
        audit = self._audit
        return self._verification.warning(audit.is_pushed(now)) or audit.finding(now)

    def _command(self, decision: Decision, view: View | None) -> Command:
        nearest = view.neighbours[0].distance if view and view.neighbours else math.inf
        (vx, vy, wz), estimator = self.drive.twist(decision.input), self.estimator
        if decision.status == OK and self.enforces_barriers and not self._verification.done:
            decision.flag(OK, VERIFYING)
        ok = decision.status == OK
        if ok and view and self._bystanders and (note := self._bystanders.note(view.now)):
            decision.flag(OK, note)
        return make_command(
            vx,
            vy,
            wz,
            decision.status,
            decision.reason,
            estimator.effectiveness,
            view.centroid if view else None,
            estimator.wheels,
            estimator.drift,
            nearest if nearest < math.inf else None,
            decision.barrier,
            "" if ok else decision.code or codes.LAW,
            decision.code if ok else "",
            decision.subject,
            None,
        )
