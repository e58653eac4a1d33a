"""Runs a scenario in the built-in world and records it, for a script or for `safecov sim`."""

from __future__ import annotations

import os
import reprlib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any

from ..control import RobotState, Site
from ..control.laws.external import velocity_of
from ..metrics.sample import RobotSample
from ..preflight import preflight
from ..report.record.recorder import Recorder
from ..scenario import ScenarioError, load_scenario
from ..scenario.loader import Overrides, Source, override_pairs
from ..scenario.settings import EXTERNAL_LAW
from ..sim.offline import Controller, Simulation
from .result import TIME_BUDGET, RunResult, claim_out

NO_CONTROLLER = (
    "control.law: is external, and no controller gives commands, so no robot will set off; "
    "call simulate(..., controller=f), or start the ROS graph with `safecov up`"
)


def simulate(
    scenario: Source,
    overrides: Overrides = (),
    controller: Controller | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
) -> RunResult:
    """Run a scenario in the built-in world, as `safecov sim` does. Raises ScenarioError.

    `scenario` and `overrides` are as for `load_scenario`. The run is repeatable from
    `simulation.seed`. No file is written unless `out` names a run folder; one that holds a run is
    replaced only with `force`. What `safecov sim` would warn of is a Python warning.

    `controller(name, now, states)` takes the place of `control.law`. It is called for each robot in
    each period with the states that the robot has, and returns the body-frame (vx, vy, wz) to pass
    through the safety filter. None means zero. So does anything but three finite numbers, with a
    warning. An exception from it ends the run and is passed on; `out` then holds the run so far.
    """
    pairs, watched = override_pairs(overrides), None
    if controller is not None:
        if not callable(controller):
            problem = f"{reprlib.repr(controller)} is not a function"
            raise ScenarioError("controller", problem, "give f(name, now, states) -> (vx, vy, wz)")
        pairs.append(("control.law", EXTERNAL_LAW))
        watched = _Watched(controller)
    made = load_scenario(scenario, pairs)
    remarks = [text.removeprefix("Warning: ") for text in preflight(made)] + Site(made).remarks()
    if controller is None and made.control.law == EXTERNAL_LAW:
        remarks.append(NO_CONTROLLER)
    for remark in remarks:
        warnings.warn(remark, stacklevel=2)

    simulation = Simulation(made, watched)
    folder = None if out is None else claim_out(out, force)
    recorder = Recorder(folder, made, in_memory=True)
    record_run(simulation, recorder)
    for problem in filter(None, [watched.problem if watched else "", recorder.error]):
        warnings.warn(problem, stacklevel=2)
    name = folder.name if folder else Path(made.source).stem
    return RunResult(name, made, recorder.contents(), folder)


def record_run(
    simulation: Simulation, recorder: Recorder, should_stop: Callable[[], bool] = lambda: False
) -> dict[str, Any]:
    """Record a run to its end, or until `should_stop` after a period; return the summary.

    The recording is finished after an exception too, and is then marked as incomplete.
    """
    complete = False
    try:
        complete = not any(should_stop() for _ in recorded(simulation, recorder))
    finally:
        summary = recorder.close(complete, TIME_BUDGET)
    return summary


def recorded(simulation: Simulation, recorder: Recorder) -> Iterator[None]:
    """Simulate and record the run, yielding after each period."""
    world = simulation.world
    for commands in simulation:
        poses = world.plant.poses.tolist()
        known = poses, world.nearest, commands, world.conditions, repeat(True), world.readings
        samples = list(map(RobotSample, world.names, *known))
        surroundings = world.movers.surroundings if world.movers else None
        scans = {
            n: scan for n, scan in zip(world.names, world.scanners.newest, strict=True) if scan
        }
        recorder.record(world.time, samples, world.judge.verdict, surroundings, scans)
        yield


class _Watched:
    """Calls a user's controller. `problem` describes its first answer that was no command."""

    def __init__(self, controller: Controller) -> None:
        self._controller, self.problem = controller, ""

    def __call__(
        self, name: str, now: float, states: Mapping[str, RobotState]
    ) -> Sequence[float] | None:
        try:
            answer = self._controller(name, now, states)
        except Exception as error:
            if add_note := getattr(error, "add_note", None):  # from Python 3.11 on
                add_note(f"The controller raised this for {name} at {now:.2f} s.")
            raise
        velocity = velocity_of(answer)
        if velocity is None and answer is not None and not self.problem:
            self.problem = (
                f"the controller returned {reprlib.repr(answer)} for {name} at {now:.2f} s, which "
                "counts as zero; return three finite numbers (vx, vy, wz), or None"
            )
        return velocity or answer
