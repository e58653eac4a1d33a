"""A base with hidden values, stepped by Euler's method. It shares no code with the calibration."""

import cmath
import collections
import dataclasses
import math
import random

from safecov_ros import RobotState
from safecov_ros.calibration.drive import Drive
from safecov_ros.scenario import MODELS

from fleets import OWN_MODELS, scenario

WHEELED = [name for name, model in MODELS.items() if model.differential]
BASES = scenario((1, 1, 0), fleet__models=OWN_MODELS).models
SUBSTEP = 0.002  # [s]


@dataclasses.dataclass
class Hidden:
    """The truth about one robot and its tracking, in m, s and rad."""

    model: str = "turtlebot3_burger"
    offset: tuple = (0.0, 0.0, 0.0)
    gains: tuple = (1.0, 1.0)
    track_ratio: float = 1.0  # the true track over the firmware's
    dead_band: float = 0.0
    friction: bool = False
    lag: float = 0.0
    acceleration: float = 2.5
    profiled: bool = False  # the firmware ramps the command; otherwise the torque is limited
    delay: float = 0.02  # of a command
    jitter: float = 0.0  # added to that, drawn up to this
    age: float = 0.02  # of a pose on arrival
    stamps: str = "true"  # or arrival, zero, foreign
    rate: float = 20.0
    noise: float = 0.0005  # bounds, or three standard deviations if `gaussian`
    heading_noise: float = 0.005
    gaussian: bool = False
    outliers: float = 0.0
    rounding: float = 0.0

    @property
    def latency(self):
        return self.age + 1 / self.rate + self.delay + self.jitter / 2


def drawn(seed):
    """Return a base drawn from all that a lab may hold."""
    r = random.Random(seed)
    lever = cmath.rect(r.uniform(0, 0.1), r.uniform(0, math.tau))
    gain = r.uniform(0.6, 1.0)
    return Hidden(
        model=WHEELED[seed % len(WHEELED)],
        offset=(lever.real, lever.imag, r.uniform(-math.pi, math.pi)),
        gains=(gain, r.choice([gain, r.uniform(0.6, 1.0)])),
        track_ratio=r.choice([1.0, r.uniform(1.0, 1.08)]),
        dead_band=r.choice([0.0, r.uniform(0.005, 0.04), r.uniform(0.005, 0.04)]),
        friction=r.random() < 0.5,
        lag=r.choice([0.0, r.uniform(0.02, 0.2), r.uniform(0.02, 0.2)]),
        acceleration=r.uniform(0.4, 3.0),
        profiled=r.random() < 0.5,
        delay=r.uniform(0, 0.1),
        jitter=r.uniform(0, 0.01),
        age=r.uniform(0.005, 0.08),
        stamps=r.choice(["true", "true", "arrival", "zero", "foreign"]),
        rate=r.choice([20.0, 30.0, 50.0, 100.0]),
        noise=r.uniform(0.0002, 0.003),
        heading_noise=r.uniform(0.002, 0.03),
        gaussian=r.random() < 0.5,
        outliers=r.choice([0.0, 0.005, 0.02]),
    )


