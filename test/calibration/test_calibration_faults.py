"""A wrong set-up or a failure ends the calibration within its circle, and is named."""

import dataclasses
import math

import pytest
from hidden_base import WHEELED, Hidden, HiddenBase, drawn, drive

from safecov_ros.calibration.faults import Fault, RunFault, SetupFault
from safecov_ros.calibration.measurement import measure
from safecov_ros.calibration.room import REACH
from safecov_ros.cli import main

from fleets import scenario

START, BESIDE = (2.0, 2.0, 0.7), (3.0, 2.0, 0.0)


def fault_of(hidden, tamper=lambda time, poses: poses, starts=(START, BESIDE), base=None):
    """Return the fault that ends a calibration, and the base."""
    made = scenario(*starts, fleet__model=hidden.model)
    base = base or HiddenBase(hidden, starts[0])
    with pytest.raises(Fault) as caught:
        measure("r0", made.model_of("r0"), drive(made, base, tamper))
    assert base.farthest < REACH
    return caught.value, base


def seen_as(change, after=-1.0):
    """Return a tamper that passes r0's pose through `change(x, y, yaw)` from a time on."""
    return lambda time, poses: {**poses, "r0": change(*poses["r0"])} if time > after else poses


@pytest.mark.parametrize(
    ("signs", "code", "words"),
    [
        ((-1, 1), "reversed_wheel", "left wheel is reversed"),
        ((1, -1), "reversed_wheel", "right wheel is reversed"),
        ((0, 1), "motors_off", "left motor is off"),
        ((1, 0), "motors_off", "right motor is off"),
        ((0, 0), "motors_off", "the motors are off"),
    ],
)
def test_a_wrong_wheel_is_named_on_any_base(signs, code, words):
    for hidden in map(drawn, range(12)):
        gains = tuple(sign * gain for sign, gain in zip(signs, hidden.gains, strict=True))
        fault, base = fault_of(dataclasses.replace(hidden, gains=gains))
        assert isinstance(fault, SetupFault) and fault.code == code and words in fault.text, hidden
        assert base.farthest < 0.15


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda x, y, yaw: (x, 4 - y, -yaw), "mirrored_frame"),
        (lambda x, y, yaw: (y, x, math.pi / 2 - yaw), "mirrored_frame"),
        (lambda x, y, yaw: (4 - x, y, yaw), "mirrored_frame"),
        (lambda x, y, yaw: (x, y, -yaw), "clockwise_yaw"),
    ],
)
def test_a_wrong_frame_is_named_on_any_base(change, code):
    for hidden in map(drawn, range(9)):
        forwards = dataclasses.replace(hidden, offset=(*hidden.offset[:2], hidden.offset[2] / 3))
        fault, base = fault_of(forwards, seen_as(change))
        assert fault.code == code and base.farthest < 0.15, hidden


def test_two_reversed_wheels_are_named():
    fault, _ = fault_of(Hidden(gains=(-0.9, -0.9)))
    assert fault.code == "reversed_wheel" and "both wheels" in fault.text


def test_a_pose_without_a_yaw_is_named():
    assert fault_of(Hidden(), seen_as(lambda x, y, yaw: (x, y, 0.0)))[0].code == "no_yaw"


def test_a_pose_of_another_robot_is_named_after_one_short_move():
    fault, base = fault_of(Hidden(), lambda _, poses: {"r0": poses["r1"], "r1": poses["r0"]})
    assert fault.code == "crossed_bodies" and "r1's moved" in fault.text and base.farthest < 0.09


def test_another_model_is_named():
    assert fault_of(Hidden(track_ratio=1.5))[0].code == "wrong_model"


