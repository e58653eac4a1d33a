"""Names the mistake of set-up that best explains a robot's motion, by least squares.

Each candidate mistake predicts the measured travel and turn from the commands, up to a gain, a
motor lag and a steady drift. The robot has already been found at fault; this only words the reason.
"""

from __future__ import annotations

import cmath
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...coverage.shapes import Array
from ...scenario import Scenario
from .. import codes
from ..state import Reason
from .motion_log import LARGEST_GAIN, MotionLog, Path
from .stall import STALLED

# All tuned.
_LAGS = (0.0, 0.1, 0.3)  # [s] above the declared one
_USUAL_LAGS, _LONG_LAGS = (0.0, 0.06, 0.12), (0.2, 0.3, 0.45)  # [s] above the declared one
_LAG_EVIDENCE = 0.5  # times the noise's share of the residual
_FEWEST_INTERVALS, _RECENT_INTERVALS = 3, 9
_LEAST_GAIN = 0.15  # of the commanded motion; less is a stall
_DRIFT_COST = 0.3  # weight of the drift against the residual, so that it explains only the rest
_CLEARLY_BETTER = 0.6  # of the residual, for one explanation to be preferred to another
_UNEXPLAINED = 0.2  # of the motion, that the fit of a crossed body may leave
_ALIKE = 0.1  # of the noise's share of the residual, within which two fits are as good
_LEAST_ANGLE = 0.25  # [rad]; with less, the fault is a push and not the heading


class _Fit(NamedTuple):
    residual: float
    gain: float
    angle: float  # [rad] from the predicted travel to the measured


def yaw_offset(scenario: Scenario, name: str, angle: float) -> Reason:
    """Return the reason for a robot that travels `angle` [rad] to the left of its heading."""
    declared = (scenario.robot(name).marker_offset or (0.0, 0.0, 0.0))[2]
    side, wanted = "left" if angle > 0 else "right", math.remainder(declared - angle, math.tau)
    text = (
        f"it travels {abs(angle):.2f} rad to the {side} of its measured heading: "
        f"set the yaw of its marker_offset to about {wanted:.2f}, or run safecov calibrate"
    )
    return Reason(codes.YAW_OFFSET, text)


def excess_lag(scenario: Scenario, name: str, log: MotionLog) -> float | None:
    """Return the motors' lag [s], if one well above the declared fits the motion clearly better."""
    times, model = log.times(), scenario.model_of(name)
    if len(times) < _FEWEST_INTERVALS:
        return None
    own, arm, residuals = log.path(times), model.wheel_separation / 2, {}
    for lag, delay in itertools.product(
        _USUAL_LAGS + _LONG_LAGS, (0.0, scenario.safety.max_latency / 2)
    ):
        predicted = _predict("healthy", *log.response(times, model.lag + lag, delay), own.yaw, arm)
        residuals[lag, delay] = _fit(own, *predicted, arm, "healthy").residual
    lag, delay = min(residuals, key=residuals.__getitem__)
    usual = min(residual for (other, _), residual in residuals.items() if other in _USUAL_LAGS)
    evidence = usual - residuals[lag, delay] > _LAG_EVIDENCE * _noise(scenario, arm, len(times))
    return model.lag + lag if evidence and residuals[lag, delay] < _CLEARLY_BETTER * usual else None


def diagnose(scenario: Scenario, name: str, log: MotionLog) -> Reason:
    """Return the likeliest reason why the robot's pose has not followed its commands."""
    times = log.times()
    reason = _best_explanation(scenario, name, log, times)
    if reason.code == codes.AGAINST_COMMAND:
        # The fault may be a new one. So short a record cannot tell a shove from a wrong heading.
        recent = _best_explanation(scenario, name, log, times[-_RECENT_INTERVALS:])
        if recent.code == codes.STALLED or recent.subject in ("left", "right"):
            return recent
    return reason