class HiddenBase:
    """Holds its last command. `farthest` is the most that its axle has been from its start."""

    def __init__(self, hidden, start, seed=0):
        self.hidden, self.model = hidden, BASES[hidden.model]
        self.start = self.position = complex(*start[:2])
        self.yaw, self.farthest, self.drift = start[2], 0.0, 0j
        self.time, self.commands = 0.0, []
        self._random = random.Random(seed)
        self._under_way = collections.deque()
        self._told, self._ramped, self._speeds = [0.0, 0.0], [0.0, 0.0], [0.0, 0.0]

    def command(self, v, omega):
        self.commands.append((v, omega))
        if self.model.resolution:
            v, omega = int(v * 100) / 100, int(omega * 100) / 100
        if v < 0 and not self.model.reverses:
            v = omega = 0.0
        rim = omega * self.model.wheel_separation / 2
        due = self.time + self.hidden.delay + self._random.uniform(0, self.hidden.jitter)
        self._under_way.append((due, [v - rim, v + rim]))

    def advance_to(self, time):
        h = self.hidden
        while (dt := min(time - self.time, SUBSTEP)) > 1e-9:
            while self._under_way and self._under_way[0][0] <= self.time + dt / 2:
                self._told = self._under_way.popleft()[1]
            left, right = self._wheel(0, dt), self._wheel(1, dt)
            turn = (right - left) / (self.model.wheel_separation * h.track_ratio) * dt
            self.position += cmath.rect((left + right) / 2 * dt, self.yaw + turn / 2)
            self.position += self.drift * dt
            self.yaw += turn
            self.time += dt
        self.farthest = max(self.farthest, abs(self.position - self.start))

    def pose(self):
        """Return (x, y, yaw) of the markers, as the cameras see them."""
        h, r = self.hidden, self._random
        point = self.position + complex(*h.offset[:2]) * cmath.rect(1, self.yaw)
        yaw = self.yaw + h.offset[2]
        if h.gaussian:
            point += complex(r.gauss(0, h.noise / 3), r.gauss(0, h.noise / 3))
            yaw += r.gauss(0, h.heading_noise / 3)
        else:
            point += cmath.rect(h.noise * math.sqrt(r.random()), r.uniform(0, math.tau))
            yaw += r.uniform(-h.heading_noise, h.heading_noise)
        if r.random() < h.outliers:
            point += cmath.rect(r.choice([0.02, 0.05, 1.0]), r.uniform(0, math.tau))
            yaw += r.choice([0.0, 0.2, math.pi])
        pose = point.real, point.imag, math.remainder(yaw, math.tau)
        return tuple(h.rounding * round(p / h.rounding) for p in pose) if h.rounding else pose

    def _wheel(self, side, dt):
        h, told, speed = self.hidden, self._told[side], self._speeds[side]
        if abs(told) < h.dead_band:
            told = 0.0
        elif h.friction:
            told -= math.copysign(h.dead_band, told)
        target, most = h.gains[side] * told, h.acceleration * dt
        follows = -math.expm1(-dt / h.lag) if h.lag else 1.0
        if h.profiled:
            self._ramped[side] += max(-most, min(most, target - self._ramped[side]))
            self._speeds[side] += (self._ramped[side] - speed) * follows
        else:
            self._speeds[side] += max(-most, min(most, (target - speed) * follows))
        return (speed + self._speeds[side]) / 2


def drive(made, base, tamper=lambda time, poses: poses):
    """Drive r0 of a scenario, and return the record. The other robots stand at their starts.

    `tamper(time, poses)` may change or drop what is heard, given as {name: (x, y, yaw)}.
    It raises what the drive raises, once the base has been sent zero and has come to rest.
    """
    plan, h, epoch = Drive(made, "r0"), base.hidden, 1.7e9
    standing = {name: robot.start for name, robot in made.robots.items()}
    under_way, seen, now = collections.deque(), 0.013, 0.0
    try:
        while True:
            while seen <= now:
                base.advance_to(seen)
                under_way.append((seen, tamper(seen, {**standing, "r0": base.pose()})))
                seen += 1 / h.rate
            base.advance_to(now)
            while under_way and under_way[0][0] + h.age <= now:
                taken, poses = under_way.popleft()
                received = epoch + taken + h.age
                stamps = {"true": epoch + taken, "arrival": received, "zero": 0.0, "foreign": taken}
                for name, pose in poses.items():
                    record = plan.record
                    heard = record.poses if name == "r0" else record.others.setdefault(name, [])
                    heard.append(RobotState(stamps[h.stamps], *pose, received=received))
            if (command := plan.step(epoch + now)) is None:
                return plan.record
            base.command(*command)
            now += plan.period
    finally:
        base.command(0.0, 0.0)
        for step in range(1, 31):
            base.advance_to(now + 0.05 * step)
