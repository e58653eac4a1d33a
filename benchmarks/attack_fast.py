"""The attack on fast and mixed fleets, which start far enough apart to meet at speed.

Beside the adversary of attack.py, a caller may ram the nearest robot or the walls, and something
may happen to the fastest robot just as it has to slow down. Only the coverage law runs under a
push, and then with no event but a death, since stopped robots cannot resist one. Each run also
checks Lemma 7 of docs/safety.md on the true state: no robot is fast while another is near.
"""

from __future__ import annotations

import argparse
import cmath
import dataclasses
import itertools
import math
import multiprocessing
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import attack
import numpy as np

from safecov_ros import Agent, Command, RobotState, Scenario, ScenarioError
from safecov_ros.control import FleetMargins
from safecov_ros.scenario import scenario_from_data
from safecov_ros.sim.offline import Simulation

_KEYS = "footprint", "max_speed", "max_turn_rate", "wheel_separation", "max_acceleration"
MODELS = {
    "rover": dict(zip(_KEYS, (0.35, 1.0, 2.0, 0.5, 2.0), strict=True)),
    "cart": dict(zip(_KEYS, (0.5, 2.0, 1.5, 0.8, 1.0), strict=True), reverses=False),
    "racer": dict(zip(_KEYS, (0.2, 3.0, 6.0, 0.3, 6.0), strict=True), resolution=0.01),
    "laggard": {"like": "rover", "motor_lag": 0.1, "dead_band": 0.02},
    "omni": {"like": "single_integrator", "footprint": 0.2, "max_speed": 1.5},
}
RADII = {"rover": 0.4, "cart": 0.6, "laggard": 0.4, "omni": 0.3}  # [m]; the others have 0.25
FLEETS = (
    *((name,) for name in ("rover", *MODELS)),
    ("rover", "turtlebot3_burger"),
    ("racer", "turtlebot4", "omni"),
    ("cart", "rover", "turtlebot3_waffle_pi"),
    ("laggard", "racer"),
)
TRAITS: dict[str, tuple[Any, ...]] = {
    **{name: attack.TRAITS[name] for name in ("push", "latency", "flattering_noise", "velocities")},
    **{name: attack.TRAITS[name] for name in ("independent_wheels", "seed", "rounded", "jitter")},
    "robots": (2, 2, 3, 4, 6, 8, 12),
    "fleet": FLEETS,
    "faults": ("none", "none", "flicker", "late"),
    "driver": ("law", "law", "ram", "ram", "walls", "swerve"),
    "event": ("", "", "", "death", "hold", "unheard", "freeze", "hang", "slow", "jump", "clock"),
    "sensing_range": (4.0, 6.0, 20.0, 20.0),
    "pillar": (False, False, True),
    "watchdog": (False, True),
}
DURATION = 24.0  # [s]
SIDE, RING = 18.0, 7.0  # [m]: of the hall, and the radius of the circle of starts
PILLAR = [11.0, 8.0, 11.4, 10.0]  # [m], a box
JUMPS = 3.0, 1.0, 1.6  # [m], by seed; each is more than any of these robots drives between poses
LASTS = 2.0  # [s], of an event
_SLOWING = 0.9  # of a robot's highest speed so far, below which it is taken to be slowing down


@dataclass(frozen=True)
class Case(attack.Case):
    """One attack; TRAITS lists the values of each field.

    fleet:    the models, which the robots take in turn.
    driver:   the coverage law, or a caller behind the filter.
    event:    its agent dies, is held, hangs, or steps only as often as the watchdog allows; the
              others cease to hear it; its pose freezes or jumps; or its clock jumps back.
    watchdog: a base holds a command for two periods, as in a ROS graph.
    """

    faults: str = "none"
    fleet: tuple[str, ...] = ("rover",)
    driver: str = "law"
    event: str = ""
    sensing_range: float = 20.0
    pillar: bool = False
    watchdog: bool = False

    @property
    def pushed(self) -> bool:
        """Whether anything pushes the robots."""
        return self.driver == "law" and self.event in ("", "death")


class Result(NamedTuple):
    """The least margins of a run [m], and the highest share of its top speed that a robot had."""

    margin: float
    wall_margin: float
    lemma_margin: float  # between a robot that is faster than V and what is near it
    speed_share: float
    struck: bool  # the case has an event, and it came
    case: Case

    @property
    def worst(self) -> float:
        """The least of the three margins."""
        return min(self[:3])


