"""TurtleBot3 Burgers in MuJoCo: physics that shares nothing with the controller's own model.

The model is drawn from the Burger's published size and mass. Each wheel has a velocity servo of
gain k, dry friction f and inertia J. It stands while k x its command is below f, loses f / k of any
faster command, and follows a step with the time constant J / k.
"""

import collections
import math
import random

import mujoco
import numpy as np

from safecov_ros import Agent, RobotState, Scan

WHEEL_RADIUS, WHEEL_WIDTH, WHEEL_SEPARATION = 0.033, 0.018, 0.160  # [m]
MASS, WHEEL_MASS, CASTER_MASS = 1.0, 0.03, 0.005  # [kg]; the first is the whole robot's
LENGTH, HEIGHT = 0.138, 0.192  # [m]
BODY_BEHIND, CASTER_BEHIND, CASTER_RADIUS = 0.032, 0.081, 0.005  # [m] from the axle
MASS_BEHIND, MASS_ABOVE = 0.015, 0.03  # [m] from the axle; the motors and the battery sit low

SERVO_GAIN = 0.1  # k [N m s]
FRICTION = 0.1  # f [N m]; f / k is 1 rad/s, or 0.033 m/s at the rim
ROTOR_INERTIA = 0.0085  # [kg m²] behind the gearbox; the robot's mass adds about 0.0005 to J

MAX_SPEED, MAX_TURN_RATE, MAX_RIM_SPEED = 0.211, 2.635, 0.267  # the firmware's limits
STEPS_PER_UNIT = 100  # the firmware truncates commands to 0.01 m/s and rad/s

TIMESTEP = 0.005  # [s]
LATENCY = 0.05  # [s]
NOISE = 0.001, 0.002  # [m]; the least and the most by which a position is off
HEADING_NOISE = 0.005  # [rad]
OUTLIER, OUTLIER_SHARE = 0.02, 1 / 200  # [m], and of all poses

SCANNER_HEIGHT, THING_HEIGHT, WALL_THICKNESS = 0.17, 0.5, 0.1  # [m]
NO_RETURN = {"zero": 0.0, "nan": math.nan, "inf": math.inf}


def _wheel(name, y):
    return f"""
      <body pos="0 {y} 0">
        <joint name="{name}" axis="0 1 0" armature="{ROTOR_INERTIA}" frictionloss="{FRICTION}"
               solreffriction="{2 * TIMESTEP} 1" solimpfriction="0.9999 0.9999 0.001"/>
        <geom type="ellipsoid" size="{WHEEL_RADIUS} {WHEEL_WIDTH / 2} {WHEEL_RADIUS}"
              mass="{WHEEL_MASS}"/>
      </body>"""


def _burger(name, x, y, yaw):
    """The body's origin is the middle of the axle. The caster slides without friction."""
    mass = MASS - 2 * WHEEL_MASS - CASTER_MASS
    width, height = WHEEL_SEPARATION - WHEEL_WIDTH, HEIGHT - 2 * CASTER_RADIUS
    sides = (width, height), (LENGTH, height), (LENGTH, width)
    inertia = " ".join(str(mass * (a * a + b * b) / 12) for a, b in sides)
    return f"""
    <body name="{name}" pos="{x} {y} {WHEEL_RADIUS}" euler="0 0 {yaw}">
      <freejoint name="{name}"/>
      <inertial pos="{-MASS_BEHIND} 0 {MASS_ABOVE}" mass="{mass}" diaginertia="{inertia}"/>
      <geom type="box" size="{LENGTH / 2} {width / 2} {height / 2}"
            pos="{-BODY_BEHIND} 0 {HEIGHT - height / 2 - WHEEL_RADIUS}"/>
      <geom type="sphere" size="{CASTER_RADIUS}" condim="1" priority="1"
            pos="{-CASTER_BEHIND} 0 {CASTER_RADIUS - WHEEL_RADIUS}"/>
      {_wheel(f"{name}/left", WHEEL_SEPARATION / 2)}
      {_wheel(f"{name}/right", -WHEEL_SEPARATION / 2)}
    </body>"""


def _box(a, b, width):
    """A box that stands on the right of the line from a to b."""
    (ax, ay), (bx, by) = a, b
    length, yaw = math.dist(a, b), math.atan2(by - ay, bx - ax)
    x, y = (ax + bx + width * math.sin(yaw)) / 2, (ay + by - width * math.cos(yaw)) / 2
    size = f"{length / 2} {width / 2} {THING_HEIGHT}"
    return f'<geom type="box" size="{size}" pos="{x} {y} 0" euler="0 0 {yaw}"/>'


