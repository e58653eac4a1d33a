"""A campaign's trials: every combination of the varied values, each on the same seeds."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ..preflight.starts import require_reachable_starts
from ..scenario import Scenario, ScenarioError, load_scenario
from ..scenario.fields import Number
from ..scenario.fleet import MAX_ROBOTS
from ..scenario.settings import EXTERNAL_LAW, PUSHES
from ..sim.campaign import fleet_size
from ..sim.drawn_surroundings import drawn_keys
from ..sim.offline import Controller, Simulation
from ..sim.trials import KeyPath, Outcome, draw_trial, run_trial
from .controller import ControllerFile, read_controller
from .factors import FLEET_SIZE, Level, key_path, leaves, read_factors

MAX_TRIALS, MAX_COMBINATIONS = 10**6, 10**4  # chosen only to catch a typing error

_SEED, _ROBOTS = ("simulation", "seed"), ("fleet", "robots")
_SIZE = Number(1, MAX_ROBOTS, whole=True)


@dataclass(frozen=True)
class Options:
    """The options that decide what a campaign's rows hold, as they were typed."""

    overrides: list[str] = field(default_factory=list)
    vary: list[str] = field(default_factory=list)
    robots: list[int] = field(default_factory=list)
    controller: str | None = None
    packed: bool = False
    mistakes: bool = False

    def __str__(self) -> str:
        words = [word for override in self.overrides for word in ("--set", override)]
        words += [word for factor in self.vary for word in ("--vary", factor)]
        words += ["--robots", *map(str, self.robots)] if self.robots else []
        words += ["--controller", self.controller] if self.controller else []
        words += ["--packed"] * self.packed + ["--mistakes"] * self.mistakes
        return shlex.join(words)


@dataclass(frozen=True)
class Combination:
    """One value of each factor. The scenario holds its maps and images, so a trial reads no file.

    index:  its place in the plan.
    labels: the value of each varied key.
    sizes:  the fleet sizes that its trials take in turn; empty for the scenario's own fleet.
    kept:   the keys that the values set, which are therefore not drawn.
    packed, mistakes: as in `draw_trial`.
    """

    index: int
    labels: dict[str, str]
    scenario: Scenario
    sizes: Sequence[int]
    kept: frozenset[KeyPath]
    controller: ControllerFile | None
    packed: bool = False
    mistakes: bool = False

    def __str__(self) -> str:
        return _described(self.labels)


@dataclass(frozen=True)
class Trial:
    """One seed of one combination. Calling it runs it."""

    combination: Combination
    seed: int
    robots: int | None

    def __str__(self) -> str:
        return f"seed {self.seed}" + (f" of {self.combination}" if self.combination.labels else "")

    def __call__(self) -> Outcome:
        with self.controller() as controller:
            # The row holds the seed of the draws, also where simulation.seed is varied.
            return dataclasses.replace(run_trial(self.drawn(), controller), seed=self.seed)

    @property
    def key(self) -> tuple[int, int]:
        """The seed and the combination's index. Trials start, and rows stand, in this order."""
        return self.seed, self.combination.index

    def drawn(self) -> Scenario:
        """Return the scenario that it runs."""
        of = self.combination
        return draw_trial(of.scenario, self.seed, self.robots, of.kept, of.packed, of.mistakes)

    def controller(self) -> contextlib.AbstractContextManager[Controller | None]:
        """Load the user's controller, if the trial has one."""
        file = self.combination.controller
        return file.loaded() if file else contextlib.nullcontext()


