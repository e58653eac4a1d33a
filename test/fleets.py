"""Scenarios for tests, and a second plant that shares no code with the built-in world."""

import itertools
import math
import random

from safecov_ros import Agent, RobotState, SafetyFilter
from safecov_ros.scenario import scenario_from_data

PEAK = [{"gaussian": {"mean": [2, 2], "sigma": [0.2, 0.2]}}]
_KEYS = "footprint", "max_speed", "max_turn_rate", "wheel_separation", "max_acceleration"
OWN_MODELS = {
    "rover": dict(zip(_KEYS, (0.35, 1.0, 2.0, 0.5, 2.0), strict=True)),
    "cart": dict(zip(_KEYS, (0.5, 2.0, 4.0, 0.8, 1.0), strict=True)),
    "puck": dict(zip(_KEYS, (0.04, 0.15, 4.0, 0.053, 2.0), strict=True)),
}


def scenario(*starts, density=PEAK, names=None, **overrides):
    """Burgers in [0, 4]² with no drift. `safety__radius=0.3` overrides safety.radius."""
    names = names or [f"r{index}" for index in range(len(starts))]
    robots = [{"name": n, "start": list(s)} for n, s in zip(names, starts, strict=True)]
    data = {
        "domain": {"polygon": [0, 0, 4, 4]},
        "density": density,
        "fleet": {"robots": robots},
        "safety": {"max_disturbance": 0},
    }
    return scenario_from_data(data, {k.replace("__", "."): v for k, v in overrides.items()})


class Base:
    """A unicycle whose wheels ramp each on their own, and that holds its last command."""

    def __init__(self, model, start):
        self.model = model
        self.x, self.y, self.yaw = start
        self.vx = self.vy = 0.0
        self.theta = [1.0, 1.0]
        self.drift = (0.0, 0.0)
        self._wheels = self._target = (0.0, 0.0)

    @property
    def position(self):
        return self.x, self.y

    @property
    def moving(self):
        return any(self._wheels)

    def command(self, v, omega):
        if self.model.resolution:
            v, omega = int(v * 100) / 100, int(omega * 100) / 100
        if not self.model.reverses:
            v = max(v, 0.0)
        rim = omega * self.model.wheel_separation / 2
        self._target = v - rim, v + rim

    def advance(self, dt):
        most = self.model.max_acceleration * dt
        pairs = zip(self._wheels, self._target, strict=True)
        self._wheels = tuple(
            t if abs(t - w) <= most else w + math.copysign(most, t - w) for w, t in pairs
        )
        left, right = (w * theta for w, theta in zip(self._wheels, self.theta, strict=True))
        self.vx = (left + right) / 2 * math.cos(self.yaw) + self.drift[0]
        self.vy = (left + right) / 2 * math.sin(self.yaw) + self.drift[1]
        self.x += self.vx * dt
        self.y += self.vy * dt
        self.yaw += (right - left) / self.model.wheel_separation * dt


def least_distance(bases):
    pairs = itertools.combinations(bases.values(), 2)
    return min((math.dist(a.position, b.position) for a, b in pairs), default=math.inf)


class Fleet:
    """Agents on Bases, through the public API alone.

    `tamper(listener, states)` may change what an agent is given. Robots in `dead` get no commands.
    `agent(scenario, name)` makes each robot's controller.
    States are `lag` seconds old, and off by `noise` [m] in a drawn direction.
    """

    def __init__(self, made, lag=0.05, noise=0.001, velocities=True, agent=Agent):
        self.scenario, self.lag, self.noise, self.velocities = made, lag, noise, velocities
        self.bases = {n: Base(made.model_of(n), r.start) for n, r in made.robots.items()}
        self.agents = {name: agent(made, name) for name in made.robots}
        self.tamper = lambda listener, states: states
        self.each_substep = lambda: None
        self.dead, self.commands = set(), {}
        self.now, self.least = 1000.0, least_distance(self.bases)
        self._random = random.Random(0)
        self._history = [(self.now - lag, self._truth())]

    def run(self, seconds):
        """Run for a time, and return every period's commands."""
        return [self.step() for _ in range(round(seconds * self.scenario.control.rate))]

    def step(self):
        while len(self._history) > 1 and self._history[0][0] < self.now - self.lag - 1e-10:
            self._history.pop(0)
        stamp, truth = self._history[0]
        states = {name: self._measure(stamp, *values) for name, values in truth.items()}
        self.commands = {
            name: agent.step(self.now, self.tamper(name, dict(states)))
            for name, agent in self.agents.items()
            if name not in self.dead
        }
        for name, command in self.commands.items():
            self.bases[name].command(command.vx, command.wz)
        for _ in range(5):
            self.each_substep()
            for base in self.bases.values():
                base.advance(self.scenario.period / 5)
            self.now += self.scenario.period / 5
            self._history.append((self.now, self._truth()))
            self.least = min(self.least, least_distance(self.bases))
        return self.commands

    def kill(self, name):
        self.dead.add(name)
        self.bases[name].command(0.0, 0.0)

    def _truth(self):
        return {name: (b.x, b.y, b.yaw, b.vx, b.vy) for name, b in self.bases.items()}

    def _measure(self, stamp, x, y, yaw, vx, vy):
        angle = self._random.uniform(0, math.tau)
        x, y = x + self.noise * math.cos(angle), y + self.noise * math.sin(angle)
        yaw = math.remainder(yaw + self.noise * self._random.uniform(-10, 10), math.tau)
        return RobotState(stamp, x, y, yaw, *((vx, vy) if self.velocities else ()))


def filtered(controller):
    """Return an `agent` for Fleet that puts `controller(name, now, states)` behind the filter."""

    class Filtered:
        def __init__(self, made, name):
            self.name, self.safety = name, SafetyFilter(made, name)

        def step(self, now, states):
            return self.safety.step(now, states, controller(self.name, now, states))

    return Filtered


def ram(name, now, states):
    """Turn toward the nearest robot, and drive at full speed."""
    own = states[name]
    offsets = [complex(s.x - own.x, s.y - own.y) for other, s in states.items() if other != name]
    toward = min(offsets, key=abs) * complex(math.cos(own.yaw), -math.sin(own.yaw))
    return 0.3, 0.0, 3.0 * math.atan2(toward.imag, toward.real)


def is_zero(command):
    return (command.vx, command.vy, command.wz) == (0.0, 0.0, 0.0)
