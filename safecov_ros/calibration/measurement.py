"""From the record of a drive to what was measured."""

from __future__ import annotations

import cmath
from dataclasses import dataclass

import numpy as np

from ..control.safety.track import wrap
from ..scenario import RobotModel
from .drive import WIDEST_DEAD_BAND
from .faults import RunFault, SetupFault
from .fit import Fit, fit_base
from .noise import noise_of
from .path import path_of
from .record import Record
from .timing import latency, stamped_age

Offset = tuple[float, float, float]  # ahead [m], left [m] and yaw [rad], seen from the axle

# Tuned: the root-mean-square residual, beyond the noise, above which the fit is not believed.
_WORST_MISS, _WORST_YAW_MISS = 0.004, 0.05  # [m], [rad]
_WORST_TRACK = 1.3  # the ratio of the measured track to the model's, either way; tuned
_LEAST_KEPT = 0.8  # of the poses in the path; more outliers than that are the noise itself


@dataclass(frozen=True)
class Measurement:
    """What one drive showed, without any safety factor. Pairs are left wheel, then right.

    offset:         of the pose that was heard.
    effectiveness:  the share delivered of what a command has left after the dead band.
    turning:        the factor on that share in a turn: the model's track over the measured one.
    dead_band:      the command that a wheel loses [m/s].
    friction:       whether it is lost from fast commands too.
    motor_lag:      the time constant [s].
    acceleration:   the limit at the rim of the slower wheel [m/s²].
    latency:        the age of a state in use, plus the command's delay [s].
    position_noise: the largest error at the axle [m]; `heading_noise` in yaw [rad].
    own_clock:      whether the stamps are on this computer's clock.
    """

    offset: Offset
    effectiveness: tuple[float, float]
    turning: float
    dead_band: tuple[float, float]
    friction: bool
    motor_lag: float
    acceleration: float
    latency: float
    position_noise: float
    heading_noise: float
    own_clock: bool


def measure(name: str, model: RobotModel, record: Record) -> Measurement:
    """Return what a whole drive shows; Fault if no differential drive explains it."""
    path = path_of(record)
    fit = fit_base(path, record.commands, model.wheel_separation)
    position_noise, heading_noise = noise_of(fit)
    _require_fit(name, fit, len(fit.path.t) / len(path.t), position_noise, heading_noise)
    turning = model.wheel_separation / fit.track
    if not 1 / _WORST_TRACK < turning < _WORST_TRACK:
        raise SetupFault(
            "wrong_model",
            f"{name} turns as if its wheels were {fit.track:.3f} m apart, but a {model.name}'s are "
            f"{model.wheel_separation:.3f} m; check the robot's `model`, and mocap.units",
        )
    wheels = fit.left, fit.right
    left, right = (max(wheel.friction, wheel.threshold) for wheel in wheels)
    if max(left, right) > 0.95 * WIDEST_DEAD_BAND:
        raise SetupFault(
            "dead_band",
            f"a wheel of {name} needs {WIDEST_DEAD_BAND} m/s or more before it turns; "
            "charge the battery, and check that the wheels are free",
        )
    lever = fit.geometry.lever * cmath.rect(1.0, -fit.geometry.course)
    return Measurement(
        offset=(lever.real, lever.imag, wrap(-fit.geometry.course)),
        effectiveness=(fit.left.gain, fit.right.gain),
        turning=turning,
        dead_band=(left, right),
        friction=sum(wheel.friction for wheel in wheels) > (left + right) / 2,
        motor_lag=fit.left.lag,
        acceleration=min(wheel.acceleration for wheel in wheels),
        latency=latency(record.poses, fit.dead_time),
        position_noise=position_noise,
        heading_noise=heading_noise,
        own_clock=stamped_age(record.poses) is not None,
    )


def compose(measured: Offset, declared: Offset) -> Offset:
    """Return the body's offset, if a pose that `declared` has corrected is off by `measured`."""
    lever = complex(*measured[:2]) + complex(*declared[:2]) * cmath.rect(1.0, measured[2])
    return lever.real, lever.imag, wrap(measured[2] + declared[2])


def _require_fit(name: str, fit: Fit, kept: float, noise: float, yaw_noise: float) -> None:
    miss, yaw_miss = float(np.std(fit.misses)), float(np.std(fit.yaw_misses))
    if miss > _WORST_MISS + noise or yaw_miss > _WORST_YAW_MISS + yaw_noise or kept < _LEAST_KEPT:
        raise RunFault(
            "poor_fit",
            f"no steady differential drive explains {name}'s path: it is off by "
            f"{1000 * miss:.1f} mm and {yaw_miss:.3f} rad rms, with {1 - kept:.0%} of outliers; "
            "check for slip, a push, a motor that cuts out or a pose that jumps, and run it again",
        )