class Plan:
    """What a campaign is to run. Raises ScenarioError unless every combination can be run.

    `runs` is the number of seeds, which count up from the scenario's.
    """

    def __init__(self, source: str, options: Options, runs: int) -> None:
        Number(1, MAX_TRIALS, whole=True)(runs, "--runs")
        for size in options.robots:
            _SIZE(size, "--robots")
        self.source, self.options, self.factors = source, options, read_factors(options.vary)
        self.controller = (
            None if options.controller is None else read_controller(options.controller)
        )
        count = math.prod(len(factor.levels) for factor in self.factors)
        if count > MAX_COMBINATIONS or count * runs > MAX_TRIALS:
            hint = f"the limits are {MAX_COMBINATIONS:,} combinations and {MAX_TRIALS:,} trials"
            raise ScenarioError("--vary", f"gives {count:,} combinations of {runs:,} runs", hint)
        choices = itertools.product(*(factor.levels for factor in self.factors))
        self.combinations = list(itertools.starmap(self._combination, enumerate(choices)))
        if self.controller and not any(each.controller for each in self.combinations):
            hint = f"leave control.law out, or give it {EXTERNAL_LAW}"
            raise ScenarioError("--controller", "is used by no trial", hint)
        unvaried = (each for each in self.combinations if _SEED not in each.kept)
        first = next((each.scenario.simulation.seed for each in unvaried), 0)
        self.seeds = range(first, first + runs)
        for combination in self.combinations:
            with _errors_placed_in(combination.labels):
                self._rehearse(combination)

    def __len__(self) -> int:
        return len(self.seeds) * len(self.combinations)

    def __iter__(self) -> Iterator[Trial]:
        """Yield the trials seed by seed, so that the combinations advance together."""
        return itertools.starmap(self.trial, itertools.product(self.seeds, self.combinations))

    def trial(self, seed: int, combination: Combination) -> Trial:
        """Return one trial."""
        return Trial(combination, seed, fleet_size(seed - self.seeds.start, combination.sizes))

    def overwritten(self) -> list[str]:
        """Return the keys that --set gives in vain, since every trial draws them."""
        keys = []
        for override in self.options.overrides:
            key = override.partition("=")[0].strip()
            path, first = key_path(key), self.combinations[0]
            is_drawn = path[:2] == ("simulation", "faults") or "start" in path[3:4]
            if path == ("simulation", "disturbance", "kind"):
                is_drawn = first.scenario.simulation.disturbance.kind in ("none", *PUSHES)
            is_drawn |= self.options.mistakes and path[:2] == ("simulation", "mistakes")
            is_drawn |= any(path[: len(p)] == p for p in map(key_path, drawn_keys(first.scenario)))
            if is_drawn and path[0] != "density" and not any(k[:2] == path[:2] for k in first.kept):
                keys.append(key)
        return keys

    def _combination(self, index: int, levels: Sequence[Level]) -> Combination:
        chosen = {factor.key: level for factor, level in zip(self.factors, levels, strict=True)}
        labels, sizes = {key: level.label for key, level in chosen.items()}, self.options.robots
        if FLEET_SIZE in chosen:
            if sizes:
                raise ScenarioError("--robots", f"contradicts --vary {FLEET_SIZE}", "keep one")
            sizes = [int(_SIZE(chosen.pop(FLEET_SIZE).value, f"--vary {FLEET_SIZE}"))]
        kept = frozenset(
            path for key, level in chosen.items() for path in leaves(key_path(key), level.value)
        )
        overrides = [f"control.law={EXTERNAL_LAW}"] if self.controller else []
        overrides += self.options.overrides
        # A section is set before a key inside it, whichever was typed first.
        overrides += [f"{key}={chosen[key].text}" for key in sorted(chosen, key=key_path)]
        with _errors_placed_in(labels):
            scenario = load_scenario(self.source, overrides)
            is_external = scenario.control.law == EXTERNAL_LAW
            if is_external and not self.controller:
                problem = f"under '{EXTERNAL_LAW}' nothing would drive the robots"
                raise scenario.error("control.law", problem, "add --controller FILE.py:FUNCTION")
            if sizes:
                _require_kept_in_resized_fleet(kept, min(sizes))
        controller = self.controller if is_external else None
        packed, mistakes = self.options.packed, self.options.mistakes
        return Combination(index, labels, scenario, sizes, kept, controller, packed, mistakes)

    def _rehearse(self, combination: Combination) -> None:
        """Build the first trial of each fleet size, to refuse bad input before any runs."""
        for seed in self.seeds[: len(PUSHES) * max(len(combination.sizes), 1) : len(PUSHES)]:
            trial = self.trial(seed, combination)
            drawn = trial.drawn()
            if any(path[:2] == _ROBOTS for path in combination.kept):
                require_reachable_starts(drawn)
            with trial.controller() as controller:
                Simulation(drawn, controller)


def _require_kept_in_resized_fleet(kept: frozenset[KeyPath], size: int) -> None:
    """Refuse to vary a robot's name, or a robot that a fleet of `size` lacks."""
    for path in sorted(kept):
        if path[:2] == _ROBOTS and (path[3:] == ("name",) or int(path[2]) >= size):
            problem = f"would be lost when the fleet is resized to {size}"
            hint = "leave the fleet's size out, or vary a key that all robots share"
            raise ScenarioError(f"fleet.robots[{path[2]}].{path[3]}", problem, hint)


def _described(labels: dict[str, str]) -> str:
    return ", ".join(f"{key}={label}" for key, label in labels.items())


@contextlib.contextmanager
def _errors_placed_in(labels: dict[str, str]) -> Iterator[None]:
    """Add a combination to the place of a ScenarioError."""
    try:
        yield
    except ScenarioError as error:
        if not labels:
            raise
        file = error.file.removesuffix(" (with --set)") + (f":{error.line}" if error.line else "")
        place = f"{file} (with {_described(labels)})".lstrip()
        raise ScenarioError(error.key, error.problem, error.hint, place) from None
