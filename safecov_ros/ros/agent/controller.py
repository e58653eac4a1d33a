"""One robot's Agent inside its node: its missions, and its steps, which may be slow or fail."""

from __future__ import annotations

import functools
import gc
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from ...control import Agent, Command, codes
from ...control.planning.goals import PreparedMission
from ...control.state import Reason
from ...scenario import Mission, Scenario
from ...scenario.field import is_learned
from ..common.mission_subscription import in_background
from .inputs import SharedInputs
from .overtaking import Step

# After a step that was dropped, the agent rests for this many times the CPU time that it took.
# Chosen to leave four fifths of the process to the other agents.
_REST = 4
# After this many steps in a row that each took over a tenth of a period, the next gets a thread of
# its own. One alone may only show that the host was busy.
_SLOW_STEPS, _SLOW_SHARE = 2, 0.1
_SLOW = Reason(codes.SLOW_STEP, "its control step takes longer than a period")


class Controller:
    """Owns an Agent, which nothing else may touch while a step of it runs on another thread.

    failure:   what went wrong, once the Agent can no longer be trusted; or "".
    learns:    whether the mission in force needs the robots' readings.
    step_time: the wall time that the last step took [s].
    """

    def __init__(self, scenario: Scenario, name: str, inputs: SharedInputs) -> None:
        self._agent, self._inputs = Agent(scenario, name, inputs.margins), inputs
        self._slow = _SLOW_SHARE * scenario.period  # [s]
        self._mission: Mission | None = None  # the last that it has begun to prepare
        self._preparation: Future[PreparedMission] | None = None
        self._calls: list[Callable[[], None]] = []
        self._step: Step | None = None
        self._dropped, self._slow_steps, self._rests_until = False, 0, 0.0
        self._begun_at = 0.0
        self.has_mission = self.learns = False
        self.failure, self.step_time = "", 0.0

    @property
    def stepping(self) -> bool:
        """Whether a step has begun, and `finish_step` has not yet seen its end."""
        return self._step is not None

    @property
    def preparing(self) -> bool:
        """Whether a mission has arrived, and is being prepared."""
        return self._preparation is not None

    @property
    def disabled(self) -> bool:
        """Whether the last step stopped for a fault of the robot's own."""
        return self._agent.disabled

    @property
    def hold(self) -> Reason | None:
        """Set until a step is in time again. The Agent must not believe that its robot drives."""
        return _SLOW if self._dropped else None

    def call(self, method: Callable[..., None], *arguments: Any) -> None:
        """Call a method of Agent before the next step."""
        if not self.failure:
            self._calls.append(functools.partial(method, self._agent, *arguments))

    def impediment(self) -> Reason | None:
        """Return why no step can begin in this period. One that still runs is then too late."""
        if self._step:
            self._dropped = True
            self._step.end_if_endless()
        if self.failure:
            return Reason(codes.AGENT_FAILED, f"its agent has failed: {self.failure}")
        if self._step or time.monotonic() < self._rests_until:
            return _SLOW
        return None

    def begin_step(self, *arguments: Any) -> Step:
        """Return a call of Agent.step, for the caller to run."""
        calls, self._calls, self._begun_at = self._calls, [], time.monotonic()
        for call in calls:
            call()
        work = functools.partial(self._agent.step, *arguments)
        self._step, self._dropped = Step(work, aside=self._slow_steps >= _SLOW_STEPS), False
        return self._step

    def finish_step(self, deadline: float) -> Command | None:
        """Return the command of a step that has ended within `deadline` [s], or raise its error."""
        if (step := self._step) is None or step.outcome is None:
            return None
        self._step, self.step_time = None, step.duration
        if isinstance(step.outcome, BaseException):
            raise step.outcome
        self._slow_steps = self._slow_steps + 1 if step.duration > self._slow else 0
        self._dropped = self._dropped or time.monotonic() - self._begun_at > deadline
        if self._dropped:
            self._rests_until = time.monotonic() + _REST * step.cpu_time
        return None if self._dropped or self.failure else step.outcome

    def update_mission(self) -> None:
        """Prepare the newest mission in the background, and adopt it between two steps.

        Raises ScenarioError, and keeps the old mission, if the robot cannot serve the new one.
        """
        if self._step or self.failure:
            return
        if self._preparation is None:
            if (mission := self._inputs.mission) and mission is not self._mission:
                self._mission = mission
                self._preparation = in_background(functools.partial(self._prepare, mission))
        elif self._mission and self._preparation.done():
            finished, self._preparation = self._preparation, None
            self._agent.set_mission(finished.result())
            if not self.has_mission:
                # Exempt all that is loaded by now from garbage collection: a full pass over it
                # would take a whole control period.
                gc.freeze()
            self.has_mission, self.learns = True, is_learned(self._mission)

    def _prepare(self, mission: Mission) -> PreparedMission:
        with self._inputs.preparing:
            return self._agent.prepare(mission, not self.has_mission)