def _best_explanation(scenario: Scenario, name: str, log: MotionLog, times: Array) -> Reason:
    model = scenario.model_of(name)
    pushed = Reason(
        codes.AGAINST_COMMAND,
        "it moved against its commands: something pushes it by more than safety.max_disturbance, "
        "or its body name or wiring is wrong; run safecov calibrate",
    )
    if len(times) < _FEWEST_INTERVALS:
        return pushed
    delays = 0.0, scenario.safety.max_latency
    responses = [log.response(times, model.lag + lag, delay) for lag in _LAGS for delay in delays]
    own, arm = log.path(times), model.wheel_separation / 2

    def best(path: Path, kind: str) -> _Fit:
        return min(
            _fit(path, *_predict(kind, u0, u1, path.yaw, arm), arm, kind) for u0, u1 in responses
        )

    fits = {kind: best(own, kind) for kind in (_FAULTS if arm else ("yaw_offset",))}
    kind = min(fits, key=fits.__getitem__)
    fit, healthy = fits[kind], best(own, "healthy")
    stalled = max(fit.gain, healthy.gain) < _LEAST_GAIN
    noise, (u0, u1) = _noise(scenario, arm, len(times)), responses[0]
    commanded = float(u0 @ u0 + (arm or 1.0) ** 2 * u1 @ u1)
    for theirs, other in sorted(
        (best(path, "healthy"), n) for n, path in log.neighbours(times).items()
    ):
        explained = commanded * theirs.gain**2
        follows = explained > noise and theirs.residual < _UNEXPLAINED * explained + noise
        if follows and theirs.residual * fit.gain**2 < fit.residual * theirs.gain**2:
            text = (
                f"the pose of {other} follows the commands of {name}: "
                f"the body names of {name} and {other} are crossed in fleet.robots"
            )
            return Reason(codes.CROSSED_BODIES, text, other)
    if stalled:
        return STALLED
    if fit.residual - noise > _CLEARLY_BETTER * (healthy.residual - noise):
        return pushed
    if kind == "yaw_offset" and abs(fit.angle) < _LEAST_ANGLE:
        return pushed
    # Some faults look alike until the robot has both turned and driven, so name all that fit.
    first, *rest = (
        yaw_offset(scenario, name, fits[k].angle) if k == "yaw_offset" else _FAULTS[k]
        for k in sorted(fits, key=fits.__getitem__)
        if fits[k].residual <= fit.residual + _ALIKE * noise
    )
    return first._replace(text="; or else ".join(reason.text for reason in (first, *rest)))


def _reversed(which: str, measured: str) -> Reason:
    text = f"{measured}: check the wiring, or the motor's direction in the base's firmware"
    return Reason(codes.REVERSED_WHEEL, text, which)


_FAULTS = {
    "yaw_offset": Reason(codes.YAW_OFFSET, ""),
    "left": _reversed("left", "its left wheel turns in reverse"),
    "right": _reversed("right", "its right wheel turns in reverse"),
    "both": _reversed("both", "both its wheels turn in reverse"),
    "mirrored": Reason(
        codes.MIRRORED_FRAME,
        "it turns right when told to turn left: the poses' frame is mirrored (see mocap.up_axis), "
        "or its left and right wheels are swapped",
    ),
    "clockwise": Reason(
        codes.MIRRORED_FRAME,
        "its yaw runs clockwise, though its position follows its commands: "
        "yaw must count counter-clockwise about Z up (see mocap.up_axis)",
    ),
}


def _noise(scenario: Scenario, arm: float, poses: int) -> float:
    """Return about what the declared noise alone leaves of a residual [m²]."""
    safety = scenario.safety
    return poses * (safety.position_noise**2 + (arm * safety.heading_noise) ** 2)


def _predict(
    kind: str, u0: Array, u1: Array, yaw: Array, arm: float
) -> tuple[NDArray[np.complex128], Array]:
    """Return the travel and turn that a fault makes of the commanded u0 and u1, at full gain."""
    if not arm:
        return (u0 + 1j * u1) * np.exp(1j * yaw), 0.0 * u1
    forward, turn, heading = {
        "left": (arm * u1, u0 / arm, yaw),
        "right": (-arm * u1, -u0 / arm, yaw),
        "both": (-u0, -u1, yaw),
        "mirrored": (u0, -u1, yaw),
        "clockwise": (u0, -u1, -yaw),
    }.get(kind, (u0, u1, yaw))
    return forward * np.exp(1j * heading), turn


def _fit(path: Path, travel: NDArray[np.complex128], turn: Array, arm: float, kind: str) -> _Fit:
    """Fit measured = gain e^(i angle) predicted + drift. Only a yaw offset has an angle."""
    share = 1 / (1 + _DRIFT_COST**2)  # of a mean that the drift takes
    measured = path.travel - share * path.travel.mean()
    predicted = travel - share * travel.mean()
    product = complex(np.vdot(travel, measured))
    angle = cmath.phase(product) if kind == "yaw_offset" else 0.0
    matched = (abs(product) if kind == "yaw_offset" else product.real) + float(
        arm**2 * turn @ path.turn
    )
    size = float(np.vdot(travel, predicted).real + arm**2 * turn @ turn) + 1e-18
    gain = min(max(matched / size, 0.0), LARGEST_GAIN)
    total = float(np.vdot(path.travel, measured).real + arm**2 * path.turn @ path.turn)
    return _Fit(total - 2 * gain * matched + gain * gain * size, gain, angle)
