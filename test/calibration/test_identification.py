"""What the calibration finds on bases with hidden values, and the keys that it makes of them."""

import dataclasses
import math

import pytest
import yaml
from hidden_base import Hidden, drawn
from survey import calibrated, errors, uncovered

from safecov_ros.calibration.keys import as_yaml, holdable, safety_keys
from safecov_ros.calibration.measurement import Measurement, compose
from safecov_ros.cli import main
from safecov_ros.ros.mocap.poses import BodyTracker, Pose
from safecov_ros.scenario import ScenarioError, dump_scenario

from fleets import scenario

TOLERANCES = {
    "offset [m]": 0.003,
    "offset's yaw [rad]": 0.02,
    "effectiveness": 0.03,
    "dead band [m/s]": 0.01,  # one step of a TurtleBot3's commands, under which it cannot show
    "lag [s]": 0.025,
    "latency [s]": 0.025,
    "position noise [share]": 0.7,
    "heading noise [share]": 0.5,
    "acceleration under 1 m/s^2 [share]": 0.1,
}
PLAIN = Measurement(
    (0.03, -0.01, 0.4), (0.9, 0.9), 1.0, (0.01, 0.01), False, 0.05, 2.0, 0.08, 0.001, 0.01, True
)
SLUGGISH = dataclasses.replace(
    PLAIN, effectiveness=(0.6, 0.7), dead_band=(0.035, 0.035), motor_lag=0.15, latency=0.15
)


def pasted(made, measured):
    """Return the printed text, and the scenario file that has it pasted in."""
    text = as_yaml(made, "r0", measured, holdable(made, safety_keys(made, "r0", measured)))
    keys, data = yaml.safe_load(text), yaml.safe_load(dump_scenario(made))
    data["safety"].update(keys["safety"])
    data["fleet"]["robots"][0].update(keys["fleet"].pop("robots")[0])
    data["fleet"].update(keys["fleet"])
    return text, data


def passes_check(data, folder, capsys):
    (file := folder / "pasted.yaml").write_text(yaml.safe_dump(data))
    return main(["check", str(file)]) == 0 and "refuse" not in capsys.readouterr().out


@pytest.mark.parametrize("seed", range(12))
def test_a_drawn_base_is_found_and_its_keys_cover_it(seed, tmp_path, capsys):
    hidden = drawn(seed)
    made, base, measured = calibrated(hidden, seed)
    assert {k: e for k, e in errors(hidden, measured).items() if abs(e) > TOLERANCES[k]} == {}
    assert uncovered(made, hidden, measured) == []
    assert base.farthest < 0.2 and len(base.commands) * made.period < 31
    assert min(v for v, _ in base.commands) == 0.0
    assert passes_check(pasted(made, measured)[1], tmp_path, capsys)


@pytest.mark.parametrize("model", ["rover", "puck"])
def test_a_base_of_one_s_own_is_found_however_wide_or_narrow(model):
    hidden = dataclasses.replace(drawn(3), model=model)
    made, base, measured = calibrated(hidden, 3)
    missed = errors(hidden, measured)
    allowed = safety_keys(made, "r0", measured)["position_noise"].value - measured.position_noise
    assert missed.pop("offset [m]") < allowed
    assert {k: e for k, e in missed.items() if abs(e) > TOLERANCES[k]} == {}
    assert uncovered(made, hidden, measured) == [] and base.farthest < 0.2


def test_exact_poses_of_a_body_that_is_defined_backwards():
    hidden = Hidden(offset=(-0.1, 0.05, math.pi), noise=0.0, heading_noise=1e-12, dead_band=0.03)
    _, base, measured = calibrated(hidden, fleet__max_speed=0.07)
    assert math.dist(measured.offset[:2], hidden.offset[:2]) < 0.001
    assert abs(math.remainder(measured.offset[2] - math.pi, math.tau)) < 0.005
    assert not measured.friction and base.farthest < 0.2
    assert max(v for v, _ in base.commands) == pytest.approx(0.07, abs=1e-6)


def test_rounded_poses_count_as_noisy_although_they_repeat_at_rest():
    made, _, measured = calibrated(Hidden(noise=0.0, heading_noise=0.0, rounding=0.004))
    assert safety_keys(made, "r0", measured)["position_noise"].value > 0.002 * math.sqrt(2)


def test_a_composed_offset_corrects_a_pose_as_its_two_parts_do():
    def corrected(offset, x, y, yaw):
        made = scenario((1, 1, 0), mocap={"driver": "vrpn_mocap"})
        robot = dataclasses.replace(made.robots["r0"], marker_offset=offset)
        made = dataclasses.replace(made, fleet=dataclasses.replace(made.fleet, robots=(robot,)))
        pose = Pose(x, y, 0.1, 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
        state = BodyTracker(made, "r0").state(0.0, pose)
        return state.x, state.y, state.yaw

    declared, measured, body = (0.05, -0.02, 2.5), (-0.03, 0.07, 1.9), (1.0, 2.0, 0.3)
    in_turn = corrected(measured, *corrected(declared, *body))
    assert corrected(compose(measured, declared), *body) == pytest.approx(in_turn)


def test_a_drift_that_such_motors_cannot_hold_is_lowered_and_marked(tmp_path, capsys):
    made = scenario((1, 1, 0), safety__max_disturbance=0.02)
    assert "max_disturbance" not in pasted(made, PLAIN)[0]
    text, data = pasted(made, SLUGGISH)
    assert data["safety"]["max_disturbance"] < 0.02 and "NOT MEASURED" in text
    assert passes_check(data, tmp_path, capsys)


def test_bounds_that_cannot_be_held_at_all_are_refused():
    with pytest.raises(ScenarioError, match="dead_band"):
        pasted(scenario((1, 1, 0), fleet__max_speed=0.05), SLUGGISH)


def test_what_no_key_can_mend_is_a_warning():
    tracked = scenario((1, 1, 0), mocap={"driver": "vrpn_mocap"})
    assert "Warning" not in pasted(tracked, PLAIN)[0]
    assert "only the mocap node applies" in pasted(scenario((1, 1, 0)), PLAIN)[0]
    strong = dataclasses.replace(PLAIN, effectiveness=(1.1, 1.1), own_clock=False)
    text = pasted(tracked, strong)[0]
    assert "1.10 of a command" in text and "another clock" in text
