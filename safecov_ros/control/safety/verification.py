"""Verifies that a robot moves as it is told, before it may drive at speed and for the whole run.

Every barrier constraint assumes that the pose is the robot's own, and that it drives along that
pose's heading (premise P3). A first day in a lab can break both, so a robot starts unverified:

1. It follows its nominal input for a few centimetres, no faster than is safe in every direction.
2. It turns on the spot in a sequence of its own (signature.py), which its yaw must follow.
3. It is verified once its travel has also been seen to follow its heading.

Motion against its commands (direction.py), then or later, stops it until someone has seen to it.
"""

from __future__ import annotations

import cmath
import math

from ...scenario import Scenario
from .. import codes
from ..state import ZERO, Input, Reason
from .diagnosis import diagnose, excess_lag, yaw_offset
from .direction import STOP_ANGLE, DirectionCheck, Motion
from .drive import Drive
from .margins import position_error
from .motion_log import MotionLog
from .segments import MotionSegment
from .signature import Signature
from .stillness import Stillness
from .view import View

VERIFYING = Reason(codes.VERIFYING, "it is checking that it moves as it is told")
_WRONG_MOTION = Reason(codes.WRONG_MOTION, "its pose does not follow its commands")
_PASSING = codes.AGAINST_COMMAND, codes.STALLED  # faults that a hand or an obstacle can cause

# All tuned, with benchmarks/mistakes.py.
_TOP_SPEED = 0.12  # [m/s] at a wheel, until it is verified
_LEAST_SPEED = 0.05  # [m/s] that it may drive however little room there is, or it could never part
_TRUSTED_FOR = 8.0  # [s] after it last had to move
_HASTE_FOR = 1.0  # [s] after it last stepped aside for a person
_FIRST_MOVE = 0.025  # [m] commanded at a wheel before the signature
_STRAYED = 0.05  # [m] that a robot at fault may move for its diagnosis
_FORWARD = 0.02  # [m] of commanded travel that a diagnosis needs
_STRAIGHT_FOR = 0.5  # [s] in which to drive them
_IN_DOUBT_FOR = 1.5  # [s] of driving straight, if the travel so far has not followed the heading
_EVIDENCE, _STALE_EVIDENCE = 0.04, 0.12  # [m] commanded, between which the heading is judged
_LEAST_TRAVEL = 6.0  # times the position error, for the direction of travel to be known
_AT_REST = 0.004  # [m] that the pose of a standing robot may move, beside the noise
_CLEAR_ANGLE = 0.35  # [rad] between travel and heading, below which no straight test is needed
_UNDISTURBED_FOR = 10.0  # [s] for which turning without drifting shows that nothing pushes it
_REPORTED_ANGLE = 0.15  # [rad] between travel and heading
_DIAGNOSED_AFTER = 0.6  # [s] of standing, since where a pose stops shows whose it is
_LATE = 2.5  # periods between two steps that spoil the signature
_RETRY_AFTER = 2.0  # [s] of slow driving before a spoilt signature is tried again
_LAG_FIT_PERIOD, _LAG_REFIT = 1.0, 10.0  # [s] between fits of the lag: on probation, and after it
_PROBATION = 3.0  # [s] after it is verified, for which its neighbours' poses are still logged
_CARRIED, _SET_DOWN_FOR = 0.03, 2.0  # [m] and [s] after which a stopped robot tries again


