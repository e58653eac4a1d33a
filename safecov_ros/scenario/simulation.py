"""The `simulation` section."""

from __future__ import annotations

from dataclasses import dataclass

from .bystanders import MAX_BYSTANDERS
from .field import FieldSpec
from .fields import Choice, ListOf, Number, Section, flag, key
from .fleet import ROS_NAME
from .settings import MAX_DURATION, MISTAKES, PUSHES
from .simulated_sensors import PoseError, Scanner
from .surroundings import MAX_THINGS, Person, Thing


@dataclass(frozen=True)
class Fault:
    """One entry of `simulation.faults`."""

    robot: str = key(ROS_NAME, "the robot's name")
    effectiveness: float = key(Number(0, 1), "the share of a command that is delivered")
    at: float = key(Number(0, MAX_DURATION), "from when, in s", 0.0)
    wheel: str = key(Choice(("both", "left", "right")), "which wheel", "both")


@dataclass(frozen=True)
class Disturbance:
    """The `simulation.disturbance` section."""

    kind: str = key(Choice(("none", *PUSHES, "steady", "paper")), "what pushes the robots", "none")
    magnitude: float | None = key(
        Number(0, 1000),
        "its norm in m/s, or d_max for kind paper; default: safety.max_disturbance",
        None,
    )


@dataclass(frozen=True)
class Motors:
    """The `simulation.motors` section: how wheeled bases really follow their commands."""

    lag: float | None = key(Number(0, 2), "time constant, in s; default: safety.motor_lag", None)
    delay: float = key(Number(0, 10), "until a command reaches the base, in s", 0.0)
    dead_band: float | None = key(
        Number(0, 1),
        "rim speed below which a wheel stands, in m/s; default: safety.dead_band",
        None,
    )
    friction: bool = key(flag, "true: the dead band is taken off faster commands too", False)
    imbalance: float = key(
        Number(0, 1), "one wheel of each robot loses a drawn share of its speed, up to this", 0.0
    )


@dataclass(frozen=True)
class Outliers:
    """The `simulation.outliers` section: single poses that are far off."""

    share: float = key(Number(0, 1), "of all poses", 0.0)
    size: float = key(Number(0, 100), "how far off each is, in m", 0.02)


@dataclass(frozen=True)
class Mistake:
    """One entry of `simulation.mistakes`."""

    robot: str = key(ROS_NAME, "the robot's name")
    kind: str = key(Choice(MISTAKES), "what was set up wrongly")
    angle: float = key(Number(-7, 7), "what a yaw_offset adds to the yaw, in rad", 3.1416)
    other: str | None = key(ROS_NAME, "the other robot of crossed_bodies", None)


@dataclass(frozen=True)
class Simulation:
    """The `simulation` section: what a simulated world really does."""

    duration: float = key(Number(1e-3, MAX_DURATION), "length of a run, in s", 60.0)
    seed: int = key(Number(0, 2**63, whole=True), "seeds noise, latency and disturbance", 0)
    faults: tuple[Fault, ...] = key(ListOf(Section(Fault), 100_000), "losses of drive", ())
    disturbance: Disturbance = key(Section(Disturbance), "the drift", Disturbance())
    latency: float | None = key(
        Number(0, 10),
        "states are half this to this old, in s; default: safety.max_latency less motors.delay",
        None,
    )
    position_noise: float | None = key(Number(0, 10), "default: safety.position_noise", None)
    heading_noise: float | None = key(Number(0, 3), "default: safety.heading_noise", None)
    clock: str = key(
        Choice(("auto", "wall", "lockstep")),
        "the built-in world's clock in a ROS graph; lockstep waits for every agent each period, "
        "and auto takes it above 50 Hz or where max_latency is under 1.5 periods",
        "auto",
    )
    motors: Motors = key(Section(Motors), "lag, delay, dead band and unequal wheels", Motors())
    outliers: Outliers = key(Section(Outliers), "poses that are far off", Outliers())
    mistakes: tuple[Mistake, ...] = key(ListOf(Section(Mistake), 4096), "errors of set-up", ())
    people: tuple[Person, ...] = key(
        ListOf(Section(Person), MAX_BYSTANDERS), "where the bystanders walk", ()
    )
    things: tuple[Thing, ...] = key(
        ListOf(Section(Thing), MAX_THINGS), "obstacles that the domain does not show", ()
    )
    scanner: Scanner = key(Section(Scanner), "the scanners, if lidar is given", Scanner())
    localization: PoseError = key(Section(PoseError), "a lasting error of position", PoseError())
    field: FieldSpec | None = key(
        Section(FieldSpec), "the true field that robots read, for a learned density", None
    )