def _clockwise(ring):
    turn = sum(ax * by - ay * bx for (ax, ay), (bx, by) in _sides(ring))
    return list(ring)[:: -1 if turn > 0 else 1]


def _sides(ring):
    return zip(ring, [*ring[1:], ring[0]], strict=True)


def scenery(scenario):
    """Return the walls and the things, which are discs and rectangles that stand, as geoms."""
    rings = [_clockwise(scenario.domain.polygon)[::-1], *map(_clockwise, scenario.domain.holes)]
    geoms = [_box(a, b, WALL_THICKNESS) for ring in rings for a, b in _sides(ring)]
    for thing in scenario.simulation.things:
        x, y = thing.position or (0.0, 0.0)
        if thing.radius:
            size = f"{thing.radius} {THING_HEIGHT}"
            geoms.append(f'<geom type="cylinder" size="{size}" pos="{x} {y} 0"/>')
        else:
            a, b, c, _ = _clockwise([(x + dx, y + dy) for dx, dy in thing.polygon])
            geoms.append(_box(a, b, math.dist(b, c)))
    return "".join(geoms)


def mjcf(starts, geoms=""):
    """Return the model of a floor with these geoms, and a Burger at each {name: (x, y, yaw)}."""
    servos = "".join(
        f'<velocity joint="{name}/{side}" kv="{SERVO_GAIN}"/>'
        for name in starts
        for side in ("left", "right")
    )
    return f"""<mujoco>
  <compiler angle="radian"/>
  <option timestep="{TIMESTEP}" integrator="implicitfast" cone="elliptic" impratio="10"/>
  <worldbody>
    <geom type="plane" size="0 0 1"/>
    {geoms}
    {"".join(_burger(name, *start) for name, start in starts.items())}
  </worldbody>
  <actuator>{servos}</actuator>
</mujoco>"""


def _as_firmware(value, limit):
    return min(max(int(value * STEPS_PER_UNIT) / STEPS_PER_UNIT, -limit), limit)


class Burgers:
    """The robots' bodies, motors and firmware. Arrays follow the order of `starts`."""

    def __init__(self, starts, geoms=""):
        self._model = mujoco.MjModel.from_xml_string(mjcf(starts, geoms))
        self._bodies = [self._model.body(name).id for name in starts]
        self._data = mujoco.MjData(self._model)
        self._qpos = self._data.qpos.reshape(len(starts), -1)  # position, quaternion, wheels
        self._qvel = self._data.qvel.reshape(len(starts), -1)
        self._targets = self._data.ctrl.reshape(len(starts), 2)

    @property
    def positions(self):
        """The true (x, y) of each axle's middle [m]."""
        return self._qpos[:, :2].copy()

    @property
    def yaws(self):
        """The true headings [rad]."""
        w, x, y, z = self._qpos[:, 3:7].T
        return np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))

    @property
    def speeds(self):
        """The true speeds over the floor [m/s]."""
        return np.hypot(*self._qvel[:, :2].T)

    def command(self, index, v, omega):
        """Give one robot a command, which it holds until the next."""
        v, omega = _as_firmware(v, MAX_SPEED), _as_firmware(omega, MAX_TURN_RATE)
        rims = v + np.array([-1, 1]) * omega * WHEEL_SEPARATION / 2
        self._targets[index] = rims.clip(-MAX_RIM_SPEED, MAX_RIM_SPEED) / WHEEL_RADIUS

    def cast(self, index, mount, angles):
        """Return MuJoCo's range along each beam of a scanner, which tilts with the body; or inf."""
        body = self._bodies[index]
        turn = self._data.xmat[body].reshape(3, 3)
        origin = self._data.xpos[body] + turn @ (*mount[:2], SCANNER_HEIGHT - WHEEL_RADIUS)
        flat = np.column_stack([np.cos(angles + mount[2]), np.sin(angles + mount[2]), 0 * angles])
        hit = np.zeros(1, np.int32)
        rays = flat @ turn.T
        ranges = [
            mujoco.mj_ray(self._model, self._data, origin, r, None, 1, body, hit) for r in rays
        ]
        return np.where(np.array(ranges) < 0, math.inf, ranges)

    def advance(self, seconds=TIMESTEP):
        mujoco.mj_step(self._model, self._data, round(seconds / TIMESTEP))