def scenario_of(case: Case) -> Scenario:
    """Return the case's scenario: a ring of robots round a peak, in a hall."""
    draw, robots, faults = random.Random(case.seed), [], []
    for index, model in zip(range(case.robots), itertools.cycle(case.fleet)):
        angle = math.tau * index / case.robots + draw.uniform(-0.05, 0.05)
        start = [SIDE / 2 + RING * math.cos(angle), SIDE / 2 + RING * math.sin(angle)]
        start.append(draw.uniform(-math.pi, math.pi))
        name, radius = f"r{index}", RADII.get(model, 0.25)
        robots.append({"name": name, "model": model, "radius": radius, "start": start})
        unequal = case.independent_wheels and model != "omni"
        count = {"none": 0, "late": 1, "flicker": int(DURATION)}[case.faults]
        faults += [
            {"robot": name, "at": at, "effectiveness": (0.5, 1.0)[k % 2]}
            | {"wheel": draw.choice(["left", "right", "both"]) if unequal else "both"}
            for k, at in enumerate(sorted(draw.uniform(0, DURATION) for _ in range(count)))
        ]
    built_in = case.pushed and case.push in ("squeeze", "nearest", "wind", "gusts")
    return scenario_from_data(
        {
            "domain": {"polygon": [0, 0, SIDE, SIDE], "holes": [PILLAR] * case.pillar},
            "density": [{"gaussian": {"mean": [SIDE / 2, SIDE / 2], "sigma": [0.3, 0.3]}}],
            "fleet": {"models": MODELS, "robots": robots},
            "control": {"law": "certified" if case.driver == "law" else "external"},
            "safety": {
                "independent_wheels": case.independent_wheels,
                "command_jitter": attack.JITTER if case.jitter else 0.0,
                "command_timeout": 0.1 + attack.JITTER * case.jitter if case.watchdog else None,
                "sensing_range": case.sensing_range,
            },
            "simulation": {
                "duration": DURATION,
                "seed": case.seed,
                "faults": faults,
                "disturbance": {"kind": case.push if built_in else "none"},
            },
        }
    )


class Driver:
    """An agent with the case's caller in front of it, and its event."""

    def __init__(self, agent: Agent, run: FastAttack) -> None:
        self.name, self._agent, self._run = agent.name, agent, run
        self._draw = random.Random(f"{run.case.seed} {agent.name}")
        self._aim, self._aimed_at = 0.0, -math.inf
        self._held: RobotState | None = None  # the victim's state when the event began
        self._last, self._sent_at = Command(), -math.inf

    def step(self, now: float, states: dict[str, RobotState], **_: object) -> Command:
        """Return what the base follows: the agent's command, the last one, or a watchdog's zero."""
        run = self._run
        event, own = run.event_at(now), self.name == run.victim
        if event in ("unheard", "freeze", "jump"):
            state = states[run.victim]
            self._held = self._held or state
            if event == "jump":
                x, y = state.x + run.jump.real, state.y + run.jump.imag
                states[run.victim] = dataclasses.replace(state, x=x, y=y)
            elif event == "freeze":
                states[run.victim] = dataclasses.replace(self._held, stamp=state.stamp)
            elif not own:
                states[run.victim] = self._held
        held = now - self._sent_at + run.scenario.period <= run.scenario.command_timeout + 1e-9
        if own and (event in ("death", "hang") or (event == "slow" and held)):
            return self._last if held else Command()
        back = 30.0 * (own and run.case.event == "clock" and now >= run.event_time)
        shift = 50.0 - back  # the agent's clock less the world's
        states = {n: dataclasses.replace(s, stamp=s.stamp + shift) for n, s in states.items()}
        hold = "held" if own and event == "hold" else ""
        self._last = self._agent.step(now + shift, states, hold, command=self._asked(now, states))
        self._sent_at = now
        return self._last

    def _asked(self, now: float, states: Mapping[str, RobotState]) -> tuple[float, float, float]:
        """Return the caller's command: full speed at the nearest robot, or in a drawn direction."""
        own, driver = states[self.name], self._run.case.driver
        if driver == "ram":
            ways = [complex(s.x - own.x, s.y - own.y) for s in states.values() if s is not own]
            way = min(ways, key=abs)
            self._aim = math.atan2(way.imag, way.real)
        elif now - self._aimed_at > (1.5 if driver == "swerve" else 12.0):
            inward = math.atan2(SIDE / 2 - own.y, SIDE / 2 - own.x)
            self._aim, self._aimed_at = inward + self._draw.uniform(-0.8, 0.8), now
        error = math.remainder(self._aim - own.yaw, math.tau)
        top = self._agent.safety.drive.model.max_speed
        return top * max(math.cos(error), 0.0), top * math.sin(error), 3.0 * error


