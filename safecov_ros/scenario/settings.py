"""The `control` and `safety` sections, and the laws, pushes and mistakes that a file may name."""

from __future__ import annotations

from dataclasses import dataclass

from .fields import Choice, Number, Section, flag, key

MAX_DURATION = 7 * 86_400

EXTERNAL_LAW = "external"  # the commands come from the user's own controller
LAWS = ("certified", "paper", "nominal", EXTERNAL_LAW)
UNFILTERED_LAWS = ("paper", "nominal")  # for comparison; every other law passes the safety filter
PUSHES = ("wind", "gusts", "squeeze", "nearest")  # the disturbances that campaigns draw from
MISTAKES = (
    "yaw_offset",
    "clockwise_yaw",
    "mirrored_frame",
    "left_reversed",
    "right_reversed",
    "both_reversed",
    "crossed_bodies",
)

_POSITIVE = Number(1e-9, 1e6)


@dataclass(frozen=True)
class PaperSettings:
    """The symbols of the paper's Theorem 1. Defaults are the printed values."""

    alpha: float = key(Number(1e-3, 0.999), "alpha, the least effectiveness", 0.1)
    mu: float = key(_POSITIVE, "mu, the barrier's gain, in 1/s", 2.0)
    nu: float = key(_POSITIVE, "nu, the width of the weights' projection, in m/s", 0.1)
    harmonics: int = key(Number(0, 100, whole=True), "l; the basis has N = 2 l + 1 terms", 5)
    period: float = key(_POSITIVE, "T, the period of the Fourier basis, in s", 30.0)
    weight_bound: float = key(_POSITIVE, "d-bar, the bound on each weight, in m/s", 20.0)
    residual_bound: float = key(Number(0), "E, the bound on the series' residual, in m/s", 0.2)
    neighbour_speed: float = key(Number(0), "V_z, the bound on a neighbour's speed, in m/s", 10.0)
    k_fraction: float = key(Number(1e-9, 1), "K as a fraction of its upper bound", 1.0)
    q_fraction: float = key(Number(1e-9, 1), "Q as a fraction of its upper bound", 1.0)
    initial_theta: float = key(Number(-0.5, 0.5), "theta-hat at the start", 0.0)
    lookahead: float = key(Number(1e-3, 10), "a differential drive's look-ahead, in m", 0.05)


@dataclass(frozen=True)
class Control:
    """The `control` section."""

    law: str = key(
        Choice(LAWS),
        "the control law; external filters the commands of a controller of your own, and only it "
        "and certified carry the guarantee",
        LAWS[0],
    )
    rate: float = key(Number(0.1, 100_000), "control periods per second", 20.0)
    solver: str = key(Choice(("exact", "osqp")), "the QP's back end", "exact")
    gain: float = key(Number(1e-3, 1e3), "speed toward the centroid per m of distance, 1/s", 1.0)
    adaptive: bool = key(flag, "false: steer without the estimates", True)
    paper: PaperSettings = key(Section(PaperSettings), "for law: paper", PaperSettings())


@dataclass(frozen=True)
class Safety:
    """The `safety` section: what the guarantee may assume."""

    radius: float = key(Number(1e-3, 100), "centres stay 2 x radius apart, in m", 0.25)
    wall_clearance: float | None = key(
        Number(0, 100), "centre to wall or hole, in m; default: the model's footprint", None
    )
    min_effectiveness: float = key(
        Number(0.01, 1), "alpha: the actuators deliver between alpha and 1 of a command", 0.5
    )
    independent_wheels: bool = key(flag, "true: each wheel has its own effectiveness", False)
    max_disturbance: float = key(Number(0, 1000), "norm of the unknown drift, in m/s", 0.02)
    max_latency: float = key(Number(0, 10), "age of a state when it is used, in s", 0.1)
    position_noise: float = key(Number(0, 10), "norm of the position error, in m", 0.002)
    heading_noise: float = key(Number(0, 3), "size of the yaw error, in rad", 0.02)
    sensing_range: float = key(Number(1e-3), "robots farther off are not seen, in m", 3.0)
    command_timeout: float | None = key(
        Number(1e-5, 60),
        "longest time that a base follows one command, or an agent one on cmd_vel_in, in s; "
        "default: one control period plus the jitter, and two periods in a ROS graph",
        None,
    )
    command_jitter: float | None = key(
        Number(0, 5),
        "most by which the time between two commands at the base differs from a period, in s; "
        "default: 0, and a fifth of a period in a ROS graph",
        None,
    )
    motor_lag: float | None = key(
        Number(0, 2), "bound on the motors' time constant, in s; default: none", None
    )
    dead_band: float | None = key(
        Number(0, 1), "rim speed below which a wheel may not turn, in m/s; default: none", None
    )
    acceleration: float | None = key(
        Number(1e-3, 1e3), "lowers the model's acceleration at a wheel's rim, in m/s²", None
    )
    position_offset: float = key(
        Number(0, 10),
        "norm of a position error that lasts, and may jump within this bound as AMCL's does, in m",
        0.0,
    )