@pytest.mark.parametrize(
    ("hidden", "starts", "tamper", "code"),
    [
        (Hidden(), [(0.4, 2.0, 0.0)], lambda _, poses: poses, "no_room"),
        (Hidden(), [(-1.0, 2.0, 0.0)], lambda _, poses: poses, "no_room"),
        (Hidden(), [START, (2.75, 2.0, 0.0)], lambda _, poses: poses, "no_room"),
        (Hidden(), [START], lambda t, _: {"r0": (2 + 0.05 * t, 2.0, 0.0)}, "not_still"),
        (Hidden(), [START], lambda *_: {}, "stale_pose"),
        (Hidden(rate=4.0), [START], lambda _, poses: poses, "stale_pose"),
        (Hidden(age=0.6), [START], lambda _, poses: poses, "stale_pose"),
    ],
)
def test_it_does_not_set_off(hidden, starts, tamper, code):
    fault, base = fault_of(hidden, tamper, starts)
    assert fault.code == code and set(base.commands) == {(0.0, 0.0)}


@pytest.mark.parametrize("at", [2.5, 9.0, 14.0, 19.0, 22.0])
@pytest.mark.parametrize("code", ["stale_pose", "frozen_pose", "left_circle"])
def test_a_failing_pose_stops_it_within_a_second(code, at):
    last = {}

    def tamper(time, poses):
        if time < at:
            last.update(poses)
            return poses
        x, y, yaw = poses["r0"]
        return {"stale_pose": {}, "frozen_pose": last, "left_circle": {"r0": (x - 0.6, y, yaw)}}[
            code
        ]

    fault, base = fault_of(Hidden(lag=0.1), tamper)
    assert isinstance(fault, RunFault) and fault.code == code
    assert len(base.commands) * 0.05 < at + 1.0


def test_an_exact_pose_that_freezes_stops_it():
    frozen = seen_as(lambda *_: START, after=14.0)
    fault, base = fault_of(Hidden(noise=0.0, heading_noise=0.0), frozen)
    assert fault.code == "frozen_pose" and len(base.commands) * 0.05 < 16.0


@pytest.mark.parametrize("at", [12.0, 16.0, 17.5, 19.0, 20.5])
def test_markers_that_fall_off_stop_it(at):
    base, fallen = HiddenBase(Hidden(), START), []

    def fall(time, poses):
        if time > at and not fallen:
            fallen.append(HiddenBase(Hidden(), poses["r0"]))
        return {"r0": fallen[0].pose()} if fallen else poses

    assert fault_of(base.hidden, fall, base=base)[0].code == "stalled"


@pytest.mark.parametrize("model", WHEELED)
def test_a_push_out_of_the_circle_stops_it(model):
    base = HiddenBase(Hidden(model, offset=(0.08, 0.0, 3.0)), START)

    def push(time, poses):
        base.drift = 0.03j * (time > 9.0 and base.commands[-1] != (0.0, 0.0))
        return poses

    assert fault_of(base.hidden, push, base=base)[0].code == "left_circle"


def test_a_robot_that_comes_near_stops_it():
    fault, _ = fault_of(Hidden(), lambda t, p: {**p, "r1": (3 - 0.1 * max(t - 8, 0), 2.0, 0.0)})
    assert isinstance(fault, RunFault) and "r1 came within" in fault.text


def test_a_motor_that_weakens_on_the_way_gives_no_keys():
    base = HiddenBase(Hidden(), START)

    def weaken(time, poses):
        base.hidden.gains = (1.0, 1.0 if time < 15.0 else 0.5)
        return poses

    assert fault_of(base.hidden, weaken, base=base)[0].code == "poor_fit"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--robot", "tb3", "--yes"], "has no 'tb3'"),
        (["--robot", "tb1"], "add --yes"),
        (["--robot", "tb1", "--yes", "--set", "fleet.max_speed=0.02"], "fleet.max_speed"),
        (["--robot", "tb1", "--yes", "--set", "fleet.model=single_integrator"], "no wheels"),
        (["--robot", "tb1", "--yes", "--namespace", "1st"], "namespace"),
    ],
)
def test_bad_input_gets_one_message(options, words, capsys, monkeypatch, tmp_path):
    with (tmp_path / "no_terminal").open("w+") as file:
        monkeypatch.setattr("sys.stdin", file)
        assert main(["calibrate", "lab", *options]) == 2
    out, err = capsys.readouterr()
    assert out == "" and words in err and err.count("\n") == 1