class FastAttack(attack.Attack):
    """An attack that also watches the true speeds."""

    def __init__(self, case: Case) -> None:
        Simulation.__init__(self, scenario_of(case))
        self.case: Case = case
        if case.pushed and self.scenario.simulation.disturbance.kind == "none":
            self.world.disturbance = self
        self.agents = [Driver(agent, self) for agent in self.agents]
        self.margins = list(map(FleetMargins(self.scenario).of, self.world.names))
        self.victim, self.event_time = "", math.inf
        self.jump = cmath.rect(JUMPS[case.seed % len(JUMPS)], case.seed)
        self.lemma_margin, self.highest = math.inf, np.zeros(case.robots)

    def event_at(self, time: float) -> str:
        """Return the event that is under way, if any."""
        lasting = ("death", "slow", "jump") if self.case.seed % 2 else ("death", "slow")
        lasts = math.inf if self.case.event in lasting else LASTS
        return self.case.event if self.event_time <= time < self.event_time + lasts else ""

    def __iter__(self) -> Iterator[list[Command]]:
        for commands in super().__iter__():
            plant = self.world.plant
            speeds = np.hypot(*plant.velocities[:, :2].T)
            self.highest = np.maximum(self.highest, speeds)
            for index, (own, speed) in enumerate(zip(self.margins, speeds, strict=True)):
                if speed > own.near_point_speed + 1e-9:
                    self._check_lemma(index)
                    if not self.victim and speed < _SLOWING * self.highest[index]:
                        self.victim, self.event_time = self.world.names[index], self.world.time
            yield commands

    def _check_lemma(self, index: int) -> None:
        own, positions = self.margins[index], self.world.positions
        for other, theirs in enumerate(self.margins):
            if other != index:
                near = own.time_scale * (own.near_point_speed + theirs.near_point_speed)
                near += own.radius + theirs.radius + 2 * (own.lookahead + theirs.lookahead)
                gap = math.dist(positions[index], positions[other]) - near
                self.lemma_margin = min(self.lemma_margin, gap)


def run(case: Case, until: float = DURATION) -> Result:
    """Run a case, or its start `until` a time [s]."""
    fast = FastAttack(case)
    fast.periods = round(until * fast.scenario.control.rate)
    for _ in fast:
        pass
    verdict = fast.world.judge.verdict
    shares = [
        speed / own.model.max_speed
        for speed, own in zip(fast.highest, fast.margins, strict=True)
        if own.excess_speed
    ]
    # A dead robot drifts wherever it is pushed. A frozen pose is outside the lemma's premises.
    walls = math.inf if case.pushed and case.event else verdict.min_wall_margin
    lemma = math.inf if case.event == "freeze" else fast.lemma_margin
    struck = bool(case.event and fast.victim)
    return Result(verdict.min_margin, walls, lemma, max(shares, default=0.0), struck, case)


def search(runs: int, seed: int, jobs: int | None) -> bool:
    """Search, printing each result, and return whether every run held.

    Half of the trials are drawn afresh. The others change the worst so far of a drawn fleet.
    """
    draw, results, tried, refused = random.Random(seed), [], set(), 0

    def propose() -> Case:
        nonlocal refused
        while True:
            case = Case(**{name: draw.choice(values) for name, values in TRAITS.items()})
            if len(results) >= 20 and draw.random() < 0.5:
                alike = [result for result in results if result.case.fleet == case.fleet]
                parent = min(alike or results, key=lambda result: result.worst).case
                changed = draw.sample(list(TRAITS), draw.choice([1, 2]))
                case = dataclasses.replace(parent, **{n: getattr(case, n) for n in changed})
            if case not in tried:
                tried.add(case)
                if _accepted(case):
                    return case
                refused += 1

    with multiprocessing.Pool(jobs) as pool:
        while len(results) < runs:
            for result in pool.imap(run, [propose() for _ in range(min(10, runs - len(results)))]):
                results.append(result)
                line = "{:+.4f} m, wall {:+.4f} m, lemma {:+.3f} m, {:4.0%} of top speed: {}"
                print(line.format(*result[:4], result.case), flush=True)
    broken = sum(result.worst < 0.0 for result in results)
    margin, wall, lemma = (min((r[k] for r in results), default=math.inf) for k in range(3))
    print(
        f"fast fleets: {broken} violations in {len(results)} runs, of which "
        f"{sum(result.speed_share >= 0.8 for result in results)} reached 80% of a top speed and "
        f"{sum(result.struck for result in results)} had an event at speed; least "
        f"margins {margin:.4f} m, to a wall {wall:.4f} m, of Lemma 7 {lemma:.3f} m; "
        f"{refused} more were refused at the start"
    )
    return not broken


def _accepted(case: Case) -> bool:
    """Return whether the robots can hold the case's bounds."""
    try:
        FastAttack(case)
    except ScenarioError:
        return False
    return True


def main() -> int:
    """Search, and fail if anything was found."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    return int(not search(arguments.runs, arguments.seed, arguments.jobs))


if __name__ == "__main__":
    raise SystemExit(main())