class Verification:
    """The verification of one robot.

    done:   it may drive at full speed.
    paused: set while a caller asks it to stand still, so that it makes no move of its own.
    """

    def __init__(self, scenario: Scenario, name: str, drive: Drive) -> None:
        self._scenario, self._name, self._drive = scenario, name, drive
        self._signature = Signature(scenario, name, drive) if drive.model.differential else None
        self.paused = False
        self._reset()

    def _reset(self) -> None:
        self.done = self._wrong = self._heading_seen = self._failed_once = False
        self._signed = self._signature is None
        self._fault: Reason | None = None
        self._offset: float | None = None
        self._lag: float | None = None
        self._signing_since: float | None = None
        self._signing_from = 0j
        self._found_at: complex | None = None  # where it was found at fault
        self._commanded = 0.0  # [m] at the faster wheel, in all
        self._forward = self._last_forward = 0.0  # [m] of the centre: in all, and lately
        self._straight_due, self._straight = False, ZERO
        self._last_side = 0.0  # of its heading, to which it last travelled
        self._stillness = Stillness(self._drive.model, self._scenario.safety)
        self._unanswered = False  # its pose has stood still, so it makes its turns without delay
        self._told, self._travelled = 0.0, 0j  # [m] along the commanded direction, lately
        self._rest: tuple[complex, float] | None = None  # where it stands stopped, and since when
        self._stopped_on = 0j
        self.restart(self._drive)

    def restart(self, drive: Drive) -> None:
        """Go on after the clock has jumped back. What has been found stays."""
        self._drive, self._log = drive, MotionLog(drive, self._scenario.period)
        self._direction = DirectionCheck(self._scenario, drive)
        self._signing_since = None
        self._stopped_at = self._log_until = self._straight_until = -math.inf
        self._next_lag_fit = self._moving_until = -math.inf
        self._last_limit = self._sign_after = self._undisturbed_until = -math.inf

    def forgive(self) -> None:
        """Verify a robot again if it was stopped or found wanting, since someone has seen to it."""
        if self._fault or self._offset or self._lag:
            self._reset()

    def update(
        self, view: View, segment: MotionSegment | None, out_of_bounds: bool
    ) -> Reason | None:
        """Take this period's view and segment, and return why the robot must stop, if it must.

        `out_of_bounds` says that the audit has a finding, which a motor lag may explain.
        """
        if self._fault:
            return self._while_stopped(view, self._fault)
        if self.done and not (segment or self._wrong):  # it has nothing new to judge
            return None
        if segment:
            self._judge(view.now, self._direction.update(segment))
        if self._signature and self._signing_since is not None:
            self._check_signature(view, self._signature, self._signing_since, segment is not None)
        if segment and self._signed and not (self._wrong or self._lag):
            self._look_for_lag(view.now, out_of_bounds)
        straight = self._straight_due or view.now < self._straight_until
        # A robot at fault first ends its moves, if it can: they tell the faults apart.
        moved = self._signed and (self.done or self._forward > _FORWARD or not straight)
        if self._wrong and (moved or self._strays(view) or self._must_move(view)):
            self._fault, self._stopped_at = _WRONG_MOTION, view.now
            self._log_until = view.now + _DIAGNOSED_AFTER
        elif not (self.done or self._wrong) and self._signed and self._heading_seen:
            self.done, self._log_until = True, view.now + _PROBATION
        return self._fault

    def limit(self, view: View, u_nominal: Input) -> tuple[Input, float]:
        """Return the nominal input to use, and the top speed [m/s] for the QP."""
        if self.done:
            return u_nominal, math.inf
        last, self._last_limit = self._last_limit, view.now
        interrupted = self.paused or view.now - last > _LATE * self._scenario.period
        if self._signing_since is not None and interrupted:
            # It stopped or missed a period, and its base may have done anything meanwhile.
            self._signing_since, self._signed = None, self._wrong
            self._sign_after = view.now + _RETRY_AFTER
        if self._must_move(view):  # standing is no safer, so it has to trust its heading
            self._signing_since = None
            return u_nominal, math.inf
        top = self._top_speed(view)
        if self.paused:
            if view.now < self._straight_until:  # it makes that test again later
                self._straight_due, self._straight_until = True, view.now
            return ZERO, top
        # A straight test of its heading is long, so it waits until the pose is known to be its own.
        if self._signing_since is None and (self._signed or self._wrong):
            if self._straight_due:
                duration = _STRAIGHT_FOR if self._wrong else _IN_DOUBT_FOR
                self._straight_due, self._straight_until = False, view.now + duration
                self._straight = self._straight_input(view)
            enough = self._forward > _FORWARD if self._wrong else self._heading_seen
            if view.now < self._straight_until and not enough:
                return self._straight, math.inf
        if self._signature and not self._signed:
            ready = self._commanded >= _FIRST_MOVE and view.now >= self._sign_after
            due = self._wrong or self._unanswered or (ready and self._has_room(view))
            if due and self._signing_since is None:
                self._signing_since = view.now
                self._signing_from = complex(view.own.x, view.own.y)
            since = self._signing_since
            if since is not None and (omega := self._signature.turn_rate(view.now, since)):
                return (0.0, omega), math.inf
            if since is not None and (self._unanswered or self._failed_once):
                return ZERO, top  # it is in doubt, so it waits for the verdict on its turns
        if self._wrong:
            return ZERO, top
        if self._signature and self._signed:  # its turns are turns, which need no room
            u_nominal = math.copysign(min(abs(u_nominal[0]), top), u_nominal[0]), u_nominal[1]
            top = _TOP_SPEED + self._drive.model.dead_band
        return self._drive.slowed(u_nominal, top), top

    def make_haste(self, now: float) -> None:
        """Let it step out of a person's way at once, whatever the caller asks. Its turns wait."""
        self.paused = False
        if not (self.done or self._wrong):
            self._moving_until = max(self._moving_until, now + _HASTE_FOR)

    def turned_back(self, u_nominal: Input) -> Input:
        """Return a caller's input, or first the turn that gives it back the heading it had.

        A law steers from wherever the turns end, but a caller may drive without feedback.
        """
        if self._signature and self._signed and not (self.paused or self._wrong):
            omega = self._signature.turn_back()
            return (0.0, omega) if omega else u_nominal
        return u_nominal

    def record(self, view: View) -> None:
        """Note the period's view, once its input has been sent."""
        self._log.add(view, with_neighbours=self._on_probation(view.now))

    def warning(self, pushed: bool) -> Reason | None:
        """Return a fault that it drives on with. A robot that is `pushed` goes sideways anyway."""
        if pushed:
            self._offset = None
        if self._wrong:
            return _WRONG_MOTION
        if self._offset:
            return yaw_offset(self._scenario, self._name, self._offset)
        if self._lag:
            text = f"its motors lag by about {self._lag:.2g} s: declare it in safety.motor_lag"
            return Reason(codes.EXCESS_LAG, text)
        return None

    def _check_signature(self, view: View, signature: Signature, since: float, new: bool) -> None:
        """Judge the turns once they are made, or sooner if a `new` segment shows it driving off."""
        drifted = self._scenario.safety.max_disturbance * (view.now - since)
        moved = abs(complex(view.own.x, view.own.y) - self._signing_from) - drifted
        moved -= 2 * self._scenario.safety.position_offset
        if view.now - since >= signature.duration:
            self._signing_since = None
            if signature.stayed_in_place(self._log, since):
                self._undisturbed_until = view.now + _UNDISTURBED_FOR
            if self._wrong or signature.is_followed(self._log, since):
                self._signed, self._unanswered = True, False
            elif self._failed_once:
                self._signed = self._wrong = self._straight_due = True
            else:  # commands that were late or lost can spoil one try
                self._failed_once = True
        elif new and moved > _STRAYED and not signature.is_followed(self._log, since):
            self._wrong, self._found_at = True, self._signing_from  # as with a reversed wheel

    def _judge(self, now: float, motion: Motion) -> None:
        """Take a segment's motion, which the direction check has just seen."""
        direction = self._direction
        self._commanded += motion.most
        self._forward += abs(motion.commanded)
        if direction.wrong and not self._wrong:
            self._wrong = self._straight_due = True
        if direction.angle is not None and abs(direction.angle) > _REPORTED_ANGLE:
            self._offset = direction.angle
        watched = self._signature and self._on_probation(now) and self._signing_since is None
        if watched and self._stillness.update(motion, strict=not self._signed):
            self._unanswered, self._signed, self.done = True, self._wrong and self._signed, False
        if self._heading_seen and not self._offset:
            return
        if size := abs(motion.commanded):
            self._told, self._last_forward = self._told + size, motion.commanded.real
            self._travelled += motion.travel * size / motion.commanded
        known = abs(self._travelled) > _LEAST_TRAVEL * position_error(self._scenario.safety)
        if self._told >= _EVIDENCE and known:
            angle = abs(cmath.phase(self._travelled))
            tested = self._straight_until > -math.inf
            if angle < (STOP_ANGLE if tested else _CLEAR_ANGLE):
                self._heading_seen = True
            if not self._heading_seen:  # a drift can do that to a slow robot, but not to a fast one
                self._straight_due = self._straight_due or not self._wrong
                # If it has just stood still with no drift, the same large angle twice is enough.
                side = math.copysign(1.0, self._travelled.imag) if angle > STOP_ANGLE else 0.0
                if side and side == self._last_side and now < self._undisturbed_until:
                    self._wrong = True
                self._last_side = side
                self._told, self._travelled = 0.0, 0j
            elif self._told >= _STALE_EVIDENCE:
                self._offset = self._offset if angle > _REPORTED_ANGLE else None
                self._told, self._travelled = 0.0, 0j

    def _on_probation(self, now: float) -> bool:
        """Return whether its pose may yet turn out to be another robot's."""
        return now <= self._log_until or not (self.done or self._fault)

    def _look_for_lag(self, now: float, out_of_bounds: bool) -> None:
        """Fit the lag at the end of the probation, and whenever the audit has a finding."""
        ending = now < self._log_until < now + _LAG_FIT_PERIOD
        if self._signature and (ending or out_of_bounds) and now > self._next_lag_fit:
            self._next_lag_fit = now + (_LAG_FIT_PERIOD if self._on_probation(now) else _LAG_REFIT)
            self._lag = excess_lag(self._scenario, self._name, self._log)

    def _strays(self, view: View) -> bool:
        """Return whether it has moved too far since it was found at fault."""
        here = complex(view.own.x, view.own.y)
        if self._found_at is None:
            self._found_at = here
        return abs(here - self._found_at) > _STRAYED

    def _has_room(self, view: View) -> bool:
        """Return whether no drift or neighbour will make it move before it has made its turns."""
        assert self._signature
        drift, duration = self._scenario.safety.max_disturbance, self._signature.duration
        needed = 2 * self._drive.margins.drift_margin + 2 * drift * duration
        clear = all(constraint.slack > needed for constraint in view.lookahead_constraints)
        return clear and not self._is_approached(view, duration)

    def _is_approached(self, view: View, within: float) -> bool:
        """Return whether a neighbour would reach it `within` a time [s], at its present speed."""
        own = view.own
        for other in view.neighbours:
            if other.velocity:
                vx, vy = other.velocity
                closing = (vx * (own.x - other.x) + vy * (own.y - other.y)) / other.distance
                gap = other.distance - own.margins.radius - other.margins.radius
                if closing > _LEAST_SPEED and closing * within > gap:
                    return True
        return False

    def _top_speed(self, view: View) -> float:
        """Return the speed [m/s] that an unverified robot keeps to.

        Until its heading has been seen, that is the least of the centre's -b, which meets every
        constraint whichever way the robot really goes.
        """
        safety, model = self._scenario.safety, self._drive.model
        least, top = _LEAST_SPEED + model.dead_band, _TOP_SPEED + model.dead_band
        if not model.differential:
            least, top = least + 2 * safety.max_disturbance / safety.min_effectiveness, math.inf
        if self._heading_seen:
            return top
        constraints = *view.centre_constraints, *view.passive_constraints
        room = min((-c.min_speed for c in constraints), default=math.inf)
        return max(min(top, room), least)

    def _straight_input(self, view: View) -> Input:
        """Return a straight input: one that outruns any drift, or a slow one for a diagnosis."""
        safety = self._scenario.safety
        speed = _LEAST_SPEED + self._drive.model.dead_band
        if not self._wrong:  # go on as before, so that the evidence adds up
            speed += 2 * safety.max_disturbance / safety.min_effectiveness
            return math.copysign(speed, self._last_forward), 0.0
        nearest = min(view.centre_constraints, key=lambda c: c.slack, default=None)
        back = nearest and math.cos(nearest.away) < 0.0 and self._drive.model.reverses
        return -speed if back else speed, 0.0

    def _must_move(self, view: View) -> bool:
        """Return whether a drift or a neighbour has lately left it no choice but to move."""
        backing = any(constraint.min_speed > 0.0 for constraint in view.lookahead_constraints)
        if backing or self._is_approached(view, 2 / self._drive.margins.gain):
            self._moving_until = view.now + _TRUSTED_FOR
        return view.now < self._moving_until

    def _while_stopped(self, view: View, fault: Reason) -> Reason | None:
        """Return the fault, named. After a passing one, try again once carried off and set down."""
        if fault is _WRONG_MOTION and view.now >= self._stopped_at + _DIAGNOSED_AFTER:
            self._fault = fault = diagnose(self._scenario, self._name, self._log)
        if view.outlier or fault.code not in _PASSING:
            return fault
        here = complex(view.own.x, view.own.y)
        carried = _CARRIED + 2 * self._scenario.safety.position_offset
        if self._rest is None:
            self._rest, self._stopped_on = (here, view.now), here
        elif abs(here - self._rest[0]) > 2 * position_error(self._scenario.safety) + _AT_REST:
            self._rest = here, view.now
        elif view.now - self._rest[1] > _SET_DOWN_FOR and abs(here - self._stopped_on) > carried:
            self._reset()
            return None
        return fault