class Scanner:
    """A scanner that spins, as `simulation.scanner` describes it. `newest` is its last sweep.

    Each step of the physics casts the beams that are due, so a moving robot's scan is skewed.
    """

    def __init__(self, scenario, lidar, burgers, index, seed):
        self._settings = settings = scenario.simulation.scanner
        self._lidar, self._burgers, self._index = lidar, burgers, index
        self._random = np.random.default_rng([seed, index])
        increment = min(settings.field_of_view / (settings.beams - 1), math.tau / settings.beams)
        self._increment = -increment if settings.clockwise else increment
        self._angles = self._increment * (np.arange(settings.beams) - (settings.beams - 1) / 2)
        self._batches = np.array_split(self._angles, round(lidar.period / TIMESTEP))
        self._ranges, self._stamp, self.newest = [], 0.0, None

    def spin(self, now):
        if not self._ranges:
            self._stamp = now
        angles = self._batches[len(self._ranges)]
        self._ranges.append(self._burgers.cast(self._index, self._lidar.mount, angles))
        if len(self._ranges) == len(self._batches):
            self.newest, self._ranges = self._scan(np.concatenate(self._ranges)), []

    def _scan(self, ranges):
        settings, noise = self._settings, self._lidar.noise
        ranges += self._random.uniform(-noise, noise, len(ranges))
        returned = (ranges >= settings.range_min) & (ranges <= settings.range_max)
        returned &= self._random.random(len(ranges)) >= settings.dropout
        return Scan(
            self._stamp,
            self._angles[0],
            self._increment,
            np.where(returned, ranges, NO_RETURN[settings.no_return]),
            settings.range_min,
            settings.range_max,
            self._lidar.period / len(ranges),
        )


class MujocoFleet:
    """A scenario's agents on Burgers, through the public API alone. Poses come as from mocap.

    With a `lidar`, the walls and things are solid, and each robot has a Scanner.

    least: the least true distance between two robots so far, over every step of the physics [m].
    """

    def __init__(self, scenario, seed=0, controller=None):
        self.scenario, self.now, self.least = scenario, 1000.0, math.inf
        starts = {name: robot.start for name, robot in scenario.robots.items()}
        self.burgers = Burgers(starts, scenery(scenario) if scenario.lidar else "")
        self._controller = controller or (lambda name, now, states: None)
        lidars = {name: scenario.lidar_of(name) for name in starts}
        self._scanners = {
            name: Scanner(scenario, lidar, self.burgers, index, seed)
            for index, (name, lidar) in enumerate(lidars.items())
            if lidar
        }
        self.agents = {name: Agent(scenario, name) for name in scenario.robots}
        self._random = random.Random(seed)
        self._pairs = np.triu_indices(len(self.agents), 1)
        kept = round(LATENCY / TIMESTEP) + 1
        self._history = collections.deque([self._truth()] * kept, kept)

    def run(self, seconds):
        """Run for a time, and return every period's commands."""
        return [self.step() for _ in range(round(seconds * self.scenario.control.rate))]

    def step(self):
        """Run one control period, and return its commands by name."""
        poses = zip(self.agents, *self._history[0], strict=True)
        states = {name: self._measure(*position, yaw) for name, position, yaw in poses}
        scans = {name: scanner.newest for name, scanner in self._scanners.items()}
        commands = {
            name: agent.step(
                self.now,
                states,
                command=self._controller(name, self.now, states),
                scan=scans.get(name),
            )
            for name, agent in self.agents.items()
        }
        for index, command in enumerate(commands.values()):
            self.burgers.command(index, command.vx, command.wz)
        for step in range(round(self.scenario.period / TIMESTEP)):
            self.burgers.advance()
            for scanner in self._scanners.values():
                scanner.spin(self.now + step * TIMESTEP)
            self._history.append(self._truth())
            first, second = (self.burgers.positions[side] for side in self._pairs)
            self.least = np.hypot(*(first - second).T).min(initial=self.least)
        self.now += self.scenario.period
        return commands

    def _truth(self):
        return self.burgers.positions.tolist(), self.burgers.yaws.tolist()

    def _measure(self, x, y, yaw):
        draw = self._random
        error = OUTLIER if draw.random() < OUTLIER_SHARE else draw.uniform(*NOISE)
        angle = draw.uniform(0, math.tau)
        yaw = math.remainder(yaw + draw.uniform(-HEADING_NOISE, HEADING_NOISE), math.tau)
        x, y = x + error * math.cos(angle), y + error * math.sin(angle)
        return RobotState(self.now - LATENCY, x, y, yaw)
