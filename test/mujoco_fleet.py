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

from safecov_ros import Agent, RobotState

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


def mjcf(starts):
    """Return the model of a floor with a Burger at each {name: (x, y, yaw)}."""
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
    {"".join(_burger(name, *start) for name, start in starts.items())}
  </worldbody>
  <actuator>{servos}</actuator>
</mujoco>"""


def _as_firmware(value, limit):
    return min(max(int(value * STEPS_PER_UNIT) / STEPS_PER_UNIT, -limit), limit)


class Burgers:
    """The robots' bodies, motors and firmware. Arrays follow the order of `starts`."""

    def __init__(self, starts):
        self._model = mujoco.MjModel.from_xml_string(mjcf(starts))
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

    def advance(self, seconds=TIMESTEP):
        mujoco.mj_step(self._model, self._data, round(seconds / TIMESTEP))


class MujocoFleet:
    """A scenario's agents on Burgers, through the public API alone. Poses come as from mocap.

    least: the least true distance between two robots so far, over every step of the physics [m].
    """

    def __init__(self, scenario, seed=0):
        self.scenario, self.now, self.least = scenario, 1000.0, math.inf
        self.burgers = Burgers({name: robot.start for name, robot in scenario.robots.items()})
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
        commands = {name: agent.step(self.now, states) for name, agent in self.agents.items()}
        for index, command in enumerate(commands.values()):
            self.burgers.command(index, command.vx, command.wz)
        for _ in range(round(self.scenario.period / TIMESTEP)):
            self.burgers.advance()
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
